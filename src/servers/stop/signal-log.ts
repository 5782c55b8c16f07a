import { canonicalName } from "../../allocation/lookup";
import { launchId, type Signalled } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { isInRealm, isOutOfSight } from "../../ownership/membership";
import { identify, idOf, stillRunning } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { Process } from "../../platform/types";
import { uniqueTime } from "../new-launch";
import type { StopPlan } from "./plan";

/** Records whom a stop has signalled, so that another sends no second signal, and `--kill --force` finds a survivor. */
export class SignalLog {
  readonly #notes = new Map<StopPlan, Signalled>();

  constructor(private readonly records: LaunchRecords) {}

  note(plan: StopPlan, processes: Process[]): void {
    const before = this.#notes.get(plan) ?? newNote(plan);
    const note = { ...before, processes: [...before.processes, ...processes.map(idOf)] };
    this.#notes.set(plan, note);
    this.records.saveSignalled(note);
  }

  /** Removes every record, ours or not, whose processes have all ended. */
  close(): void {
    const machine = platform.readMachine(true);
    for (const note of this.records.signalled()) {
      const lives = isInRealm(note, { machine }) && note.processes.some((each) => stillRunning(each, machine));
      if (!lives && !isOutOfSight(note, { machine })) this.records.removeSignalled(note);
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
