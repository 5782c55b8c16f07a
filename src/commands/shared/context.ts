import { dirname, join } from "node:path";
import { Draft } from "../../allocation/draft";
import type { Ground } from "../../allocation/fate";
import { markEntries, markLeftover } from "../../allocation/marking";
import { type Allocation, EMPTY_STORE, type Store } from "../../allocation/model";
import { findMoves, followMoves, type Move } from "../../allocation/moves";
import type { Command } from "../../cli/command";
import { attempt } from "../../common/attempt";
import { checkoutRootOf } from "../../config/checkout";
import { type Config, createConfigIfMissing, loadConfig } from "../../config/config";
import { type Aim, findWorkspace } from "../../config/find-workspace";
import { realGround } from "../../config/ground";
import { locateFolder, STORE_FILE } from "../../config/locations";
import { findProjectRoot } from "../../config/project";
import { enterDirectory, requireUtf8, type WorkingDirectory } from "../../config/working-directory";
import type { Workspace } from "../../config/workspace";
import { readFormerWorktrees, reviseFormerWorktrees, worktreesLeftBy } from "../../store/former-worktrees";
import { readStore } from "../../store/read";
import { type Change, type StoreFiles, transact } from "../../store/transaction";
import { sudoCaller } from "../../system/accounts";
import { warn } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import { lineage } from "../../system/paths";
import { actingAs, otherOwnerOf, type User } from "../../system/privileges";

const AT_A_SERVER: Aim = { ownEntries: "too old to tell", recallsDefaultName: true };

/** These are what one runs after removing a worktree, so their `-C` may name a directory that is gone. */
const AIMS: Partial<Record<Command["action"], Aim>> = {
  forget: { ownEntries: "any" },
  unlock: {},
  peek: {},
  check: AT_A_SERVER,
  kill: AT_A_SERVER,
  logs: AT_A_SERVER,
};

/** These record nothing under the working directory, so its name need not be one that we can store. */
const SPAN_ALL_DIRECTORIES: Command["action"][] = ["list", "status", "scan", "refresh", "prune", "forget-all"];

/** Where a command runs, and its way to the user's config and store. */
export class Context {
  readonly here: WorkingDirectory;
  readonly folder: string;
  readonly config: Config;
  readonly files: StoreFiles;
  readonly ground: Ground;
  readonly #action: Command["action"];
  readonly #aim: Aim | undefined;
  readonly #owner: User | undefined;
  readonly #moves = new WeakMap<Store, Move[]>();
  #workspace: Workspace | undefined;

  constructor({ action, directory }: Command) {
    this.#action = action;
    this.#aim = directory === undefined ? undefined : AIMS[action];
    this.here = enterDirectory(directory, this.#aim !== undefined);
    if (!SPAN_ALL_DIRECTORIES.includes(action)) requireUtf8(this.here);
    this.folder = locateFolder();
    this.#owner = sudoCaller() ?? otherOwnerOf(this.folder);
    this.config = this.asOwner(() => loadConfig(this.folder));
    this.files = { store: join(this.folder, STORE_FILE), log: this.config.log };
    this.ground = realGround(this.config.range);
  }

  /** Read on demand, so that a broken project file does not stop the commands that span all directories. */
  get workspace(): Workspace {
    // What is wrong with the store is reported when the command itself comes to read it.
    const stored = (): Store => attempt(() => this.read()) ?? EMPTY_STORE;
    const formerWorktrees = (): string[] => this.asOwner(() => readFormerWorktrees(this.folder));
    this.#workspace ??= findWorkspace(this.here, this.config.range, { stored, formerWorktrees }, this.#aim);
    return this.#workspace;
  }

  /** The store as it will be once this directory's move, if it has moved, is recorded. */
  read(): Store {
    const store = this.asOwner(() => readStore(this.files.store));
    const moves = this.#movesIn(store);
    if (moves.length === 0) return store;
    const draft = new Draft(store);
    followMoves(draft, moves, this.ground);
    return draft;
  }

  change<T>(change: Change<T>): T {
    const { result, superseded, changed } = this.asOwner(() =>
      transact(this.files, (draft, now) => {
        const superseded = followMoves(draft, this.#movesIn(draft.original), this.ground);
        const result = change(draft, now);
        this.#mark(draft);
        this.#rememberWorktrees(draft);
        createConfigIfMissing(this.folder);
        return { result, superseded, changed: draft.changed };
      }),
    );
    superseded.filter(({ locked }) => locked).forEach(warnOfLostLock);
    if (this.#workspace) warnIfLeftover(this.#workspace, changed);
    return result;
  }

  /** Under root, work in the folder is done with the rights of the user whose folder it is. */
  asOwner<T>(work: () => T): T {
    return actingAs(this.#owner, work);
  }

  #movesIn(store: Store): Move[] {
    return this.#moves.getOrInsertComputed(store, () =>
      findMoves(store, this.#possibleDestinations(store), this.ground),
    );
  }

  #possibleDestinations(store: Store): string[] {
    const around = lineage(this.here.real);
    if (this.#action !== "prune" && this.#action !== "status") return around;
    // These speak of directories other than this one, and what `--prune` takes for gone is lost.
    const { likelyWhereabouts } = require("../../config/whereabouts") as typeof import("../../config/whereabouts");
    return [...around, ...likelyWhereabouts(store, this.here.real, this.ground)];
  }

  /** Only a worktree that was nested in something can be mistaken for a subfolder. */
  #rememberWorktrees(draft: Draft): void {
    const isNested = (root: string): boolean =>
      (checkoutRootOf(dirname(root)) ?? findProjectRoot(dirname(root))) !== undefined;
    const roots = worktreesLeftBy(draft).filter(isNested);
    if (roots.length > 0) reviseFormerWorktrees(this.folder, (known) => [...known, ...roots]);
  }

  #mark(draft: Draft): void {
    if (!this.#workspace) return;
    const { directory, gone, removedWorktree } = this.#workspace;
    if (removedWorktree) markLeftover(draft, directory, removedWorktree);
    else if (!gone) markEntries(draft, directory, this.ground);
  }
}

function warnOfLostLock({ port, name, directory }: Allocation): void {
  warn(
    `dropped locked port ${port} for '${name}' of an earlier ${tilde(directory)}: the directory that moved there keeps its own`,
  );
}

/** The path may have been put to a new use, and then it is not plain why its servers count as foreign. */
function warnIfLeftover({ directory, removedWorktree }: Workspace, changed: Allocation[]): void {
  if (!removedWorktree || !changed.some((entry) => entry.directory === directory)) return;
  warn(
    `${tilde(directory)} is what a removed worktree left behind; to make it an ordinary folder, run in it: port-selector --prune --force`,
  );
}
