// Makes sure that services are up. For each: take the steps that the table of phases gives, and then wait.

import { canonicalName } from "../../allocation/lookup";
import { attempt } from "../../common/attempt";
import { Failure } from "../../common/failure";
import type { Launch, ServiceLaunch } from "../../launches/launch";
import type { PortStatus } from "../../ports/status";
import { foreignIn, readPorts } from "../../ports/workspace-ports";
import { foreignFailures, orphanedLaunchesOn } from "../foreign-servers";
import type { Outcome } from "../wait/outcome";
import { Deadline } from "../wait/wait";
import { awaitServer } from "./await-server";
import { findStep, portsOfService } from "./find-step";
import type { BroughtUp } from "./late-crashes";
import type { Service, Start, StartPlan, StartSettings } from "./service";
import { Steps } from "./steps";

/** Each name's port once it is up, with its launch if we started it or know who did. */
export type UpServers = Map<string, { status: PortStatus; launch: Launch | undefined }>;

/** How often a start looks whether a service that it has brought up has crashed since. */
const WATCH_MS = 200;

/** Starts each as soon as its needs are up. The first failure ends all the waits, and is what comes back. */
export async function startServices(plan: StartPlan, settings: StartSettings): Promise<UpServers | Outcome> {
  const refusal = await findForeignServers(plan, settings);
  if (refusal) return refusal;

  const giveUp = new AbortController();
  using held = new DisposableStack();
  const start: Start = {
    ...settings,
    interruption: AbortSignal.any([settings.interruption, giveUp.signal]),
    restart: { names: plan.restart ? [...plan.names] : [], timeout: plan.restart?.timeout ?? 0 },
    holdUntilEnd(launch) {
      const lock = attempt(() => settings.storage.launches().hold(launch, "start"));
      held.defer(() => lock?.close());
    },
  };
  // A start that is killed leaves its servers, but a stack is of no use if one of its tasks was cut short.
  settings.leases.keepsAtOnce = plan.services.every(({ kind }) => kind !== "task");
  let failed: Outcome | undefined;
  const fail = (outcome: Outcome | undefined): void => {
    failed ??= outcome;
    if (failed) giveUp.abort(failed.failures[0]);
  };
  const broughtUp: BroughtUp[] = [];
  let unfinished = plan.services.length;

  const startAfterNeeds = async (service: Service): Promise<Outcome | undefined> => {
    await Promise.all(service.needs.map((name) => starts.get(name)));
    if (failed) return undefined;
    const outcome = await startService(service, start);
    const { failures, launch } = outcome;
    if (failures.length > 0) fail(outcome);
    // The last to come up has only just been looked at.
    else if (--unfinished > 0 && service.kind !== "task" && launch && launch.service.upAt === undefined)
      broughtUp.push({ service, launch });
    return outcome;
  };
  const starts = new Map<string | undefined, Promise<Outcome | undefined>>();
  for (const service of plan.services) starts.set(service.names[0], startAfterNeeds(service));
  const finished = Promise.all(starts.values());
  while (!(await Promise.race([finished, Bun.sleep(WATCH_MS)]))) {
    if (!failed && broughtUp.length > 0) fail(await lateCrashes().findCrash(broughtUp, start));
  }
  if (!failed && broughtUp.length > 0) fail(await lateCrashes().confirmStillUp(broughtUp, start));
  if (failed) return failed;
  await settings.leases.confirm();
  return new Map(
    ((await finished) as Outcome[]).flatMap(({ ports, launch }) =>
      ports.asked.map((status) => [canonicalName(settings.workspace, status.entry.name), { status, launch }] as const),
    ),
  );
}

function lateCrashes(): typeof import("./late-crashes") {
  return require("./late-crashes");
}

/** One on any of the ports ends the start before a need has been started for nothing. */
async function findForeignServers(
  { services, restart }: StartPlan,
  { workspace, storage, includeOthers }: StartSettings,
): Promise<Outcome | undefined> {
  // A restart may stop an orphan, which until then counts as foreign.
  if (services.length === 1 || restart) return undefined;
  const names = services.flatMap(({ names, alsoServes }) => [...names, ...alsoServes]);
  const ports = await readPorts({ names: [...new Set(names)], includeOthers }, workspace, storage);
  // Our own old launches are stopped when their turn comes.
  const isRefused = foreignIn(ports).some((port) => orphanedLaunchesOn([port], workspace, ports.snapshot).length === 0);
  return isRefused ? { ports, failures: foreignFailures(ports) } : undefined;
}

async function startService(service: Service, start: Start): Promise<Outcome> {
  const { find, wait } = service.kind === "server" ? SERVER : await tasksAndWorkers();
  const deadline = new Deadline(service.timeout);
  const steps = new Steps(service, start, deadline, find);
  let stopped: ServiceLaunch | undefined;
  try {
    for (;;) {
      const underWay = await steps.takeAll(stopped);
      const result = "failures" in underWay ? underWay : await wait(service, underWay, start, deadline);
      if ("stopped" in result) stopped = result.stopped;
      else if (result.failures.length === 0) return result;
      else return await (await import("./new-worktree")).explainIfUnprepared(result, service, start.storage);
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { ports: await portsOfService(service, start), failures: [error] };
  }
}

/** How to find what is there of a service, and how to wait until it is up. */
const SERVER = { find: findStep, wait: awaitServer };

async function tasksAndWorkers(): Promise<typeof SERVER> {
  const { findStepWithoutPort, awaitProcess } = await import("./tasks-and-workers");
  return { find: findStepWithoutPort, wait: awaitProcess };
}
