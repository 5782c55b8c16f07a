import { EXIT, Failure } from "../../common/failure";
import { pollUntil } from "../../common/poll";
import { commandLine, firstNameOf, type ServiceLaunch } from "../../launches/launch";
import { hideProgress } from "../../output/progress";
import type { Ending } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import { showError } from "../../system/diagnostics";
import { failureOf } from "../interruption";
import { syncKeeper } from "../keeper/calls";
import { launchStateOf, tellEnding } from "../launch-state";
import { FOLLOW_MS, LogPrinter } from "../log-printer";
import type { StartPlan, StartSettings } from "./service";
import type { UpServers } from "./start";

/** Once a signal has come, a reader of the logs that is not reading is waited for only so long. */
const LAST_WORDS_MS = 1000;

/** Prints the logs of a command's launches from their first line, also while they start and stop. */
export class Follower implements AsyncDisposable {
  readonly #printer: LogPrinter;
  readonly #copying: Promise<void>;
  #isOver = false;

  /** `quit` is aborted once our stdout takes no more. */
  constructor(
    { services }: StartPlan,
    private readonly settings: StartSettings,
    private readonly quit: AbortController,
  ) {
    hideProgress();
    const labels = services.length > 1 ? services.map(({ names }) => names[0] as string) : undefined;
    this.#printer = new LogPrinter(settings.workspace, settings.storage.launches(), labels);
    this.#copying = this.#copy().catch((error) => quit.abort(error));
  }

  /** So that what we say next comes after what the servers have said. */
  async catchUp(): Promise<void> {
    const { leases, storage } = this.settings;
    await Promise.all(leases.launches.map((launch) => syncKeeper(launch, storage.launches())));
    await this.#unlessStuck(this.#print());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#isOver = true;
    await this.#unlessStuck(this.#copying);
  }

  async #copy(): Promise<void> {
    while (!this.#isOver) {
      await this.#print();
      await Bun.sleep(FOLLOW_MS);
    }
    await this.#print(true);
  }

  async #print(isLast = false): Promise<void> {
    for (const launch of this.settings.leases.launches) this.#printer.add(launch);
    await this.#printer.print(isLast);
    if (!this.#printer.isRead) this.quit.abort(new Failure("no one reads the logs any more", undefined, EXIT.ok));
  }

  async #unlessStuck(work: Promise<void>): Promise<void> {
    const isDone = (): boolean => Bun.peek.status(work) !== "pending";
    work.catch((error) => this.quit.abort(error));
    await pollUntil(Infinity, () => isDone() || this.settings.interruption.aborted);
    await pollUntil(LAST_WORDS_MS, isDone);
  }
}

/** Says of each crash when it comes, and gives the exit code once every server has ended. */
export async function untilEnded(
  servers: UpServers,
  launches: ServiceLaunch[],
  { workspace, storage, interruption }: StartSettings,
): Promise<number> {
  const records = storage.launches();
  // Of a server that someone else started there is only its port to watch.
  const othersPorts = [...servers.values()].flatMap(({ status, launch }) => (launch ? [] : status.entry.port));
  let running = launches;
  let exitCode: number = EXIT.ok;
  while (!interruption.aborted) {
    const snapshot = new LiveSnapshot(storage, "verdict");
    const states = running.map((launch) => launchStateOf(records.reread(launch), snapshot, records));
    for (const { launch } of states.filter(({ phase }) => phase === "crashed")) {
      const how = tellEnding(launch.service.report?.ending as Ending);
      showError(`the server of '${firstNameOf(launch, workspace)}' ${how}: ${commandLine(launch)}`);
      exitCode = EXIT.crashed;
    }
    running = states.flatMap(({ launch, phase }) => (phase === "crashed" || phase === "stopped" ? [] : launch));
    if (running.length === 0 && (await snapshot.busyAmong(othersPorts)).length === 0) return exitCode;
    await Bun.sleep(2 * FOLLOW_MS);
  }
  return failureOf(interruption)?.exitCode ?? exitCode;
}
