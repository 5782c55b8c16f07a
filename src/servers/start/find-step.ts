import { canonicalName } from "../../allocation/lookup";
import type { Workspace } from "../../allocation/workspace";
import { isService, type Launch, type ServiceLaunch, sharesName } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { isInRealm, launchesIn, leaderOf, originOf } from "../../ownership/membership";
import type { Snapshot } from "../../ownership/snapshot";
import { isStillHere } from "../../ownership/targets";
import { ownershipOf } from "../../ownership/verdict";
import { isMine, isUnknown, type PortStatus } from "../../ports/status";
import { readPorts, type WorkspacePorts } from "../../ports/workspace-ports";
import { launchesAroundUs, launchesServing, runs } from "../find-launch";
import { type LaunchState, launchStateOf } from "../launch-state";
import { firstStepAmong, type Step, stepFor } from "../phases";
import type { Service, Start } from "./service";

/** What a start finds for one service, and the step that it calls for. */
export interface NextStep {
  step: Step;
  /** Less the names that another server has already. */
  ports: WorkspacePorts;
  /** The launches that the step is about. */
  launches: ServiceLaunch[];
  /** Every running launch of these names. */
  running: ServiceLaunch[];
}

/** What the start has done so far. */
export interface History {
  hasAwaitedReload: boolean;
  /** The launches that it has dealt with. What is left of them had to be spared. */
  passedOver: Set<string>;
}

interface Row {
  status: PortStatus;
  state?: LaunchState;
  step: Step;
}

export function portsOfService(
  { names, alsoServes }: Service,
  { workspace, storage, includeOthers }: Start,
): Promise<WorkspacePorts> {
  return readPorts({ names: [...names, ...alsoServes], includeOthers }, workspace, storage);
}

/** Reads each name's situation, and looks its step up in the table of phases. */
export async function findStep(service: Service, history: History, start: Start): Promise<NextStep> {
  const { workspace } = start;
  const records = start.storage.launches();
  const all = await portsOfService(service, start);
  const { snapshot } = all;
  const nameOf = ({ entry }: PortStatus): string => canonicalName(workspace, entry.name);
  const launches = launchesThatCount(workspace, history, snapshot);
  const rowFor = (status: PortStatus, state: LaunchState | undefined): Row => {
    const wasAccepted = state?.phase === "up" && state.launch.service.unknownPorts?.includes(status.entry.port);
    const port = !status.holder ? "free" : wasAccepted && isUnknown(status) ? "mine" : ownershipOf(status.holder);
    const isSameRun = (launch: Launch): boolean =>
      !isService(launch) && sharesName(launch, [nameOf(status)], workspace) && runs(launch, service.command);
    const runsInForeground = port === "free" && launches.filter(isSameRun).some((launch) => leaderOf(launch, snapshot));
    const step = stepFor({ port, launch: state, runsInForeground, hasAwaitedReload: history.hasAwaitedReload });
    return { status, state, step };
  };

  const named = all.asked.filter((status) => service.names.includes(nameOf(status)));
  const rows = named.map((status) => rowFor(status, runningLaunchOn(status, launches, workspace, snapshot, records)));
  const own = rows[0]?.state;
  for (const status of all.asked.filter((each) => !named.includes(each))) {
    // This is a need that the server serves itself, unless another server has it already.
    if (own && sharesName(own.launch, [nameOf(status)], workspace)) rows.push(rowFor(status, own));
    // A launch that was begun without this name may serve it all the same, so it is only waited for.
    else if (own && !status.holder) rows.push({ status, step: "use" });
    else if (!isMine(status)) rows.push(rowFor(status, undefined));
  }

  const step = all.intruders.length > 0 ? "refuse" : firstStepAmong(rows.map((row) => row.step));
  const launchesOf = (some: Row[]): ServiceLaunch[] => [
    ...new Map(some.flatMap(({ state }) => (state ? [[state.launch.id, state.launch] as const] : []))).values(),
  ];
  return {
    step,
    ports: { ...all, asked: rows.map(({ status }) => status) },
    launches: launchesOf(rows.filter((row) => row.step === step)),
    running: launchesOf(rows),
  };
}

/** A script that a launch runs may itself call `--start`, and must not wait for that launch, or replace it. */
export function launchesThatCount(workspace: Workspace, { passedOver }: History, snapshot: Snapshot): Launch[] {
  const around = launchesAroundUs(snapshot);
  return launchesIn(workspace, snapshot).filter(
    (launch) => isInRealm(launch, snapshot) && !around.has(launch.id) && !passedOver.has(launch.id),
  );
}

/** The launch that serves the port, or else the last one for its name that still runs. */
function runningLaunchOn(
  status: PortStatus,
  launches: Launch[],
  workspace: Workspace,
  snapshot: Snapshot,
  records: LaunchRecords,
): LaunchState | undefined {
  const serving = launchesServing([status], workspace, snapshot).filter(isService);
  const name = canonicalName(workspace, status.entry.name);
  const fits = (launch: ServiceLaunch): boolean =>
    serving.length > 0 ? serving.includes(launch) : sharesName(launch, [name], workspace);
  return runningLaunchAmong(launches.filter(isService).filter(fits), workspace, snapshot, records);
}

/** The last of them that still runs. */
export function runningLaunchAmong(
  launches: ServiceLaunch[],
  workspace: Workspace,
  snapshot: Snapshot,
  records: LaunchRecords,
): LaunchState | undefined {
  for (const launch of launches.toReversed()) {
    const state = launchStateOf(launch, snapshot, records);
    if (!state.isRunning || !isStillHere(launch, workspace, snapshot)) continue;
    // What an earlier directory at this path started is kept for no one.
    return originOf(launch, workspace, snapshot.disk) === "former"
      ? { ...state, isKept: false, isInUse: false }
      : state;
  }
  return undefined;
}
