// The ways to stop servers. Each has plan.ts choose the processes, order.ts signal them, and report.ts say the rest.

import type { Workspace } from "../../allocation/workspace";
import { isService, namesOfLaunch, type ServiceLaunch, sharesName } from "../../launches/launch";
import { launchesIn } from "../../ownership/membership";
import { LiveSnapshot } from "../../ports/snapshot";
import type { Storage } from "../../store/storage";
import { showError } from "../../system/diagnostics";
import { catchInterruptions, failureOf, stopCatchingInterruptions } from "../interruption";
import { syncKeeper } from "../keeper/calls";
import { type StopOptions, stopInOrder } from "./order";
import { planStops, requestForNames, type StopRequest } from "./plan";
import { rehearseStop, reportStop, type StopReport } from "./report";

interface Restart extends StopOptions {
  workspace: Workspace;
  storage: Storage;
  interruption: AbortSignal;
}

/** Stops them side by side, and says on stderr what is left and why. */
export async function stop(requests: StopRequest[], storage: Storage, options: StopOptions): Promise<StopReport> {
  const reports = options.dryRun
    ? (await planStops(requests, storage)).map(rehearseStop)
    : (await stopInOrder(requests, storage, options)).map((result) => reportStop(result, options.force === true));
  return {
    messages: reports.flatMap(({ messages }) => messages),
    ports: reports.flatMap(({ ports }) => ports),
    exitCode: reports.reduce((worst, { exitCode }) => Math.max(worst, exitCode), 0),
  };
}

/** A signal ends this stop early and sets its exit code, and the report still says what has been stopped. */
export async function stopUntilInterrupted(
  requests: StopRequest[],
  storage: Storage,
  options: StopOptions,
): Promise<StopReport> {
  const interruption = catchInterruptions();
  const report = await stop(requests, storage, { ...options, interruption });
  const failure = failureOf(interruption);
  if (failure) showError(failure.message);
  else stopCatchingInterruptions();
  return { ...report, exitCode: failure?.exitCode ?? report.exitCode };
}

/** Gives an exit code. Without `--force`, the old server gets the whole `--timeout` if that is longer than usual. */
export async function stopForRestart(names: string[], restart: Restart): Promise<number> {
  const { workspace, storage, interruption, force = false, timeout } = restart;
  const request = { ...requestForNames(names, workspace, storage.read()), whole: true };
  const results = await stopInOrder([request], storage, { atLeast: force ? 0 : timeout, force, interruption });
  interruption.throwIfAborted();
  return Math.max(...results.map((result) => reportStop(result, force).exitCode));
}

/** Stops all that those launches started, and nothing else. Nobody is there to add `--force`, so it is implied. */
export async function stopLaunches(some: ServiceLaunch[], workspace: Workspace, storage: Storage): Promise<StopReport> {
  const records = storage.launches();
  // How a launch ended says which of its daemons go, so its keeper must have had its say.
  await Promise.all(some.map((launch) => syncKeeper(launch, records)));
  const all = launchesIn(workspace, new LiveSnapshot(storage, "glance")).filter(isService);
  // What holds the port of a name that has been started again since is that launch's doing.
  const stillServed = (launch: ServiceLaunch): string[] =>
    namesOfLaunch(launch, workspace).filter(
      (name) => !all.some((later) => later.time > launch.time && sharesName(later, [name], workspace)),
    );
  const request = requestForNames([...new Set(some.flatMap(stillServed))], workspace, storage.readIfSound());
  const launches = some.map((launch) => records.reread(launch));
  return stop([{ ...request, whole: true, launches }], storage, { force: true });
}
