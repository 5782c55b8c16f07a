import { closeSync, openSync, readSync } from "node:fs";
import { errorCode } from "../../common/failure";
import { debug } from "../../system/diagnostics";
import { type SocketRow, STATES, type State } from "./socket";

/** An address and a port. */
const END = /((?:[\dA-F]{8}|[\dA-F]{32}):[\dA-F]{4})/.source;
/** The local end, the remote end, the state, three counters, the UID, a timer, padding, the inode. */
const ROW = new RegExp(String.raw`^ *\d+: ${END} ${END} (\w\w) \S+ \S+ \S+ +(\d+) +\S+( +)(\d+)`);

/** gVisor leaves out the figures that end a row, such as the congestion window. */
const GVISOR_ENDING = " 0 0 0 0 -1";

const PAGE = 4096;
const LONGEST_ROW = 512;

/** A table's sockets in one state, or nothing if it is no table that we know, like WSL 1's empty one. */
export function parseSocketTable(lines: Iterable<string>, wanted: State): SocketRow[] | undefined {
  let rows: SocketRow[] | undefined;
  for (const line of lines) {
    if (!rows) {
      if (!line.includes("local_address")) return undefined;
      rows = [];
      continue;
    }
    const [, local, remote = "", state = "", uid, padding, inode = ""] = ROW.exec(line) ?? [];
    if (!local) return undefined;
    if (Number.parseInt(state, 16) === STATES[wanted]) {
      const [[address, port], [remoteAddress, remotePort]] = [parseEnd(local), parseEnd(remote)];
      rows.push({ address, port, remoteAddress, remotePort, uid: Number(uid), inode });
    }
    // Linux lists listeners first, so thousands of connections need not be read. gVisor mixes them.
    else if (wanted === "listening" && padding === " " && !line.endsWith(GVISOR_ENDING)) break;
  }
  return rows;
}

/** Each group of four bytes of the address is little-endian. */
function parseEnd(end: string): [address: Uint8Array, port: number] {
  const [address = "", port = ""] = end.split(":");
  return [Buffer.from(address, "hex").swap32(), Number.parseInt(port, 16)];
}

/** Nothing where a sandbox hides /proc, or shows something else there. */
export function readSocketTable(state: State): SocketRow[] | undefined {
  const ipv4 = readTable("/proc/net/tcp", state);
  // A kernel without IPv6 has no such file.
  const ipv6 = ipv4 && readTable("/proc/net/tcp6", state, []);
  return ipv6 && [...ipv4, ...ipv6];
}

function readTable(path: string, state: State, ifMissing?: SocketRow[]): SocketRow[] | undefined {
  try {
    const rows = parseSocketTable(linesOf(path), state);
    if (!rows) debug("listeners", `${path} is not understood`);
    return rows;
  } catch (error) {
    debug("listeners", `${path} cannot be read`);
    return errorCode(error) === "ENOENT" ? ifMissing : undefined;
  }
}

/**
 * The kernel fills a page with rows for each read, so a read with room for another row was the last.
 * Reading on to the end of the file would have it walk its whole hash table a second time.
 */
function* linesOf(path: string): Generator<string> {
  const descriptor = openSync(path, "r");
  try {
    const buffer = Buffer.allocUnsafe(PAGE);
    let unfinished = "";
    for (let length = PAGE; length > PAGE - LONGEST_ROW; ) {
      length = readSync(descriptor, buffer);
      const lines = (unfinished + buffer.toString("latin1", 0, length)).split("\n");
      unfinished = lines.pop() ?? "";
      yield* lines;
    }
    if (unfinished) yield unfinished;
  } finally {
    closeSync(descriptor);
  }
}
