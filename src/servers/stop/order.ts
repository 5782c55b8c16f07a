import { attempt } from "../../common/attempt";
import { pollUntil } from "../../common/poll";
import { stopContainers } from "../../containers/running";
import type { LaunchRecords } from "../../launches/records";
import type { Listener } from "../../ownership/listener";
import { keeperOf, leaderOf } from "../../ownership/membership";
import { stopRuleOf } from "../../ownership/programs";
import { isEngineClient, isShell } from "../../ownership/scripts";
import { ancestry, stillRunning } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { Machine, Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { syncKeeper } from "../keeper/calls";
import { living } from "../living";
import { planStops, type StopPlan, type StopRequest } from "./plan";
import { watchForRespawn } from "./respawn";
import { removeSpentNotes, Signals } from "./signals";
import { GrowingTargets } from "./targets";

const STOP_TIMEOUT_MS = 5000;

/** Compose stops a service only after those that depend on it, and gives each 10 s. */
const COMPOSE_TIMEOUT_MS = 30_000;

/** Lima and Colima notice only every three seconds that a container's port has closed. */
const PORT_LINGERS_MS = 4000;

/** How long a server has to show that it got a signal from a script which has ended, as by `kill 0` in a trap. */
const PASSED_ON_MS = 1000;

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

/** Stops the directories side by side. Returns when their processes are gone or the time is up, and prints nothing. */
export async function stopInOrder(
  requests: StopRequest[],
  storage: Storage,
  options: StopOptions,
): Promise<StopResult[]> {
  const { force, interruption } = options;
  const plans = await planOnceBegun(requests, storage);
  using _ = markAsStopping(interruption?.aborted ? [] : plans, storage.launches());
  const sent = await Promise.all(plans.map((plan) => carryOut(plan, storage, options)));
  if (!interruption?.aborted) await watchForRespawn(plans, storage);

  let now = await planStops(requests, storage);
  // An engine goes on starting a container whose client we have stopped.
  const late = plans.flatMap((before, index) => lateContainers(before, now[index] as StopPlan));
  if (force && late.length > 0 && !interruption?.aborted) {
    await stopPublishers(late, timeGiven(STOP_TIMEOUT_MS, options), storage);
    now = await planStops(requests, storage);
  }
  removeSpentNotes(storage.launches());

  return sent.map(({ asked, refused, killed }, index) => {
    const [before, after, signalled] = [plans[index] as StopPlan, now[index] as StopPlan, [...asked]];
    return { before, after, signalled, survivors: living(signalled), refused, killed };
  });
}

async function carryOut(plan: StopPlan, storage: Storage, options: StopOptions): Promise<Signals> {
  const { force, interruption } = options;
  const timeout = timeGiven(STOP_TIMEOUT_MS, options);
  const targets = new GrowingTargets(plan, storage);
  const signals = new Signals(plan, timeout, storage.launches(), interruption);

  for (let turn = 0; turn <= targets.lastTurn && !interruption?.aborted; turn++) {
    const its = targets.inTurn(turn);
    const servers = its.filter((each) => targets.order.servers.has(each));
    signals.askToEnd(its.filter((each) => targets.order.first.includes(each)));
    await askServersToEnd(servers, targets, signals);
    // They go before their runners, which would pass on a second signal, and so cut a clean-up short.
    await Promise.all([
      signals.waitFor(servers, timeout / 2),
      stopPublishers(interruption?.aborted ? [] : targets.containersInTurn(turn), timeout, storage),
    ]);
    // Only Compose can stop its containers that publish none of our ports. It too goes before whatever runs it.
    const compose = its.filter((each) => stopRuleOf(each).isCompose);
    signals.askToEnd(compose, timeGiven(COMPOSE_TIMEOUT_MS, options));
    await signals.waitFor(compose);
    await letScriptsFinish(its, targets, signals, force);
    await stopTheRest(turn, targets, signals);
    if (force) await killTheRest(turn, targets, signals);
  }
  await Promise.all(plan.servers.launches.map((launch) => syncKeeper(launch, storage.launches())));
  return signals;
}

function timeGiven(usual: number, { timeout, atLeast = 0 }: StopOptions): number {
  return timeout ?? Math.max(usual, atLeast);
}

/** A script that has caught its signal may pass it on, so each server gets ours only once that is unlikely. */
async function askServersToEnd(servers: Process[], { order, plan }: GrowingTargets, signals: Signals): Promise<void> {
  const { timeout, refused } = signals;
  const began = performance.now();
  const mayPassOn = (script: Process): boolean => order.catching.includes(script) && !refused.includes(script);
  const waiting = new Map(servers.map((server) => [server, order.servers.get(server)?.filter(mayPassOn) ?? []]));
  const endedAt = new Map<Process, number>();

  await pollUntil(Infinity, () => {
    const [machine, now] = [platform.readMachine(true), performance.now()];
    const holdsUp = (script: Process): boolean =>
      stillRunning(script, machine)
        ? now < began + (isShell(script) ? timeout / 2 : timeout)
        : now < endedAt.getOrInsert(script, now) + Math.min(PASSED_ON_MS, timeout / 2);
    for (const [server, scripts] of waiting) {
      const isEnding = scripts.length > 0 && (!stillRunning(server, machine) || hasClosedPorts(server, plan, machine));
      if (!isEnding && scripts.some(holdsUp)) continue;
      waiting.delete(server);
      if (isEnding) signals.countAsAsked([server]);
      // A container's client ends with its container.
      else if (!isEngineClient(server)) signals.askToEnd([server]);
    }
    return waiting.size === 0 || signals.interruption?.aborted === true;
  });
}

/** One that needs another signal than SIGTERM may close its ports, and run on. */
function hasClosedPorts(server: Process, { servers, snapshot }: StopPlan, { sockets }: Machine): boolean {
  const own = servers.own.filter((listener) => ancestry(listener.process, snapshot).includes(server));
  const isOpen = ({ port }: Listener): boolean => sockets.some((socket) => socket.port === port);
  return own.length > 0 && !own.some(isOpen) && !stopRuleOf(server).signal;
}

/**
 * From the innermost script outwards. bash puts off a trap while its foreground child lives, so what a script runs
 * ends first, and its time counts from then. Nothing above it, or started by its trap, is signalled meanwhile.
 */
async function letScriptsFinish(
  its: Process[],
  targets: GrowingTargets,
  signals: Signals,
  force = false,
): Promise<void> {
  const { order, scripts } = targets;
  const byDepth = Map.groupBy(its, (each) => targets.depthOf(each));
  for (let depth = Math.max(0, ...byDepth.keys()); depth > 0; depth--) {
    const inner = byDepth.get(depth) ?? [];
    signals.askToEnd(inner);
    await signals.waitFor(inner);
    if (force && signals.kill(inner)) await signals.waitFor(inner);

    const outer = byDepth.get(depth - 1)?.filter((each) => scripts.has(each)) ?? [];
    const stillServing = living([...order.servers.keys()]).flatMap((server) => order.servers.get(server) ?? []);
    signals.giveTime(outer.filter((each) => !stillServing.includes(each)));
    await signals.waitFor(outer);
  }
}

/** Again and again, since a session may start more processes while it is being stopped. */
async function stopTheRest(turn: number, targets: GrowingTargets, signals: Signals): Promise<void> {
  const lastRound = performance.now() + signals.timeout;
  do {
    signals.askToEnd(targets.upTo(turn));
    await signals.waitFor(targets.upTo(turn));
  } while (targets.findMore() && performance.now() < lastRound);
}

async function killTheRest(turn: number, targets: GrowingTargets, signals: Signals): Promise<void> {
  for (let round = 1; round <= SIGKILL_ROUNDS; round++) {
    const stubborn = [...targets.upTo(turn), ...targets.plan.draining];
    if (!signals.kill(stubborn)) return;
    await signals.waitFor(stubborn);
    targets.findMore();
  }
}

/** Those that have appeared during the stop, unless another command has started something here meanwhile. */
function lateContainers({ servers: before }: StopPlan, { servers: after }: StopPlan): Listener[] {
  if (after.launches.some((launch) => !before.launches.some(({ id }) => id === launch.id))) return [];
  const known = before.own.flatMap(({ container, port }) => (container ? port : []));
  return after.own.filter(({ container, port }) => container && !known.includes(port));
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
