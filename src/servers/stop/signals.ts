import { canonicalName } from "../../allocation/lookup";
import { reasonOf } from "../../common/failure";
import { pollUntil } from "../../common/poll";
import { launchId, type Signalled } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { describeProcess } from "../../output/messages";
import { isInRealm, isOutOfSight } from "../../ownership/membership";
import { stopRuleOf } from "../../ownership/programs";
import { identify, idOf, isSame, stillRunning } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { Process, ProcessId, StopSignal } from "../../platform/types";
import { debug } from "../../system/diagnostics";
import { living } from "../living";
import { uniqueTime } from "../new-launch";
import type { StopPlan } from "./plan";
import type { Target } from "./targets";

const AFTER_SIGKILL_MS = 2000;

/** The signals of one stop. Each process gets one gentle signal, and the whole time-out from then on. */
export class Signals implements Disposable {
  readonly refused: Process[] = [];
  readonly killed: Process[] = [];
  /** On disk, so that another stop sends no second signal, and `--kill --force` finds a survivor. */
  readonly #notes = new Map<StopPlan, Signalled>();
  readonly #asked = new Set<string>();
  /** Until when each process has, in `performance.now()` time. */
  readonly #deadlines = new Map<string, number>();

  constructor(
    readonly timeout: number,
    private readonly records: LaunchRecords,
    readonly interruption?: AbortSignal,
  ) {}

  /** Removes every note, ours or not, whose processes have all ended. */
  [Symbol.dispose](): void {
    const machine = platform.readMachine(true);
    for (const note of this.records.signalled()) {
      const lives = isInRealm(note, { machine }) && note.processes.some((each) => stillRunning(each, machine));
      if (!lives && !isOutOfSight(note, { machine })) this.records.removeSignalled(note);
    }
  }

  has(process: ProcessId): boolean {
    return this.#asked.has(keyOf(process));
  }

  askToEnd(targets: Target[], timeout = this.timeout): void {
    for (const { process, plan } of this.countAsAsked(targets, timeout)) {
      if (plan.signalledAlready.some((each) => isSame(each, process))) continue;
      this.#send(process, stopRuleOf(process).signal ?? "SIGTERM");
    }
  }

  /** Gives those that had not been. They are noted before their signal, in case we are killed in between. */
  countAsAsked(targets: Target[], timeout = this.timeout): Target[] {
    if (this.interruption?.aborted) return [];
    const due = targets.filter(({ process }) => !this.has(process) && this.#asked.add(keyOf(process)));
    for (const [plan, its] of Map.groupBy(due, ({ plan }) => plan)) {
      const note = this.#notes.getOrInsertComputed(plan, newNote);
      note.processes.push(...its.map(({ process }) => idOf(process)));
      this.records.saveSignalled(note);
    }
    this.giveTime(due, timeout);
    return due;
  }

  /** Counts their time from now. */
  giveTime(targets: Target[], timeout = this.timeout): void {
    for (const { process } of targets) this.#deadlines.set(keyOf(process), performance.now() + timeout);
  }

  /** Says whether any of them still needed it. */
  kill(targets: Target[]): boolean {
    const alive = new Set(living(targets.map(({ process }) => process)));
    const sent = targets.filter(
      ({ process }) => alive.delete(process) && !this.killed.includes(process) && this.#send(process, "SIGKILL"),
    );
    this.killed.push(...sent.map(({ process }) => process));
    this.giveTime(sent, AFTER_SIGKILL_MS);
    return sent.length > 0;
  }

  /** Returns once each of them has ended or used up its time, and after `atMost` in any case. */
  async waitFor(targets: Target[], atMost = Infinity): Promise<void> {
    const hasTime = (process: Process): boolean =>
      !this.refused.includes(process) && performance.now() < (this.#deadlines.get(keyOf(process)) ?? 0);
    let awaited = targets.map(({ process }) => process);
    await pollUntil(atMost, () => {
      awaited = living(awaited.filter(hasTime));
      return awaited.length === 0 || this.interruption?.aborted === true;
    });
  }

  /** Says whether the system took the signal. Nothing waits for a process that it keeps from us. */
  #send(process: Process, signal: StopSignal): boolean {
    if (this.interruption?.aborted || this.refused.some((each) => isSame(each, process))) return false;
    this.#asked.add(keyOf(process));
    debug("kill", `${signal} to ${describeProcess(process)}`);
    try {
      platform.signal(process, signal);
      return true;
    } catch (error) {
      debug("kill", `refused: ${reasonOf(error)}`);
      this.refused.push(process);
      return false;
    }
  }
}

function newNote({ request: { workspace, entries }, snapshot: { machine, disk } }: StopPlan): Signalled {
  const { directory, gone } = workspace;
  return {
    id: launchId(uniqueTime(), process.pid),
    directory,
    identity: gone ? undefined : disk.identityOf(directory),
    names: entries.map(({ name }) => canonicalName(workspace, name)),
    realm: machine.realm,
    processes: [],
    sender: identify(process.pid, machine),
  };
}

function keyOf({ pid, started }: ProcessId): string {
  return `${pid} ${started}`;
}
