// `--start --follow`: the start stays in the foreground with the logs, and however it ends, what it started stops.

import { commandFor } from "../../common/escape";
import { EXIT, Failure, toCopy } from "../../common/failure";
import { pollUntil } from "../../common/poll";
import { firstNameOf, type ServiceLaunch } from "../../launches/launch";
import { LogPrinter } from "../../output/log-printer";
import { hideProgress } from "../../output/progress";
import { LiveSnapshot } from "../../ports/snapshot";
import { hint, inform } from "../../system/diagnostics";
import { STDERR, writeStderr } from "../../system/streams";
import { isTerminal } from "../../system/terminal";
import { FOLLOW_MS, Follower } from "../follower";
import { failureOf } from "../interruption";
import { syncKeeper } from "../keeper/calls";
import { type LaunchState, launchStateOf } from "../launch-state";
import type { StartPlan, StartSettings } from "./service";
import type { UpServers } from "./start";

/** Once a signal has come, a reader of the logs that is not reading is waited for only so long. */
const LAST_WORDS_MS = 1000;

/** Prints the logs of a command's launches from their first line, also while they start and stop. */
export class Foreground implements AsyncDisposable {
  readonly #follower: Follower;
  readonly #printer: LogPrinter;
  readonly #timer = setInterval(() => this.#isIdle() && this.#look(), FOLLOW_MS);
  #printing = Promise.resolve();

  /** `quit` is aborted once our stdout takes no more. */
  constructor(
    { services }: StartPlan,
    private readonly settings: StartSettings,
    private readonly quit: AbortController,
  ) {
    hideProgress();
    const { workspace, storage } = settings;
    const labels = services.length > 1 ? services.map(({ names }) => names[0] as string) : undefined;
    this.#printer = new LogPrinter(workspace, storage.launches(), labels);
    this.#follower = new Follower(workspace, storage);
    // The terminal has echoed ^C, and left the cursor after it.
    if (isTerminal(STDERR)) process.once("SIGINT", () => writeStderr("\n"));
  }

  /** So that what we say next comes after what the servers have said. */
  async catchUp(): Promise<void> {
    const { leases, storage } = this.settings;
    await Promise.all(leases.launches.map((launch) => syncKeeper(launch, storage.launches())));
    await this.#look();
  }

  /** Says of each crash when it comes, and gives the exit code once every service has ended. */
  async untilEnded(servers: UpServers): Promise<number> {
    const { storage, interruption } = this.settings;
    // Of a server that someone else started there is only its port to watch.
    const othersPorts = [...servers.values()].flatMap(({ status, launch }) => (launch ? [] : status.entry.port));
    const othersAreUp = async (): Promise<boolean> =>
      (await new LiveSnapshot(storage, "verdict").busyAmong(othersPorts)).length > 0;
    let exitCode: number = EXIT.ok;
    for (; !interruption.aborted; await Bun.sleep(FOLLOW_MS)) {
      await this.#unlessStuck();
      if (this.#follower.showCrashes()) exitCode = EXIT.crashed;
      if (!this.#follower.goesOn(false) && !(await othersAreUp())) break;
    }
    if (this.quit.signal.aborted && this.quit.signal.reason.exitCode !== EXIT.ok) throw this.quit.signal.reason;
    return failureOf(interruption)?.exitCode ?? exitCode;
  }

  /** The leases end first, so that the servers' last words are printed. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.settings.leases.release((launches) => {
      const names = this.#namesOfRunning(launches).reverse();
      if (names.length > 0 && isTerminal(STDERR)) inform("Stopping:", names.join(", "));
    });
    clearInterval(this.#timer);
    await this.#look(true);

    const staying = this.#namesOfRunning(this.#follower.launches, ({ isKept, isInUse }) => isKept || isInUse);
    if (staying.length === 0) return;
    const them = staying.length > 1 ? "them" : "it";
    inform("Still running:", `${staying.join(", ")}, because another command has asked for ${them}`);
    hint([`to stop ${them}, run:`, toCopy(commandFor("--kill", ...staying))]);
  }

  #namesOfRunning(launches: ServiceLaunch[], fits = (_: LaunchState): boolean => true): string[] {
    const { workspace, storage } = this.settings;
    const [snapshot, records] = [new LiveSnapshot(storage, "verdict"), storage.launches()];
    return launches
      .map((launch) => launchStateOf(records.reread(launch), snapshot, records))
      .filter((state) => state.isRunning && fits(state))
      .map(({ launch }) => firstNameOf(launch, workspace));
  }

  /** After any earlier look has ended. */
  #look(isLast = false): Promise<void> {
    const look = async (): Promise<void> => {
      for (const launch of this.settings.leases.launches) this.#follower.add(launch);
      await this.#follower.look(this.#printer);
      if (isLast) await this.#printer.print(() => true);
      if (!this.#printer.isRead) throw new Failure("no one reads the logs any more", undefined, EXIT.ok);
    };
    this.#printing = this.#printing.then(look).catch((error) => this.quit.abort(error));
    return this.#unlessStuck();
  }

  #isIdle(): boolean {
    return Bun.peek.status(this.#printing) !== "pending";
  }

  async #unlessStuck(): Promise<void> {
    await pollUntil(Infinity, () => this.#isIdle() || this.settings.interruption.aborted);
    await pollUntil(LAST_WORDS_MS, () => this.#isIdle());
  }
}
