import { hasFailed, type ServiceLaunch } from "../launches/launch";
import type { LaunchRecords } from "../launches/records";
import { backgroundProcessesOf } from "../ownership/background";
import { isInRealm, keeperOf, leaderOf } from "../ownership/membership";
import type { Snapshot } from "../ownership/snapshot";
import type { Ending, Process } from "../platform/types";
import { phaseOf, type Situation } from "./phases";
import { isInUse, isKept } from "./wanted";

export const DEFAULT_START_TIMEOUT_MS = 60_000;

/** A server's launch as it stands. */
export interface LaunchState extends NonNullable<Situation["launch"]> {
  launch: ServiceLaunch;
}

/** The one place that reads a launch's phase: from its keeper, or where it has none, from its processes. */
export function launchStateOf(recorded: ServiceLaunch, snapshot: Snapshot, records: LaunchRecords): LaunchState {
  const keeperLives = isKeeperAlive(recorded, snapshot, records);
  // A keeper writes its last report before it ends, which may be after the record was read.
  const launch = keeperLives || !recorded.service.report?.keeper ? recorded : records.reread(recorded);
  const { report, upAt } = launch.service;
  const isRunning = keeperLives ? !report?.isOver : serviceProcessesOf(launch, snapshot).length > 0;
  const inUse = isInUse(launch, records);
  const phase = phaseOf({
    isRunning,
    isBeingStopped: isRunning && records.isHeld(launch, "stop"),
    cameUp: upAt !== undefined || (!inUse && isPastStarting(launch, snapshot)),
    hasCrashed: hasFailed(report?.ending) && !report.wasStopped,
  });
  return {
    launch,
    phase,
    isRunning,
    isKept: isKept(launch),
    isInUse: inUse,
    isPending: keeperLives && !launch.process,
  };
}

/** Only its lock tells of a keeper in another PID namespace, or of one that has not reported yet. */
function isKeeperAlive(launch: ServiceLaunch, snapshot: Snapshot, records: LaunchRecords): boolean {
  const isKnown = launch.service.report?.keeper !== undefined && isInRealm(launch, snapshot);
  return (isKnown && keeperOf(launch, snapshot) !== undefined) || records.isHeld(launch, "keeper");
}

/** Those that stopping the server would end. */
export function serviceProcessesOf(launch: ServiceLaunch, snapshot: Snapshot): Process[] {
  const leader = leaderOf(launch, snapshot);
  return leader ? [leader] : backgroundProcessesOf(launch, snapshot);
}

/** No one may have recorded that its time ran out: it was kept from the start, or its command was killed. */
function isPastStarting(
  { time, service: { ports, kept, timeout = 0 } }: ServiceLaunch,
  { machine }: Snapshot,
): boolean {
  const listens = ports.length > 0 && ports.every((port) => machine.sockets.some((socket) => socket.port === port));
  return kept || listens || Date.now() - time > Math.max(timeout, DEFAULT_START_TIMEOUT_MS);
}

/** `exit 1`, or the name of the signal. */
export function describeEnding(ending: Ending): string {
  return "code" in ending ? `exit ${ending.code}` : ending.signal;
}

/** The same, as what the server did. */
export function tellEnding(ending: Ending): string {
  return "code" in ending ? `exited with code ${ending.code}` : `was killed by ${ending.signal}`;
}
