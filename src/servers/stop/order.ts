import { attempt } from "../../common/attempt";
import { pollUntil } from "../../common/poll";
import { stopContainers } from "../../containers/running";
import type { LaunchRecords } from "../../launches/records";
import type { Listener } from "../../ownership/listener";
import { keeperOf, leaderOf } from "../../ownership/membership";
import { stopRuleOf } from "../../ownership/programs";
import type { Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { syncKeeper } from "../keeper/calls";
import { living } from "../living";
import { planStops, type StopPlan, type StopRequest } from "./plan";
import { watchForRespawn } from "./respawn";
import { Signals } from "./signals";
import { GrowingTargets } from "./targets";

const STOP_TIMEOUT_MS = 5000;

/** Compose stops a service only after those that depend on it, and gives each 10 s. */
const COMPOSE_TIMEOUT_MS = 30_000;

/** Lima and Colima notice only every three seconds that a container's port has closed. */
const PORT_LINGERS_MS = 4000;

/** A process may fork between our look and our SIGKILL. */
const SIGKILL_ROUNDS = 3;

export interface StopOptions {
  /** In place of the time that each process usually has. */
  timeout?: number;
  /** Lengthens the usual time, and never shortens it. */
  atLeast?: number;
  /** Follow with SIGKILL. */
  force?: boolean;
  dryRun?: boolean;
  /** Ends the stop early, with what it has done so far. */
  interruption?: AbortSignal;
}

export interface StopResult {
  before: StopPlan;
  after: StopPlan;
  signalled: Process[];
  /** Those of them that still run. */
  survivors: Process[];
  /** Those that the system would not let us signal. */
  refused: Process[];
  /** Those that got SIGKILL. */
  killed: Process[];
}

/** Returns when their processes are gone, or the time is up, and prints nothing. */
export async function stopInOrder(
  requests: StopRequest[],
  storage: Storage,
  options: StopOptions,
): Promise<StopResult[]> {
  const { force, interruption } = options;
  const timeout = timeGiven(STOP_TIMEOUT_MS, options);
  const records = storage.launches();
  const plans = await planOnceBegun(requests, storage);
  const targets = new GrowingTargets(plans, storage);
  using signals = new Signals(timeout, records, interruption);
  using _ = markAsStopping(interruption?.aborted ? [] : plans, records);

  for (let turn = 0; turn <= targets.lastTurn && !interruption?.aborted; turn++) {
    await stopListeners(turn, targets, signals, storage);
    await stopCompose(turn, targets, signals, timeGiven(COMPOSE_TIMEOUT_MS, options));
    await stopTheRest(turn, targets, signals);
    if (force) await killTheRest(turn, targets, signals);
  }
  await Promise.all(plans.flatMap(({ servers }) => servers.launches).map((launch) => syncKeeper(launch, records)));
  if (!interruption?.aborted) await watchForRespawn(plans, storage);

  let now = await planStops(requests, storage);
  // An engine goes on starting a container whose client we have stopped.
  const late =
    force && !interruption?.aborted
      ? containersOf(now).filter(({ port }) => !containersOf(plans).some((each) => each.port === port))
      : [];
  if (late.length > 0) {
    await stopPublishers(late, timeout, storage);
    now = await planStops(requests, storage);
  }

  return plans.map((before, index) => {
    const signalled = [...targets.of(before), ...before.draining].filter((each) => signals.has(each));
    const [refused, killed] = [signals.refused, signals.killed].map((some) =>
      signalled.filter((each) => some.includes(each)),
    ) as [Process[], Process[]];
    return { before, after: now[index] as StopPlan, signalled, survivors: living(signalled), refused, killed };
  });
}

function timeGiven(usual: number, { timeout, atLeast = 0 }: StopOptions): number {
  return timeout ?? Math.max(usual, atLeast);
}

/** They go first, and alone. A runner that is stopped passes its signal on, and a second one cuts a clean-up short. */
async function stopListeners(turn: number, targets: GrowingTargets, signals: Signals, storage: Storage): Promise<void> {
  const { timeout } = signals;
  const listeners = targets.inTurn(turn).filter(({ process, plan }) => plan.first.includes(process));
  signals.askToEnd(listeners);
  await Promise.all([
    signals.waitFor(listeners, timeout / 2),
    stopPublishers(targets.containersInTurn(turn), timeout, storage),
  ]);
}

/** Only Compose can stop its containers that publish none of our ports. It too goes before whatever runs it. */
async function stopCompose(turn: number, targets: GrowingTargets, signals: Signals, timeout: number): Promise<void> {
  const compose = targets.inTurn(turn).filter(({ process }) => stopRuleOf(process).isCompose);
  signals.askToEnd(compose, timeout);
  await signals.waitFor(compose);
}

/** Again and again, since a session may start more processes while it is being stopped. */
async function stopTheRest(turn: number, targets: GrowingTargets, signals: Signals): Promise<void> {
  const lastRound = performance.now() + signals.timeout;
  do {
    signals.askToEnd(targets.inTurn(turn));
    await signals.waitFor(targets.inTurn(turn));
  } while (targets.findMore() && performance.now() < lastRound);
}

async function killTheRest(turn: number, targets: GrowingTargets, signals: Signals): Promise<void> {
  for (let round = 1; round <= SIGKILL_ROUNDS; round++) {
    const stubborn = [...targets.inTurn(turn), ...targets.draining()];
    if (!signals.kill(stubborn)) return;
    await signals.waitFor(stubborn);
    targets.findMore();
  }
}

function containersOf(plans: StopPlan[]): Listener[] {
  return plans.flatMap(({ servers }) => servers.own).filter(({ container }) => container);
}

/** A keeper may be just about to start its server, which would then outlive a stop that had found nothing. */
async function planOnceBegun(requests: StopRequest[], storage: Storage): Promise<StopPlan[]> {
  const plans = await planStops(requests, storage);
  const unborn = plans.flatMap(({ servers, snapshot }) =>
    servers.launches.filter((launch) => !launch.process && keeperOf(launch, snapshot)),
  );
  if (unborn.length === 0) return plans;
  await Promise.all(unborn.map((launch) => syncKeeper(launch, storage.launches())));
  return planStops(requests, storage);
}

/** For as long as we are at it, these launches are `stopping`, and their end is no crash. */
function markAsStopping(plans: StopPlan[], records: LaunchRecords): Disposable {
  const ending = plans.flatMap(({ servers, sessions, processes, snapshot }) =>
    servers.launches.filter(
      (launch) => sessions.includes(launch) || processes.includes(leaderOf(launch, snapshot) as Process),
    ),
  );
  const locks = ending.flatMap((launch) => attempt(() => records.hold(launch, "stop")) ?? []);
  return { [Symbol.dispose]: () => locks.map((lock) => lock.close()) };
}

/** A container's proxy is the engine's own, and is never signalled. */
async function stopPublishers(listeners: Listener[], timeout: number, storage: Storage): Promise<void> {
  const containers = listeners.flatMap(({ container }) => container ?? []);
  if (containers.length === 0 || !(await stopContainers(containers, timeout))) return;
  const ports = listeners.map(({ port }) => port);
  await pollUntil(
    PORT_LINGERS_MS,
    async () => (await new LiveSnapshot(storage, "glance").busyAmong(ports)).length === 0,
  );
}
