import { type Allocation, isExternal } from "../../allocation/model";
import { EXIT } from "../../common/failure";
import { recordedWorkspace } from "../../directories/workspace";
import type { Storage } from "../../store/storage";
import { showError } from "../../system/diagnostics";
import { catchInterruptions, failureOf, stopCatchingInterruptions } from "../interruption";
import { planStops, type StopRequest } from "./plan";
import { rehearseStop, reportStop, type StopReport } from "./report";
import { stopServers } from "./stop";

export interface OrphansStopped extends StopReport {
  /** The ports that a dry run would have freed. */
  freed: number[];
}

interface Options {
  dryRun: boolean;
  force: boolean;
  timeout: number | undefined;
}

/** Stops the servers of entries whose directories are gone, all at once. If interrupted, it still says what it did. */
export async function stopOrphans(entries: Allocation[], options: Options, storage: Storage): Promise<OrphansStopped> {
  const requests = requestsFor(entries, storage);
  if (options.dryRun) {
    const rehearsals = (await planStops(requests, storage)).map(rehearseStop);
    const [messages, freed] = [rehearsals.flatMap((each) => each.messages), rehearsals.flatMap((each) => each.freed)];
    return { messages, freed, exitCode: EXIT.ok };
  }

  const interruption = catchInterruptions();
  const results = await stopServers(requests, storage, { ...options, interruption });
  const reports = results.map((result) => reportStop(result, options.force));
  const failure = failureOf(interruption);
  if (failure) showError(failure.message);
  else stopCatchingInterruptions();
  const exitCode =
    failure?.exitCode ?? reports.reduce<number>((worst, each) => Math.max(worst, each.exitCode), EXIT.ok);
  return { messages: reports.flatMap(({ messages }) => messages), freed: [], exitCode };
}

function requestsFor(entries: Allocation[], storage: Storage): StopRequest[] {
  const pruned = new Set(entries.map(({ port }) => port));
  const staying = Map.groupBy(
    [...storage.read().entries.values()].filter((entry) => !isExternal(entry) && !pruned.has(entry.port)),
    ({ directory }) => directory,
  );
  return Array.from(
    Map.groupBy(entries, ({ directory }) => directory),
    ([directory, its]) => ({
      purpose: "prune",
      workspace: { ...recordedWorkspace(directory, storage.disk), gone: true },
      names: staying.has(directory) ? its.map(({ name }) => name) : undefined,
      entries: its,
      others: staying.get(directory) ?? [],
    }),
  );
}
