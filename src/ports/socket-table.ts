import { closeSync, openSync, readSync } from "node:fs";
import { debug } from "../system/diagnostics";

export interface ListeningSocket {
  /** In hexadecimal, as the kernel gives it. */
  address: string;
  port: number;
  uid: number;
  inode: string;
}

/** Local address and port, remote address, state 0A (listening), three counters, UID, a timer, inode. */
const LISTENING_ROW = /^ *\d+: (\w+):([\dA-F]{4}) \S+ 0A \S+ \S+ \S+ +(\d+) +\S+ (\d+)/gm;

const PAGE = 4096;
const LONGEST_ROW = 512;

export function parseSocketTable(text: string): ListeningSocket[] {
  return Array.from(text.matchAll(LISTENING_ROW), ([, address = "", port = "", uid, inode = ""]) => ({
    address,
    port: Number.parseInt(port, 16),
    uid: Number(uid),
    inode,
  }));
}

/** Linux's listening TCP sockets. Gives nothing on other systems, or where a sandbox hides /proc. */
export function readSocketTable(): ListeningSocket[] | undefined {
  if (process.platform !== "linux") return undefined;
  const ipv4 = readTable("/proc/net/tcp");
  return ipv4 && [...ipv4, ...(readTable("/proc/net/tcp6") ?? [])];
}

function readTable(path: string): ListeningSocket[] | undefined {
  try {
    return parseSocketTable(readPaged(path));
  } catch {
    debug("listeners", `${path} cannot be read`);
    return undefined;
  }
}

/**
 * The kernel fills a page with rows for each read, so a read with room for another row was the last.
 * Reading on to the end of the file would have it walk its whole hash table a second time.
 */
function readPaged(path: string): string {
  const descriptor = openSync(path, "r");
  try {
    const buffer = Buffer.allocUnsafe(PAGE);
    let text = "";
    for (let length = PAGE; length > PAGE - LONGEST_ROW; ) {
      length = readSync(descriptor, buffer);
      text += buffer.toString("latin1", 0, length);
    }
    return text;
  } finally {
    closeSync(descriptor);
  }
}
