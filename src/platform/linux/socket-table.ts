import { closeSync, openSync, readSync } from "node:fs";
import { errorCode } from "../../common/failure";
import { debug } from "../../system/diagnostics";
import { LinuxSocket } from "./socket";

/** Local address and port, remote address, state, three counters, UID, a timer, padding, inode. */
const ROW = /^ *\d+: ([\dA-F]{8}|[\dA-F]{32}):([\dA-F]{4}) \S+ (\w\w) \S+ \S+ \S+ +(\d+) +\S+( +)(\d+)/;
const LISTENING = "0A";

/** gVisor leaves out the figures that end a row, such as the congestion window. */
const GVISOR_ENDING = " 0 0 0 0 -1";

const PAGE = 4096;
const LONGEST_ROW = 512;

/** The listening sockets among a table's lines, or nothing if it is no table that we know, like WSL 1's empty one. */
export function parseSocketTable(lines: Iterable<string>): LinuxSocket[] | undefined {
  let sockets: LinuxSocket[] | undefined;
  for (const line of lines) {
    if (!sockets) {
      if (!line.includes("local_address")) return undefined;
      sockets = [];
      continue;
    }
    const [, address, port = "", state, uid, padding, inode = ""] = ROW.exec(line) ?? [];
    if (!address) return undefined;
    if (state === LISTENING)
      sockets.push(new LinuxSocket(bytesOf(address), Number.parseInt(port, 16), Number(uid), inode));
    // Linux lists listeners first, so thousands of connections need not be read. gVisor mixes them.
    else if (padding === " " && !line.endsWith(GVISOR_ENDING)) break;
  }
  return sockets;
}

/** Each group of four bytes is little-endian. */
function bytesOf(address: string): Uint8Array {
  return Buffer.from(address, "hex").swap32();
}

/** Nothing where a sandbox hides /proc, or shows something else there. */
export function readSocketTable(): LinuxSocket[] | undefined {
  const ipv4 = readTable("/proc/net/tcp");
  // A kernel without IPv6 has no such file.
  const ipv6 = ipv4 && readTable("/proc/net/tcp6", []);
  return ipv6 && [...ipv4, ...ipv6];
}

function readTable(path: string, ifMissing?: LinuxSocket[]): LinuxSocket[] | undefined {
  try {
    const sockets = parseSocketTable(linesOf(path));
    if (!sockets) debug("listeners", `${path} is not understood`);
    return sockets;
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
