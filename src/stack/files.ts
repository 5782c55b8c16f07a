import { existsSync, lstatSync, readdirSync } from "node:fs";
import { posix, resolve } from "node:path";
import { attempt } from "../common/attempt";
import { Failure, reasonOf } from "../common/failure";
import { checkoutRootOf } from "../directories/checkout";
import { tilde } from "../system/home";
import { isInside } from "../system/paths";
import { MIB, readText } from "../system/read-file";

/** A directory's files, by relative path. `../` reaches as far as the checkout's root. */
export interface Files {
  /** The text, however an editor saved it, or nothing if there is no such file. */
  read(path: string): string | undefined;
  exists(path: string): boolean;
}

export interface FileTree extends Files {
  /** The names in a folder, sorted. A file has none, nor has a symlink, which may lead anywhere. */
  list(folder: string): string[];
}

/** A line of a file, for a message to point at. */
export interface Source {
  file: string;
  line: number;
}

const LARGEST_FILE = 4 * MIB;

export function filesIn(directory: string): FileTree {
  const root = checkoutRootOf(directory) ?? directory;
  const exists = (path: string): boolean => {
    const file = resolve(directory, path);
    return isInside(file, root) && existsSync(file);
  };
  return {
    exists,
    read: (path) => (exists(path) ? readFile(resolve(directory, path)) : undefined),
    list: (folder) => (exists(folder) ? namesIn(resolve(directory, folder)) : []),
  };
}

function namesIn(folder: string): string[] {
  return attempt(() => (lstatSync(folder).isDirectory() ? readdirSync(folder).sort() : undefined)) ?? [];
}

function readFile(path: string): string | undefined {
  try {
    return readText(path, LARGEST_FILE);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot read ${tilde(path)}: ${reasonOf(error)}`, "make it readable");
  }
}

/** For a file that is only looked through for signs, and whose faults are not ours to report. */
export function readOrEmpty(files: Files, path: string): string {
  return attempt(() => files.read(path)) ?? "";
}

/** Paths have forward slashes on every system, as they do in scripts. */
export function pathIn(folder: string, path: string): string {
  return posix.join(folder, path);
}

export function describeSource({ file, line }: Source): string {
  return `${file}: line ${line}`;
}
