import { belongsTo } from "../../allocation/lookup";
import { isExternal } from "../../allocation/model";
import { EXIT } from "../../common/failure";
import { commandLine, type Launch, sharesName } from "../../launches/launch";
import { describeKey, describeListener, describeProcess, heldByStranger, heldByUnknown } from "../../output/messages";
import { servingProcessOf } from "../../ownership/listener";
import { isMember, launchesIn, leaderOf, membersOf, sessionOf } from "../../ownership/membership";
import { stopRuleOf } from "../../ownership/programs";
import { ancestry, isSame, portsOf, withDescendants } from "../../ownership/snapshot";
import { highestOf } from "../../ownership/targets";
import type { Process } from "../../platform/types";
import { type BusyPort, isBusy, isMine, type PortStatus } from "../../ports/status";
import { showError, tip, warn } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import { living } from "../living";
import type { StopResult } from "./order";
import type { StopPlan } from "./plan";

const SANDBOX_HINT = "a sandbox may keep a command from signalling what an earlier one started; run this outside it";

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
    tip("Compose may have left containers running: port-selector -- docker compose stop");
  const { launches } = before.request;
  const busy = launches ? [] : after.asked.filter(isBusy);
  const codes = [...busy.map((port) => explainBusy(port, result, force)), explainSurvivors(result, busy, force)];
  if (!before.servers.whole) warnOfOtherPorts(result);
  if (!launches) tipOfIdleLaunches(before);
  tipOfDetachedMembers(result);
  const messages = [...describeFreed(result), ...describeIdleSessions(result)];
  return { messages, ports: after.asked, exitCode: Math.max(...codes) };
}

export function rehearseStop({ asked, processes, servers }: StopPlan): StopReport {
  const doomed = servers.own.filter(
    (listener) => listener.container || processes.includes(servingProcessOf(listener) as Process),
  );
  const isFreed = ({ holder }: PortStatus): boolean => !holder?.all.some((listener) => !doomed.includes(listener));
  const ports = asked.map((port) => (isFreed(port) ? { ...port, holder: undefined } : port));
  const rest = processes.filter((process) => !doomed.some((listener) => listener.process === process));
  const messages = [
    ...doomed.map((listener) => `Would stop ${describeListener(listener)} on port ${listener.port}`),
    ...rest.map((process) => `Would stop ${describeProcess(process)}`),
  ];
  return { messages: [...new Set(messages)], ports, exitCode: EXIT.ok };
}

/** Says why a port is still held, and gives the exit code for that. */
function explainBusy(port: BusyPort, result: StopResult, force: boolean): number {
  const { entry, holder } = port;
  const { after, refused } = result;
  if (holder.verdict === "foreign" || holder.verdict === "unknown") {
    const isForeign = holder.verdict === "foreign";
    showError(`${(isForeign ? heldByStranger : heldByUnknown)(port)}; it was left running`);
    return isForeign ? EXIT.foreign : EXIT.unknown;
  }
  // A server that was started in the folder after its worktree's removal is not for `--prune` to stop.
  if (!holder.own.some((listener) => after.servers.own.includes(listener))) return EXIT.ok;

  const inUse = `port ${entry.port} is still in use by ${describeListener(holder.listener)}`;
  const [reason] = holder.own.flatMap((listener) => after.spared.get(servingProcessOf(listener) as Process) ?? []);
  if (reason?.because === "shared") {
    const message = `${inUse}, because ${describeProcess(reason.daemon)} also serves ${tilde(reason.directory)}`;
    showError(`${message}; it was left running`, "stop this directory's server through that program");
    return EXIT.unknown;
  }
  const reviver = reviverOf(port, result);
  if (reason) {
    showError(`${inUse}, which this command runs under`, "run --kill from outside the server");
  } else if (holder.own.some(({ process }) => refused.some((each) => isSame(each, process)))) {
    showError(`${inUse}, which the system does not let us signal`, SANDBOX_HINT);
  } else if (reviver) {
    showError(`${inUse}: ${describeProcess(reviver)} started it again`, "stop that, or have it stop the server");
  } else {
    showError(inUse, forceHint(force));
  }
  return EXIT.stillRunning;
}

/** The nearest process above a new listener that was above the old one too. */
function reviverOf({ entry, holder }: BusyPort, { before, after, signalled }: StopResult): Process | undefined {
  if (before.servers.asked.some(({ process }) => isSame(process, holder.listener.process))) return undefined;
  const above = before.servers.own
    .filter((listener) => listener.port === entry.port && signalled.includes(servingProcessOf(listener) as Process))
    .flatMap(({ process }) => ancestry(process, before.snapshot));
  return ancestry(holder.listener.process, after.snapshot).find((each) => above.some((old) => isSame(old, each)));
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
    if (!refused.some(listens)) showError(`the system does not let us signal ${names}`, SANDBOX_HINT);
    return EXIT.stillRunning;
  }
  const isOfOurServer = (process: Process): boolean =>
    before.sessions.some((launch) => isMember(process, launch, after.snapshot));
  const isOwed = (process: Process): boolean =>
    survivors.includes(process) && (force || before.servers.whole || isOfOurServer(process));
  if (!silent.some(isOwed)) {
    warn(`no longer listening, but still shutting down: ${names}; --kill --force ends that`);
    return EXIT.ok;
  }
  if (busy.length === 0) showError(`still running: ${names}`, forceHint(force));
  return EXIT.stillRunning;
}

function forceHint(force: boolean): string | undefined {
  return force ? undefined : "add --force to follow with SIGKILL";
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
    if (!listener) return before.request.onlyOrphans ? [] : `Port ${entry.port} is already free`;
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
    .filter((launch) => !servers.own.some((listener) => isMember(servingProcessOf(listener), launch, snapshot)));
  return [
    ...new Set(sessions.map((launch) => `Stopped what was left of: ${commandLine(launch)}`)),
    ...draining.filter(wasStopped).map((process) => `Stopped ${describeProcess(process)}`),
  ];
}
