import { canonicalName } from "../../allocation/lookup";
import { reasonOf } from "../../common/failure";
import { pollUntil } from "../../common/poll";
import { isTaskOrWorker, launchId, type Signalled } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { describeProcess } from "../../output/messages";
import { isInRealm, isOutOfSight } from "../../ownership/membership";
import { stopRuleOf } from "../../ownership/programs";
import { identify, idOf, stillRunning } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { Process, StopSignal } from "../../platform/types";
import { debug } from "../../system/diagnostics";
import { living } from "../living";
import { uniqueTime } from "../new-launch";
import type { StopPlan } from "./plan";

const AFTER_SIGKILL_MS = 2000;

/** The signals of one plan. Each process gets one gentle signal, and the whole time-out from then on. */
export class Signals {
  readonly asked = new Set<Process>();
  readonly refused: Process[] = [];
  readonly killed: Process[] = [];
  /** On disk, so that another stop sends no second signal, and `--kill --force` finds a survivor. */
  #note: Signalled | undefined;
  /** Until when each process has, in `performance.now()` time. */
  readonly #deadlines = new Map<Process, number>();

  constructor(
    private readonly plan: StopPlan,
    readonly timeout: number,
    private readonly records: LaunchRecords,
    readonly interruption?: AbortSignal,
  ) {}

  askToEnd(processes: Process[], timeout = this.timeout): void {
    for (const process of this.countAsAsked(processes, timeout)) {
      if (!this.plan.signalledAlready.includes(process)) this.#send(process, stopRuleOf(process).signal ?? "SIGTERM");
    }
  }

  /** Gives those that had not been. They are noted before their signal, in case we are killed in between. */
  countAsAsked(processes: Process[], timeout = this.timeout): Process[] {
    const due = processes.filter((each) => !this.asked.has(each));
    if (due.length === 0 || this.interruption?.aborted) return [];
    for (const process of due) this.asked.add(process);
    this.#note ??= newNote(this.plan);
    this.records.saveSignalled({ ...this.#note, processes: [...this.asked].map(idOf) });
    this.giveTime(due, timeout);
    return due;
  }

  /** Counts their time from now. */
  giveTime(processes: Process[], timeout = this.timeout): void {
    for (const process of processes) this.#deadlines.set(process, performance.now() + timeout);
  }

  /** Says whether any of them still needed it. */
  kill(processes: Process[]): boolean {
    const sent = living(processes).filter((each) => !this.killed.includes(each) && this.#send(each, "SIGKILL"));
    this.killed.push(...sent);
    this.giveTime(sent, AFTER_SIGKILL_MS);
    return sent.length > 0;
  }

  /** Returns once each of them has ended or used up its time, and after `atMost` in any case. */
  async waitFor(processes: Process[], atMost = Infinity): Promise<void> {
    const hasTime = (process: Process): boolean =>
      !this.refused.includes(process) && performance.now() < (this.#deadlines.get(process) ?? 0);
    let awaited = processes;
    await pollUntil(atMost, () => {
      awaited = living(awaited.filter(hasTime));
      return awaited.length === 0 || this.interruption?.aborted === true;
    });
  }

  /** Says whether the system took the signal. Nothing waits for a process that it keeps from us. */
  #send(process: Process, signal: StopSignal): boolean {
    if (this.interruption?.aborted || this.refused.includes(process)) return false;
    this.asked.add(process);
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

/** Removes every note, ours or not, whose processes have all ended. */
export function removeSpentNotes(records: LaunchRecords): void {
  const machine = platform.readMachine(true);
  for (const note of records.signalled()) {
    const lives = isInRealm(note, { machine }) && note.processes.some((each) => stillRunning(each, machine));
    if (!lives && !isOutOfSight(note, { machine })) records.removeSignalled(note);
  }
}

function newNote({ request: { workspace, entries }, servers, snapshot: { machine, disk } }: StopPlan): Signalled {
  const { directory, gone } = workspace;
  const portless = servers.launches.filter(isTaskOrWorker).flatMap(({ names }) => names);
  return {
    id: launchId(uniqueTime(), process.pid),
    directory,
    identity: gone ? undefined : disk.identityOf(directory),
    names: [...entries.map(({ name }) => canonicalName(workspace, name)), ...portless],
    realm: machine.realm,
    processes: [],
    sender: identify(process.pid, machine),
  };
}
