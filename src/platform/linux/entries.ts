import { readdirSync, readFileSync } from "node:fs";
import { attempt } from "../../common/attempt";
import { libc } from "../../system/libc";

const links = libc({ readlink: { args: ["ptr", "ptr", "usize"], returns: "i32" } });
const name = Buffer.alloc(64);
const target = Buffer.alloc(8192);

/**
 * Half of a desktop's processes are closed to us, and `node:fs` takes ten times as long to throw for
 * each as libc takes to answer.
 */
export function readLink(path: string): string | undefined {
  name[name.write(path)] = 0;
  const length = links().readlink(name, target, target.length);
  return length > 0 ? target.toString("utf8", 0, length) : undefined;
}

export function readEntry(path: string): string | undefined {
  return attempt(() => readFileSync(path, "utf8"));
}

/** A folder's entries that are numbers: processes, or descriptors. */
export function numbersIn(folder: string): number[] {
  return (attempt(() => readdirSync(folder)) ?? []).map(Number).filter(Number.isInteger);
}
