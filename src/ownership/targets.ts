import type { Workspace } from "../allocation/workspace";
import type { Launch, ServiceLaunch } from "../launches/launch";
import type { Process } from "../platform/types";
import { isAnothers, worksIn } from "./folders";
import { type Listener, servingProcessOf } from "./listener";
import { hasMovedAway, isMember, launchOfKeeper, membersOf, originOf, sessionOf } from "./membership";
import { roleOf } from "./programs";
import { ancestry, type Snapshot, stillRunning, withDescendants } from "./snapshot";
import { type Listeners, neverSignalled, type Reason, servesAnother, sharedWith } from "./spared";
import { verdictOn } from "./verdict";

export interface ServersToStop extends Listeners {
  /** Servers that we started, whose sessions are to end. */
  launches: Launch[];
  /** End those sessions even if they serve ports that were not asked for. */
  whole: boolean;
  /** End them even if their directory has been moved elsewhere, as a keeper ends its own launch. */
  evenIfMoved?: boolean;
  /** Those of them that never came up, and whose daemons go too if they work in the directory. */
  failed?: Launch[];
}

export interface Targets {
  /** Parents first, so that no supervisor is left to restart what we have just stopped. */
  processes: Process[];
  listeners: Process[];
  /** The launches and supervisors that go with all that is below them, so also with what they start meanwhile. */
  sessions: Launch[];
  supervisors: Process[];
  /** The daemons of a launch that failed, which go with their sessions. */
  daemons: Process[];
  spared: Map<Process, Reason>;
}

/** The processes that stopping a server means: its listeners, with their session or else their supervisor. */
export function chooseTargets(servers: ServersToStop, snapshot: Snapshot): Targets {
  const { workspace, own, whole } = servers;
  const launches = servers.launches.filter((launch) => servers.evenIfMoved || isStillHere(launch, workspace, snapshot));
  const stoppedAnyway = new Set(whole ? launches.flatMap((launch) => sessionOf(launch, snapshot)) : []);
  const spared = neverSignalled(servers, stoppedAnyway, snapshot);

  const listeners = [...new Set(own.flatMap((each) => servingProcessOf(each) ?? []))].filter(
    (each) => !spared.has(each),
  );
  const onTheWay = new Set(listeners.flatMap((listener) => ancestry(listener, snapshot)));
  /** Whether stopping these would take down, directly or not, something that must live. */
  const wouldHarm = (roots: Process[]): boolean =>
    withDescendants(roots, snapshot).some(
      (each) => spared.has(each) || (!listeners.includes(each) && servesAnother(each, servers, snapshot)),
    );

  const topsOf = (launch: Launch): Process[] =>
    highestOf(sessionOf(launch, snapshot)).filter((each) => onTheWay.has(each) || !looksDetached(each));
  const sessions = launches.filter((launch) => !wouldHarm(topsOf(launch)));
  const supervisors = listeners.flatMap(
    (listener) => supervisorsOf(listener, workspace, snapshot).findLast((each) => !wouldHarm([each])) ?? [],
  );
  const isShared = (daemon: Process): boolean => sharedWith(daemon, servers, snapshot) !== undefined;
  const daemons = highestOf((servers.failed ?? []).flatMap((launch) => detachedIn(workspace, launch, snapshot))).filter(
    (daemon) => !isShared(daemon) && !wouldHarm([daemon]),
  );
  const roots = [...sessions.flatMap(topsOf), ...supervisors, ...daemons];
  const below = withDescendants(
    roots,
    snapshot,
    (child, parent) => !launchOfKeeper(child, snapshot) && (onTheWay.has(child) || sharesSession(child, parent)),
  );
  const processes = parentsFirst([...new Set([...listeners, ...below])], snapshot);
  return { processes, listeners, sessions, supervisors, daemons, spared };
}

/**
 * Whether a listener on a port that was not asked for ends with a launch that is stopped whole. A daemon that the
 * launch has left on another name's port is that name's server, and stays for as long as its directory does.
 */
export function endsWithLaunch(
  listener: Listener,
  launch: ServiceLaunch,
  workspace: Workspace,
  snapshot: Snapshot,
): boolean {
  const process = servingProcessOf(listener);
  if (!isMember(process, launch, snapshot)) return false;
  const isOrphan = workspace.gone || verdictOn(listener, workspace, snapshot) !== "mine";
  const session = sessionOf(launch, snapshot);
  const isAttached = ancestry(process, snapshot).some((each) => session.includes(each));
  return isOrphan || isAttached || launch.service.ports.includes(listener.port);
}

/** What those sessions, supervisors and daemons hold now, as a watcher may have started its server again. */
export function currentProcessesOf({ sessions, supervisors, daemons }: Targets, snapshot: Snapshot): Process[] {
  const inSessions = sessions.flatMap((launch) => highestOf(sessionOf(launch, snapshot)));
  const ofDaemons = (daemons.length > 0 ? snapshot.machine.processes() : []).filter(
    ({ session }) => session && daemons.some((each) => each.session === session),
  );
  const living = supervisors.flatMap((each) => stillRunning(each, snapshot.machine) ?? []);
  const listens = (process: Process): boolean =>
    withDescendants([process], snapshot).some(({ pid }) => snapshot.machine.socketsOf(pid).length > 0);
  // A runner on a terminal gives each task a session of its own.
  const enters = (child: Process, parent: Process): boolean =>
    sharesSession(child, parent) || (living.includes(parent) && roleOf(child.args) !== "keeper" && listens(child));
  const roots = [...inSessions.filter((each) => !looksDetached(each)), ...living, ...ofDaemons];
  return parentsFirst(withDescendants(roots, snapshot, enters), snapshot);
}

/** The members that have left the launch's session and work in the directory, less what the user may still want. */
export function detachedIn(workspace: Workspace, launch: Launch, snapshot: Snapshot): Process[] {
  const members = membersOf(launch, snapshot);
  const isWanted = ({ args }: Process): boolean => roleOf(args) === "browser" || roleOf(args) === "workplace";
  const passedOver = new Set([...sessionOf(launch, snapshot), ...withDescendants(members.filter(isWanted), snapshot)]);
  return members.filter((each) => !passedOver.has(each) && worksIn(workspace, each, snapshot.disk));
}

/** Those whose parent is not among them. */
export function highestOf(processes: Process[]): Process[] {
  const pids = new Set<number | undefined>(processes.map(({ pid }) => pid));
  return processes.filter(({ parent }) => !pids.has(parent));
}

function parentsFirst(processes: Process[], snapshot: Snapshot): Process[] {
  const depths = new Map(processes.map((process) => [process, ancestry(process, snapshot).length]));
  return processes.toSorted((a, b) => (depths.get(a) ?? 0) - (depths.get(b) ?? 0));
}

/** Those that work in the directory, lowest first, climbing only through programs that we know to be harmless. */
export function supervisorsOf(listener: Process, workspace: Workspace, snapshot: Snapshot): Process[] {
  // On the host's network, a container may be someone's whole desktop.
  if (listener.container) return [];
  const line = ancestry(listener, snapshot);
  const roles = line.map(({ args }) => roleOf(args));
  const end = roles.findIndex((role, at) => at > 0 && role !== "supervisor" && role !== "wrapper" && role !== "shell");
  return line
    .slice(0, end === -1 ? undefined : end)
    .filter((each, at) => roles[at] === "supervisor" && worksIn(workspace, each, snapshot.disk));
}

/** A launch that is ours only by its path may be that of a worktree which has since been moved. */
export function isStillHere(launch: Launch, workspace: Workspace, snapshot: Snapshot): boolean {
  const { disk } = snapshot;
  const origin = originOf(launch, workspace, disk);
  if (origin === "current" && !workspace.gone && launch.identity) return true;
  const hasLeft = ({ directory }: Process): boolean =>
    directory !== undefined &&
    !directory.deleted &&
    (hasMovedAway(directory.path, launch, workspace, disk) || isAnothers(directory.path, workspace, disk));
  return origin !== undefined && !sessionOf(launch, snapshot).some(hasLeft);
}

function sharesSession(child: Process, parent: Process): boolean {
  return child.session === undefined ? !looksDetached(child) : child.session === parent.session;
}

/** Windows has no sessions, so there a browser or an editor is known by its name, even if its opener has ended. */
export function looksDetached({ session, args }: Process): boolean {
  const role = session === undefined && roleOf(args);
  return role === "browser" || role === "workplace" || role === "keeper";
}
