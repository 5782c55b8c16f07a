import type { Workspace } from "../allocation/workspace";
import type { Command } from "../cli/command";
import { findWorkspace, type GoneDirectoryRules } from "../directories/find-workspace";
import { enterDirectory, requireUtf8, type WorkingDirectory } from "../directories/working-directory";
import { Storage } from "../store/storage";

const AT_A_SERVER: GoneDirectoryRules = { ownEntries: "unmarked", recallsDefaultName: true };

/** These are what one runs after removing a worktree, so their `-C` may name a directory that is gone. */
const MAY_BE_GONE: Partial<Record<Command["action"], GoneDirectoryRules>> = {
  forget: { ownEntries: "any" },
  unlock: {},
  peek: {},
  check: AT_A_SERVER,
  kill: AT_A_SERVER,
  logs: AT_A_SERVER,
};

/** These record nothing under the working directory, so its name need not be one that we can store. */
const SPAN_ALL_DIRECTORIES: Command["action"][] = [
  "list",
  "status",
  "scan",
  "refresh",
  "prune",
  "forget-all",
  "kill-all",
];

/** These speak of directories other than this one, and what `--prune` takes for gone is lost. */
const FIND_ALL_MOVES: Command["action"][] = ["prune", "status", "kill-all"];

/** These work from the records, so that a merge conflict in the project file keeps no one from stopping a server. */
const DO_WITHOUT_PROJECT_FILE: Command["action"][] = ["kill", "logs"];

/** Where a command runs. Only commands see it, and they pass on the part that is needed. */
export class Context {
  readonly here: WorkingDirectory;
  readonly storage: Storage;
  readonly #ifGone: GoneDirectoryRules | undefined;
  readonly #needsProjectFile: boolean;

  constructor({ action, directory }: Command) {
    this.#ifGone = directory === undefined ? undefined : MAY_BE_GONE[action];
    this.#needsProjectFile = !DO_WITHOUT_PROJECT_FILE.includes(action);
    this.here = enterDirectory(directory, this.#ifGone !== undefined);
    if (!SPAN_ALL_DIRECTORIES.includes(action)) requireUtf8(this.here);
    this.storage = new Storage(this.here.real, FIND_ALL_MOVES.includes(action));
  }

  /** Read on demand, so that a broken project file does not stop the commands that span all directories. */
  get workspace(): Workspace {
    const { storage } = this;
    // What is wrong with the store is reported when the command itself comes to read it.
    const memory = { stored: () => storage.readIfSound(), formerWorktrees: () => storage.formerWorktrees() };
    storage.workspace ??= findWorkspace(this.here, storage.config.range, memory, this.#ifGone, this.#needsProjectFile);
    return storage.workspace;
  }
}
