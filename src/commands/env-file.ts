import { accessSync, constants } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Command } from "../cli/command";
import { Failure, isOutOfSpace, reasonOf } from "../common/failure";
import { checkoutRootOf, repositoryOf } from "../directories/checkout";
import { lines, type Report } from "../output/report";
import { ForbiddenStore } from "../store/read";
import { lockStore } from "../store/transaction";
import { writeEvenInPlace } from "../system/atomic-write";
import { expandTilde, tilde } from "../system/home";
import { isInside, linkTarget, realPath } from "../system/paths";
import { actingAs, otherOwnerOf } from "../system/privileges";
import { MIB, readBytes } from "../system/read-file";
import { updateDotenv } from "../variables/dotenv";
import type { Variables } from "../variables/plan";
import { assignments } from "../variables/quoting";
import type { Context } from "./context";
import { issueVariables } from "./env";

const LARGEST_FILE = 16 * MIB;

export async function envFile(command: Command<"env-file">, context: Context): Promise<Report> {
  const path = resolve(expandTilde(command.envFile));
  const withFile = <T>(work: () => T): T => {
    try {
      return actingAs(otherOwnerOf(dirname(path)), work);
    } catch (error) {
      if (error instanceof Failure) throw error;
      const hint = isOutOfSpace(error)
        ? "free some space on its disk"
        : "give a file that you can write to, in a folder that exists";
      throw new Failure(`cannot update ${command.envFile}: ${reasonOf(error)}`, hint);
    }
  };

  // A path that will not do is refused before any port is issued.
  withFile(() => {
    if (!command.force) refuseLinkToOtherWorktree(path, command.envFile, context.workspace.directory);
    if (!read(path) || !isWritable(path)) accessSync(dirname(linkTarget(path)), constants.W_OK);
  });
  const { variables, allocations } = await issueVariables(command, context);
  const changed = takingTurns(context, () => withFile(() => update(path, variables)));

  const summary = assignments(variables, "dotenv").join(", ");
  const message = changed ? `Set ${summary} in ${command.envFile}` : `${command.envFile} already has ${summary}`;
  return { text: lines([message]), allocations };
}

function read(path: string): Buffer | undefined {
  return readBytes(path, LARGEST_FILE);
}

function isWritable(path: string): boolean {
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

function update(path: string, variables: Variables): boolean {
  const before = read(path) ?? Buffer.alloc(0);
  const after = updateDotenv(before, variables, isGitHubEnv(path) ? (value) => value : undefined);
  if (after.equals(before)) return false;
  writeEvenInPlace(path, after);
  return true;
}

/** GitHub Actions would keep quotes as part of a value. */
function isGitHubEnv(path: string): boolean {
  const { GITHUB_ENV } = process.env;
  return GITHUB_ENV ? realPath(GITHUB_ENV) === realPath(path) : false;
}

/** A path that names another worktree outright is the user's choice; a symlink is easily forgotten. */
function refuseLinkToOtherWorktree(path: string, typed: string, directory: string): void {
  const target = realPath(linkTarget(path));
  const [named, reached, ours] = [dirname(path), dirname(target), directory].map(checkoutRootOf);
  if (!reached || !ours || reached === ours) return;
  const isOutright = named === reached || (named && realPath(named) === reached && !isInside(named, ours));
  if (isOutright) return;
  const repository = repositoryOf(ours);
  if (!repository || repository.home !== repositoryOf(reached)?.home) return;
  throw new Failure(
    `${typed} is a symlink to ${tilde(target)}, so writing it would change the ports of that worktree`,
    "replace the link with a copy, write another file such as .env.local, or add --force",
  );
}

/** Borrows the store's lock where we may, so that two commands writing one file both have their say. */
function takingTurns<T>(context: Context, work: () => T): T {
  let release: (() => void) | undefined;
  try {
    release = context.storage.asOwner(() => lockStore(context.storage.files.store));
  } catch (error) {
    if (!(error instanceof ForbiddenStore)) throw error;
  }
  try {
    return work();
  } finally {
    release?.();
  }
}
