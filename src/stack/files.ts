import { type Dirent, existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { attempt } from "../common/attempt";
import { errorCode, Failure, reasonOf } from "../common/failure";
import { memoize } from "../common/memoize";
import { once } from "../common/once";
import type { Source } from "../common/source";
import { checkoutRootOf, repositoryOf } from "../directories/checkout";
import { tilde } from "../system/home";
import { isInside } from "../system/paths";
import { MIB, readBytes, readText } from "../system/read-file";

/** A directory's files, by relative path. `../` reaches as far as the checkout's root. */
export interface Files {
  /** The text, however an editor saved it, or nothing if there is no such file. */
  read(path: string): string | undefined;
  exists(path: string): boolean;
  /** The names in a folder, sorted. */
  list(folder: string): string[];
  /** Those of them that are folders. A symlink is none, since it may lead anywhere. */
  subfolders(folder: string): string[];
  /** Whether git has the file just as it is now, so that it holds nothing private. */
  isCommitted(path: string): boolean;
}

const LARGEST_FILE = 4 * MIB;

export function filesIn(directory: string): Files {
  const root = checkoutRootOf(directory) ?? directory;
  const reach = <T>(path: string, use: (file: string) => T): T | undefined => {
    const file = resolve(directory, path);
    return isInside(file, root) ? use(file) : undefined;
  };
  const entriesIn = memoize((folder: string) => reach(folder, readFolder) ?? []);
  const gitIndex = once(() => attempt(() => readFileSync(join(repositoryOf(root)?.gitFolder ?? root, "index"))));
  return {
    read: (path) => reach(path, readFile),
    exists: (path) => reach(path, existsSync) ?? false,
    list: (folder) => entriesIn(folder).map(({ name }) => name),
    subfolders: (folder) => entriesIn(folder).flatMap((entry) => (entry.isDirectory() ? entry.name : [])),
    isCommitted(path) {
      const bytes = attempt(() => reach(path, (file) => readBytes(file, LARGEST_FILE)));
      return bytes !== undefined && gitIndex()?.includes(gitHashOf(bytes)) === true;
    },
  };
}

function readFolder(folder: string): Dirent[] {
  const entries = attempt(() => readdirSync(folder, { withFileTypes: true })) ?? [];
  return entries.sort((a, b) => (a.name < b.name ? -1 : 1));
}

function readFile(path: string): string | undefined {
  try {
    return readText(path, LARGEST_FILE);
  } catch (error) {
    if (error instanceof Failure) throw error;
    if (errorCode(error) === "ENOTDIR") return undefined;
    throw new Failure(`cannot read ${tilde(path)}: ${reasonOf(error)}`, "make it readable");
  }
}

/** Git's index holds this for each file that it tracks. */
function gitHashOf(bytes: Buffer): Buffer {
  return new Bun.CryptoHasher("sha1").update(`blob ${bytes.length}\0`).update(bytes).digest();
}

/** For a file that is only looked through for signs, and whose faults are not ours to report. */
export function readOrEmpty(files: Files, path: string): string {
  return attempt(() => files.read(path)) ?? "";
}

/** The paths of a folder's files whose names match. */
export function filesNamed(pattern: RegExp, files: Files, folder: string): string[] {
  return files.list(folder).flatMap((name) => (pattern.test(name) ? pathIn(folder, name) : []));
}

/** A folder, but no worktree or repository of its own. A submodule belongs to this one. */
export function belongsToCheckout(files: Files, folder: string): boolean {
  return !files.list(folder).includes(".git") || readOrEmpty(files, pathIn(folder, ".git")).includes("/modules/");
}

/** Paths have forward slashes on every system, as they do in scripts, and none at the end. */
export function pathIn(folder: string, path: string): string {
  return posix.join(folder, path).replace(/(?<=.)\/$/, "");
}

/** The folder after a `cd`. Nothing if we cannot tell. */
export function moveTo(folder: string | undefined, path: string | undefined): string | undefined {
  if (folder === undefined || !path || /^[/~-]|[$`%:]/.test(path)) return undefined;
  return pathIn(folder, path.replaceAll("\\", "/"));
}

export function isInFolder(path: string, folder: string): boolean {
  return folder === "." || path === folder || path.startsWith(`${folder}/`);
}

export function describeSource({ file, line }: Source): string {
  return `${file}: line ${line}`;
}
