import type { Command } from "../cli/command";
import { Failure } from "../common/failure";
import { hintOfPortsAbove } from "../directories/entries";
import { firstNameOf, type ServiceLaunch } from "../launches/launch";
import type { Report } from "../output/report";
import { isOutOfSight } from "../ownership/membership";
import { LiveSnapshot } from "../ports/snapshot";
import { lastService, lastServices } from "../servers/find-launch";
import { syncKeeper } from "../servers/keeper/calls";
import { launchStateOf } from "../servers/launch-state";
import { FOLLOW_MS, LogPrinter } from "../servers/log-printer";
import type { Storage } from "../store/storage";
import { tilde } from "../system/home";
import type { Context } from "./context";

export async function logs(command: Command<"logs">, { workspace, storage }: Context): Promise<Report> {
  const records = storage.launches();
  const launches = command.all
    ? lastServices(workspace, new LiveSnapshot(storage, "glance"))
    : [(await lastService(command, workspace, storage)) ?? []].flat();
  const labels = command.all ? launches.map((launch) => firstNameOf(launch, workspace)) : undefined;
  const printer = new LogPrinter(workspace, records, labels);
  await Promise.all(launches.map((launch) => syncKeeper(launch, records)));
  if (launches.filter((launch) => printer.add(launch)).length === 0) {
    const [name] = command.names;
    const hint =
      hintOfPortsAbove(storage.read(), workspace.directory) ??
      "only a server that --start or --with has started has one";
    throw new Failure(`no log found for ${tilde(workspace.directory)}${name ? ` with name '${name}'` : ""}`, hint);
  }

  while (command.follow && printer.isRead && launches.some((launch) => mayWriteMore(launch, storage))) {
    await printer.print();
    await Bun.sleep(FOLLOW_MS);
  }
  await printer.print(true);
  return { text: "", allocations: [] };
}

function mayWriteMore(launch: ServiceLaunch, storage: Storage): boolean {
  const [snapshot, records] = [new LiveSnapshot(storage, "verdict"), storage.launches()];
  // In another PID namespace, nothing shows the end of a server that has no keeper.
  if (isOutOfSight(launch, snapshot) && !records.hadKeeper(launch)) return true;
  return launchStateOf(records.reread(launch), snapshot, records).isRunning;
}
