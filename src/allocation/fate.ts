import { isInside, lineage } from "../system/paths";
import type { Allocation } from "./model";

/** What the rules need to know of the disk. */
export interface Ground {
  isGone(directory: string): boolean;
  mayBeCheckout(directory: string): boolean;
  /** Whether the entry's path leads into the file system that its directory was on. True if it does not say. */
  isMounted(entry: Allocation): boolean;
  realPath(directory: string): string;
  identityOf(directory: string): string | undefined;
  linkedWorktreeOf(directory: string): string | undefined;
  mainCheckoutOf(linkedWorktree: string): string | undefined;
  fileSystemOf(directory: string): string;
  /** What `main` stands for there. */
  mainNameAt(directory: string): string;
}

/** `unmounted`: not to be seen from here, though it may be alive on an unplugged disk, or outside this container. */
export type Fate = "present" | "gone" | "unmounted";

export function fateOf(entry: Allocation, ground: Ground): Fate {
  if (!ground.isGone(entry.directory) && !isOfRemovedWorktree(entry, ground)) return "present";
  return ground.isMounted(entry) ? "gone" : "unmounted";
}

/** A watcher may have put the folder back, but not the `.git` that made it a worktree. */
export function isOfRemovedWorktree(
  { directory, linkedWorktree }: Allocation,
  ground: Pick<Ground, "mayBeCheckout">,
): boolean {
  // The path may have been edited by hand since it was marked.
  if (linkedWorktree === undefined || !isInside(directory, linkedWorktree)) return false;
  return !lineage(directory).some((folder) => isInside(folder, linkedWorktree) && ground.mayBeCheckout(folder));
}

/** Any directory has a file system, whereas it may have neither of the other marks. */
export function isMarked(entry: Allocation): boolean {
  return entry.fileSystem !== undefined;
}
