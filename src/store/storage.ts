import { dirname, join } from "node:path";
import type { Disk } from "../allocation/disk";
import { Draft } from "../allocation/draft";
import { markEntries, markLeftover } from "../allocation/marking";
import { type Allocation, EMPTY_STORE, type Store } from "../allocation/model";
import { findMoves, followMoves, type Move } from "../allocation/moves";
import type { PortRange } from "../allocation/ports";
import type { Workspace } from "../allocation/workspace";
import { attempt } from "../common/attempt";
import { toCopy } from "../common/failure";
import { once } from "../common/once";
import { type Config, createConfigIfMissing, loadConfig } from "../config/config";
import { locateFolder, STORE_FILE } from "../config/locations";
import { checkoutRootOf, findProjectRoot } from "../directories/checkout";
import { readDisk } from "../directories/disk";
import type { LaunchRecords } from "../launches/records";
import { sudoCaller } from "../system/accounts";
import { shrinkEvenIfFull } from "../system/atomic-write";
import { warn } from "../system/diagnostics";
import { tilde } from "../system/home";
import { lineage } from "../system/paths";
import { actingAs, otherOwnerOf, type User } from "../system/privileges";
import { readFormerWorktrees, reviseFormerWorktrees, worktreesLeftBy } from "./former-worktrees";
import { ForbiddenStore, FullDisk, readStore } from "./read";
import { type Change, type StoreFiles, transact, type Writer } from "./transaction";

/** The user's folder of config, store and launches, as one command uses it. */
export class Storage {
  readonly config: Config;
  readonly files: StoreFiles;
  /** The disk as the rules of a change see it. Each snapshot reads its own. */
  readonly disk: Disk;
  /** Once it is known, each change marks this directory's entries. */
  workspace: Workspace | undefined;
  readonly #owner: User | undefined;
  readonly #moves = new WeakMap<Store, Move[]>();

  /** We notice if `here` or a folder above it has moved. With `findsAllMoves` we also search for other directories. */
  constructor(
    private readonly here: string,
    private readonly findsAllMoves = false,
    readonly folder = locateFolder(),
  ) {
    this.#owner = sudoCaller() ?? otherOwnerOf(folder);
    this.config = this.asOwner(() => loadConfig(this.folder));
    this.files = { store: join(this.folder, STORE_FILE), log: this.config.log };
    this.disk = readDisk(() => this.readIfAllowed(), this.config.range);
  }

  readonly launches = once((): LaunchRecords => {
    const { LaunchRecords } = require("../launches/records") as typeof import("../launches/records");
    return new LaunchRecords(this.folder, (work) => this.asOwner(work));
  });

  /** The store as it will be once this directory's move, if it has moved, is recorded. */
  read(): Store {
    const store = this.asOwner(() => readStore(this.files.store));
    const moves = this.#movesIn(store);
    if (moves.length === 0) return store;
    const draft = new Draft(store);
    followMoves(draft, moves, this.disk);
    return draft;
  }

  /** Treats a store that we may not read as empty. */
  readIfAllowed(): Store {
    try {
      return this.read();
    } catch (error) {
      if (error instanceof ForbiddenStore) return EMPTY_STORE;
      throw error;
    }
  }

  /** Stopping a server must not wait for someone to mend the store. */
  readIfSound(): Store {
    return attempt(() => this.read()) ?? EMPTY_STORE;
  }

  change<T>(change: Change<T>, write?: Writer): T {
    const { result, superseded, changed } = this.asOwner(() =>
      transact(
        this.files,
        (draft, now) => {
          const superseded = followMoves(draft, this.#movesIn(draft.original), this.disk);
          const result = change(draft, now);
          this.#mark(draft, now);
          this.#rememberWorktrees(draft);
          createConfigIfMissing(this.folder);
          return { result, superseded, changed: draft.changed };
        },
        write,
      ),
    );
    superseded.filter(({ locked }) => locked).forEach(warnOfLostLock);
    if (this.workspace) warnIfLeftover(this.workspace, changed);
    return result;
  }

  /**
   * A change that only removes entries, and so must work on a full disk. There `makeRoom` is first
   * given what the change would give, so that it can delete the files that go with those entries.
   */
  changeEvenIfFull<T>(change: Change<T>, makeRoom: (result: T) => void): T {
    try {
      return this.change(change);
    } catch (error) {
      if (!(error instanceof FullDisk)) throw error;
      makeRoom(change(new Draft(this.read()), Date.now()));
      return this.change(change, shrinkEvenIfFull);
    }
  }

  formerWorktrees(): string[] {
    return this.asOwner(() => readFormerWorktrees(this.folder));
  }

  /** The range that new ports come from. */
  rangeFor({ project }: Workspace): PortRange {
    return project?.range ?? this.config.range;
  }

  /** Under root, work in the folder is done with the rights of the user whose folder it is. */
  asOwner<T>(work: () => T): T {
    return actingAs(this.#owner, work);
  }

  #movesIn(store: Store): Move[] {
    return this.#moves.getOrInsertComputed(store, () => findMoves(store, this.#possibleDestinations(store), this.disk));
  }

  #possibleDestinations(store: Store): string[] {
    if (!this.findsAllMoves) return lineage(this.here);
    const { possibleNewPaths } = require("../directories/new-paths") as typeof import("../directories/new-paths");
    return [...lineage(this.here), ...possibleNewPaths(store, this.here, this.disk)];
  }

  /** Only a worktree that was nested in something can be mistaken for a subfolder. */
  #rememberWorktrees(draft: Draft): void {
    const isNested = (root: string): boolean =>
      (checkoutRootOf(dirname(root)) ?? findProjectRoot(dirname(root))) !== undefined;
    const roots = worktreesLeftBy(draft).filter(isNested);
    if (roots.length > 0) reviseFormerWorktrees(this.folder, (known) => [...known, ...roots]);
  }

  #mark(draft: Draft, now: number): void {
    if (!this.workspace) return;
    const { directory, gone, removedWorktree } = this.workspace;
    if (removedWorktree) markLeftover(draft, directory, removedWorktree, now);
    else if (!gone) markEntries(draft, directory, this.disk);
  }
}

function warnOfLostLock({ port, name, directory }: Allocation): void {
  warn(
    `dropped locked port ${port} for '${name}' in ${tilde(directory)}, because another directory was moved to that path and brought its own port`,
  );
}

/** The user may be reusing the path, and would otherwise not know why its servers count as foreign. */
function warnIfLeftover({ directory, removedWorktree }: Workspace, changed: Allocation[]): void {
  if (!removedWorktree || !changed.some((entry) => entry.directory === directory)) return;
  warn(`${tilde(directory)} is left over from a worktree that was removed, so its servers count as orphans`, [
    "to use it as an ordinary folder, run this in it:",
    toCopy("port-selector --prune --force"),
  ]);
}
