import { platform } from "../platform";
import type { FollowedFolder } from "../platform/types";
import { checkoutRootOf, linkedWorktreeOf } from "./checkout";

/** Time for a tool that has moved `.git` aside to put it back. */
const GRACE_MS = 10_000;

/**
 * Notices that the checkout or worktree around a directory has been removed. A move is no removal, and neither is the
 * loss of any other folder: a server that was started in a temporary one may well be meant to outlive it.
 */
export class RemovalWatch {
  readonly #directory: FollowedFolder;
  readonly #checkout: FollowedFolder | undefined;
  readonly #isWorktree: boolean;
  #goneSince: number | undefined;

  constructor(directory: string) {
    const root = checkoutRootOf(directory);
    this.#directory = platform.keeping().followFolder(directory);
    this.#checkout = root === undefined ? undefined : platform.keeping().followFolder(root);
    this.#isWorktree = linkedWorktreeOf(directory) !== undefined;
  }

  /** Where the directory is now, or was last seen. */
  directory(): string {
    return this.#directory.path();
  }

  /** Says what has happened, once it has been so for the whole time of grace. */
  check(): string | undefined {
    // Whatever now stands at its path is another checkout. A worktree may leave a folder with a server's cache in it.
    const isGone = this.#checkout?.isDeleted() || (this.#isWorktree && this.#checkout?.lacks(".git"));
    this.#goneSince = isGone ? (this.#goneSince ?? performance.now()) : undefined;
    if (performance.now() - (this.#goneSince ?? Infinity) < GRACE_MS) return undefined;
    return `its ${this.#isWorktree ? "worktree" : "checkout"} was removed`;
  }

  startOver(): void {
    this.#goneSince = undefined;
  }
}
