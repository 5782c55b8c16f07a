import type { Disk } from "../allocation/disk";
import type { Workspace } from "../allocation/workspace";
import { timeOfId } from "../launches/launch";
import { isInside } from "../system/paths";
import { isAnothers, isOwnFolder, layWithin } from "./folders";
import { isForwarder } from "./forwarders";
import { type Listener, servingProcessOf } from "./listener";
import { hasMovedAway, isLaunchedProcess, launchesAround, originOf } from "./membership";
import { ancestry, type Snapshot } from "./snapshot";

/** An orphan was started by what used to be this directory. It serves old code, but is ours to stop. */
export type Verdict = "mine" | "orphan" | "foreign" | "unknown";

/** Who holds a busy port, from the point of view of one directory. */
export interface Holder {
  verdict: Verdict;
  /** The listener that settles the verdict. */
  listener: Listener;
  /** Every listener that is mine, or an orphan. */
  own: Listener[];
  all: Listener[];
}

/** The first rule that fits decides. */
export function verdictOn(listener: Listener, workspace: Workspace, snapshot: Snapshot): Verdict {
  const { disk } = snapshot;
  const { directory } = listener;
  const process = servingProcessOf(listener);
  if (!process) return byDirectory(listener, workspace, snapshot);
  if (isForwarder(process) && !isLaunchedProcess(process, snapshot.launches(), snapshot)) return "unknown";

  const asItStands = byDirectory(listener, workspace, snapshot);
  const path = directory?.unreachable ? undefined : directory?.path;
  if (asItStands === "mine" && path && isInside(path, workspace.directory)) return "mine";

  const [launch] = launchesAround(process, snapshot);
  const origin = originOf(launch, workspace, disk);
  if (asItStands === "mine") {
    // It works at the checkout's root, as the servers of a monorepo's other packages may.
    const root = { directory: path ?? "", gone: false };
    return !launch || origin || originOf(launch, root, disk) ? "mine" : "foreign";
  }
  // What another directory launched in a worktree nested here is no orphan of ours.
  if (directory?.deleted) return launch && !origin ? "foreign" : asItStands;

  if (path && (isAnothers(path, workspace, disk) || hasMovedAway(path, launch, workspace, disk))) return "foreign";
  if (origin) return origin === "current" ? "mine" : "orphan";
  return asItStands;
}

function byDirectory(listener: Listener, workspace: Workspace, snapshot: Snapshot): Verdict {
  const { disk } = snapshot;
  // Daemons move to `/`.
  if (!listener.directory || listener.directory.path === "/") return "unknown";
  const { path, deleted, unreachable } = listener.directory;
  if (unreachable) return "foreign";
  if (!deleted && !workspace.gone) return isOwnFolder(path, workspace, disk) ? "mine" : "foreign";
  if (!layWithin(path, workspace.directory, disk)) return "foreign";
  return deleted || outlivedWorkspace(listener, workspace, snapshot) ? "orphan" : "mine";
}

/** Whether the workspace is gone, and the listener was not started afterwards in a folder that stands at its path. */
export function outlivedWorkspace(listener: Listener, workspace: Workspace, snapshot: Snapshot): boolean {
  if (!workspace.gone) return false;
  const process = servingProcessOf(listener);
  // A watcher from before may have started it again since, so its launch says more than its own age.
  const [innermost] = launchesAround(process, snapshot);
  const began = innermost
    ? timeOfId(innermost.id)
    : (listener.container?.startedAt ?? (process && snapshot.machine.startedBy(process)));
  return !beganAfterRemoval(began, workspace, snapshot.disk);
}

export function beganAfterRemoval(time: number | undefined, { directory }: Workspace, disk: Disk): boolean {
  return (time ?? Number.NaN) >= Math.floor(disk.removedBy(directory) ?? Number.NaN);
}

/** One foreign listener makes the port foreign. It is mine only if each of its sockets is. */
export function judge(listeners: Listener[], workspace: Workspace, snapshot: Snapshot): Holder | undefined {
  const alone = new Map(listeners.map((listener) => [listener, verdictOn(listener, workspace, snapshot)]));
  const isOwn = (listener: Listener): boolean => alone.get(listener) === "mine" || alone.get(listener) === "orphan";
  const verdictOf = (listener: Listener): Verdict | undefined => {
    // A worker is its server's, wherever it works.
    const isAbove = (other: Listener): boolean =>
      ancestry(servingProcessOf(listener), snapshot).some(
        (each) => each === servingProcessOf(other) && each !== listener.process,
      );
    const servers = listeners.filter(
      (other) => other !== listener && other.socket === listener.socket && isAbove(other),
    );
    const ownServer = servers.find(isOwn);
    if (!ownServer && servers.some((server) => alone.get(server) === "foreign")) return "foreign";
    return alone.get(listener) === "mine" ? "mine" : alone.get(ownServer ?? listener);
  };

  const verdicts = Map.groupBy(listeners, verdictOf);
  const having = (verdict: Verdict): Listener[] => verdicts.get(verdict) ?? [];
  const own = [...having("mine"), ...having("orphan")];
  verdicts.set(
    "unknown",
    having("unknown").filter(({ socket }) => !own.some((each) => each.socket === socket)),
  );
  for (const verdict of ["foreign", "orphan", "unknown", "mine"] as const) {
    const [listener] = having(verdict);
    if (listener) return { verdict, listener, own, all: listeners };
  }
  return undefined;
}

/** For a port that is known only to be busy. */
export function hiddenHolder(port: number): Holder {
  const listener = { port };
  return { verdict: "unknown", listener, own: [], all: [listener] };
}

/** What scripts are told: to them an orphan is as wrong a server as a stranger's. */
export function ownershipOf({ verdict }: Holder): Exclude<Verdict, "orphan"> {
  return verdict === "orphan" ? "foreign" : verdict;
}
