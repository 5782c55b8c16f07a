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
  /** Until when each process has, in `performance.now()` time. */
  readonly #sent = new Map<string, number>();

  constructor(
    readonly timeout: number,
    private readonly records: LaunchRecords,
    private readonly interruption?: AbortSignal,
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
    return this.#sent.has(keyOf(process));
  }

  askToEnd(targets: Target[], timeout = this.timeout): void {
    const due = targets.filter(({ process }) => !this.has(process));
    // Noted first, so that whoever finishes our work after a `kill -9` sends no second signal.
    for (const [plan, its] of Map.groupBy(due, ({ plan }) => plan)) {
      const note = this.#notes.getOrInsertComputed(plan, newNote);
      note.processes.push(...its.map(({ process }) => idOf(process)));
      this.records.saveSignalled(note);
    }
    for (const { process, plan } of due) {
      const hasHadOne = plan.signalledAlready.some((each) => isSame(each, process));
      if (hasHadOne) this.#sent.set(keyOf(process), performance.now() + timeout);
      else if (!this.has(process)) this.#send(process, stopRuleOf(process).signal ?? "SIGTERM", timeout);
    }
  }

  /** Says whether any of them still needed it. */
  kill(targets: Target[]): boolean {
    const due = living(targets.map(({ process }) => process)).filter((each) => !this.killed.includes(each));
    const sent = [...new Set(due)].filter((process) => this.#send(process, "SIGKILL", AFTER_SIGKILL_MS));
    this.killed.push(...sent);
    return sent.length > 0;
  }

  /** Returns once each of them has ended or used up its time, and after `atMost` in any case. */
  async waitFor(targets: Target[], atMost = Infinity): Promise<void> {
    const hasTime = (process: Process): boolean => performance.now() < (this.#sent.get(keyOf(process)) ?? 0);
    let awaited = targets.map(({ process }) => process);
    await pollUntil(atMost, () => {
      awaited = living(awaited.filter(hasTime));
      return awaited.length === 0 || this.interruption?.aborted === true;
    });
  }

  /** Says whether the system took the signal. Nothing waits for a process that it keeps from us. */
  #send(process: Process, signal: StopSignal, patience: number): boolean {
    if (this.interruption?.aborted || this.refused.some((each) => isSame(each, process))) return false;
    debug("kill", `${signal} to ${describeProcess(process)}`);
    try {
      platform.signal(process, signal);
      this.#sent.set(keyOf(process), performance.now() + patience);
      return true;
    } catch (error) {
      debug("kill", `refused: ${reasonOf(error)}`);
      this.#sent.set(keyOf(process), 0);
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
