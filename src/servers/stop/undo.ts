import type { Workspace } from "../../allocation/workspace";
import { isService, namesOfLaunch, type ServiceLaunch, sharesName } from "../../launches/launch";
import { launchesIn } from "../../ownership/membership";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { syncKeeper } from "../keeper/calls";
import { stopRequestFor } from "./plan";
import { reportStop } from "./report";
import { type StopResult, stopServers } from "./stop";

/** Stops all that those launches started, and nothing else. Nobody is there to add `--force`, so it is implied. */
export async function undo(launches: ServiceLaunch[], workspace: Workspace, storage: Storage): Promise<StopResult> {
  const records = storage.launches();
  // How a launch ended says which of its daemons go, so its keeper must have had its say.
  await Promise.all(launches.map((launch) => syncKeeper(launch, records)));
  const servers = launchesIn(workspace, new LiveSnapshot(storage, "glance")).filter(isService);
  // What holds the port of a name that has been started again since is that launch's doing.
  const stillServed = (launch: ServiceLaunch): string[] =>
    namesOfLaunch(launch, workspace).filter(
      (name) => !servers.some((later) => later.time > launch.time && sharesName(later, [name], workspace)),
    );
  const request = stopRequestFor("undo", [...new Set(launches.flatMap(stillServed))], workspace, storage.readIfSound());
  request.launches = launches.map((launch) => records.reread(launch));
  const [result] = await stopServers([request], storage, { force: true });
  return result as StopResult;
}

/** For a command, which has a user to tell of a SIGKILL or of what is left. */
export async function undoAndReport(launches: ServiceLaunch[], workspace: Workspace, storage: Storage): Promise<void> {
  reportStop(await undo(launches, workspace, storage), true);
}
