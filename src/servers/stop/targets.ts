import { attempt } from "../../common/attempt";
import { type Launch, namesOfLaunch } from "../../launches/launch";
import type { Listener } from "../../ownership/listener";
import { launchesAround } from "../../ownership/membership";
import { type SignalOrder, signalOrderOf } from "../../ownership/scripts";
import { ancestry, type Snapshot, stillRunning } from "../../ownership/snapshot";
import { servesAnother } from "../../ownership/spared";
import { currentProcessesOf } from "../../ownership/targets";
import type { Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { MIB, readText } from "../../system/read-file";
import { stopTurns } from "../needs";
import type { StopPlan } from "./plan";

/** The processes of a plan, each with its turn, and those that its sessions and supervisors start meanwhile. */
export class GrowingTargets {
  readonly lastTurn: number;
  readonly order: SignalOrder;
  readonly scripts: Set<Process>;
  readonly #launchTurns: Map<Launch, number>;
  readonly #turns = new Map<Process, number>();

  constructor(
    readonly plan: StopPlan,
    private readonly storage: Storage,
  ) {
    this.order = signalOrderOf(plan, plan.snapshot, (path) => attempt(() => readText(path, MIB)));
    this.scripts = new Set([...this.order.servers.values()].flat());
    this.#launchTurns = turnsOf(plan);
    this.lastTurn = Math.max(0, ...this.#launchTurns.values());
    this.#add(plan.processes, plan.snapshot);
  }

  inTurn(turn: number): Process[] {
    return [...this.#turns].flatMap(([process, its]) => (its === turn ? process : []));
  }

  /** With those of earlier turns, which may have appeared since. */
  upTo(turn: number): Process[] {
    return [...this.#turns].flatMap(([process, its]) => (its <= turn ? process : []));
  }

  containersInTurn(turn: number): Listener[] {
    const turnOf = ({ port }: Listener): number =>
      this.#launchTurns.entries().find(([{ service }]) => service?.ports.includes(port))?.[1] ?? 0;
    return this.plan.servers.own.filter((listener) => listener.container && turnOf(listener) === turn);
  }

  /** How many scripts a process runs under. */
  depthOf(process: Process): number {
    return ancestry(process, this.plan.snapshot).filter((each) => each !== process && this.scripts.has(each)).length;
  }

  /** Says whether there are any. A process that the plan saw and passed over stays spared. */
  findMore(): boolean {
    const { plan } = this;
    if (this.#turns.size === 0) return false;
    const snapshot = new LiveSnapshot(this.storage, "verdict");
    const seen = new Set(
      [...plan.snapshot.machine.processes(), ...this.#turns.keys()].map((each) => stillRunning(each, snapshot.machine)),
    );
    const found = currentProcessesOf(plan, snapshot).filter(
      (each) => !seen.has(each) && !servesAnother(each, plan.servers, snapshot),
    );
    this.#add(found, snapshot);
    return found.length > 0;
  }

  #add(processes: Process[], snapshot: Snapshot): void {
    const byId = new Map(this.#launchTurns.entries().map(([{ id }, turn]) => [id, turn]));
    for (const process of processes) {
      const turns = launchesAround(process, snapshot).map(({ id }) => byId.get(id) ?? 0);
      this.#turns.set(process, Math.max(0, ...turns));
    }
  }
}

/** Turn 0 is first. A service goes before those that it needs, and what is of no launch goes at once. */
function turnsOf({ servers: { launches, workspace } }: StopPlan): Map<Launch, number> {
  const byName = new Map<string, Launch[]>();
  for (const launch of launches)
    for (const name of namesOfLaunch(launch, workspace)) byName.getOrInsert(name, []).push(launch);
  return stopTurns(launches, ({ service }) => service?.needs.flatMap((name) => byName.get(name) ?? []) ?? []);
}
