import type { Workspace } from "../allocation/workspace";
import {
  commandLine,
  firstNameOf,
  isService,
  namesOfLaunch,
  type ServiceLaunch,
  sharesName,
  titleOf,
} from "../launches/launch";
import type { LaunchRecords } from "../launches/records";
import type { LogPrinter } from "../output/log-printer";
import { isInRealm, isOutOfSight, originOf } from "../ownership/membership";
import type { Snapshot } from "../ownership/snapshot";
import type { Ending } from "../platform/types";
import { LiveSnapshot } from "../ports/snapshot";
import type { Storage } from "../store/storage";
import { inform, showError } from "../system/diagnostics";
import { STDERR, STDOUT } from "../system/streams";
import { isTerminal } from "../system/terminal";
import { launchStateOf, tellEnding } from "./launch-state";

export const FOLLOW_MS = 100;

interface Followed {
  launch: ServiceLaunch;
  /** The following lasts for as long as it runs. */
  isAwaited: boolean;
  isRunning: boolean;
  hasCrashed?: boolean;
  /** It has ended, and the command that stopped it has yet to start the next one. */
  isRestarting?: boolean;
}

/**
 * Prints the logs of some launches as they come, and of those that take their place. In a pipe it does not wait for
 * the latter, since a script that reads a log to its end expects a restart to end it.
 */
export class Follower {
  readonly #followed = new Map<string, Followed>();
  readonly #records: LaunchRecords;
  #knownIds: Set<string>;
  #crashes: ServiceLaunch[] = [];

  /** With `takesAnyName`, every new launch of the workspace is followed. */
  constructor(
    private readonly workspace: Workspace,
    private readonly storage: Storage,
    private readonly takesAnyName = false,
  ) {
    this.#records = storage.launches();
    this.#knownIds = new Set(this.#records.ids());
  }

  get launches(): ServiceLaunch[] {
    return Array.from(this.#followed.values(), ({ launch }) => launch);
  }

  add(launch: ServiceLaunch, isAwaited = true): void {
    this.#followed.getOrInsert(launch.id, { launch, isAwaited, isRunning: true }).isAwaited ||= isAwaited;
  }

  /** Whether there is more to wait for. A command that has crashed may have left processes that still write. */
  goesOn(awaitsLeftovers: boolean): boolean {
    return this.#followed
      .values()
      .some((each) => each.isRestarting || (each.isAwaited && each.isRunning && (awaitsLeftovers || !each.hasCrashed)));
  }

  /** Prints what has been logged since the last look, and then which services have ended. */
  async look(printer: LogPrinter): Promise<void> {
    const snapshot = new LiveSnapshot(this.storage, "verdict");
    const running = [...this.#followed.values()].filter(({ isRunning }) => isRunning);
    for (const each of running) {
      this.#update(each, snapshot);
      printer.add(each.launch);
    }
    // In this order, so that a restart which is over has been seen to start its launch.
    const ended = running.filter(({ isRunning }) => !isRunning);
    for (const each of this.#followed.values())
      each.isRestarting = (each.isRestarting || ended.includes(each)) && this.#isBeingReplaced(each.launch);
    this.#addNewLaunches(snapshot);

    await printer.print(({ id }) => ended.some(({ launch }) => launch.id === id));
    if (isTerminal(STDERR)) this.#showEnded(ended);
  }

  /** Says how each service has crashed since the last call, and whether one has. */
  showCrashes(): boolean {
    const crashes = this.#crashes.splice(0);
    for (const launch of crashes) {
      const title = titleOf(launch.service.kind, firstNameOf(launch, this.workspace));
      showError(`${title} ${tellEnding(launch.service.report?.ending as Ending)}: ${commandLine(launch)}`);
    }
    return crashes.length > 0;
  }

  #update(followed: Followed, snapshot: Snapshot): void {
    const { launch, phase, isRunning, isInUse } = launchStateOf(
      this.#records.reread(followed.launch),
      snapshot,
      this.#records,
    );
    const isAboutToStart = isInUse && !launch.process;
    // In another PID namespace, nothing shows the end of a server that has no keeper.
    const isUnseen = isOutOfSight(launch, snapshot) && !this.#records.hadKeeper(launch);
    if (phase === "crashed" && !followed.hasCrashed && followed.isAwaited) this.#crashes.push(launch);
    Object.assign(followed, {
      launch,
      isRunning: isRunning || isAboutToStart || isUnseen,
      hasCrashed: phase === "crashed",
    });
  }

  #isBeingReplaced(launch: ServiceLaunch): boolean {
    return isTerminal(STDOUT) && launch.service.kind !== "task" && this.#records.isHeld(launch, "start");
  }

  #addNewLaunches(snapshot: Snapshot): void {
    const ids = new Set(this.#records.ids());
    for (const id of ids.difference(this.#knownIds)) {
      const launch = this.#records.find(id);
      if (!launch || !isService(launch) || !isInRealm(launch, snapshot)) continue;
      const names = this.launches.flatMap((each) => namesOfLaunch(each, this.workspace));
      const isWanted = this.takesAnyName || sharesName(launch, names, this.workspace);
      if (isWanted && originOf(launch, this.workspace, snapshot.disk)) this.add(launch, isTerminal(STDOUT));
    }
    this.#knownIds = ids;
  }

  /** Services stop in the reverse of the order in which they started. */
  #showEnded(ended: Followed[]): void {
    const stopped = ended.filter(({ launch, hasCrashed }) => !hasCrashed && launch.service.kind !== "task");
    for (const { launch, isRestarting } of stopped.reverse()) {
      const name = firstNameOf(launch, this.workspace);
      const isNext = (each: ServiceLaunch): boolean =>
        each.time > launch.time && sharesName(each, [name], this.workspace);
      inform(isRestarting || this.launches.some(isNext) ? "Restarting:" : "Stopped:", name);
    }
  }
}
