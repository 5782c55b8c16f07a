import { type Allocation, isExternal, type Store } from "../../../allocation/model";
import { inRange } from "../../../allocation/ports";
import { reasonOf } from "../../../common/failure";
import { stopContainers } from "../../../containers/running";
import type { Launch } from "../../../launches/launch";
import { describeProcess } from "../../../output/messages";
import { type Listener, serverOf } from "../../../ownership/listener";
import { isMember, membersOf } from "../../../ownership/membership";
import { chooseTargets, type StopRequest, type Targets } from "../../../ownership/targets";
import { isAlive, isSame, type Scope } from "../../../ownership/world";
import { platform } from "../../../platform";
import type { Process, StopSignal } from "../../../platform/types";
import type { Observation } from "../../../ports/observation";
import type { Depth, Survey } from "../../../ports/survey";
import { scopeOf } from "../../../ports/terrain";
import { debug, warn } from "../../../system/diagnostics";
import type { Context } from "../context";
import { observeSteadily, surveyOf } from "../surveying";

/** One way to stop a server, for `--kill`, `--prune --kill`, `--start`, `--restart` and `--with`. */
export interface Stop {
  scope: Scope;
  /** The ports whose servers are to stop. */
  entries: Allocation[];
  /** The directory's remaining ports. */
  others: Allocation[];
  /** The servers of ours whose sessions are to end, given the listeners that will be stopped. */
  launches(own: Listener[], survey: Survey): Launch[];
  /** Undo those launches whatever else they serve. */
  whole: boolean;
  /** Narrows the listeners that are stopped. */
  only?(listener: Listener, survey: Survey): boolean;
  depth: Depth;
  timeout: number;
  /** Follow with SIGKILL. */
  force: boolean;
}

/** The ports at one moment, and what stopping their servers would take. */
export interface Plan extends Targets {
  asked: Observation[];
  unasked: Observation[];
  request: StopRequest;
  survey: Survey;
}

export interface Stopped {
  before: Plan;
  after: Plan;
  signalled: Process[];
  survivors: Process[];
}

export const DEFAULT_STOP_TIMEOUT_MS = 5000;
const AFTER_SIGKILL_MS = 2000;
const POLL_MS = { first: 2, last: 25 };

/** Lima and Colima notice only every three seconds that a container's port has closed. */
const PORT_LINGERS_MS = 4000;

/** On SIGTERM it waits for its clients to leave. SIGINT is its fast shutdown, which is just as clean. */
const POSTGRES = /^(?:postgres|postmaster)$/;

/** Returns when the processes are gone, or the time is up. */
export async function stopServers(stop: Stop, context: Context): Promise<Stopped> {
  const before = await planStop(stop, context);
  const { launches } = before.request;
  // A listener that has come since is one that something else brought back, and is reported instead.
  const existing = before.processes.length > 0 ? before.survey.machine.processes() : [];
  const again: Stop = {
    ...stop,
    launches: () => launches,
    only: (listener, survey) =>
      (listener.container !== undefined || existing.some((each) => isSame(each, listener.process))) &&
      (stop.only?.(listener, survey) ?? true),
  };

  let plan = before;
  const signalled: Process[] = [];
  for (const forced of stop.force ? [false, true] : [false]) {
    const timeout = forced ? AFTER_SIGKILL_MS : stop.timeout;
    const deadline = performance.now() + timeout;
    const sent: Process[] = [];
    const isNew = (process: Process): boolean => !sent.some((each) => isSame(each, process));
    let due = [
      ...plan.processes,
      ...living(signalled).filter((each) => !plan.processes.some((it) => isSame(it, each))),
    ];
    let containers = plan.request.own.filter(({ container }) => container);

    // A session may start more processes while it is being stopped.
    while (due.length + containers.length > 0) {
      for (const process of due) send(process, forced);
      sent.push(...due);
      await stopPublishers(containers, timeout, context);
      await pollUntil(deadline, () => living(sent).length === 0);
      plan = await planStop(again, context);
      due = performance.now() < deadline ? plan.processes.filter(isNew) : [];
      containers = [];
    }
    signalled.push(...sent.filter((each) => !signalled.some((it) => isSame(it, each))));
  }
  return { before, after: plan, signalled, survivors: living(signalled) };
}

export async function planStop(stop: Stop, context: Context): Promise<Plan> {
  const { scope, entries, others, whole } = stop;
  const store = context.read();
  const newSurvey = (): Survey => surveyOf(context, stop.depth, store);
  const { observations, survey } = await observeSteadily([...entries, ...others], scope, newSurvey);
  const [asked, unasked] = [observations.slice(0, entries.length), observations.slice(entries.length)];

  const ownOf = (ports: Observation[]): Listener[] => ports.flatMap(({ holder }) => holder?.own ?? []);
  const allOf = (ports: Observation[]): Listener[] => ports.flatMap(({ holder }) => holder?.all ?? []);
  const own = ownOf(asked).filter((listener) => stop.only?.(listener, survey) ?? true);
  const launches = stop.launches(own, survey);
  const isUndone = ({ process, container }: Listener): boolean =>
    whole && !container && launches.some((launch) => isMember(process, launch, survey));

  const strays = whole ? await straysOf(launches, store, scope, survey) : [];

  const request: StopRequest = {
    scope,
    self: process.pid,
    asked: [...allOf(asked), ...strays],
    unasked: allOf(unasked),
    ownerOf: (port) => otherOwnerOf(port, store, stop, survey),
    own: [...own, ...ownOf(unasked).filter(isUndone), ...strays],
    launches,
    whole,
  };
  return { ...chooseTargets(request, survey), asked, unasked, request, survey };
}

/**
 * The server of a launch that never came up may have detached, and taken a port of its own choosing.
 * One that the system chose is a tool's channel, such as a build daemon's, and that lives.
 */
async function straysOf(launches: Launch[], store: Store, scope: Scope, survey: Survey): Promise<Listener[]> {
  const members = launches
    .filter(({ server }) => server?.state === "starting")
    .flatMap((launch) => membersOf(launch, survey));
  const ports = members
    .flatMap(({ pid }) => survey.machine.socketsOf(pid).map(({ port }) => port))
    .filter((port) => !store.entries.has(port) && !inRange(port, platform.outgoingPorts()));
  const holders = await survey.holders(ports, () => scope);
  return [...holders.values()]
    .flatMap(({ own }) => own)
    .filter((listener) => members.some((each) => each === serverOf(listener)));
}

function otherOwnerOf(port: number, store: Store, { scope }: Stop, { terrain }: Survey): Scope | undefined {
  const entry = store.entries.get(port);
  const owner = entry && !isExternal(entry) ? scopeOf(entry.directory, terrain) : undefined;
  return owner?.directory === scope.directory ? undefined : owner;
}

function send(process: Process, forced: boolean): void {
  const gentle: StopSignal = POSTGRES.test(process.name ?? "") ? "SIGINT" : "SIGTERM";
  const signal = forced ? "SIGKILL" : gentle;
  debug("kill", `${signal} to ${describeProcess(process)}`);
  try {
    platform.signal(process, signal);
  } catch (error) {
    warn(`cannot signal process ${process.pid}: ${reasonOf(error)}`);
  }
}

/** A container's proxy is the engine's own, and is never signalled. */
async function stopPublishers(listeners: Listener[], timeout: number, context: Context): Promise<void> {
  const containers = listeners.flatMap(({ container }) => container ?? []);
  if (containers.length === 0 || !(await stopContainers(containers, timeout))) return;
  const ports = listeners.map(({ port }) => port);
  const areFree = async (): Promise<boolean> => (await surveyOf(context, "glance").busyAmong(ports)).length === 0;
  await pollUntil(performance.now() + PORT_LINGERS_MS, areFree);
}

export function living(processes: Process[]): Process[] {
  const machine = platform.look(true);
  return processes.filter((process) => isAlive(process, machine));
}

/** The deadline is in `performance.now()` time. */
export async function pollUntil(deadline: number, isDone: () => boolean | Promise<boolean>): Promise<void> {
  for (let pause = POLL_MS.first; performance.now() < deadline && !(await isDone()); pause *= 1.5) {
    await Bun.sleep(Math.min(pause, POLL_MS.last));
  }
}
