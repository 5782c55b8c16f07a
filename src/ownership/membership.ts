import type { Disk } from "../allocation/disk";
import type { Workspace } from "../allocation/workspace";
import { isService, type Launch, type LaunchRef, parseLaunchVariable, type ServiceLaunch } from "../launches/launch";
import type { Process } from "../platform/types";
import { lineage } from "../system/paths";
import { type Listener, servingProcessOf } from "./listener";
import { ancestry, indexOf, isSame, type Snapshot, stillRunning, withDescendants } from "./snapshot";

const processesBySession = indexOf(({ machine }) => Map.groupBy(machine.processes(), ({ session }) => session));

/** Reading every process's environment is slow, so this reads only as far back as the oldest launch that was asked about. */
const processesByLaunchSince = indexOf(({ machine }) => {
  const unread = machine.processes().toSorted((a, b) => a.started - b.started);
  const byLaunch = new Map<string | undefined, Process[]>();
  return (since: number) => {
    for (const process of unread.splice(unread.findLastIndex(({ started }) => started < since) + 1)) {
      byLaunch.getOrInsert(parseLaunchVariable(process.launch)?.id, []).push(process);
    }
    return byLaunch;
  };
});

const launchesByPid = indexOf((snapshot) =>
  Map.groupBy(
    snapshot.launches().filter((launch) => isInRealm(launch, snapshot)),
    ({ process }) => process?.pid,
  ),
);

const launchesByKeeper = indexOf((snapshot) =>
  Map.groupBy(
    snapshot.launches().filter((launch) => isInRealm(launch, snapshot)),
    ({ service }) => service?.report?.keeper?.pid,
  ),
);

const launchesByDirectory = indexOf((snapshot) => Map.groupBy(snapshot.launches(), ({ directory }) => directory));
const launchesByIdentity = indexOf((snapshot) => Map.groupBy(snapshot.launches(), ({ identity }) => identity));

/** `former`: it was launched in a directory that stood at this path before this one. */
export type Origin = "current" | "former";

export function originOf(
  launch: LaunchRef | undefined,
  { directory, gone }: Pick<Workspace, "directory" | "gone">,
  disk: Disk,
): Origin | undefined {
  if (!launch) return undefined;
  const identity = gone ? undefined : disk.identityOf(directory);
  if (launch.directory === directory) {
    if (!launch.identity || launch.identity === identity) return "current";
    if (disk.hasMoved(directory, launch.identity)) return undefined;
    return identity ? "former" : "current";
  }
  // A snapshot of a file system has the identities of the original, which is then still in its place.
  const hasMovedHere = identity && identity === launch.identity && disk.identityOf(launch.directory) !== identity;
  return hasMovedHere ? "current" : undefined;
}

/** Whether `path` is in the launch's directory after that was moved to somewhere other than the workspace. */
export function hasMovedAway(path: string, launch: LaunchRef | undefined, workspace: Workspace, disk: Disk): boolean {
  const home = launch?.identity && lineage(path).find((folder) => disk.identityOf(folder) === launch.identity);
  return Boolean(home) && home !== workspace.directory;
}

/** The directory's launches, oldest first. */
export function launchesIn(workspace: Workspace, snapshot: Snapshot): Launch[] {
  const identity = snapshot.disk.identityOf(workspace.directory);
  const atPath = launchesByDirectory(snapshot).get(workspace.directory) ?? [];
  const movedHere = (identity && launchesByIdentity(snapshot).get(identity)) || [];
  return [...new Set([...atPath, ...movedHere])]
    .filter((launch) => originOf(launch, workspace, snapshot.disk))
    .sort((a, b) => a.time - b.time);
}

/** Every launch that the process is a member of, innermost first. */
export function launchesAround(process: Process | undefined, snapshot: Snapshot): LaunchRef[] {
  const recordedFor = (pid: number | undefined): Launch[] => launchesByPid(snapshot).get(pid) ?? [];
  const above = ancestry(process, snapshot);
  // A server that has a keeper is no part of whatever ran the command that started it.
  const keeper = above.find((each) => launchOfKeeper(each, snapshot));
  const line = keeper ? above.slice(0, above.indexOf(keeper)) : above;
  const kept = (keeper && line.length > 0 && launchOfKeeper(keeper, snapshot)) || [];
  const launches = line.flatMap((each, index) => {
    const launched = recordedFor(each.pid)
      .filter((launch) => isSame(launch.process, each))
      .reverse();
    const leavesSession = each.session !== undefined && line[index + 1]?.session !== each.session;
    const sessions = leavesSession
      ? recordedFor(each.session).filter((launch) => isInSessionOf(each, launch, snapshot))
      : [];
    return [...launched, parseLaunchVariable(each.launch) ?? [], ...sessions].flat();
  });
  return launches.concat(kept);
}

/** The launch whose keeper this process is. */
export function launchOfKeeper(process: Process, snapshot: Snapshot): Launch | undefined {
  return launchesByKeeper(snapshot)
    .get(process.pid)
    ?.find(({ service }) => isSame(service?.report?.keeper, process));
}

export function keeperOf(launch: Launch, snapshot: Snapshot): Process | undefined {
  return isInRealm(launch, snapshot) ? stillRunning(launch.service?.report?.keeper, snapshot.machine) : undefined;
}

export function isMember(process: Process | undefined, launch: LaunchRef, snapshot: Snapshot): boolean {
  return launchesAround(process, snapshot).some(({ id }) => id === launch.id);
}

export function isLaunchedProcess(process: Process, launches: readonly Launch[], snapshot: Snapshot): boolean {
  return launches.some((launch) => isInRealm(launch, snapshot) && isSame(launch.process, process));
}

/** The launched process, if it still runs. */
export function leaderOf(launch: Launch, snapshot: Snapshot): Process | undefined {
  return isInRealm(launch, snapshot) ? stillRunning(launch.process, snapshot.machine) : undefined;
}

/** A daemon that has left the session is among them. */
export function membersOf(launch: Launch, snapshot: Snapshot): Process[] {
  if (!isInRealm(launch, snapshot)) return [];
  const roots = [leaderOf(launch, snapshot) ?? [], sessionOf(launch, snapshot), carriersOf(launch, snapshot)];
  const keeper = keeperOf(launch, snapshot);
  // The record that would tell of its own keeper may have been deleted.
  const isNoKeeper = (process: Process): boolean => process !== keeper && !launchOfKeeper(process, snapshot);
  // On Linux the keeper adopts a daemon, even one that has wiped its environment.
  return withDescendants([keeper ?? [], ...roots].flat(), snapshot, isNoKeeper).filter(isNoKeeper);
}

export function hasMembers(launch: Launch, snapshot: Snapshot): boolean {
  return leaderOf(launch, snapshot) !== undefined || membersOf(launch, snapshot).length > 0;
}

/** The processes in the session that a server was given. Where there are no sessions, all its members. */
export function sessionOf(launch: Launch, snapshot: Snapshot): Process[] {
  if (!isService(launch) || !isInRealm(launch, snapshot)) return [];
  const bySession = processesBySession(snapshot);
  if (bySession.keys().every((session) => session === undefined)) {
    const roots = [leaderOf(launch, snapshot) ?? [], carriersOf(launch, snapshot)].flat();
    return withDescendants(roots, snapshot, (child) => !launchOfKeeper(child, snapshot));
  }

  const leader = launch.process?.pid ?? oldest(carriersOf(launch, snapshot))?.session;
  const inSession = (leader !== undefined && bySession.get(leader)) || [];
  const holdsNumber = inSession.find(({ pid }) => pid === leader);
  if (launch.process && holdsNumber) return isSame(launch.process, holdsNumber) ? inSession : [];
  const { upAt = 0, report } = launch.service;
  const isProof = (process: Process): boolean =>
    process.started <= Math.max(upAt, report?.sessionSeenAt ?? 0) ||
    parseLaunchVariable(process.launch)?.id === launch.id ||
    isSame(report?.keeper, snapshot.machine.process(process.parent ?? 0));
  return inSession.some(isProof) ? inSession : [];
}

/** A process's ID and start time mean nothing after a reboot, or in another PID namespace. */
export function isInRealm({ realm }: Pick<Launch, "realm">, { machine }: Pick<Snapshot, "machine">): boolean {
  return realm.boot === machine.realm.boot && realm.pidNamespace === machine.realm.pidNamespace;
}

/** It may be running, for all that we can tell from here. */
export function isOutOfSight(launch: Pick<Launch, "realm">, snapshot: Pick<Snapshot, "machine">): boolean {
  return launch.realm.boot === snapshot.machine.realm.boot && !isInRealm(launch, snapshot);
}

function isInSessionOf(process: Process, launch: Launch, snapshot: Snapshot): boolean {
  if (!isService(launch) || launch.process?.pid !== process.session) return false;
  return leaderOf(launch, snapshot) !== undefined || sessionOf(launch, snapshot).includes(process);
}

/** The processes that carry the launch's variable. */
function carriersOf(launch: Launch, snapshot: Snapshot): Process[] {
  const since = launch.process?.started ?? 0;
  return (processesByLaunchSince(snapshot)(since).get(launch.id) ?? []).filter(({ started }) => started >= since);
}

function oldest(processes: Process[]): Process | undefined {
  return processes.toSorted((a, b) => a.started - b.started || a.pid - b.pid)[0];
}

/**
 * Whether a listener is that service's doing. A container cannot be a member, and a daemon may have lost
 * every trace, but the service's own ports were free when it was launched.
 */
export function wasStartedBy(listener: Listener, launch: ServiceLaunch, snapshot: Snapshot): boolean {
  const { machine } = snapshot;
  const process = servingProcessOf(listener);
  if (isMember(process, launch, snapshot)) return true;
  if (!launch.service.ports.includes(listener.port)) return false;
  if (!process || process.container) return true;
  const leader = machine.process(process.session ?? 0);
  const isDaemon = process.session !== undefined && (!leader || isSame(leader, process));
  const wasAdopted = !process.parent || process.parent === 1 || machine.process(process.parent)?.parent === 1;
  const { listeners, upAt = Infinity } = launch.service;
  const isNoLater = listeners ? listeners.some((each) => isSame(each, process)) : process.started <= upAt;
  const beganWithIt = process.started >= (launch.process?.started ?? Infinity) && isNoLater;
  return isDaemon && wasAdopted && beganWithIt && launchesAround(process, snapshot).length === 0;
}

/** The members that serve a port of the launch's from outside its session, as a daemon does. */
export function daemonsOf(launch: ServiceLaunch, snapshot: Snapshot): Process[] {
  const serves = ({ pid }: Process): boolean =>
    snapshot.machine.socketsOf(pid).some(({ port }) => launch.service.ports.includes(port));
  return membersOf(launch, snapshot).filter(serves);
}
