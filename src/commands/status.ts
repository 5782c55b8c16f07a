import { relative } from "node:path";
import { canonicalName } from "../allocation/lookup";
import { entriesByPort, isExternal, timestamp } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { Workspace } from "../allocation/workspace";
import type { Command } from "../cli/command";
import { memoize } from "../common/memoize";
import { findProjectRoot } from "../directories/checkout";
import { namesOf, recordedWorkspace } from "../directories/workspace";
import { locateWorktree, type Worktree } from "../directories/worktree";
import { firstNameOf, isService, type Launch } from "../launches/launch";
import type { LaunchRecords } from "../launches/records";
import { addressOf, isWebName, killCommandFor, tipIfHidden } from "../output/messages";
import { lines, type Report } from "../output/report";
import { renderOrphanAdvice, renderStatus, type State, type StatusRow } from "../output/status-table";
import { servingProcessOf } from "../ownership/listener";
import { isInRealm, leaderOf, originOf } from "../ownership/membership";
import type { Snapshot } from "../ownership/snapshot";
import { highestOf } from "../ownership/targets";
import { type Holder, outlivedWorkspace } from "../ownership/verdict";
import type { Process } from "../platform/types";
import { LiveSnapshot } from "../ports/snapshot";
import type { PortStatus } from "../ports/status";
import { lastOf, lastServices, launchesServing, servicesFor } from "../servers/find-launch";
import { describeEnding, type LaunchState, launchStateOf, serviceProcessesOf } from "../servers/launch-state";
import { warn } from "../system/diagnostics";
import type { Context } from "./context";

/** A port, or a worker. */
interface Item {
  directory: string;
  worktree: Worktree;
  /** With `main` spelt as the project spells it. */
  name: string;
  port?: PortStatus;
  state: State;
  /** The launch behind the listener, or else the last one for the name. */
  launch: Launch | undefined;
  launchState: LaunchState | undefined;
}

/** What all items are read from. */
interface Survey {
  snapshot: Snapshot;
  records: LaunchRecords;
  worktreeOf(directory: string): Worktree;
}

export async function status({ json }: Command<"status">, { here, storage }: Context): Promise<Report> {
  const store = storage.read();
  const entries = entriesByPort(store).filter((entry) => !isExternal(entry));
  const byDirectory = Map.groupBy(entries, ({ directory }) => directory);
  const snapshot = new LiveSnapshot(storage, "verdict", store);
  const worktreeOf = memoize((directory: string) =>
    locateWorktree(directory, byDirectory.get(directory) ?? [], storage.config.range),
  );
  const survey = { snapshot, records: storage.launches(), worktreeOf };
  const ports = await snapshot.statusOf(entries);
  const current = worktreeOf(findProjectRoot(here.real) ?? here.real);
  const items = inReadingOrder(
    [...ports.map((port) => portItem(port, survey)), ...workerItems([...byDirectory.keys()], survey)],
    current.repository,
  );
  if (current.brokenProject) warn(current.brokenProject.message, current.brokenProject.hint);
  tipIfHidden(
    ports.map(({ holder }) => holder),
    "--status",
  );

  if (json) return jsonReport(items, survey);
  if (items.length === 0) return { text: lines(["No port allocations found."]), allocations: [] };
  const table = renderStatus(items.map((item) => toRow(item, snapshot)));
  return { text: table + renderOrphanAdvice(commandsForOrphans(items, snapshot)), allocations: [] };
}

function workspaceOf(directory: string, { snapshot, worktreeOf }: Survey): Workspace {
  return { ...recordedWorkspace(directory, snapshot.disk), ...namesOf(worktreeOf(directory).project) };
}

function portItem(port: PortStatus, survey: Survey): Item {
  const { snapshot, records, worktreeOf } = survey;
  const { directory, name } = port.entry;
  const workspace = workspaceOf(directory, survey);
  const launch = launchOf(port, workspace, snapshot);
  return {
    directory,
    worktree: worktreeOf(directory),
    name: name === MAIN ? workspace.mainName : name,
    port,
    state: stateOf(port.holder, workspace, snapshot),
    launch,
    launchState: launch && isService(launch) ? launchStateOf(launch, snapshot, records) : undefined,
  };
}

/** One with a log by preference. A container's cannot be proved, so it goes by name, as that of a free port does. */
function launchOf(port: PortStatus, workspace: Workspace, snapshot: Snapshot): Launch | undefined {
  const { entry, holder } = port;
  if (holder && !holder.own.some(({ container }) => container)) {
    const serving = launchesServing([port], workspace, snapshot);
    return serving.findLast(isService) ?? serving.at(-1);
  }
  const named = servicesFor([canonicalName(workspace, entry.name)], [], workspace, snapshot);
  // A name that has been moved to `workers` or `tasks` keeps its port until that is forgotten.
  return lastOf(
    named.filter(({ service }) => service.kind === "server"),
    snapshot,
  );
}

function stateOf(holder: Holder | undefined, workspace: Workspace, snapshot: Snapshot): State {
  if (!holder) return "stopped";
  if (holder.verdict !== "mine") return holder.verdict;
  // A daemon that works elsewhere is its launch's, but has still lost its worktree.
  return outlivedWorkspace(holder.listener, workspace, snapshot) ? "orphan" : "running";
}

/** Those that run or have crashed. The directories with ports come first, since the store knows where they have moved. */
function workerItems(withPorts: string[], survey: Survey): Item[] {
  const { snapshot, records, worktreeOf } = survey;
  const unlisted = new Set(snapshot.launches().filter(({ service }) => service?.kind === "worker"));
  if (unlisted.size === 0) return [];
  const directories = new Set([...withPorts, ...unlisted.values().map(({ directory }) => directory)]);
  return [...directories].flatMap((directory) => {
    const workspace = workspaceOf(directory, survey);
    const workers = lastServices(workspace, snapshot).filter((launch) => unlisted.delete(launch));
    return workers.flatMap((launch): Item | [] => {
      const launchState = launchStateOf(launch, snapshot, records);
      if (launchState.phase === "stopped") return [];
      const isOrphan = workspace.gone || originOf(launch, workspace, snapshot.disk) === "former";
      const state = launchState.phase === "crashed" ? "stopped" : isOrphan ? "orphan" : "running";
      const name = firstNameOf(launch, workspace);
      return { directory, worktree: worktreeOf(directory), name, state, launch, launchState };
    });
  });
}

/** The current repository first. Within one, the main checkout, and each worktree's names as its project lists them. */
function inReadingOrder(items: Item[], current: string): Item[] {
  const keyOf = ({ directory, name, worktree: { repository, project } }: Item): (string | number)[] => {
    const listed = project ? [...project.ports.keys()].indexOf(name) : [MAIN].indexOf(name);
    const path = relative(repository, directory);
    return [
      Number(repository !== current),
      repository,
      Number(path.startsWith("..")),
      path,
      listed === -1 ? Infinity : listed,
    ];
  };
  const compare = (a: (string | number)[], b: (string | number)[]): number => {
    const at = a.findIndex((part, index) => part !== b[index]);
    return at === -1 ? 0 : (a[at] ?? 0) < (b[at] ?? 0) ? -1 : 1;
  };
  const keyed = items.map((item) => ({ item, key: keyOf(item) }));
  return keyed.sort((a, b) => compare(a.key, b.key)).map(({ item }) => item);
}

function toRow(item: Item, snapshot: Snapshot): StatusRow {
  const { directory, name, port, state } = item;
  const { repository, branch, project, firstName } = item.worktree;
  const worker = port || state === "stopped" ? undefined : livingProcessOf(item, snapshot);
  const { process = worker, container, name: program = worker?.name } = port?.holder?.listener ?? {};
  const containerAge = container?.startedAt && Date.now() - container.startedAt;
  return {
    repository,
    worktree: relative(repository, directory) || ".",
    branch,
    name,
    address: port && addressOf(port.entry.port, isWebName(name, project) || firstName === name),
    state,
    process: container
      ? `container ${container.id}`
      : process
        ? `${program ?? "-"} ${process.pid}`
        : describePhase(item),
    age: container ? containerAge : process && snapshot.machine.now() - process.started,
  };
}

/** What stands in place of a listener: that one is on its way, how it crashed, or that only its watcher is left. */
function describePhase({ launchState, state }: Item): string | undefined {
  if (!launchState) return undefined;
  const { phase, isInUse, launch } = launchState;
  const ending = launch.service.report?.ending;
  if (phase === "crashed" && ending) return describeEnding(ending);
  if (phase === "stopping" || (phase === "starting" && isInUse)) return phase;
  return state === "stopped" && phase !== "stopped" ? "not listening" : undefined;
}

/** `--prune` goes by ports, and leaves a locked one, and a directory that has been made anew. */
function commandsForOrphans(items: Item[], { disk }: Snapshot): string[] {
  const isPruned = ({ directory }: Item): boolean => disk.isGone(directory) && disk.hasPorts(directory);
  const commandFor = (item: Item): string =>
    isPruned(item) && !item.port?.entry.locked
      ? "port-selector --prune --kill"
      : killCommandFor(item.directory, item.port?.entry.name ?? item.name);
  return [...new Set(items.filter(({ state }) => state === "orphan").map(commandFor))];
}

function jsonReport(items: Item[], survey: Survey): Report {
  return {
    text: "",
    allocations: items.flatMap((item) => (item.port ? { ...item.port, details: detailsOf(item, survey) } : [])),
    workers: items.flatMap((item) =>
      item.port ? [] : { name: item.name, directory: item.directory, ...detailsOf(item, survey) },
    ),
  };
}

function detailsOf(item: Item, { snapshot, records }: Survey): object {
  const { state, worktree, port, launch, launchState } = item;
  const isCurrent = launch && (port?.holder || launchState?.isRunning);
  return {
    state,
    phase: launchState?.phase ?? null,
    branch: worktree.branch ?? null,
    launch: isCurrent
      ? {
          pid: (isInRealm(launch, snapshot) ? livingProcessOf(item, snapshot) : launch.process)?.pid ?? null,
          command: launch.argv,
          started_at: timestamp(launch.time),
          log: launch.service ? records.pathOf(launch, "log") : null,
        }
      : null,
  };
}

/** The process that we launched, or else the one that it has left in the background. */
function livingProcessOf({ launch, port }: Item, snapshot: Snapshot): Process | undefined {
  if (!launch) return undefined;
  const listeners = (port?.holder?.own ?? []).flatMap((listener) => servingProcessOf(listener) ?? []);
  return (
    leaderOf(launch, snapshot) ??
    highestOf(listeners)[0] ??
    (isService(launch) ? highestOf(serviceProcessesOf(launch, snapshot))[0] : undefined)
  );
}
