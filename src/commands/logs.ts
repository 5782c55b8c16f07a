import type { Command } from "../cli/command";
import { commandFor } from "../common/escape";
import { Failure, toCopy } from "../common/failure";
import { hintOfPortsAbove } from "../directories/entries";
import { firstNameOf, type ServiceLaunch } from "../launches/launch";
import { LogPrinter } from "../output/log-printer";
import type { Report } from "../output/report";
import { LiveSnapshot } from "../ports/snapshot";
import { lastService, lastServices } from "../servers/find-launch";
import { FOLLOW_MS, Follower } from "../servers/follower";
import { syncKeeper } from "../servers/keeper/calls";
import { tip } from "../system/diagnostics";
import { tilde } from "../system/home";
import { STDERR } from "../system/streams";
import { isTerminal } from "../system/terminal";
import type { Context } from "./context";

export async function logs(command: Command<"logs">, { workspace, storage }: Context): Promise<Report> {
  const records = storage.launches();
  // It must know which launches there were before we choose among them.
  const follower = command.follow ? new Follower(workspace, storage, command.all) : undefined;
  const launches = command.all
    ? lastServices(workspace, new LiveSnapshot(storage, "glance"))
    : [(await lastService(command, workspace, storage)) ?? []].flat();
  const labels = command.all ? launches.map((launch) => firstNameOf(launch, workspace)) : undefined;
  const printer = new LogPrinter(workspace, records, labels);
  await Promise.all(launches.map((launch) => syncKeeper(launch, records)));
  if (launches.filter((launch) => printer.add(launch)).length === 0) {
    const [name] = command.names;
    const hint = hintOfPortsAbove(storage.read(), workspace.directory) ?? [
      "logs exist only after --start or --with; to start it, run:",
      toCopy(commandFor("--start", ...command.names)),
    ];
    throw new Failure(`no log found for ${tilde(workspace.directory)}${name ? ` with name '${name}'` : ""}`, hint);
  }

  if (follower) await follow(launches, follower, printer);
  await printer.print(() => true);
  if (command.force && !command.follow)
    tip("-f means --force, which does nothing here; to keep printing, use --follow");
  return { text: "", allocations: [] };
}

async function follow(launches: ServiceLaunch[], follower: Follower, printer: LogPrinter): Promise<void> {
  for (const launch of launches) follower.add(launch);
  for (;;) {
    await follower.look(printer);
    if (isTerminal(STDERR)) follower.showCrashes();
    if (!printer.isRead || !follower.goesOn(true)) return;
    await Bun.sleep(FOLLOW_MS);
  }
}
