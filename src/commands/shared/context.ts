import { join } from "node:path";
import type { Store } from "../../allocation/model";
import type { Command } from "../../cli/command";
import { type Config, createConfigIfMissing, loadConfig } from "../../config/config";
import { locateFolder, STORE_FILE } from "../../config/locations";
import { enterDirectory, type WorkingDirectory } from "../../config/working-directory";
import { openWorkspace, type Workspace } from "../../config/workspace";
import { readStore } from "../../store/read";
import { type Change, type StoreFiles, transact } from "../../store/transaction";
import { sudoCaller } from "../../system/accounts";
import { actingAs, otherOwnerOf, type User } from "../../system/privileges";

/** These are what one runs after removing a worktree. */
const ACCEPT_GONE_DIRECTORY: Command["action"][] = ["forget", "unlock", "peek"];

/** Where a command runs, and its way to the user's config and store. */
export class Context {
  readonly here: WorkingDirectory;
  readonly folder: string;
  readonly config: Config;
  readonly files: StoreFiles;
  readonly #owner: User | undefined;
  #workspace: Workspace | undefined;

  constructor({ action, directory }: Command) {
    this.here = enterDirectory(directory, ACCEPT_GONE_DIRECTORY.includes(action));
    this.folder = locateFolder();
    this.#owner = sudoCaller() ?? otherOwnerOf(this.folder);
    this.config = this.asOwner(() => loadConfig(this.folder));
    this.files = { store: join(this.folder, STORE_FILE), log: this.config.log };
  }

  /** Read on demand, so that a broken project file does not stop the commands that span all directories. */
  get workspace(): Workspace {
    this.#workspace ??= openWorkspace(this.here, this.config.range);
    return this.#workspace;
  }

  read(): Store {
    return this.asOwner(() => readStore(this.files.store));
  }

  change<T>(change: Change<T>): T {
    return this.asOwner(() =>
      transact(this.files, (draft, now) => {
        const result = change(draft, now);
        createConfigIfMissing(this.folder);
        return result;
      }),
    );
  }

  /** Under root, work in the folder is done with the rights of the user whose folder it is. */
  asOwner<T>(work: () => T): T {
    return actingAs(this.#owner, work);
  }
}
