import { attempt } from "../../common/attempt";
import { type Launch, namesOfLaunch } from "../../launches/launch";
import type { Listener } from "../../ownership/listener";
import { isMember } from "../../ownership/membership";
import { type SignalOrder, signalOrderOf } from "../../ownership/scripts";
import { ancestry, isSame, type Snapshot } from "../../ownership/snapshot";
import { servesAnother } from "../../ownership/spared";
import { currentProcessesOf } from "../../ownership/targets";
import type { Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { MIB, readText } from "../../system/read-file";
import { stopTurns } from "../needs";
import type { StopPlan } from "./plan";

export interface Target {
  process: Process;
  plan: StopPlan;
  turn: number;
  /** How many scripts it runs under. */
  depth: number;
}

/** The processes of some plans, each with its turn, and those that their sessions and supervisors start meanwhile. */
export class GrowingTargets {
  readonly lastTurn: number;
  readonly order: SignalOrder;
  readonly scripts: Set<Process>;
  readonly #turns: Map<StopPlan, Map<Launch, number>>;
  readonly #targets: Target[];
  readonly #seen: Map<number, Process>;

  constructor(
    private readonly plans: StopPlan[],
    private readonly storage: Storage,
  ) {
    const orders = plans.map((plan) =>
      signalOrderOf(plan, plan.snapshot, (path) => attempt(() => readText(path, MIB))),
    );
    this.order = {
      first: orders.flatMap(({ first }) => first),
      catching: orders.flatMap(({ catching }) => catching),
      servers: new Map(orders.flatMap(({ servers }) => [...servers])),
    };
    this.scripts = new Set([...this.order.servers.values()].flat());
    this.#turns = new Map(plans.map((plan) => [plan, turnsOf(plan)]));
    this.lastTurn = Math.max(0, ...this.#turns.values().flatMap((turns) => turns.values()));
    this.#targets = plans.flatMap((plan) => plan.processes.map((each) => this.#target(each, plan, plan.snapshot)));
    const existing = this.#targets[0]?.plan.snapshot.machine.processes();
    this.#seen = new Map(existing?.map((process) => [process.pid, process]));
  }

  of(plan: StopPlan): Process[] {
    return this.#targets.flatMap((target) => (target.plan === plan ? target.process : []));
  }

  /** With those of earlier turns, which may have appeared since. */
  inTurn(turn: number): Target[] {
    return this.#targets.filter((target) => target.turn <= turn);
  }

  /** What an earlier stop has left, for which only SIGKILL remains. */
  draining(): Target[] {
    return this.plans.flatMap((plan) => plan.draining.map((process) => ({ process, plan, turn: 0, depth: 0 })));
  }

  containersInTurn(turn: number): Listener[] {
    return this.plans.flatMap((plan) => {
      const turnOf = ({ port }: Listener): number =>
        this.#turns
          .get(plan)
          ?.entries()
          .find(([{ service }]) => service?.ports.includes(port))?.[1] ?? 0;
      return plan.servers.own.filter((listener) => listener.container && turnOf(listener) === turn);
    });
  }

  /** Says whether there are any. A process that the plan saw and passed over stays spared. */
  findMore(): boolean {
    const snapshot = new LiveSnapshot(this.storage, "verdict");
    const isNew = (process: Process): boolean => !isSame(this.#seen.get(process.pid), process);
    const found = [...new Set(this.#targets.map(({ plan }) => plan))].flatMap((plan) =>
      currentProcessesOf(plan, snapshot)
        .filter((each) => isNew(each) && !servesAnother(each, plan.servers, snapshot))
        .map((each) => this.#target(each, plan, snapshot)),
    );
    for (const { process } of found) this.#seen.set(process.pid, process);
    this.#targets.push(...found);
    return found.length > 0;
  }

  #target(process: Process, plan: StopPlan, snapshot: Snapshot): Target {
    const later = this.#turns
      .get(plan)
      ?.entries()
      .find(([launch, turn]) => turn > 0 && isMember(process, launch, snapshot));
    const depth = ancestry(process, snapshot).filter((each) => each !== process && this.scripts.has(each)).length;
    return { process, plan, turn: later?.[1] ?? 0, depth };
  }
}

/** Turn 0 is first. A server goes before those that it needs, and what is of no launch goes at once. */
function turnsOf({ servers: { launches, workspace } }: StopPlan): Map<Launch, number> {
  const byName = new Map<string, Launch[]>();
  for (const launch of launches)
    for (const name of namesOfLaunch(launch, workspace)) byName.getOrInsert(name, []).push(launch);
  return stopTurns(launches, ({ service }) => service?.needs.flatMap((name) => byName.get(name) ?? []) ?? []);
}
