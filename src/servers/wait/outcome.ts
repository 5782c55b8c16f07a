import { EXIT, Failure } from "../../common/failure";
import { commandLine, type Launch, type ServiceLaunch } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { portLines, type Report } from "../../output/report";
import type { PortStatus } from "../../ports/status";
import type { WorkspacePorts } from "../../ports/workspace-ports";
import type { Storage } from "../../store/storage";
import { showError, showExcerpt, warn } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import { syncKeeper } from "../keeper/calls";
import { type LaunchState, tellEnding } from "../launch-state";

/** How a wait for a service, or for some ports, ended. */
export interface Outcome {
  ports: WorkspacePorts;
  /** None if they are up. */
  failures: Failure[];
  /** The launch behind them, whose log may say why they are not. */
  launch?: ServiceLaunch;
}

/** Another command has stopped the launch. If that was a `--restart`, the wait is now for its new one. */
export interface Stopped {
  stopped: ServiceLaunch;
}

/** For a launch that has ended, or is ending, before it was up. */
export function lossOf(
  title: string,
  { launch, phase }: LaunchState,
  ports: WorkspacePorts,
  records: LaunchRecords,
): Outcome | Stopped {
  if (phase !== "crashed" && records.wasAskedToStop(launch)) return { stopped: launch };
  const ending = launch.service.report?.ending;
  return { ports, failures: [endedFailure(title, launch, ending ? tellEnding(ending) : "ended")], launch };
}

export function endedFailure(title: string, launch: ServiceLaunch, how: string): Failure {
  const when = launch.service.kind === "task" ? "" : " before it was ready";
  return new Failure(`${title} ${how}${when}: ${commandLine(launch)}`, undefined, EXIT.crashed);
}

/**
 * Says on stderr what went wrong. Unlike a failure that is thrown, this leaves `--json` the ports as they were
 * found.
 */
export async function reportFailures({ ports, failures, launch }: Outcome, storage: Storage): Promise<Report> {
  for (const { message, hint } of failures) showError(message, hint);
  if (launch) {
    await showEndOfLog(launch, storage);
    warnIfUnwritable(launch, storage.launches());
  }
  return { text: "", allocations: [...ports.asked, ...ports.intruders], exitCode: failures[0]?.exitCode };
}

/** A full disk is likely to be the cause, and also keeps the log from saying so. */
function warnIfUnwritable(launch: Launch, records: LaunchRecords): void {
  const reason = records.whyUnwritable(launch);
  if (reason)
    warn(`cannot write to ${tilde(records.folder)}: ${reason}; that may be the cause, and the log may lack its end`);
}

export function reportPorts(statuses: PortStatus[]): Report {
  return { text: portLines(statuses.map(({ entry }) => entry)), allocations: statuses };
}

export async function showEndOfLog(launch: Launch, storage: Storage): Promise<void> {
  showExcerpt(await endOfLog(launch, storage.launches()));
}

export async function endOfLog(launch: Launch, records: LaunchRecords): Promise<string[]> {
  await syncKeeper(launch, records);
  const [{ tailOf }, { lastLines }] = await Promise.all([
    import("../../launches/log"),
    import("../../output/log-text"),
  ]);
  return lastLines(tailOf(launch, records));
}
