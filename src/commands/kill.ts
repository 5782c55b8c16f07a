import { namesIn } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { distinctNames } from "../config/names";
import { lines, type Report } from "../output/report";
import { launchesIn, sessionOf } from "../ownership/membership";
import type { Context } from "./shared/context";
import { requireEntries } from "./shared/recorded";
import { killServers, stopFor } from "./shared/servers/killing";
import { callOffStarts } from "./shared/servers/tenancy";
import { launchRecords, surveyOf } from "./shared/surveying";

export async function kill({ names: given, timeout, force }: Command<"kill">, context: Context): Promise<Report> {
  const { workspace } = context;
  const store = context.read();
  const everything = given.length === 0;
  const stored = namesIn(store, workspace);
  const names = everything && stored.length > 0 ? stored : distinctNames(workspace, given);

  // A server that we started can still be stopped once its port has been forgotten.
  const survey = surveyOf(context, "verdict", store);
  const hasServer = (): boolean => launchesIn(workspace, survey).some((launch) => sessionOf(launch, survey).length > 0);
  if (!everything || stored.length > 0 || !hasServer()) requireEntries(store, workspace, names);

  const { messages, allocations, exitCode } = await killServers(
    stopFor(workspace, names, store, { everything, timeout, force }),
    context,
  );
  if (launchesIn(workspace, survey).some(({ server }) => server?.state === "starting")) {
    await launchRecords(context).exclusively(workspace.directory, async () => callOffStarts(names, context));
  }
  return { text: lines(messages), allocations, exitCode };
}
