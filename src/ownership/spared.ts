import type { Workspace } from "../allocation/workspace";
import type { Process } from "../platform/types";
import { hasOtherPorts, isInAnotherWorktree, isWithin } from "./folders";
import { type Listener, servingProcessOf } from "./listener";
import { isLaunchedProcess, launchesIn, sessionOf } from "./membership";
import { roleOf } from "./programs";
import { ancestry, type Snapshot, withDescendants } from "./snapshot";
import { verdictOn } from "./verdict";

/** Why a process is never signalled. */
export type Reason =
  | { because: "ancestor" }
  | { because: "not asked for"; port: number }
  | { because: "shared"; daemon: Process; directory: string };

/** The listeners on a workspace's ports, some of which are to be stopped. */
export interface Listeners {
  workspace: Workspace;
  /** The ID of our own process. */
  self: number;
  /** Everything that listens on the ports in question, ours or not. */
  asked: Listener[];
  /** The same for the workspace's other ports. */
  unasked: Listener[];
  /** The listeners to stop: mine, or orphans. */
  own: Listener[];
  /** The other workspace that a port is issued to, if it is. */
  ownerOf(port: number): Workspace | undefined;
}

/** The processes that are never signalled, with or without `--force`. `stoppedAnyway` are sessions that end whole. */
export function neverSignalled(
  listeners: Listeners,
  stoppedAnyway: ReadonlySet<Process>,
  snapshot: Snapshot,
): Map<Process, Reason> {
  const { workspace, self, asked, unasked, own } = listeners;
  const spared = new Map<Process, Reason>();
  const spare = (processes: Process[], reason: Reason): void => {
    for (const process of processes) spared.set(process, reason);
  };

  // A listener that was asked for is stopped, whichever other port it holds and whatever it has started.
  const wanted = new Set(own.map(servingProcessOf));
  for (const listener of unasked.filter((each) => !own.includes(each))) {
    for (const process of [listener.process, ...clientsOf(listener, workspace, snapshot)]) {
      const line = ancestry(process, snapshot);
      if (wanted.has(line[0]) || line.some((each) => stoppedAnyway.has(each))) continue;
      spare(
        line.filter((each) => !wanted.has(each)),
        { because: "not asked for", port: listener.port },
      );
    }
  }
  for (const daemon of new Set([...asked, ...unasked].flatMap((listener) => servingProcessOf(listener) ?? []))) {
    const directory = sharedWith(daemon, listeners, snapshot);
    if (directory) spare(withDescendants([daemon], snapshot), { because: "shared", daemon, directory });
  }
  spare(ancestry(snapshot.machine.process(self), snapshot), { because: "ancestor" });
  return spared;
}

/** Nothing is above a container, but `docker compose up` stands for it. We cannot tell which client runs which. */
function clientsOf(listener: Listener, workspace: Workspace, snapshot: Snapshot): Process[] {
  if (!listener.container || verdictOn(listener, workspace, snapshot) === "foreign") return [];
  return snapshot.machine.processes().filter(({ args }) => roleOf(args) === "engine client");
}

/** The other directory that a daemon serves too, as a process manager or an editor may. */
export function sharedWith(daemon: Process, { workspace, ownerOf }: Listeners, snapshot: Snapshot): string | undefined {
  const { disk, machine } = snapshot;
  const launches = launchesIn(workspace, snapshot);
  if (isLaunchedProcess(daemon, launches, snapshot)) return undefined;
  if (launches.some((launch) => sessionOf(launch, snapshot).includes(daemon))) return undefined;

  const paths = withDescendants([daemon], snapshot).slice(1).flatMap(workingFolderOf);
  const anothers = paths.find(
    (path) => isInAnotherWorktree(path, workspace, disk) || hasOtherPorts(path, workspace, disk),
  );
  if (anothers || roleOf(daemon.args) !== "manager") return anothers;

  const [owner] = machine.socketsOf(daemon.pid).flatMap(({ port }) => ownerOf(port) ?? []);
  const isOutside = (path: string): boolean =>
    path !== "/" && path !== daemon.directory?.path && !isWithin(path, workspace.directory, disk);
  return owner?.directory ?? paths.find(isOutside);
}

/** Whether the process is another directory's server: on that directory's port, or in another worktree on any. */
export function servesAnother(process: Process, { workspace, ownerOf }: Listeners, snapshot: Snapshot): boolean {
  return snapshot.machine.socketsOf(process.pid).some(({ port }) => {
    const isOf = (each: Workspace): boolean =>
      verdictOn({ port, process, directory: process.directory }, each, snapshot) === "mine";
    const owner = ownerOf(port);
    if (owner && isOf(owner) && !isOf(workspace)) return true;
    return workingFolderOf(process).some((path) => isInAnotherWorktree(path, workspace, snapshot.disk));
  });
}

/** As a list, which is empty if the folder is not one that we can see. */
function workingFolderOf({ directory }: Process): string[] {
  return directory && !directory.deleted && !directory.unreachable ? [directory.path] : [];
}
