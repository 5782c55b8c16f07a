import { MAIN } from "../../allocation/names";
import { EXIT, Failure } from "../../common/failure";
import type { Launch } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { heldByStranger, heldByUnknown, orphanHint } from "../../output/messages";
import { portLines, type Report } from "../../output/report";
import { type BusyPort, isUnknown, type PortStatus } from "../../ports/status";
import { foreignIn, type WorkspacePorts } from "../../ports/workspace-ports";
import type { Storage } from "../../store/storage";
import { showError, showExcerpt } from "../../system/diagnostics";
import { syncKeeper } from "../keeper/calls";

/** How a wait for some ports ended. */
export interface Outcome {
  ports: WorkspacePorts;
  /** None if they are up. */
  failures: Failure[];
  /** The launch behind them, whose log may say why they are not. */
  launch?: Launch;
}

export function foreignFailures(ports: WorkspacePorts): Failure[] {
  return foreignIn(ports).map(
    (port) => new Failure(heldByStranger(port) + whose(port), orphanHint(port), EXIT.foreign),
  );
}

export function unknownFailures({ asked }: WorkspacePorts): Failure[] {
  return asked.filter(isUnknown).map((port) => new Failure(heldByUnknown(port) + whose(port), undefined, EXIT.unknown));
}

/** A project may start several servers, and a number alone does not say which one cannot. */
function whose({ entry: { name } }: BusyPort): string {
  return name === MAIN ? "" : `; it is the port of '${name}'`;
}

/**
 * Says on stderr what went wrong. Unlike a failure that is thrown, this leaves `--json` the ports as they were
 * found.
 */
export async function reportFailures({ ports, failures, launch }: Outcome, storage: Storage): Promise<Report> {
  for (const { message, hint } of failures) showError(message, hint);
  if (launch) await showEndOfLog(launch, storage);
  return { text: "", allocations: [...ports.asked, ...ports.intruders], exitCode: failures[0]?.exitCode };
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
