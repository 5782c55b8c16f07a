import { belongsTo } from "../../allocation/lookup";
import { isExternal } from "../../allocation/model";
import { excerpt } from "../../common/escape";
import { EXIT, type Hint, toCopy } from "../../common/failure";
import { commandLine, firstNameOf, isTaskOrWorker, type Launch, sharesName } from "../../launches/launch";
import {
  describeKey,
  describeListener,
  describeProcess,
  heldByStranger,
  heldByUnknown,
  killCommandFor,
} from "../../output/messages";
import { isHidden, type Listener, servingProcessOf, userOf } from "../../ownership/listener";
import { isMember, launchesAround, launchesIn, leaderOf, membersOf, sessionOf } from "../../ownership/membership";
import { roleOf, stopRuleOf } from "../../ownership/programs";
import { ancestry, isSame, portsOf, withDescendants } from "../../ownership/snapshot";
import { highestOf } from "../../ownership/targets";
import { platform } from "../../platform";
import type { Process } from "../../platform/types";
import { type BusyPort, isBusy, isMine, type PortStatus } from "../../ports/status";
import { showError, tip, warn } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import { living } from "../living";
import type { StopResult } from "./order";
import type { StopPlan } from "./plan";

const OUT_OF_SIGHT_HINT = "run this command where that was started, such as on the host";
const COMPOSE_STOP = "port-selector -- docker compose stop";

export interface StopReport {
  /** For stdout: what was stopped, and for `--kill` also which ports needed nothing. */
  messages: string[];
  /** The ports that were asked for, as they are afterwards, or as a dry run expects them to be. */
  ports: PortStatus[];
  exitCode: number;
}

/** Says on stderr what is left and why, and what else has happened. */
export function reportStop(result: StopResult, force: boolean): StopReport {
  const { before, after, killed } = result;
  for (const process of killed) warn(`sent SIGKILL to ${describeProcess(process)}, which had not ended in time`);
  if (killed.some((each) => stopRuleOf(each).isCompose))
    tip(["Compose may have left containers running; to stop them, run:", toCopy(COMPOSE_STOP)]);
  const { launches, only } = before.request;
  const isMeant = (port: BusyPort): boolean =>
    port.holder.own.some((listener) => after.servers.own.includes(listener)) ||
    (only !== "services" && (port.holder.verdict === "foreign" || port.holder.verdict === "unknown"));
  const busy = launches ? [] : after.asked.filter(isBusy).filter(isMeant);
  const codes = [...busy.map((port) => explainBusy(port, result, force)), explainSurvivors(result, busy, force)];
  warnOfUnseen(before);
  if (!before.servers.whole) warnOfOtherPorts(result);
  if (!launches && only !== "services") tipOfIdleLaunches(before);
  tipOfDetachedMembers(result);
  const messages = [...describeFreed(result), ...describeIdleSessions(result)];
  return { messages, ports: after.asked, exitCode: Math.max(...codes) };
}

export function rehearseStop(plan: StopPlan): StopReport {
  const { asked, processes, servers, sessions, snapshot } = plan;
  const doomed = servers.own.filter(
    (listener) => listener.container || processes.includes(servingProcessOf(listener) as Process),
  );
  const isFreed = ({ holder }: PortStatus): boolean => !holder?.all.some((listener) => !doomed.includes(listener));
  const ports = asked.map((port) => (isFreed(port) ? { ...port, holder: undefined } : port));
  const portless = sessions.filter(isTaskOrWorker);
  const named = [...doomed.map(({ process }) => process), ...portless.map((launch) => leaderOf(launch, snapshot))];
  const stops = [
    ...doomed.map((listener) => `${describeListener(listener)} on port ${listener.port}`),
    ...portless.map((launch) => describeService(launch, plan)),
    ...processes.filter((each) => !named.includes(each)).map(describeProcess),
  ];
  warnOfUnseen(plan);
  return { messages: [...new Set(stops)].map((what) => `Would stop ${what}`), ports, exitCode: EXIT.ok };
}

/** Says why a port is still held, and gives the exit code for that. */
function explainBusy(port: BusyPort, result: StopResult, force: boolean): number {
  const { entry, holder } = port;
  const { before, after, refused } = result;
  if (holder.verdict === "foreign") {
    showError(`${heldByStranger(port)}; it was left running`, "stop it from its own directory, if it is yours");
    return EXIT.foreign;
  }
  if (holder.verdict === "unknown") {
    showError(`${heldByUnknown(port)}; it was left running`, hintForUnknown(port, result));
    return EXIT.unknown;
  }

  const inUse = `port ${entry.port} is still in use by ${describeListener(holder.listener)}`;
  const [reason] = holder.own.flatMap((listener) => after.spared.get(servingProcessOf(listener) as Process) ?? []);
  if (reason?.because === "shared") {
    const message = `${inUse}, because ${describeProcess(reason.daemon)} also serves ${tilde(reason.directory)}`;
    showError(`${message}; it was left running`, "stop this directory's server through that program");
    return EXIT.unknown;
  }
  const forbidden = refused.filter((each) => holder.own.some(({ process }) => isSame(each, process)));
  const isNew = !before.servers.asked.some(({ process }) => isSame(process, holder.listener.process));
  if (reason) {
    showError(`${inUse}, which this command runs under`, "run --kill from outside the server");
  } else if (forbidden.length > 0) {
    showError(`${inUse}, which the system does not let us signal`, hintForForbidden(forbidden, before));
  } else if (isNew && servingProcessOf(holder.listener)) {
    explainNewListener(port, result);
  } else {
    showError(inUse, forceHint(force));
  }
  return EXIT.stillRunning;
}

function explainNewListener({ entry, holder: { listener } }: BusyPort, { before, after }: StopResult): void {
  const inUse = `port ${entry.port} is in use again, by ${describeListener(listener)}`;
  const [launch] = launchesAround(listener.process, after.snapshot);
  const isByUs = launch && !before.snapshot.launches().some(({ id }) => id === launch.id);
  const wasAbove = before.listeners.flatMap((each) => ancestry(each, before.snapshot));
  // Process 1, a prompt or an agent is above the old server and the new one whoever started them.
  const isAboveAll = ({ pid, args }: Process): boolean =>
    pid === 1 ||
    roleOf(args) === "workplace" ||
    ancestry(selfIn(after), after.snapshot).some((each) => each.pid === pid);
  const reviver = ancestry(listener.process, after.snapshot).find((each) => wasAbove.some((old) => isSame(old, each)));
  if (reviver && !isByUs && !isAboveAll(reviver)) {
    showError(`${inUse}: ${describeProcess(reviver)} started it again`, "stop that, or have it stop the server");
    return;
  }
  const starter = isByUs ? "another port-selector command" : "another command, or a service manager,";
  showError(`${inUse}: ${starter} started it meanwhile`, ["to stop this one too, run:", toCopy(sameAgain(before))]);
}

function hintForUnknown({ holder }: BusyPort, { before }: StopResult): Hint {
  if (!isHidden(holder.listener)) return "if it is yours, stop it the way that you started it";
  return before.outOfSight.length > 0
    ? OUT_OF_SIGHT_HINT
    : hintForForbidden([{ user: userOf(holder.listener) }], before);
}

/** Only where the processes are our own user's, or may be, can a sandbox be the cause. */
function hintForForbidden(processes: Pick<Process, "user">[], plan: StopPlan): Hint {
  const sandbox = "a sandbox may keep a command from stopping what an earlier one started; run this outside it";
  const other = processes.find(({ user }) => user !== selfIn(plan)?.user);
  if (!other) return sandbox;
  const owner = other.user ? `it runs as the user ${other.user}` : "it may be another user's";
  const wayOut: Hint = platform.hasSudo
    ? [`${owner}, as after sudo; to stop it, run:`, toCopy(`sudo ${sameAgain(plan)}`)]
    : `${owner}; run this again as an administrator`;
  return other.user ? wayOut : [sandbox, wayOut].flat();
}

function selfIn({ snapshot, servers }: StopPlan): Process | undefined {
  return snapshot.machine.process(servers.self);
}

/** A `--kill` of the same services. */
function sameAgain({ request: { workspace, names = [] } }: StopPlan): string {
  return killCommandFor(workspace.directory, ...names);
}

/** Names those that outlived their signal but hold none of the ports, and gives the exit code for that. */
function explainSurvivors(result: StopResult, busy: BusyPort[], force: boolean): number {
  const { before, after, survivors, refused } = result;
  const listens = (process: Process): boolean =>
    !before.request.launches && after.servers.asked.some((listener) => isSame(listener.process, process));
  const silent = [...new Set([...survivors, ...living(before.draining)])].filter((each) => !listens(each));
  if (silent.length === 0) return EXIT.ok;

  const names = silent.map(describeProcess).join(", ");
  if (silent.some((each) => refused.includes(each))) {
    if (!refused.some(listens))
      showError(`the system does not let us signal ${names}`, hintForForbidden(refused, before));
    return EXIT.stillRunning;
  }
  const isOfOurServer = (process: Process): boolean =>
    before.sessions.some((launch) => isMember(process, launch, after.snapshot));
  const isOwed = (process: Process): boolean =>
    survivors.includes(process) && (force || before.servers.whole || isOfOurServer(process));
  if (!silent.some(isOwed)) {
    const wayOut = ["to end that with SIGKILL, run:", toCopy(`${sameAgain(before)} --force`)];
    warn(`no longer listening, but still shutting down: ${names}`, wayOut);
    return EXIT.ok;
  }
  if (busy.length === 0) showError(`still running: ${names}`, forceHint(force));
  return EXIT.stillRunning;
}

function forceHint(force: boolean): string {
  return force
    ? "it may be stuck in the system, as on a disk that does not answer; try again in a moment"
    : "give it longer with --timeout, or add --force to send SIGKILL";
}

/** Unless its listener is in sight all the same, as a sandbox's may be from the host. */
function warnOfUnseen(plan: StopPlan): void {
  for (const launch of plan.outOfSight) {
    const isInSight = (listener: Listener): boolean => isMember(listener.process, launch, plan.snapshot);
    if (plan.servers.own.some(isInSight)) continue;
    const cause = "it was started outside this sandbox or container, or inside another";
    warn(`cannot see ${describeService(launch, plan)}, so it was left running: ${cause}`, OUT_OF_SIGHT_HINT);
  }
}

/** Issued ports that were not asked for, and have closed all the same. */
function warnOfOtherPorts({ before, after, signalled }: StopResult): void {
  const { snapshot, store, request } = before;
  const isOpen = (port: number): boolean => after.snapshot.machine.sockets.some((socket) => socket.port === port);
  const wentAlong = portsOf(withDescendants(signalled, snapshot), snapshot);
  const ours = before.unasked.filter((was, index) => isMine(was) && !after.unasked[index]?.holder);

  for (const port of new Set([...ours.map(({ entry }) => entry.port), ...wentAlong.filter((each) => !isOpen(each))])) {
    const entry = store.entries.get(port);
    if (!entry || isExternal(entry) || request.entries.some((each) => each.port === port)) continue;
    const key = belongsTo(entry, request.workspace) ? `port ${port} for '${entry.name}'` : describeKey(entry);
    warn(
      wentAlong.includes(port)
        ? `${key} has closed too, since the same server held it`
        : `the server of '${entry.name}' on port ${port} has ended too: we did not signal it, but its runner stopped it`,
    );
  }
}

/** A watcher whose app has crashed listens nowhere, and may as well be a client such as `psql`. */
function tipOfIdleLaunches({ asked, servers, snapshot, processes, spared, draining }: StopPlan): void {
  const freeNames = asked.filter(({ holder }) => !holder).map(({ entry }) => entry.name);
  const containerNames = asked.filter(({ holder }) => holder?.own[0]?.container).map(({ entry }) => entry.name);
  for (const launch of launchesIn(servers.workspace, snapshot)) {
    const leader = leaderOf(launch, snapshot);
    if (
      !leader ||
      !sharesName(launch, freeNames, servers.workspace) ||
      processes.includes(leader) ||
      spared.has(leader)
    )
      continue;
    const others = [...servers.asked.map(servingProcessOf), ...draining];
    if (others.some((process) => isMember(process, launch, snapshot))) continue;
    // A container is no member of the launch that runs it.
    if (sharesName(launch, containerNames, servers.workspace)) continue;
    tip(`still running here, but listening on none of these ports: ${commandLine(launch)} (pid ${leader.pid})`);
  }
}

/** A worker or a browser that a stopped launch had put in a session of its own. */
function tipOfDetachedMembers({ before, after, signalled }: StopResult): void {
  const { snapshot } = after;
  const sessions = new Set(signalled.flatMap(({ session }) => session ?? []));
  const wasStopped = (launch: Launch): boolean =>
    before.sessions.includes(launch) ||
    before.listeners.some((listener) => isMember(listener, launch, before.snapshot));
  const isDetached = (process: Process): boolean =>
    !sessions.has(process.session ?? -1) &&
    !signalled.some((each) => isSame(each, process)) &&
    !after.spared.has(process);
  if (signalled.length === 0) return;
  for (const launch of new Set(
    [...before.sessions, ...launchesIn(before.request.workspace, before.snapshot)].filter(wasStopped),
  )) {
    // One that the server starts on its way out, as Next.js does to send its telemetry, ends by itself.
    const left = membersOf(launch, snapshot).filter(
      (each) => isDetached(each) && before.snapshot.machine.processes().some((old) => isSame(old, each)),
    );
    const highest = highestOf(left);
    if (highest.length > 0)
      tip(`left running, since it detached from the server: ${highest.map(describeProcess).join(", ")}`);
  }
}

function describeFreed({ before, after, survivors }: StopResult): string[] {
  return before.asked.flatMap(({ entry, holder }, index) => {
    if (after.asked[index]?.holder) return [];
    const listener = holder?.own[0];
    if (!listener) return before.request.only ? [] : `Port ${entry.port} is already free`;
    const livesOn = holder.own.some((each) => survivors.includes(servingProcessOf(each) as Process));
    return livesOn ? `Port ${entry.port} is free` : `Stopped ${describeListener(listener)} on port ${entry.port}`;
  });
}

/** What was stopped though it held none of the ports. */
function describeIdleSessions({ before, signalled, survivors }: StopResult): string[] {
  const { servers, snapshot, draining } = before;
  const wasStopped = (process: Process): boolean => signalled.includes(process) && !survivors.includes(process);
  const sessions = before.sessions
    .filter((launch) => sessionOf(launch, snapshot).some(wasStopped))
    .filter((launch) => !sessionOf(launch, snapshot).some((each) => survivors.includes(each)))
    .filter(
      (launch) =>
        isTaskOrWorker(launch) ||
        !servers.own.some((listener) => isMember(servingProcessOf(listener), launch, snapshot)),
    );
  const describe = (launch: Launch): string =>
    isTaskOrWorker(launch) ? describeService(launch, before) : `what was left of: ${commandLine(launch)}`;
  return [
    ...new Set(sessions.map((launch) => `Stopped ${describe(launch)}`)),
    ...draining.filter(wasStopped).map((process) => `Stopped ${describeProcess(process)}`),
  ];
}

/** `worker 'queue' (pid=4312, cwd=~/code/shop)`, in the manner of a listener. */
function describeService(launch: Launch, { request: { workspace }, snapshot }: StopPlan): string {
  const pid = leaderOf(launch, snapshot)?.pid;
  const details = `${pid ? `pid=${pid}, ` : ""}cwd=${tilde(workspace.directory)}`;
  return `${launch.service?.kind} ${excerpt(firstNameOf(launch, workspace))} (${details})`;
}
