import { readFileSync, statSync } from "node:fs";
import { Failure } from "../common/failure";
import { tilde } from "./home";

export const MIB = 1024 * 1024;

export class FileTooLarge extends Failure {}

/** The file's bytes, or nothing if there is no such file. */
export function readLimited(path: string, limit: number): Buffer | undefined {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return undefined;
  // Reading a pipe or a device might never end.
  if (!stats.isFile()) throw new Failure(`${tilde(path)} is not a regular file`, "move it away");
  if (stats.size > limit) {
    throw new FileTooLarge(`${tilde(path)} is larger than ${limit / MIB} MiB`, "shorten it, or move it away");
  }
  return readFileSync(path);
}
