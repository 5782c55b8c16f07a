import { namesIn } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { recordedWorkspace } from "../directories/workspace";
import { isService } from "../launches/launch";
import { lines, type Report } from "../output/report";
import { launchesIn } from "../ownership/membership";
import { LiveSnapshot } from "../ports/snapshot";
import { launchStateOf } from "../servers/launch-state";
import { requestForNames, type StopRequest } from "../servers/stop/plan";
import { stopUntilInterrupted } from "../servers/stop/stop";
import type { Context } from "./context";

export async function killAll({ timeout, force, dryRun }: Command<"kill-all">, { storage }: Context): Promise<Report> {
  const store = storage.read();
  const snapshot = new LiveSnapshot(storage, "verdict", store);
  const running = new Set(
    snapshot
      .launches()
      .filter((each) => isService(each) && launchStateOf(each, snapshot, storage.launches()).isRunning),
  );
  // The store comes first, since it has followed a directory that was moved, and a launch's record has not.
  const directories = new Set([...store.entries.values(), ...running].map(({ directory }) => directory));
  const requests = [...directories].flatMap((directory): StopRequest[] => {
    if (running.size === 0) return [];
    const workspace = recordedWorkspace(directory, snapshot.disk);
    const its = launchesIn(workspace, snapshot).filter((launch) => running.delete(launch));
    if (its.length === 0) return [];
    return [{ ...requestForNames(namesIn(store, workspace), workspace, store), names: undefined, only: "services" }];
  });

  const { messages, ports, exitCode } = await stopUntilInterrupted(requests, storage, { timeout, force, dryRun });
  const said = requests.length > 0 ? messages : ["Nothing to stop."];
  return { text: lines(said), allocations: ports, exitCode };
}
