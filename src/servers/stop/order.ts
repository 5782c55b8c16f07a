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
import { Signals } from "./signals";
import { GrowingTargets, type Target } from "./targets";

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
    const its = targets.inTurn(turn).filter((target) => target.turn === turn);
    const servers = its.filter(({ process }) => targets.order.servers.has(process));
    signals.askToEnd(its.filter(({ process }) => targets.order.first.includes(process)));
    await askServersToEnd(servers, targets, signals);
    // They go before their runners, which would pass on a second signal, and so cut a clean-up short.
    await Promise.all([
      signals.waitFor(servers, timeout / 2),
      stopPublishers(interruption?.aborted ? [] : targets.containersInTurn(turn), timeout, storage),
    ]);
    await stopCompose(turn, targets, signals, timeGiven(COMPOSE_TIMEOUT_MS, options));
    await letScriptsFinish(its, targets, signals, force);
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

/** A script that has caught its signal may pass it on, so each server gets ours only once that is unlikely. */
async function askServersToEnd(servers: Target[], { order }: GrowingTargets, signals: Signals): Promise<void> {
  const { timeout, refused } = signals;
  const began = performance.now();
  const mayPassOn = (script: Process): boolean => order.catching.includes(script) && !refused.includes(script);
  const waiting = new Map(
    servers.map((server) => [server, order.servers.get(server.process)?.filter(mayPassOn) ?? []]),
  );
  const endedAt = new Map<Process, number>();

  await pollUntil(Infinity, () => {
    const [machine, now] = [platform.readMachine(true), performance.now()];
    const holdsUp = (script: Process): boolean =>
      stillRunning(script, machine)
        ? now < began + (isShell(script) ? timeout / 2 : timeout)
        : now < endedAt.getOrInsert(script, now) + Math.min(PASSED_ON_MS, timeout / 2);
    const isEnding = (server: Target): boolean =>
      !stillRunning(server.process, machine) || hasClosedPorts(server, machine);
    const ending = [...waiting].flatMap(([server, scripts]) =>
      scripts.length > 0 && isEnding(server) ? [server] : [],
    );
    const due = [...waiting].flatMap(([server, scripts]) => (scripts.some(holdsUp) ? [] : [server]));
    signals.countAsAsked(ending);
    // A container's client ends with its container.
    signals.askToEnd(due.filter(({ process }) => !isEngineClient(process)));
    for (const server of [...ending, ...due]) waiting.delete(server);
    return waiting.size === 0 || signals.interruption?.aborted === true;
  });
}

/** One that needs another signal than SIGTERM may close its ports, and run on. */
function hasClosedPorts({ process, plan }: Target, { sockets }: Machine): boolean {
  const own = plan.servers.own.filter((listener) => ancestry(listener.process, plan.snapshot).includes(process));
  const isOpen = ({ port }: Listener): boolean => sockets.some((socket) => socket.port === port);
  return own.length > 0 && !own.some(isOpen) && !stopRuleOf(process).signal;
}

/**
 * From the innermost script outwards. bash puts off a trap while its foreground child lives, so what a script runs
 * ends first, and its time counts from then. Nothing above it, or started by its trap, is signalled meanwhile.
 */
async function letScriptsFinish(
  its: Target[],
  targets: GrowingTargets,
  signals: Signals,
  force = false,
): Promise<void> {
  const { order, scripts } = targets;
  for (let depth = its.reduce((most, each) => Math.max(most, each.depth), 0); depth > 0; depth--) {
    const inner = its.filter((target) => target.depth === depth);
    signals.askToEnd(inner);
    await signals.waitFor(inner);
    if (force && signals.kill(inner)) await signals.waitFor(inner);

    const outer = its.filter((target) => target.depth === depth - 1 && scripts.has(target.process));
    const stillServing = living([...order.servers.keys()]).flatMap((server) => order.servers.get(server) ?? []);
    signals.giveTime(outer.filter(({ process }) => !stillServing.includes(process)));
    await signals.waitFor(outer);
  }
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
