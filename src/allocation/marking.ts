import { type Disk, isMarked } from "./disk";
import type { Draft } from "./draft";
import { type Allocation, timestamp } from "./model";

/**
 * Brings the marks of a directory's entries up to date, if the draft has changed one of them. Entries
 * recorded under a symlink get none, since the symlink's parent folders are not the directory's.
 */
export function markEntries(draft: Draft, directory: string, disk: Disk): void {
  const isHere = (entry: Allocation): boolean => entry.directory === directory;
  const directoryId = disk.identityOf(directory);
  const linkedWorktree = disk.linkedWorktreeOf(directory);
  const isUpToDate = (entry: Allocation): boolean =>
    isMarked(entry) && !entry.removedAt && entry.directoryId === directoryId && entry.linkedWorktree === linkedWorktree;
  if (draft.changed.filter(isHere).every(isUpToDate)) return;

  const repository = linkedWorktree && disk.repositoryOf(linkedWorktree);
  const marks = {
    directoryId,
    linkedWorktree,
    repository,
    fileSystem: disk.fileSystemOf(directory),
    removedAt: undefined,
  };
  draft.entries.forEach((entry) => {
    if (isHere(entry)) draft.mark(entry, marks);
  });
}

/** In what a removed worktree left behind, the old marks stay, and a new entry counts as that worktree's. */
export function markLeftover(draft: Draft, directory: string, linkedWorktree: string, now: number): void {
  for (const entry of draft.changed) {
    if (entry.directory === directory)
      draft.mark(entry, { linkedWorktree, removedAt: entry.removedAt ?? timestamp(now) });
  }
}
