import type { Disk } from "../../allocation/disk";
import { currentEntries } from "../../allocation/lookup";
import { type Allocation, isExternal, type Store } from "../../allocation/model";
import { inRange } from "../../allocation/ports";
import type { Workspace } from "../../allocation/workspace";
import { otherEntries } from "../../directories/entries";
import { recordedWorkspace } from "../../directories/workspace";
import { hasFailed, isService, type ServiceLaunch, type Signalled, sharesName } from "../../launches/launch";
import { type Listener, servingProcessOf } from "../../ownership/listener";
import {
  hasMembers,
  isInRealm,
  isMember,
  isOutOfSight,
  keeperOf,
  launchesIn,
  membersOf,
  originOf,
  wasStartedBy,
} from "../../ownership/membership";
import { portsOf, type Snapshot, stillRunning } from "../../ownership/snapshot";
import { chooseTargets, endsWithLaunch, type ServersToStop, type Targets } from "../../ownership/targets";
import { beganAfterRemoval, type Holder, outlivedWorkspace } from "../../ownership/verdict";
import { platform } from "../../platform";
import type { Process } from "../../platform/types";
import { LiveSnapshot, steadyStatusOf } from "../../ports/snapshot";
import type { PortStatus } from "../../ports/status";
import type { Storage } from "../../store/storage";
import { servicesFor } from "../find-launch";
import { launchStateOf } from "../launch-state";

/** Which servers to stop. */
export interface StopRequest {
  workspace: Workspace;
  /** Without them, every server that we started here. */
  names?: string[];
  /** The ports to free, and the workspace's remaining ones. */
  entries: Allocation[];
  others: Allocation[];
  /** A launch ends even if it serves other names too. */
  whole?: boolean;
  /** Only what is left from before the workspace was removed, or only what `--start` and its like have begun. */
  only?: "orphans" | "services";
  /** Only what these launches started. Whatever else holds their ports is left, and is no failure. */
  launches?: ServiceLaunch[];
}

/** The ports at one moment, and what stopping their servers would take. */
export interface StopPlan extends Targets {
  request: StopRequest;
  asked: PortStatus[];
  unasked: PortStatus[];
  servers: ServersToStop;
  /** Processes that outlived an earlier stop, and listen no more. Only SIGKILL is left to send them. */
  draining: Process[];
  /** Their gentle signal is another stop's to send, so this one only waits for them. */
  signalledAlready: Process[];
  /** Services that run in another PID namespace, as the host's do for a sandbox that shares our folder. */
  outOfSight: ServiceLaunch[];
  store: Store;
  snapshot: LiveSnapshot;
}

export function requestForNames(names: string[], workspace: Workspace, store: Store): StopRequest {
  const [entries, others] = [currentEntries(store, workspace, names), otherEntries(store, workspace, names)];
  return { workspace, names, entries, others };
}

/** Looks once for all the requests, so that the engines are asked once however many directories there are. */
export async function planStops(requests: StopRequest[], storage: Storage): Promise<StopPlan[]> {
  const store = storage.readIfSound();
  const workspaces = new Map(
    requests.flatMap(({ entries, others, workspace }) =>
      [...entries, ...others].map((entry) => [entry, workspace] as const),
    ),
  );
  // A launch leads to its processes, so there is no need to search every open file for them.
  const depth = requests.every(({ launches }) => launches) ? "verdict" : "every holder";
  const { statuses, snapshot } = await steadyStatusOf(
    [...workspaces.keys()],
    (entry) => workspaces.get(entry),
    () => new LiveSnapshot(storage, depth, store),
  );
  const byEntry = new Map(statuses.map((status) => [status.entry, status]));
  const statusOf = (entries: Allocation[]): PortStatus[] => entries.flatMap((entry) => byEntry.get(entry) ?? []);
  const records = storage.launches();
  const earlierStops = records.signalled();

  const plans: StopPlan[] = [];
  const taken = new Set<Process>();
  for (const request of requests) {
    const [asked, unasked] = [statusOf(request.entries), statusOf(request.others)];
    const named = request.launches ? [] : servicesMeant(request, asked, snapshot);
    const running = request.launches ?? named.filter((each) => keeperOf(each, snapshot) || hasMembers(each, snapshot));
    const servers = await serversToStop(request, running, asked, unasked, store, snapshot);
    const targets = chooseTargets(servers, snapshot);
    const { earlier, pending } = signalledBefore(request, earlierStops, snapshot);
    plans.push({
      ...targets,
      ...{ request, asked, unasked, servers, store, snapshot },
      draining: earlier.filter((each) => !targets.processes.includes(each) && !targets.spared.has(each)),
      // Nested directories may have a runner in common.
      signalledAlready: [...pending, ...targets.processes.filter((each) => taken.has(each))],
      outOfSight: named.filter(
        (each) => isOutOfSight(each, snapshot) && launchStateOf(each, snapshot, records).isRunning,
      ),
    });
    for (const process of targets.processes) taken.add(process);
  }
  return plans;
}

async function serversToStop(
  request: StopRequest,
  launches: ServiceLaunch[],
  asked: PortStatus[],
  unasked: PortStatus[],
  store: Store,
  snapshot: LiveSnapshot,
): Promise<ServersToStop> {
  const { workspace, whole = false } = request;
  const ownOf = (ports: PortStatus[]): Listener[] =>
    ports.flatMap(({ holder }) => (holder ? ownListenersOf(holder, request, snapshot) : []));
  const allOf = (ports: PortStatus[]): Listener[] => ports.flatMap(({ holder }) => holder?.all ?? []);
  const own = ownOf(asked).filter((listener) => isMeant(listener, request, launches, snapshot));
  const goesAlong = (listener: Listener): boolean =>
    whole && launches.some((launch) => endsWithLaunch(listener, launch, workspace, snapshot));
  const elsewhere = whole ? await listenersOnOtherPorts(launches, request, store, snapshot) : [];
  return {
    workspace,
    self: process.pid,
    asked: [...allOf(asked), ...elsewhere],
    unasked: allOf(unasked),
    own: [...own, ...ownOf(unasked).filter(goesAlong), ...elsewhere],
    ownerOf: (port) => otherOwnerOf(port, workspace, store, snapshot.disk),
    launches,
    whole,
    evenIfMoved: request.launches !== undefined,
    failed: whole ? launches.filter(hasLeftDaemons) : [],
  };
}

/** Nothing ties a listener to a directory that was moved and then deleted, but a launch knows its members. */
function ownListenersOf({ own, all }: Holder, { launches = [] }: StopRequest, snapshot: Snapshot): Listener[] {
  const hasLostFolder = (listener: Listener): boolean =>
    listener.directory?.deleted === true &&
    launches.some((launch) => isMember(servingProcessOf(listener), launch, snapshot));
  return [...new Set([...own, ...all.filter(hasLostFolder)])];
}

function isMeant(listener: Listener, request: StopRequest, launches: ServiceLaunch[], snapshot: Snapshot): boolean {
  if (request.only === "orphans")
    return listener.directory?.deleted === true || outlivedWorkspace(listener, request.workspace, snapshot);
  return (!request.only && !request.launches) || launches.some((launch) => wasStartedBy(listener, launch, snapshot));
}

/** Running or not. */
function servicesMeant(
  { workspace, names, only }: StopRequest,
  asked: PortStatus[],
  snapshot: Snapshot,
): ServiceLaunch[] {
  const all = names
    ? servicesFor(names, asked, workspace, snapshot)
    : launchesIn(workspace, snapshot).filter(isService);
  return all.filter((launch) => only !== "orphans" || !beganAfterRemoval(launch.time, workspace, snapshot.disk));
}

/**
 * Members that listen on ports which the workspace does not have: one that has been forgotten since, or one that a
 * server which never came up chose for itself. A port that the system chose is a build daemon's, and that lives.
 */
async function listenersOnOtherPorts(
  launches: ServiceLaunch[],
  request: StopRequest,
  store: Store,
  snapshot: LiveSnapshot,
): Promise<Listener[]> {
  const { workspace, entries, others } = request;
  const known = [...entries, ...others].map(({ port }) => port);
  const isMeantPort = (port: number, { service }: ServiceLaunch): boolean =>
    service.ports.includes(port) ||
    (service.upAt === undefined && !store.entries.has(port) && !inRange(port, platform.outgoingPorts()));
  const members = launches.flatMap((launch) => membersOf(launch, snapshot));
  const ports = launches
    .flatMap((launch) => portsOf(membersOf(launch, snapshot), snapshot).filter((port) => isMeantPort(port, launch)))
    .filter((port) => !known.includes(port));
  const holders = await snapshot.holders(ports, () => workspace);
  return [...holders.values()]
    .flatMap((holder) => ownListenersOf(holder, request, snapshot))
    .filter((listener) => members.some((each) => each === servingProcessOf(listener)));
}

/** It never came up, and its command exited 0 by itself, as one does that puts its server in the background. */
function hasLeftDaemons({ service: { upAt, report } }: ServiceLaunch): boolean {
  return upAt === undefined && report?.ending !== undefined && !hasFailed(report.ending) && !report.wasStopped;
}

function otherOwnerOf(port: number, workspace: Workspace, store: Store, disk: Disk): Workspace | undefined {
  const entry = store.entries.get(port);
  const owner = entry && !isExternal(entry) ? recordedWorkspace(entry.directory, disk) : undefined;
  return owner?.directory === workspace.directory ? undefined : owner;
}

/** Only a user who asks again, once the earlier stop has given up, means a second signal. */
function signalledBefore(
  { workspace, names, launches, only }: StopRequest,
  records: Signalled[],
  snapshot: Snapshot,
): { earlier: Process[]; pending: Process[] } {
  const { machine, disk } = snapshot;
  const runningOf = (some: Signalled[]): Process[] => [
    ...new Set(some.flatMap(({ processes }) => processes.flatMap((each) => stillRunning(each, machine) ?? []))),
  ];
  const here = records.filter((each) => isInRealm(each, snapshot));
  const meant = here.filter(
    (each) => originOf(each, workspace, disk) && (!names || sharesName(each, names, workspace)),
  );
  return {
    // It may have been started by hand.
    earlier: launches || only === "services" ? [] : runningOf(meant),
    pending: runningOf(here.filter(({ sender }) => launches || stillRunning(sender, machine))),
  };
}
