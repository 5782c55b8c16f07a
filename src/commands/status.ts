import { relative } from "node:path";
import { type Allocation, entriesByPort, isExternal, timestamp } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { Command } from "../cli/command";
import { memoize } from "../common/memoize";
import { namesOf } from "../config/workspace";
import { locateWorktree, type Worktree } from "../config/worktree";
import { isServer, type Launch, sharesName } from "../launches/launch";
import { killCommandFor, tipIfHidden } from "../output/messages";
import { lines, type Report } from "../output/report";
import { renderStatus, type State, type StatusRow } from "../output/status-table";
import { hasMembers, launchesIn } from "../ownership/membership";
import { platform } from "../platform";
import type { Observation } from "../ports/observation";
import type { Survey } from "../ports/survey";
import { scopeOf } from "../ports/terrain";
import type { Context } from "./shared/context";
import { launchesServing } from "./shared/servers/launching";
import { launchRecords, surveyOf } from "./shared/surveying";

interface Item extends Observation {
  worktree: Worktree;
  /** With `main` spelt as the project spells it. */
  name: string;
}

export async function status({ json }: Command<"status">, context: Context): Promise<Report> {
  const store = context.read();
  const entries = entriesByPort(store).filter((entry) => !isExternal(entry));
  if (entries.length === 0) return { text: lines(["No port allocations found."]), allocations: [] };

  const survey = surveyOf(context, "verdict", store);
  const byDirectory = Map.groupBy(entries, ({ directory }) => directory);
  const worktreeOf = memoize((directory: string) =>
    locateWorktree(directory, byDirectory.get(directory) ?? [], context.config.range),
  );
  const items = (await survey.observe(entries)).map(({ entry, holder }): Item => {
    const worktree = worktreeOf(entry.directory);
    return { entry, holder, worktree, name: entry.name === MAIN ? namesOf(worktree.project).mainName : entry.name };
  });
  const sorted = inReadingOrder(items, locateWorktree(context.here.real, [], context.config.range).repository);
  tipIfHidden(
    items.map(({ holder }) => holder),
    "--status",
  );

  if (json)
    return { text: "", allocations: sorted.map((item) => ({ ...item, details: detailsOf(item, survey, context) })) };
  const clock = platform.now();
  const table = renderStatus(
    Map.groupBy(
      sorted.map((item) => toRow(item, clock)),
      ({ repository }) => repository,
    ),
  );
  return { text: table + orphanAdvice(sorted, survey), allocations: [] };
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

function stateOf({ holder }: Observation): State {
  if (!holder) return "stopped";
  return holder.verdict === "mine" ? "running" : holder.verdict;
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
    isWeb:
      name === namesOf(project).defaultName ||
      project?.ports.get(name)?.ready !== undefined ||
      (!project && worktree.firstName === name),
    state: stateOf(item),
    process: container ? `container ${container.id}` : process && `${program ?? "-"} ${process.pid}`,
    age: container ? containerAge : process && clock - process.started,
  };
}

function detailsOf(item: Item, survey: Survey, context: Context): object {
  const launch = launchOf(item, survey);
  return {
    state: stateOf(item),
    branch: item.worktree.branch ?? null,
    launch: launch
      ? {
          pid: launch.process?.pid ?? null,
          command: launch.argv,
          started_at: timestamp(launch.time),
          log: launch.server ? launchRecords(context).logPath(launch) : null,
        }
      : null,
  };
}

/** The launch behind the listener, one with a log by preference. A container's cannot be proved, so it goes by name. */
function launchOf(item: Item, survey: Survey): Launch | undefined {
  const scope = scopeOf(item.entry.directory, survey.terrain);
  const serving = launchesServing([item], scope, survey);
  const isContainer = item.holder?.own.some(({ container }) => container);
  if (item.holder && !isContainer) return serving.findLast(isServer) ?? serving.at(-1);
  const last = launchesIn(scope, survey).findLast((launch) => isServer(launch) && sharesName(launch, [item.name]));
  return last && (isContainer || hasMembers(last, survey)) ? last : undefined;
}

/** `--prune` leaves a locked port, and a directory that has been made anew. */
function orphanAdvice(items: Item[], { terrain }: Survey): string {
  const orphans = items.filter((item) => stateOf(item) === "orphan").map(({ entry }) => entry);
  const commandFor = (entry: Allocation): string =>
    !entry.locked && terrain.isGone(entry.directory) ? "port-selector --prune --kill" : killCommandFor(entry);
  const commands = [...new Set(orphans.map(commandFor))];
  return commands.length > 0 ? `\n${lines([`To stop the orphans, run: ${commands.join("; ")}`])}` : "";
}
