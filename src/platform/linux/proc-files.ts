import { closeSync, openSync, readdirSync, readFileSync, readSync } from "node:fs";
import { attempt } from "../../common/attempt";
import { libc } from "../../system/libc";

const SOCKET_LINK = "socket:[";
const SLASH = 0x2f;

const links = libc({ readlink: { args: ["ptr", "ptr", "usize"], returns: "i32" } });
const name = Buffer.alloc(64);
const target = Buffer.alloc(8192);

/**
 * Calls libc, because half of a desktop's processes are closed to us, and an error from `node:fs` takes ten
 * times as long.
 */
export function readLink(path: string): string | undefined {
  const length = readLinkIntoTarget(path);
  return length > 0 ? target.toString("utf8", 0, length) : undefined;
}

function readLinkIntoTarget(path: string): number {
  name[name.write(path)] = 0;
  return links().readlink(name, target, target.length);
}

export function socketInodesOf(pid: number): ReadonlySet<string> {
  const folder = `/proc/${pid}/fd`;
  const inodes = new Set<string>();
  for (const descriptor of attempt(() => readdirSync(folder)) ?? []) {
    const length = readLinkIntoTarget(`${folder}/${descriptor}`);
    // Most are files, whose paths need not be decoded.
    const text = length > 0 && target[0] !== SLASH ? target.toString("latin1", 0, length) : "";
    if (text.startsWith(SOCKET_LINK)) inodes.add(text.slice(SOCKET_LINK.length, -1));
  }
  return inodes;
}

export function readProcFile(path: string): string | undefined {
  return attempt(() => readFileSync(path, "utf8"));
}

/** For a file of one short line, which is read for every process. It takes half the system calls of `readFileSync`. */
export function readProcLine(path: string): string | undefined {
  return attempt(() => {
    const descriptor = openSync(path, "r");
    try {
      return target.toString("utf8", 0, readSync(descriptor, target));
    } finally {
      closeSync(descriptor);
    }
  });
}

export function listProcesses(): number[] {
  return (attempt(() => readdirSync("/proc")) ?? []).map(Number).filter(Number.isInteger);
}
