import { namesIn } from "../allocation/lookup";
import type { Store } from "../allocation/model";
import type { Workspace } from "../allocation/workspace";
import type { Command } from "../cli/command";
import { commandFor, excerpt } from "../common/escape";
import { Failure, toCopy } from "../common/failure";
import { kindOf } from "../config/service-kinds";
import { hintOfPortsAbove } from "../directories/entries";
import { distinctNames } from "../directories/names";
import { isService, isTaskOrWorker, type ServiceLaunch, sharesName } from "../launches/launch";
import { lines, type Report } from "../output/report";
import { launchesIn } from "../ownership/membership";
import { LiveSnapshot } from "../ports/snapshot";
import { launchStateOf } from "../servers/launch-state";
import { requestForNames } from "../servers/stop/plan";
import { stop } from "../servers/stop/stop";
import { tilde } from "../system/home";
import type { Context } from "./context";

export async function kill(
  { names: given, all, timeout, force, dryRun }: Command<"kill">,
  { workspace, storage }: Context,
): Promise<Report> {
  const store = storage.read();
  const stored = namesIn(store, workspace);
  const names = all || given.length === 0 ? undefined : distinctNames(workspace, given);

  // A task or a worker has no port, and a server can still be stopped once its port has been forgotten.
  const portless = names?.filter((name) => !stored.includes(name)) ?? [];
  const snapshot = new LiveSnapshot(storage, "verdict", store);
  const services = (): ServiceLaunch[] => launchesIn(workspace, snapshot).filter(isService);
  const isRunning = (launch: ServiceLaunch): boolean => launchStateOf(launch, snapshot, storage.launches()).isRunning;
  if (!names && stored.length === 0 && !services().some(isRunning)) throw nothingRuns(undefined, workspace, store);
  const idle = portless.flatMap((name) => {
    const its = services().filter((launch) => sharesName(launch, [name], workspace));
    if (its.some(isRunning)) return [];
    // The project file may be broken, or gone with its worktree.
    const kind = its.findLast(isTaskOrWorker)?.service.kind ?? kindOf(name, workspace.project);
    if (kind === "server") throw nothingRuns(name, workspace, store);
    return `The ${kind} ${excerpt(name)} is not running`;
  });

  const request = { ...requestForNames(names ?? stored, workspace, store), names };
  const { messages, ports, exitCode } = await stop([request], storage, { timeout, force, dryRun });
  const said = [...messages, ...idle];
  return { text: lines(dryRun && said.length === 0 ? ["Nothing to stop."] : said), allocations: ports, exitCode };
}

function nothingRuns(name: string | undefined, { directory }: Workspace, store: Store): Failure {
  return new Failure(
    `nothing runs in ${tilde(directory)}${name === undefined ? "" : ` under the name ${excerpt(name)}`}`,
    hintOfPortsAbove(store, directory) ?? ["to see what runs in each directory, run:", toCopy(commandFor("--status"))],
  );
}
