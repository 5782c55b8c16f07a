import { nativeLibrary } from "../../system/native-library";
import { showAddress, staysOnMachine } from "../common";
import type { Connection, ListeningSocket } from "../types";
import { TCP_ROW, TCP_TABLE, TCP6_ROW, type TcpRow } from "./layouts";
import { systemFile } from "./libraries";

export interface TableSocket extends ListeningSocket {
  /** The process that bound it, which may have handed it on and ended since. Wine says 0. */
  readonly pid: number;
}

const AF_INET = 2;
const AF_INET6 = 23;
const FAMILIES = [
  [AF_INET, TCP_ROW],
  [AF_INET6, TCP6_ROW],
] as const;
const LISTENERS_WITH_PID = 3;
const CONNECTIONS_WITH_PID = 4;
const ESTABLISHED = 5;
const ERROR_NOT_SUPPORTED = 50;
const ERROR_INSUFFICIENT_BUFFER = 122;
const USUAL_SIZE = 16_384;

export const iphlpapi = nativeLibrary(systemFile("iphlpapi.dll"), {
  GetExtendedTcpTable: { args: ["ptr", "ptr", "i32", "u32", "i32", "u32"], returns: "u32" },
});

/** Every user's listening sockets, or nothing if Windows will not say. */
export function readSocketTable(): TableSocket[] | undefined {
  return readBothFamilies(LISTENERS_WITH_PID, parseSocketTable);
}

/** Every user's established connections within this machine. */
export function readConnections(): Connection[] {
  return readBothFamilies(CONNECTIONS_WITH_PID, parseConnections) ?? [];
}

function readBothFamilies<Item>(
  kind: number,
  parse: (table: Buffer, row: TcpRow) => Item[] | undefined,
): Item[] | undefined {
  const [ipv4, ipv6] = FAMILIES.map(([family, row]) => {
    const table = readTable(family, kind);
    return table && parse(table, row);
  });
  return ipv4 && ipv6 && [...ipv4, ...ipv6];
}

function readTable(family: number, kind: number, room = USUAL_SIZE): Buffer | undefined {
  const table = Buffer.alloc(room);
  const size = Uint32Array.of(room);
  const error = iphlpapi().GetExtendedTcpTable(table, size, 0, family, kind, 0);
  if (error === ERROR_INSUFFICIENT_BUFFER) return readTable(family, kind, Math.max(size[0] ?? 0, room) * 2);
  // Without IPv6 the buffer stays as it was, which is a table of no rows.
  return error === 0 || (error === ERROR_NOT_SUPPORTED && family === AF_INET6) ? table : undefined;
}

export function parseSocketTable(table: Buffer, row: TcpRow): TableSocket[] | undefined {
  return offsetsOfRows(table, row)?.map((at) => ({
    port: table.readUInt16BE(at + row.port),
    address: addressAt(table, at + row.address, row),
    pid: table.readUInt32LE(at + row.pid),
    identity: String(table.readUInt32LE(at + row.pid)),
  }));
}

export function parseConnections(table: Buffer, row: TcpRow): Connection[] | undefined {
  return offsetsOfRows(table, row)
    ?.filter((at) => table.readUInt32LE(at + row.state) === ESTABLISHED)
    .filter((at) =>
      staysOnMachine(addressAt(table, at + row.address, row), addressAt(table, at + row.remoteAddress, row)),
    )
    .map((at) => ({ pid: table.readUInt32LE(at + row.pid), port: table.readUInt16BE(at + row.remotePort) }));
}

function offsetsOfRows(table: Buffer, row: TcpRow): number[] | undefined {
  const count = table.readUInt32LE(TCP_TABLE.count);
  if (TCP_TABLE.rows + count * row.size > table.length) return undefined;
  return Array.from({ length: count }, (_, index) => TCP_TABLE.rows + index * row.size);
}

function addressAt(table: Buffer, offset: number, { addressSize }: TcpRow): string {
  return showAddress(table.subarray(offset, offset + addressSize));
}
