import { readFileSync } from "node:fs";
import { debug } from "../system/diagnostics";

export interface ListeningSocket {
  port: number;
  uid: number;
  inode: string;
}

/** Local address and port, remote address, state 0A (listening), three counters, UID, a timer, inode. */
const LISTENING_ROW = /^ *\d+: \w+:([\dA-F]{4}) \S+ 0A \S+ \S+ \S+ +(\d+) +\S+ (\d+)/gm;

export function parseSocketTable(text: string): ListeningSocket[] {
  return Array.from(text.matchAll(LISTENING_ROW), ([, port = "", uid, inode = ""]) => ({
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
    const text = readFileSync(path, "latin1");
    // Most of the time nothing listens, and compiling the pattern would cost more than the read.
    return text.includes(" 0A ") ? parseSocketTable(text) : [];
  } catch {
    debug("listeners", `${path} cannot be read`);
    return undefined;
  }
}
