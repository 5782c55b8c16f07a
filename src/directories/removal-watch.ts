import { platform } from "../platform";
import type { FollowedFolder } from "../platform/types";
import { isMissing } from "../system/paths";
import { linkedWorktreeOf } from "./checkout";

/** Time for a tool that removes a folder to make it anew, as a build does with `dist`. */
const GRACE_MS = 10_000;

/** Notices that a server's linked worktree has been removed, or its directory deleted. A move is neither. */
export class RemovalWatch {
  readonly #worktree: FollowedFolder | undefined;
  #directory: FollowedFolder;
  #goneSince: number | undefined;

  constructor(directory: string) {
    const worktree = linkedWorktreeOf(directory);
    this.#worktree = worktree === undefined ? undefined : platform.keeping().followFolder(worktree);
    this.#directory = platform.keeping().followFolder(directory);
  }

  /** Where the directory is now, or was last seen. */
  directory(): string {
    return this.#directory.path();
  }

  /** Says what has happened, once it has been so for the whole time of grace. */
  check(): string | undefined {
    const loss = this.#loss();
    this.#goneSince = loss ? (this.#goneSince ?? performance.now()) : undefined;
    return performance.now() - (this.#goneSince ?? Infinity) >= GRACE_MS ? loss : undefined;
  }

  startOver(): void {
    this.#goneSince = undefined;
  }

  #loss(): string | undefined {
    // Whatever now stands at a worktree's path is another worktree.
    if (this.#worktree?.isDeleted() || this.#worktree?.lacks(".git")) return "its worktree was removed";
    if (!this.#directory.isDeleted()) return undefined;
    const path = this.directory();
    if (isMissing(path)) return "its directory was deleted";
    this.#directory.close();
    this.#directory = platform.keeping().followFolder(path);
    return undefined;
  }
}
