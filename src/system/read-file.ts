import { readFileSync, statSync } from "node:fs";
import { decodeText } from "../common/encoding";
import { Failure } from "../common/failure";
import { tilde } from "./home";

export const MIB = 1024 * 1024;

/** Signs that a file is not plain UTF-8 with Unix line ends. */
const NEEDS_DECODING = ["\r", "\0", "\ufeff", "\ufffd"];

export class FileTooLarge extends Failure {}

/** The file's bytes, or nothing if there is no such file. */
export function readBytes(path: string, limit: number): Buffer | undefined {
  return existsWithin(path, limit) ? readFileSync(path) : undefined;
}

/** The file's text, however an editor saved it, or nothing if there is no such file. */
export function readText(path: string, limit: number): string | undefined {
  if (!existsWithin(path, limit)) return undefined;
  // Going through a Buffer copies a large store once more, so only unusual files do.
  const text = readFileSync(path, "utf8");
  return NEEDS_DECODING.some((sign) => text.includes(sign)) ? decodeText(readFileSync(path)) : text;
}

function existsWithin(path: string, limit: number): boolean {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) return false;
  // Reading a pipe or a device might never end.
  if (!stats.isFile()) throw new Failure(`${tilde(path)} is not a regular file`, "move it away");
  if (stats.size > limit) {
    throw new FileTooLarge(`${tilde(path)} is larger than ${limit / MIB} MiB`, "shorten it, or move it away");
  }
  return true;
}
