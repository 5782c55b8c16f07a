import { isServer, type Launch, type Mark, readMark } from "../launches/launch";
import type { Process, ProcessId } from "../platform/types";
import { lineage } from "../system/paths";
import { ancestry, isAlive, isSame, type Scope, type Terrain, type World, withDescendants } from "./world";

/** `former`: it was launched in a directory that stood at this path before this one. */
export type Tie = "current" | "former";

export function tieOf(mark: Mark | undefined, { directory, gone }: Scope, terrain: Terrain): Tie | undefined {
  if (!mark) return undefined;
  const identity = gone ? undefined : terrain.identityOf(directory);
  if (mark.directory === directory) {
    if (!mark.identity || mark.identity === identity) return "current";
    if (terrain.hasMoved(directory, mark.identity)) return undefined;
    return identity ? "former" : "current";
  }
  // A snapshot of a file system has the identities of the original, which is then still in its place.
  const hasMovedHere = identity && identity === mark.identity && terrain.identityOf(mark.directory) !== identity;
  return hasMovedHere ? "current" : undefined;
}

/** Whether `path` is in the launch's directory after that was moved to somewhere other than the scope. */
export function hasMovedAway(path: string, mark: Mark | undefined, scope: Scope, terrain: Terrain): boolean {
  const home = mark?.identity && lineage(path).find((folder) => terrain.identityOf(folder) === mark.identity);
  return Boolean(home) && home !== scope.directory;
}

/** The directory's launches, oldest first. */
export function launchesIn(scope: Scope, world: World): Launch[] {
  return world.launches().filter((launch) => tieOf(launch, scope, world.terrain));
}

/** Every launch that the process is a member of, innermost first. */
export function launchesAround(process: Process | undefined, world: World): Mark[] {
  const recorded = world.launches().filter((launch) => isInRealm(launch, world));
  const line = ancestry(process, world);
  return line.flatMap((each, index) => {
    const launched = recorded.filter((launch) => isSame(launch.process, each)).reverse();
    const leavesSession = each.session !== undefined && line[index + 1]?.session !== each.session;
    const sessions = leavesSession ? recorded.filter((launch) => isInSessionOf(each, launch, world)) : [];
    return [...launched, readMark(each.launch) ?? [], ...sessions].flat();
  });
}

export function isMember(process: Process | undefined, launch: Mark, world: World): boolean {
  return launchesAround(process, world).some(({ id }) => id === launch.id);
}

export function isLaunchedProcess(process: Process, launches: readonly Launch[], world: World): boolean {
  return launches.some((launch) => isInRealm(launch, world) && isSame(launch.process, process));
}

/** Whether the launched process still runs. */
export function leaderLives(launch: Launch, world: World): boolean {
  return isInRealm(launch, world) && isAlive(launch.process, world.machine);
}

/** A daemon that has left the session is among them. */
export function membersOf(launch: Launch, world: World): Process[] {
  if (!isInRealm(launch, world)) return [];
  const launched = world.machine.processes().filter((process) => isSame(launch.process, process));
  return withDescendants([...launched, ...sessionOf(launch, world), ...carriersOf(launch, world)], world);
}

export function hasMembers(launch: Launch, world: World): boolean {
  return leaderLives(launch, world) || membersOf(launch, world).length > 0;
}

/** The commands that are using a server now. */
export function usersOf(launch: Launch, world: World): ProcessId[] {
  return isInRealm(launch, world) ? (launch.server?.users.filter((user) => isAlive(user, world.machine)) ?? []) : [];
}

/** The processes in the session that a server was given. Where there are no sessions, all its members. */
export function sessionOf(launch: Launch, world: World): Process[] {
  if (!isServer(launch) || !isInRealm(launch, world)) return [];
  const processes = world.machine.processes();
  if (processes.every(({ session }) => session === undefined)) {
    const launched = processes.filter((process) => isSame(launch.process, process));
    return withDescendants([...launched, ...carriersOf(launch, world)], world);
  }

  const leader = launch.process?.pid ?? oldest(carriersOf(launch, world))?.session;
  const inSession = processes.filter(({ session }) => session === leader);
  const holdsNumber = inSession.find(({ pid }) => pid === leader);
  if (launch.process && holdsNumber) return isSame(launch.process, holdsNumber) ? inSession : [];
  const isProof = (process: Process): boolean =>
    process.started <= launch.server.provenUntil || readMark(process.launch)?.id === launch.id;
  return inSession.some(isProof) ? inSession : [];
}

/** A process's ID and start time mean nothing after a reboot, or in another PID namespace. */
function isInRealm({ realm }: Launch, { machine }: Pick<World, "machine">): boolean {
  return realm.boot === machine.realm.boot && realm.pidNamespace === machine.realm.pidNamespace;
}

/** It may be running, for all that we can tell from here. */
export function isOutOfSight(launch: Launch, world: World): boolean {
  return launch.realm.boot === world.machine.realm.boot && !isInRealm(launch, world);
}

function isInSessionOf(process: Process, launch: Launch, world: World): boolean {
  if (!isServer(launch) || launch.process?.pid !== process.session) return false;
  return leaderLives(launch, world) || sessionOf(launch, world).includes(process);
}

function carriersOf(launch: Launch, { machine }: World): Process[] {
  const since = launch.process?.started ?? 0;
  return machine.processes().filter((each) => each.started >= since && readMark(each.launch)?.id === launch.id);
}

function oldest(processes: Process[]): Process | undefined {
  return processes.toSorted((a, b) => a.started - b.started || a.pid - b.pid)[0];
}
