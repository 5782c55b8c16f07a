import { relative } from "node:path";
import { canonicalName } from "../allocation/lookup";
import { type Allocation, entriesByPort, isExternal, timestamp } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { Workspace } from "../allocation/workspace";
import type { Command } from "../cli/command";
import { memoize } from "../common/memoize";
import { namesOf, recordedWorkspace } from "../directories/workspace";
import { locateWorktree, type Worktree } from "../directories/worktree";
import { isService, type Launch } from "../launches/launch";
import type { LaunchRecords } from "../launches/records";
import { isWebName, killCommandFor, tipIfHidden } from "../output/messages";
import { lines, type Report } from "../output/report";
import { renderStatus, type State, type StatusRow } from "../output/status-table";
import type { Snapshot } from "../ownership/snapshot";
import { type Holder, outlivedWorkspace } from "../ownership/verdict";
import { LiveSnapshot } from "../ports/snapshot";
import type { PortStatus } from "../ports/status";
import { launchesServing, servicesFor } from "../servers/find-launch";
import { describeEnding, type LaunchState, launchStateOf } from "../servers/launch-state";
import type { Context } from "./context";

interface Item extends PortStatus {
  worktree: Worktree;
  state: State;
  /** The launch behind the listener, or else the last one for the name. */
  launch: Launch | undefined;
  launchState: LaunchState | undefined;
  /** With `main` spelt as the project spells it. */
  name: string;
}

export async function status({ json }: Command<"status">, context: Context): Promise<Report> {
  const store = context.storage.read();
  const entries = entriesByPort(store).filter((entry) => !isExternal(entry));
  if (entries.length === 0) return { text: lines(["No port allocations found."]), allocations: [] };

  const snapshot = new LiveSnapshot(context.storage, "verdict", store);
  const byDirectory = Map.groupBy(entries, ({ directory }) => directory);
  const worktreeOf = memoize((directory: string) =>
    locateWorktree(directory, byDirectory.get(directory) ?? [], context.storage.config.range),
  );
  const items = (await snapshot.statusOf(entries)).map(({ entry, holder }): Item => {
    const worktree = worktreeOf(entry.directory);
    const name = entry.name === MAIN ? namesOf(worktree.project).mainName : entry.name;
    const workspace = { ...recordedWorkspace(entry.directory, snapshot.disk), ...namesOf(worktree.project) };
    const launch = launchOf({ entry, holder }, workspace, snapshot);
    const launchState =
      launch && isService(launch) ? launchStateOf(launch, snapshot, context.storage.launches()) : undefined;
    return { entry, holder, worktree, name, state: stateOf(holder, workspace, snapshot), launch, launchState };
  });
  const sorted = inReadingOrder(items, locateWorktree(context.here.real, [], context.storage.config.range).repository);
  tipIfHidden(
    items.map(({ holder }) => holder),
    "--status",
  );

  if (json)
    return {
      text: "",
      allocations: sorted.map((item) => ({ ...item, details: detailsOf(item, context.storage.launches()) })),
    };
  const clock = snapshot.machine.now();
  const table = renderStatus(
    Map.groupBy(
      sorted.map((item) => toRow(item, clock)),
      ({ repository }) => repository,
    ),
  );
  return { text: table + orphanAdvice(sorted, snapshot), allocations: [] };
}

/** The current repository first. Within one, the main checkout, and each worktree's names as its project lists them. */
function inReadingOrder(items: Item[], current: string): Item[] {
  const keyOf = ({ entry, name, worktree: { repository, project } }: Item): (string | number)[] => {
    const listed = project ? [...project.ports.keys()].indexOf(name) : [MAIN].indexOf(name);
    const path = relative(repository, entry.directory);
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

function stateOf(holder: Holder | undefined, workspace: Workspace, snapshot: Snapshot): State {
  if (!holder) return "stopped";
  if (holder.verdict !== "mine") return holder.verdict;
  // A daemon that works elsewhere is its launch's, but has still lost its worktree.
  return outlivedWorkspace(holder.listener, workspace, snapshot) ? "orphan" : "running";
}

function toRow(item: Item, clock: number): StatusRow {
  const { entry, holder, name, worktree } = item;
  const { repository, branch, project } = worktree;
  const { process, container, name: program } = holder?.listener ?? {};
  const containerAge = container?.startedAt && Date.now() - container.startedAt;
  return {
    repository,
    worktree: relative(repository, entry.directory) || ".",
    branch,
    name,
    port: entry.port,
    isWeb: isWebName(name, project) || (!project && worktree.firstName === name),
    state: item.state,
    process: container
      ? `container ${container.id}`
      : process
        ? `${program ?? "-"} ${process.pid}`
        : describePhase(item.launchState),
    age: container ? containerAge : process && clock - process.started,
  };
}

/** What stands in place of a listener: that one is on its way, or how it crashed. */
function describePhase(state: LaunchState | undefined): string | undefined {
  const ending = state?.launch.service.report?.ending;
  if (state?.phase === "crashed" && ending) return describeEnding(ending);
  return state?.phase === "starting" || state?.phase === "stopping" ? state.phase : undefined;
}

function detailsOf({ state, worktree, holder, launch, launchState }: Item, records: LaunchRecords): object {
  const isCurrent = launch && (holder || launchState?.isRunning);
  return {
    state,
    phase: launchState?.phase ?? null,
    branch: worktree.branch ?? null,
    launch: isCurrent
      ? {
          pid: launch.process?.pid ?? null,
          command: launch.argv,
          started_at: timestamp(launch.time),
          log: launch.service ? records.pathOf(launch, "log") : null,
        }
      : null,
  };
}

/** One with a log by preference. A container's cannot be proved, so it goes by name, as that of a free port does. */
function launchOf(status: PortStatus, workspace: Workspace, snapshot: Snapshot): Launch | undefined {
  const { entry, holder } = status;
  if (holder && !holder.own.some(({ container }) => container)) {
    const serving = launchesServing([status], workspace, snapshot);
    return serving.findLast(isService) ?? serving.at(-1);
  }
  return servicesFor([canonicalName(workspace, entry.name)], [], workspace, snapshot).at(-1);
}

/** `--prune` leaves a locked port, and a directory that has been made anew. */
function orphanAdvice(items: Item[], { disk }: LiveSnapshot): string {
  const orphans = items.filter((item) => item.state === "orphan").map(({ entry }) => entry);
  const commandFor = (entry: Allocation): string =>
    !entry.locked && disk.isGone(entry.directory) ? "port-selector --prune --kill" : killCommandFor(entry);
  const commands = [...new Set(orphans.map(commandFor))];
  return commands.length > 0 ? `\n${lines([`To stop the orphans, run: ${commands.join("; ")}`])}` : "";
}
