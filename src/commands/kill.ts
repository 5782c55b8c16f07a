import { namesIn } from "../allocation/lookup";
import type { Workspace } from "../allocation/workspace";
import type { Command } from "../cli/command";
import { requireEntries } from "../directories/entries";
import { distinctNames } from "../directories/names";
import { isService } from "../launches/launch";
import { lines, type Report } from "../output/report";
import { launchesIn } from "../ownership/membership";
import { LiveSnapshot } from "../ports/snapshot";
import { serviceProcessesOf } from "../servers/launch-state";
import { requestForNames } from "../servers/stop/plan";
import { stop } from "../servers/stop/stop";
import type { Storage } from "../store/storage";
import type { Context } from "./context";

export async function kill(
  { names: given, all, timeout, force }: Command<"kill">,
  { workspace, storage }: Context,
): Promise<Report> {
  const store = storage.read();
  const everything = all || given.length === 0;
  const stored = namesIn(store, workspace);
  const names = everything && stored.length > 0 ? stored : distinctNames(workspace, given);
  // A server that we started can still be stopped once its port has been forgotten.
  if (!everything || stored.length > 0 || !hasServer(workspace, storage)) requireEntries(store, workspace, names);

  const request = { ...requestForNames(names, workspace, store), names: everything ? undefined : names };
  const { messages, ports, exitCode } = await stop([request], storage, { timeout, force });
  return { text: lines(messages), allocations: ports, exitCode };
}

function hasServer(workspace: Workspace, storage: Storage): boolean {
  const snapshot = new LiveSnapshot(storage, "verdict");
  return launchesIn(workspace, snapshot)
    .filter(isService)
    .some((launch) => serviceProcessesOf(launch, snapshot).length > 0);
}
