import { isInside, lineage } from "../system/paths";
import type { Scope, Terrain } from "./world";

/** Whether `path` is `directory`, or lies below it without crossing into another checkout or project. */
export function isWithin(path: string, directory: string, terrain: Terrain): boolean {
  if (path === directory) return true;
  if (!isInside(path, directory) || isHomeOrAbove(directory, terrain)) return false;
  return !foldersBetween(path, directory).some((folder) => standsApart(folder, terrain));
}

/** Where a directory's servers work: within it, or at the root of the checkout that holds it. */
export function isHomeGround(path: string, { directory, gone }: Scope, terrain: Terrain): boolean {
  return !gone && (isWithin(path, directory, terrain) || path === checkoutRootOf(directory, terrain));
}

/** For a path that is gone, so that only its ports may be left to tell that a worktree was nested there. */
export function layWithin(path: string, directory: string, terrain: Terrain): boolean {
  return isWithin(path, directory, terrain) && !foldersBetween(path, directory).some(terrain.hasPorts);
}

/** Whether `path` is in another checkout or project, or in another directory that has ports. */
export function isAnothers(path: string, scope: Scope, terrain: Terrain): boolean {
  const hasOwner = (folder: string): boolean => terrain.isProjectRoot(folder) || terrain.hasPorts(folder);
  const nearest = nearestOther(path, scope, terrain, (folder) => hasOwner(folder) || standsApart(folder, terrain));
  return nearest !== undefined && (hasOwner(nearest) || !isOwnCheckout(nearest, scope, terrain));
}

export function isInAnotherCheckout(path: string, scope: Scope, terrain: Terrain): boolean {
  const nearest = nearestOther(path, scope, terrain, (folder) => isSeparateCheckout(folder, terrain));
  return nearest !== undefined && !isOwnCheckout(nearest, scope, terrain);
}

/** The nearest folder at or above `path` that passes the test, unless the directory itself comes first. */
function nearestOther(
  path: string,
  { directory }: Scope,
  terrain: Terrain,
  test: (folder: string) => boolean,
): string | undefined {
  const counts = (folder: string): boolean => !isHomeOrAbove(folder, terrain) && !terrain.isHomebrew(folder);
  const nearest = lineage(path).find((folder) => folder === directory || (counts(folder) && test(folder)));
  return nearest === directory ? undefined : nearest;
}

/** A directory that is gone may have been a checkout itself, so the one around it is not its own. */
function isOwnCheckout(folder: string, { directory, gone }: Scope, terrain: Terrain): boolean {
  return !gone && folder === checkoutRootOf(directory, terrain);
}

function standsApart(folder: string, terrain: Terrain): boolean {
  return terrain.isProjectRoot(folder) || isSeparateCheckout(folder, terrain) || terrain.isGone(folder);
}

/** A submodule with no project file and no ports is part of the checkout that holds it. */
function isSeparateCheckout(folder: string, terrain: Terrain): boolean {
  if (!terrain.isCheckoutRoot(folder)) return false;
  return !terrain.isSubmodule(folder) || terrain.isProjectRoot(folder) || terrain.hasPorts(folder);
}

function foldersBetween(path: string, directory: string): string[] {
  return lineage(path).filter((folder) => folder.length > directory.length);
}

function checkoutRootOf(directory: string, terrain: Terrain): string | undefined {
  return lineage(directory).find((folder) => !isHomeOrAbove(folder, terrain) && terrain.isCheckoutRoot(folder));
}

/** Such a folder holds everything, and may be a checkout only for the sake of dotfiles. */
function isHomeOrAbove(directory: string, { home }: Terrain): boolean {
  return isInside(home, directory);
}
