// When each check for reaching a sibling is made, and what it says.

import { relative, resolve, sep } from "node:path";
import type { Workspace } from "../allocation/workspace";
import { excerpt } from "../common/escape";
import { reasonOf } from "../common/failure";
import { once } from "../common/once";
import type { Source } from "../common/source";
import type { Process } from "../platform/types";
import { describeSource, filesIn } from "../stack/files";
import type { Storage } from "../store/storage";
import { debug, warn } from "../system/diagnostics";
import { dialledAddresses } from "./addresses";
import { ConnectionWatch } from "./connections";
import { CURE_FOR_KILL, Cures, type Warning } from "./cures";
import { checkDependencies } from "./dependencies";
import { type CommandInUse, InUse } from "./in-use";
import { killStepsIn } from "./kill-steps";
import { describeServer, type SiblingPort, Siblings } from "./siblings";

/** A warning names this many further places. */
const MOST_PLACES = 5;

export class SiblingChecks {
  readonly #siblings: Siblings;
  readonly #cures: Cures;
  #hasLaunched = false;
  /** The ports whose cure a warning about a file gives. */
  readonly #foundInFiles = new Set<number>();

  /** `names` are all those that the commands serve. */
  constructor(
    private readonly commands: CommandInUse[],
    names: string[],
    private readonly workspace: Workspace,
    storage: Storage,
  ) {
    this.#siblings = new Siblings(workspace, names, storage);
    this.#cures = new Cures(this.#siblings, commands);
  }

  /** Looks for steps that kill now, while the sibling's server is still there to be seen. */
  async beforeLaunch(): Promise<void> {
    this.#hasLaunched = true;
    await this.#killSteps();
  }

  /** The rest is read only now, since a task may install the dependencies, or write a dotenv file. */
  async afterStart(): Promise<void> {
    if (this.#hasLaunched) print(await this.#checkDisk());
  }

  /** Runs the command of `--with`. The warnings follow its output, where they are read. */
  async around(run: () => Promise<number>, listeners: Process[]): Promise<number> {
    const onDisk = await this.#checkDisk();
    const exitCode = run();
    print([...onDisk, ...(await tolerantly(() => this.#connections(exitCode, listeners)))]);
    return exitCode;
  }

  async #checkDisk(): Promise<Warning[]> {
    const inUse = once(() => this.#readFiles());
    const packages = (): string[] => [...inUse().folders].map((folder) => resolve(this.workspace.directory, folder));
    return [
      ...(await this.#killSteps()),
      ...(await tolerantly(() => this.#addresses(inUse()))),
      ...(this.#hasLaunched ? await tolerantly(() => checkDependencies(packages(), this.#siblings)) : []),
    ];
  }

  readonly #killSteps = once(() =>
    tolerantly(async () => {
      const steps = await this.#leadingToSiblings(this.#readFiles().scripts.flatMap(killStepsIn));
      return steps.map(([server, [step]]) => ({
        message: `${placeOf(step)}: ${excerpt(step.text)} kills ${describeServer(server)}`,
        hint: CURE_FOR_KILL,
      }));
    }),
  );

  /** One warning for each port, however many lines name it. */
  async #addresses(inUse: InUse): Promise<Warning[]> {
    return (await this.#leadingToSiblings(dialledAddresses(inUse))).map(([server, addresses]) => {
      this.#foundInFiles.add(server.port);
      const [place, ...others] = new Set(addresses.map(placeOf));
      const listed = [...others.slice(0, MOST_PLACES), ...(others.length > MOST_PLACES ? ["..."] : [])];
      const also = listed.length > 0 ? ` (also in ${listed.join(", ")})` : "";
      return {
        message: `${place}: ${addresses[0].text.replace(/^\d+$/, "port $&")} is ${describeServer(server)}${also}`,
        hint: this.#cures.forAddresses(addresses, server),
      };
    });
  }

  async #connections(end: Promise<unknown>, listeners: Process[]): Promise<Warning[]> {
    return (await new ConnectionWatch(this.#siblings, listeners).until(end)).map(({ client, server }) => ({
      message: `${client} connected to port ${server.port}, which is ${describeServer(server)}`,
      hint: this.#cures.forConnection(server, this.#foundInFiles.has(server.port)),
    }));
  }

  /** Each port of a sibling's, with the findings that name it. */
  async #leadingToSiblings<T extends { port: number }>(findings: T[]): Promise<[SiblingPort, [T, ...T[]]][]> {
    const byPort = Map.groupBy(findings, ({ port }) => port);
    const servers = await this.#siblings.portsAmong([...byPort.keys()]);
    return servers.map((server) => [server, byPort.get(server.port) as [T, ...T[]]]);
  }

  #readFiles(): InUse {
    const { directory } = this.workspace;
    return new InUse(this.commands, filesIn(directory), folderFrom(directory, this.#siblings.root));
  }
}

/** As the Stack writes a folder. */
export function folderFrom(directory: string, path: string): string {
  return relative(directory, path).replaceAll(sep, "/") || ".";
}

function placeOf(source: Source): string {
  return source.file ? describeSource(source) : "the command";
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
