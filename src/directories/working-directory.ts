import { statSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { attempt } from "../common/attempt";
import { Failure, reasonOf } from "../common/failure";
import { expandTilde } from "../system/home";
import { isInside, isMissing, realPath } from "../system/paths";

export interface WorkingDirectory {
  real: string;
  /** As the shell spells it, which differs if it came through a symlink. */
  logical: string;
  exists: boolean;
}

/** Goes to the directory of `-C`, if one was given, and says where we are. */
export function enterDirectory(given: string | undefined, mayBeGone: boolean): WorkingDirectory {
  const start = currentDirectory(process.env.PWD);
  if (given === undefined) return start;

  const path = expandTilde(given);
  const logical = resolve(start.logical, path);
  const physical = resolve(start.real, path);
  // A path below a name that is not UTF-8 cannot be opened, and would be mistaken for one that is gone.
  if (isInside(physical, start.real)) requireUtf8(start);
  if (mayBeGone && isMissing(physical)) return { real: realPath(physical), logical, exists: false };
  try {
    process.chdir(physical);
  } catch (error) {
    throw new Failure(
      `cannot change to directory '${given}': ${reasonOf(error)}`,
      "give -C a folder that exists, and that you may enter",
    );
  }
  return currentDirectory(logical);
}

/** Bytes that are not UTF-8 all become U+FFFD, so two such directories would be recorded as one. */
export function requireUtf8({ real, exists }: WorkingDirectory): void {
  if (!exists || !real.includes("\ufffd") || inodeOf(real) === inodeOf(".")) return;
  throw new Failure(`the name of the directory ${real} is not valid UTF-8`, "rename it");
}

function inodeOf(path: string): bigint | undefined {
  return attempt(() => statSync(path, { bigint: true }).ino);
}

function currentDirectory(claimed: string | undefined): WorkingDirectory {
  const real = realPath(process.cwd());
  // $PWD is stale whenever a parent process changed directory without a shell.
  const isAlias = claimed !== undefined && claimed !== real && isAbsolute(claimed) && realPath(claimed) === real;
  return { real, logical: isAlias ? resolve(claimed) : real, exists: true };
}
