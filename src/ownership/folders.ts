import { type Disk, isOfRemovedWorktree } from "../allocation/disk";
import { belongsTo } from "../allocation/lookup";
import type { Allocation } from "../allocation/model";
import type { Workspace } from "../allocation/workspace";
import type { Process } from "../platform/types";
import { isInside, lineage } from "../system/paths";

/** Whether `path` is `directory`, or lies below it without crossing into another checkout or project. */
export function isWithin(path: string, directory: string, disk: Disk): boolean {
  if (path === directory) return true;
  if (!isInside(path, directory) || isHomeOrAbove(directory, disk)) return false;
  return !foldersBetween(path, directory).some((folder) => isSeparate(folder, disk));
}

/** Where a directory's servers work: within it, or at the root of the checkout that holds it. */
export function isOwnFolder(path: string, { directory, gone }: Workspace, disk: Disk): boolean {
  return !gone && (isWithin(path, directory, disk) || path === checkoutRootOf(directory, disk));
}

/** For a path that is gone, so that only its ports may be left to tell that a worktree was nested there. */
export function layWithin(path: string, directory: string, disk: Disk): boolean {
  return isWithin(path, directory, disk) && !foldersBetween(path, directory).some(disk.hasPorts);
}

/** Whether `path` is in another checkout or project, or in another directory that has ports. */
export function isAnothers(path: string, workspace: Workspace, disk: Disk): boolean {
  const hasOwner = (folder: string): boolean => disk.isProjectRoot(folder) || disk.hasPorts(folder);
  const nearest = nearestOther(path, workspace, disk, (folder) => hasOwner(folder) || isSeparate(folder, disk));
  return nearest !== undefined && (hasOwner(nearest) || !isOwnCheckout(nearest, workspace, disk));
}

/** Whether `path` is in another worktree of the workspace's repository. */
export function isInAnotherWorktree(path: string, workspace: Workspace, disk: Disk): boolean {
  const nearest = nearestOther(path, workspace, disk, (folder) => isSeparateCheckout(folder, disk));
  if (nearest === undefined || isOwnCheckout(nearest, workspace, disk)) return false;
  const repository = disk.repositoryOf(workspace.directory);
  return repository !== undefined && repository === disk.repositoryOf(nearest);
}

/** Whether `path` is in a directory that has ports, and that neither holds the workspace nor is part of it. */
export function hasOtherPorts(path: string, workspace: Workspace, disk: Disk): boolean {
  const nearest = nearestOther(path, workspace, disk, disk.hasPorts);
  return (
    nearest !== undefined && !isInside(workspace.directory, nearest) && !isWithin(nearest, workspace.directory, disk)
  );
}

/** The nearest folder at or above `path` that passes the test, unless the directory itself comes first. */
function nearestOther(
  path: string,
  { directory }: Workspace,
  disk: Disk,
  test: (folder: string) => boolean,
): string | undefined {
  const counts = (folder: string): boolean => !isHomeOrAbove(folder, disk) && !disk.isHomebrew(folder);
  const nearest = lineage(path).find((folder) => folder === directory || (counts(folder) && test(folder)));
  return nearest === directory ? undefined : nearest;
}

/** A directory that is gone may have been a checkout itself, so the one around it is not its own. */
function isOwnCheckout(folder: string, { directory, gone }: Workspace, disk: Disk): boolean {
  return !gone && folder === checkoutRootOf(directory, disk);
}

function isSeparate(folder: string, disk: Disk): boolean {
  return disk.isProjectRoot(folder) || isSeparateCheckout(folder, disk) || disk.isGone(folder);
}

/** A submodule with no project file and no ports is part of the checkout that holds it. */
function isSeparateCheckout(folder: string, disk: Disk): boolean {
  if (!disk.isCheckoutRoot(folder)) return false;
  return !disk.isSubmodule(folder) || disk.isProjectRoot(folder) || disk.hasPorts(folder);
}

function foldersBetween(path: string, directory: string): string[] {
  return lineage(path).filter((folder) => folder.length > directory.length);
}

function checkoutRootOf(directory: string, disk: Disk): string | undefined {
  return lineage(directory).find((folder) => !isHomeOrAbove(folder, disk) && disk.isCheckoutRoot(folder));
}

/** Such a folder holds everything, and may be a checkout only for the sake of dotfiles. */
function isHomeOrAbove(directory: string, { home }: Disk): boolean {
  return isInside(home, directory);
}

/** The directory's own entries, and in a project those that its subfolders had, or were scanned under. */
export function isOurs(entry: Allocation, workspace: Workspace, disk: Disk): boolean {
  if (belongsTo(entry, workspace)) return true;
  if (!workspace.project) return false;
  // This entry makes a submodule a checkout of its own, and a subfolder that is missing is still one.
  const folders = { ...disk, isSubmodule: () => false, isGone: () => false };
  return (
    isWithin(entry.directory, workspace.directory, folders) && (workspace.gone || !isOfRemovedWorktree(entry, disk))
  );
}

/** Whether the process works in the workspace, or did until that folder was deleted. */
export function worksIn(workspace: Workspace, { directory }: Process, disk: Disk): boolean {
  if (!directory || directory.unreachable) return false;
  return (directory.deleted ? layWithin : isWithin)(directory.path, workspace.directory, disk);
}
