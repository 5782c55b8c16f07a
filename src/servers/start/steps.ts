import { excerpt } from "../../common/escape";
import { EXIT, Failure, toCopy } from "../../common/failure";
import { linkedWorktreeOf } from "../../directories/checkout";
import { otherEntries } from "../../directories/entries";
import { commandLine, hasFailed, type ServiceLaunch } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { describeListener } from "../../output/messages";
import { showProgress } from "../../output/progress";
import { launchesIn, membersOf } from "../../ownership/membership";
import { portsOf, type Snapshot } from "../../ownership/snapshot";
import { type BusyPort, isBusy } from "../../ports/status";
import { foreignIn, type WorkspacePorts } from "../../ports/workspace-ports";
import type { Storage } from "../../store/storage";
import { inform, warn } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import { lockDirectory } from "../directory-lock";
import { runs, servicesFor } from "../find-launch";
import { orphanedLaunchesOn, refusalOf } from "../foreign-servers";
import { failureOf } from "../interruption";
import { launchStateOf } from "../launch-state";
import { living } from "../living";
import { reloadTimeOf } from "../phases";
import { endedFailure, type Outcome } from "../wait/outcome";
import { type Deadline, showWaiting } from "../wait/wait";
import { isInUse, isKept } from "../wanted";
import type { History, NextStep } from "./find-step";
import type { Keeping } from "./leases";
import type { Service, Start, UnderWay } from "./service";
import { warnIfStale, warnOfUnlisted } from "./warn-if-stale";

/** How often a start looks again while it waits for a stop or a reload. */
const LOOK_AGAIN_MS = 50;

/** Even `--timeout 0` waits for so long for the directory's lock, which most commands hold only to look. */
const BRIEF_LOCK_MS = 1000;

type FindStep = (service: Service, history: History, start: Start) => Promise<NextStep>;

/** Not there yet: look again, at once or after a pause. */
interface LookAgain {
  awaited: string | undefined;
}

/** Carries out the table of phases for one service, until that has been found, joined or begun. */
export class Steps {
  readonly #records: LaunchRecords;
  readonly #history: History = { hasAwaitedReload: false, passedOver: new Set() };
  #keeping: Keeping;
  /** When we first and last found the server reloading. */
  #reload: { first: number; last: number } | undefined;

  constructor(
    private readonly service: Service,
    private readonly start: Start,
    private readonly deadline: Deadline,
    private readonly findStep: FindStep,
  ) {
    this.#records = start.storage.launches();
    this.#keeping = start.keeps ? "if it comes up" : "never";
  }

  /** With `stopped`, nothing is begun: only a launch that has taken that one's place will do. */
  async takeAll(stopped: ServiceLaunch | undefined): Promise<UnderWay | Outcome> {
    try {
      for (;;) {
        const result = await this.#takeOne(stopped);
        if (!("awaited" in result)) return result;
        if (!result.awaited) continue;
        showWaiting(this, result.awaited, this.deadline);
        await Bun.sleep(LOOK_AGAIN_MS);
      }
    } finally {
      showProgress(this);
    }
  }

  async #takeOne(stopped: ServiceLaunch | undefined): Promise<UnderWay | Outcome | LookAgain> {
    const { service } = this;
    const { workspace, storage, leases, restart } = this.start;
    using _ = await this.#lock();
    let next = await this.#find();
    // A task must not run under the old server either.
    const isRestartDue = [...service.names, ...service.neededBy].some((name) => restart.names.includes(name));
    if (isRestartDue && next.step !== "await stop") {
      const exitCode = await this.#stopForRestart(next);
      next = await this.#find();
      if (exitCode !== EXIT.ok)
        return { ports: next.ports, failures: [new Failure("nothing was started", undefined, exitCode)] };
    }

    const { step, ports, launches, running } = next;
    if (ports.unallocated.length > 0) throw unrecordedFailure(ports.unallocated, storage);
    const isReplaced = !stopped || running.some(({ time }) => time > stopped.time);
    if (!isReplaced && step !== "await stop" && step !== "refuse") {
      // A `--restart` of several services starts this one only when its needs are up again.
      if (this.#records.isHeld(stopped, "start")) return this.#await("another command to restart it", ports);
      return {
        ports,
        failures: [endedFailure(service.title, stopped, "was stopped by another command")],
        launch: stopped,
      };
    }

    switch (step) {
      case "refuse":
        return (await this.#stopOrphans(ports)) ?? { ports, failures: refusalOf(ports) };
      case "await stop":
        return this.#await("the old server to stop", ports);
      case "await reload":
        return this.#awaitReload(launches);
      case "replace":
      case "clear away":
        return this.#makeRoom(next);
      case "join":
      case "use":
        warnIfStale(service, next, workspace);
        for (const launch of running) leases.take(launch, this.#keeping !== "never");
        this.#takeNeeds(
          running.flatMap((launch) => launch.service.needs),
          ports.snapshot,
        );
        // A launch whose command crashed long ago may have left this server, and its crash is no news.
        return {
          ports,
          launches: running.filter((launch) => step === "join" || !hasFailed(launch.service.report?.ending)),
        };
      case "start": {
        const serving = ports.asked.find(isBusy);
        if (serving) return { ports, failures: [halfUpFailure(serving, service)] };
        warnOfUnlisted(workspace, ports.snapshot);
        await this.start.beforeLaunch?.();
        const { beginLaunch } = await import("./begin");
        // The checks take no time of their own, since we would only be waiting for the keeper.
        const [launch] = await Promise.all([
          beginLaunch(service, ports, this.#keeping, leases, workspace, storage),
          this.#checkSurroundings(ports.snapshot),
        ]);
        return { ports, launches: [launch] };
      }
    }
  }

  #await(awaited: string, ports: WorkspacePorts): LookAgain | Outcome {
    return this.deadline.left > 0 ? { awaited } : { ports, failures: [this.deadline.failure(awaited)] };
  }

  async #lock(): Promise<Disposable> {
    const { workspace, interruption } = this.start;
    const awaited = "another command in this directory";
    let since: number | undefined;
    const lock = await lockDirectory(workspace, this.#records, this.deadline, () => {
      since ??= performance.now();
      if (performance.now() - since < BRIEF_LOCK_MS) return interruption.aborted;
      showWaiting(this, awaited, this.deadline);
      return interruption.aborted || this.deadline.left <= 0;
    });
    if (lock && !interruption.aborted) return lock;
    lock?.[Symbol.dispose]();
    throw failureOf(interruption) ?? this.deadline.failure(awaited);
  }

  /** A stop may end between our look at a port and at its launch, and a server that has gone must not be used. */
  async #find(): Promise<NextStep> {
    for (;;) {
      const next = await this.findStep(this.service, this.#history, this.start);
      const listeners = next.ports.asked.flatMap(({ holder }) => holder?.listener.process ?? []);
      if (living(listeners).length === listeners.length || this.deadline.left <= 0) return next;
    }
  }

  async #stopForRestart({ ports }: NextStep): Promise<number> {
    const { workspace, restart, holdUntilEnd } = this.start;
    servicesFor(restart.names, ports.asked, workspace, ports.snapshot).forEach(holdUntilEnd);
    using _ = this.deadline.pause();
    const { stopForRestart } = await import("../stop/stop");
    return await stopForRestart(restart.names.splice(0), { ...this.start, timeout: restart.timeout });
  }

  #awaitReload(launches: ServiceLaunch[]): LookAgain {
    const now = performance.now();
    this.#reload ??= { first: now, last: now };
    this.deadline.extend(now - this.#reload.last);
    this.#reload.last = now;
    const startUpTimes = launches.map(({ process, service }) => (service.upAt ?? 0) - (process?.started ?? Infinity));
    this.#history.hasAwaitedReload = now - this.#reload.first >= reloadTimeOf(Math.max(0, ...startUpTimes));
    return { awaited: `${this.service.title} to listen again` };
  }

  /** Stops the old launches, except one whose other servers the new one would not bring back. */
  async #makeRoom({ step, launches, ports }: NextStep): Promise<LookAgain> {
    const { service } = this;
    const { workspace, storage } = this.start;
    const others = otherEntries(storage.read(), workspace, [...service.names, ...service.alsoServes]).map(
      ({ port }) => port,
    );
    const servesOthers = (launch: ServiceLaunch): boolean =>
      isKept(launch) &&
      !runs(launch, service.command) &&
      portsOf(membersOf(launch, ports.snapshot), ports.snapshot).some((port) => others.includes(port));
    const old = launches.filter((launch) => !servesOthers(launch));
    for (const { id } of launches) this.#history.passedOver.add(id);

    if (step === "replace") {
      const remedy =
        old.length > 0 ? "it is replaced" : "another is started beside it, since it still serves other names";
      warn(`${service.title} has not listened again, so ${remedy}: ${launches.map(commandLine).join("; ")}`);
      // The watcher of a broken app was there before us, and must be there after us.
      if (old.some(isKept)) this.#keeping = "always";
      this.#takeNeeds(service.needs, ports.snapshot);
    }
    using _ = this.deadline.pause();
    if (old.length > 0) await (await import("../stop/stop")).stopLaunches(old, workspace, storage);
    return { awaited: undefined };
  }

  async #checkSurroundings(snapshot: Snapshot): Promise<void> {
    const { service } = this;
    const { workspace, storage } = this.start;
    if (launchesIn(workspace, snapshot).length === 0 && linkedWorktreeOf(workspace.directory)) {
      (await import("./new-worktree")).tipOfMissingDotenvFiles(service);
    }
    if (service.kind === "server")
      await (await import("./warn-if-running")).warnIfRunningByHand(service, workspace, storage);
  }

  /** Nothing if there is none that is ours to stop. */
  async #stopOrphans(ports: WorkspacePorts): Promise<LookAgain | undefined> {
    const { workspace, storage } = this.start;
    const { passedOver } = this.#history;
    const old = orphanedLaunchesOn(foreignIn(ports), workspace, ports.snapshot).filter(
      (launch) => !passedOver.has(launch.id) && !isInUse(launch, this.#records),
    );
    if (old.length === 0) return undefined;
    for (const launch of old) {
      passedOver.add(launch.id);
      inform("Stopping:", `${commandLine(launch)} (started before its folder was removed)`);
    }
    using _ = this.deadline.pause();
    await (await import("../stop/stop")).stopLaunches(old, workspace, storage);
    return { awaited: undefined };
  }

  /** A server is of no use without those that it needs, so they stay for as long as it does. */
  #takeNeeds(names: string[], snapshot: Snapshot): void {
    const needs = new Set(names);
    for (const name of needs) {
      for (const launch of servicesFor([name], [], this.start.workspace, snapshot)) {
        if (launchStateOf(launch, snapshot, this.#records).phase !== "up") continue;
        this.start.leases.take(launch, this.#keeping !== "never");
        for (const further of launch.service.needs) needs.add(further);
      }
    }
  }
}

/** No server could be told from another's on a port that the store does not have. */
function unrecordedFailure(names: string[], { folder }: Storage): Failure {
  return new Failure(
    `cannot start a server for ${names.map(excerpt).join(", ")}: its port is not recorded in ${tilde(folder)}`,
    "nothing was started; let us write there, or set PORT_SELECTOR_HOME to a folder that you can write to",
  );
}

function halfUpFailure({ entry, holder }: BusyPort, { source }: Service): Failure {
  return new Failure(
    `${describeListener(holder.listener)} already serves '${entry.name}' on port ${entry.port}, but other ports are free`,
    ["to stop it and start afresh, run:", toCopy(source.toStartAfresh(entry.name))],
  );
}
