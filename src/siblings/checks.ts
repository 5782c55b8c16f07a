// When each check for reaching a sibling is made, and when its warnings are printed.

import { resolve } from "node:path";
import type { Workspace } from "../allocation/workspace";
import { reasonOf } from "../common/failure";
import { once } from "../common/once";
import type { Process } from "../platform/types";
import type { Storage } from "../store/storage";
import { debug, warn } from "../system/diagnostics";
import type { Warning } from "./cures";
import { checkDependencies } from "./dependencies";
import { type Command, FileCheck } from "./files";
import { Siblings } from "./siblings";

export class SiblingChecks {
  readonly #siblings: Siblings;
  #hasLaunched = false;

  /** A step that kills is worth a warning at once, since the start may well hang or fail after it. */
  readonly #warnOfKillSteps = once(async () => print(await tolerantly(() => this.#readFiles().killSteps())));

  constructor(
    private readonly commands: Command[],
    names: string[],
    workspace: Workspace,
    storage: Storage,
  ) {
    this.#siblings = new Siblings(workspace, names, storage);
  }

  beforeLaunch(): Promise<void> {
    this.#hasLaunched = true;
    return this.#warnOfKillSteps();
  }

  /** Not before, since a task may install the dependencies, or write a dotenv file. */
  async afterStart(): Promise<void> {
    if (this.#hasLaunched) print(await this.#checkDisk());
  }

  /** Runs the command of `--with`. The warnings follow its output, where they are read. */
  async around(run: () => Promise<number>, listeners: Process[]): Promise<number> {
    await this.#warnOfKillSteps();
    const onDisk = await this.#checkDisk();
    const { ConnectionWatch } = await import("./connections");
    const exitCode = run();
    print([...onDisk, ...(await tolerantly(() => new ConnectionWatch(this.#siblings, listeners).until(exitCode)))]);
    return exitCode;
  }

  async #checkDisk(): Promise<Warning[]> {
    const files = this.#readFiles();
    const folders = (): string[] =>
      files.folders().map((folder) => resolve(this.#siblings.workspace.directory, folder));
    return [
      ...(await tolerantly(() => files.addresses())),
      ...(this.#hasLaunched ? await tolerantly(() => checkDependencies(folders(), this.#siblings)) : []),
    ];
  }

  #readFiles(): FileCheck {
    return new FileCheck(this.commands, this.#siblings);
  }
}

/** A check that cannot be made fails nothing. */
async function tolerantly(check: () => Warning[] | Promise<Warning[]>): Promise<Warning[]> {
  try {
    return await check();
  } catch (error) {
    debug("siblings", `a check failed: ${reasonOf(error)}`);
    return [];
  }
}

function print(warnings: Warning[]): void {
  for (const { message, hint } of warnings) warn(message, hint);
}
