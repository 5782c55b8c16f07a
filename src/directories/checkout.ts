import { existsSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { attempt } from "../common/attempt";
import { PROJECT_FILE } from "../config/locations";
import { realHomeFolder } from "../system/home";
import { isDirectory, isInside, isMissing, lineage, realPath } from "../system/paths";
import { MIB, readText } from "../system/read-file";

/** Git, Jujutsu, Mercurial and Sapling. */
const VERSION_CONTROL_FOLDERS = [".git", ".jj", ".hg", ".sl"];

export interface Repository {
  kind: "main" | "linked" | "submodule";
  /** This checkout's own git folder, which holds its HEAD. */
  gitFolder: string;
  /** The main checkout, which all of a repository's worktrees share. For a bare repository, its git folder. */
  home: string;
}

export function isCheckoutRoot(directory: string): boolean {
  return VERSION_CONTROL_FOLDERS.some((mark) => existsSync(`${directory}${sep}${mark}`));
}

/**
 * The root of the checkout that holds the path. The home folder and its parents do not count, even with
 * dotfiles in git.
 */
export function checkoutRootOf(path: string): string | undefined {
  return lineage(path).find((folder) => !isInside(realHomeFolder(), folder) && isCheckoutRoot(folder));
}

/** What git's files say of a checkout's root. Nothing if it is not git's, or its git folder is gone. */
export function repositoryOf(root: string): Repository | undefined {
  const dotGit = join(root, ".git");
  if (isDirectory(dotGit)) return { kind: "main", gitFolder: dotGit, home: root };

  const pointer = firstLine(dotGit);
  if (!pointer?.startsWith("gitdir: ")) return undefined;
  const gitFolder = resolve(root, pointer.slice("gitdir: ".length));
  const shared = firstLine(join(gitFolder, "commondir"));
  if (shared) {
    const common = realPath(resolve(gitFolder, shared));
    return { kind: "linked", gitFolder, home: basename(common).startsWith(".") ? dirname(common) : common };
  }
  if (!isDirectory(gitFolder)) return undefined;
  // `git init --separate-git-dir` also leaves a pointer with no `commondir` behind it.
  return { kind: gitFolder.includes(`${sep}modules${sep}`) ? "submodule" : "main", gitFolder, home: root };
}

/** Gives nothing on a detached HEAD, or with git's reftable format, which leaves a dummy name in the file. */
export function branchOf({ gitFolder }: Repository): string | undefined {
  const branch = /^ref: refs\/heads\/(.+)/.exec(firstLine(join(gitFolder, "HEAD")) ?? "")?.[1];
  return branch === ".invalid" ? undefined : branch;
}

function firstLine(path: string): string | undefined {
  return attempt(() => readText(path, MIB))?.split("\n", 1)[0];
}

/** Also true for a folder that we may not look into, since it can still have its `.git`. */
export function mayBeCheckout(directory: string): boolean {
  return isCheckoutRoot(directory) || !isMissing(join(directory, ".git"));
}

export function linkedWorktreeOf(directory: string): string | undefined {
  const root = checkoutRootOf(directory);
  if (root === undefined) return undefined;
  const repository = repositoryOf(root);
  // A worktree's `.git` leads nowhere once its repository has moved, or in a container that mounts only the worktree.
  const isLinked = repository ? repository.kind === "linked" : existsSync(join(root, ".git"));
  return isLinked ? root : undefined;
}

/** Git keeps the folder `worktrees` only for as long as the repository has a linked one. */
export function hasOtherWorktrees(directory: string): boolean {
  const root = checkoutRootOf(directory);
  const repository = root === undefined ? undefined : repositoryOf(root);
  return (
    repository !== undefined && (repository.kind === "linked" || existsSync(join(repository.gitFolder, "worktrees")))
  );
}

export function isProjectRoot(directory: string): boolean {
  return existsSync(join(directory, PROJECT_FILE));
}

/** The nearest folder with a project file, looking no higher than the checkout, and never in the home folder. */
export function findProjectRoot(directory: string, onPassing?: (folder: string) => void): string | undefined {
  for (const folder of lineage(directory)) {
    if (folder === realHomeFolder()) break;
    if (isProjectRoot(folder)) return folder;
    onPassing?.(folder);
    if (isCheckoutRoot(folder)) break;
  }
  return undefined;
}

/** Nearest first, up to the root of the directory's checkout. */
export function foldersAboveInCheckout(directory: string): string[] {
  const root = checkoutRootOf(directory);
  return root === undefined
    ? []
    : lineage(directory)
        .slice(1)
        .filter((folder) => isInside(folder, root));
}
