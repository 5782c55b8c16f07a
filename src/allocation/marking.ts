import type { Draft } from "./draft";
import { type Ground, isMarked } from "./fate";
import type { Allocation } from "./model";

/**
 * Brings the marks of a directory's entries up to date, if the draft has changed one of them. Entries
 * under a symlink's spelling get none, since the folders above that are not the directory's.
 */
export function markEntries(draft: Draft, directory: string, ground: Ground): void {
  const isHere = (entry: Allocation): boolean => entry.directory === directory;
  const directoryId = ground.identityOf(directory);
  const linkedWorktree = ground.linkedWorktreeOf(directory);
  const isUpToDate = (entry: Allocation): boolean =>
    isMarked(entry) && entry.directoryId === directoryId && entry.linkedWorktree === linkedWorktree;
  if (draft.changed.filter(isHere).every(isUpToDate)) return;

  const repository = linkedWorktree && ground.mainCheckoutOf(linkedWorktree);
  const marks = { directoryId, linkedWorktree, repository, fileSystem: ground.fileSystemOf(directory) };
  draft.entries.forEach((entry) => {
    if (isHere(entry)) draft.mark(entry, marks);
  });
}

/** In what a removed worktree left behind, the old marks stay, and a new entry shares the worktree's fate. */
export function markLeftover(draft: Draft, directory: string, linkedWorktree: string): void {
  for (const entry of draft.changed) {
    if (entry.directory === directory) draft.mark(entry, { linkedWorktree });
  }
}
