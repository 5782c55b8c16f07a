import { currentEntries, type Place } from "../../../allocation/lookup";
import type { Store } from "../../../allocation/model";
import { EXIT } from "../../../common/failure";
import { commandLine, isServer, type Launch, sharesName } from "../../../launches/launch";
import { commandFor, describeListener, describeProcess, heldByStranger, heldByUnknown } from "../../../output/messages";
import { type Listener, serverOf } from "../../../ownership/listener";
import { isMember, launchesIn, leaderLives, sessionOf } from "../../../ownership/membership";
import { isSame, type Scope } from "../../../ownership/world";
import type { Process } from "../../../platform/types";
import { type Held, isUnknown, type Observation } from "../../../ports/observation";
import type { Survey } from "../../../ports/survey";
import { showError, tip } from "../../../system/diagnostics";
import { tilde } from "../../../system/home";
import type { Context } from "../context";
import { otherEntries } from "../recorded";
import { awaitAftermath, reviverOf, warnOfCasualties } from "./aftermath";
import { DEFAULT_STOP_TIMEOUT_MS, type Plan, type Stop, type Stopped, stopServers } from "./stopping";

export interface KillOptions {
  /** Every server that we started here, whatever its names. */
  everything?: boolean;
  whole?: boolean;
  timeout?: number;
  force: boolean;
}

export interface Killed {
  /** What was stopped, and which ports needed nothing. */
  messages: string[];
  /** The same, less those ports. */
  deeds: string[];
  allocations: Observation[];
  exitCode: number;
}

/** What `--kill` of those names means. */
export function stopFor(place: Place & Scope, names: string[], store: Store, options: KillOptions): Stop {
  const { everything, whole = false, timeout = DEFAULT_STOP_TIMEOUT_MS, force } = options;
  const isMeant = (launch: Launch, own: Listener[], survey: Survey): boolean =>
    everything || sharesName(launch, names) || own.some((listener) => isMember(serverOf(listener), launch, survey));
  return {
    scope: place,
    entries: currentEntries(store, place, names),
    others: otherEntries(store, place, names),
    launches: (own, survey) =>
      launchesIn(place, survey).filter((launch) => isServer(launch) && isMeant(launch, own, survey)),
    whole,
    depth: "every holder",
    timeout,
    force,
  };
}

/** Stops the servers, and says on stderr why any is left. */
export async function killServers(stop: Stop, context: Context): Promise<Killed> {
  const stopped = await stopServers(stop, context);
  const { before, survivors } = stopped;
  const after = await awaitAftermath(stopped, stop, context);

  const held = after.asked.filter((observation): observation is Held => observation.holder !== undefined);
  const codes = held.map((observation) => complain(observation, after, stopped, stop.force));
  const silent = survivors.filter((each) => !after.request.asked.some(({ process }) => isSame(process, each)));
  if (silent.length > 0 && held.length === 0) {
    showError(`still running: ${silent.map(describeProcess).join(", ")}`, forceHint(stop.force));
    codes.push(EXIT.stillRunning);
  }
  if (!stop.whole) warnOfCasualties(before, after);
  tipOfIdleLaunches(before);

  const freed = before.asked.filter((_, index) => !after.asked[index]?.holder);
  const describe = (ports: Observation[]): string[] => [...ports.map(describeFreed), ...describeIdleSessions(stopped)];
  const deeds = describe(freed.filter(({ holder }) => holder?.own[0]));
  return { messages: describe(freed), deeds, allocations: after.asked, exitCode: Math.max(EXIT.ok, ...codes) };
}

/** Says why a port is still held, and gives the exit code for that. */
function complain(held: Held, now: Plan, stopped: Stopped, force: boolean): number {
  const { entry, holder } = held;
  if (holder.verdict === "foreign" || isUnknown(held)) {
    const isForeign = holder.verdict === "foreign";
    showError(`${(isForeign ? heldByStranger : heldByUnknown)(held)}; it was left running`);
    return isForeign ? EXIT.foreign : EXIT.unknown;
  }

  const inUse = `port ${entry.port} is still in use by ${describeListener(holder.listener)}`;
  const [reason] = holder.own.flatMap((listener) => now.spared.get(serverOf(listener) as Process) ?? []);
  if (reason?.because === "shared") {
    const message = `${inUse}, because ${describeProcess(reason.daemon)} also serves ${tilde(reason.directory)}`;
    showError(`${message}; it was left running`, "stop this directory's server through that program");
    return EXIT.unknown;
  }
  if (reason?.because === "not asked for") {
    const other = now.unasked.find((each) => each.entry.port === reason.port)?.entry.name ?? "";
    showError(
      `${inUse}, on which '${other}' depends too`,
      `to stop both, run: ${commandFor("--kill", entry.name, other)}`,
    );
  } else if (reason) {
    showError(`${inUse}, which this command runs under`, "run --kill from outside the server");
  } else {
    const reviver = reviverOf(held, now, stopped);
    if (reviver)
      showError(`${inUse}: ${describeProcess(reviver)} started it again`, "stop that, or have it stop the server");
    else showError(inUse, forceHint(force));
  }
  return EXIT.stillRunning;
}

function forceHint(force: boolean): string | undefined {
  return force ? undefined : "add --force to follow with SIGKILL";
}

/** A watcher whose app has crashed listens nowhere, and may as well be a client such as `psql`. */
function tipOfIdleLaunches({ asked, request, survey, processes, spared }: Plan): void {
  const freeNames = asked.filter(({ holder }) => !holder).map(({ entry }) => entry.name);
  const containerNames = asked.filter(({ holder }) => holder?.own[0]?.container).map(({ entry }) => entry.name);
  for (const launch of launchesIn(request.scope, survey)) {
    const leader = leaderLives(launch, survey) && survey.machine.process(launch.process?.pid ?? 0);
    if (!leader || !sharesName(launch, freeNames) || processes.includes(leader) || spared.has(leader)) continue;
    if (request.asked.some((listener) => isMember(serverOf(listener), launch, survey))) continue;
    // A container is no member of the launch that runs it.
    if (sharesName(launch, containerNames)) continue;
    tip(`still running here, but listening on none of these ports: ${commandLine(launch)} (pid ${leader.pid})`);
  }
}

function describeFreed({ entry, holder }: Observation): string {
  return holder?.own[0]
    ? `Stopped ${describeListener(holder.own[0])} on port ${entry.port}`
    : `Port ${entry.port} is already free`;
}

/** Our servers that were stopped though they held none of the ports. */
function describeIdleSessions({ before: { request, survey }, signalled, survivors }: Stopped): string[] {
  const wasStopped = (process: Process): boolean => signalled.includes(process) && !survivors.includes(process);
  return request.launches
    .filter((launch) => sessionOf(launch, survey).some(wasStopped))
    .filter((launch) => !request.own.some((listener) => isMember(serverOf(listener), launch, survey)))
    .map((launch) => `Stopped what was left of: ${commandLine(launch)}`);
}
