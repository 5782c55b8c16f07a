// Makes sure that services are up. For each: take the steps that the table of phases gives, and then wait.

import { canonicalName } from "../../allocation/lookup";
import { EXIT, Failure } from "../../common/failure";
import { once } from "../../common/once";
import type { Launch, ServiceLaunch } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { LiveSnapshot } from "../../ports/snapshot";
import type { PortStatus } from "../../ports/status";
import { allListen, foreignIn, readPorts, type WorkspacePorts } from "../../ports/workspace-ports";
import { foreignFailures } from "../foreign-servers";
import { type LaunchState, launchStateOf, tellEnding } from "../launch-state";
import { endedFailure, type Outcome } from "../wait/outcome";
import { Deadline, Wait } from "../wait/wait";
import type { Service, StartPlan } from "./service";
import { type Restart, type StartSettings, Steps, type UnderWay } from "./steps";

/** Each name's port once it is up, with its launch if we started it or know who did. */
export type UpServers = Map<string, { status: PortStatus; launch: Launch | undefined }>;

/** Starts each as soon as its needs are up. The first failure ends all the waits, and is what comes back. */
export async function startServices(plan: StartPlan, settings: StartSettings): Promise<UpServers | Outcome> {
  const refusal = await findForeignServers(plan, settings);
  if (refusal) return refusal;

  const giveUp = new AbortController();
  const interruption = AbortSignal.any([settings.interruption, giveUp.signal]);
  const restart = { names: plan.restart ? [...plan.names] : [], timeout: plan.restart?.timeout ?? 0 };
  let failed: Outcome | undefined;

  const startAfterNeeds = async (service: Service): Promise<Outcome | undefined> => {
    await Promise.all(service.needs.map((name) => starts.get(name)));
    if (failed) return undefined;
    const outcome = await startService(service, { ...settings, interruption }, restart);
    if (outcome.failures.length > 0) {
      failed ??= outcome;
      giveUp.abort(outcome.failures[0]);
    }
    return outcome;
  };
  const starts = new Map<string | undefined, Promise<Outcome | undefined>>();
  for (const service of plan.services) starts.set(service.names[0], startAfterNeeds(service));
  const outcomes = await Promise.all(starts.values());
  if (failed) return failed;
  await settings.leases.confirm();
  return new Map(
    (outcomes as Outcome[]).flatMap(({ ports, launch }) =>
      ports.asked.map((status) => [canonicalName(settings.workspace, status.entry.name), { status, launch }] as const),
    ),
  );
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
  return foreignIn(ports).length > 0 ? { ports, failures: foreignFailures(ports) } : undefined;
}

async function startService(service: Service, settings: StartSettings, restart: Restart): Promise<Outcome> {
  const deadline = new Deadline(service.timeout);
  const steps = new Steps(service, settings, deadline, restart);
  let stopped: ServiceLaunch | undefined;
  try {
    for (;;) {
      const underWay = await steps.takeAll(stopped);
      const result = "failures" in underWay ? underWay : await waitUntilUp(service, underWay, settings, deadline);
      if ("failures" in result) return result;
      // Another command has stopped the launch. If that was a `--restart`, the wait is now for its new one.
      stopped = result.stopped;
    }
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    return { ports: await steps.look(), failures: [error] };
  }
}

/** Waits until the ports are up, or will not be, or another command stops a launch. */
async function waitUntilUp(
  service: Service,
  underWay: UnderWay,
  { workspace, storage, leases, includeOthers, interruption }: StartSettings,
  deadline: Deadline,
): Promise<Outcome | { stopped: ServiceLaunch }> {
  const records = storage.launches();
  const names = underWay.ports.asked.map(({ entry }) => canonicalName(workspace, entry.name));
  const { readyPaths, askedFor } = service;
  const rules = { names, includeOthers, strict: askedFor.options.strict, readyPaths, knockOnContainers: true };
  using wait = new Wait(rules, deadline, workspace, storage);
  const diagnosis = once(() => {
    const { Diagnosis } = require("./diagnosis") as typeof import("./diagnosis");
    return new Diagnosis(service, workspace, storage);
  });

  for (let { ports } = underWay; ; ports = await wait.look()) {
    interruption.throwIfAborted();
    const failures = wait.judge(ports);
    if (failures?.length === 0) await leases.markUp(underWay.launches, ports.asked);
    const timeout = failures?.find(({ exitCode }) => exitCode === EXIT.timedOut);
    if (failures && !timeout)
      return { ports, failures, launch: failures.length > 0 ? undefined : underWay.launches.at(-1) };

    const snapshot = new LiveSnapshot(storage, "verdict");
    const states = underWay.launches.map((launch) => launchStateOf(records.reread(launch), snapshot, records));
    const ended = states.find((state) => isLost(state, records));
    if (ended) return explainEnd(service, ended, await wait.look(), records);

    const launch = states.at(-1)?.launch;
    if (timeout) return { ports, failures: [await diagnosis().explainTimeout(timeout, launch, ports)], launch };
    const wrongPort = launch && !allListen(ports) && diagnosis().checkPorts(launch, ports);
    if (wrongPort) return { ports, failures: [wrongPort] };
    await wait.pause(ports);
  }
}

/**
 * Whether there is no point in waiting. A command that has exited 0 may yet bring up a container, which no process
 * shows.
 */
function isLost({ launch, phase }: LaunchState, records: LaunchRecords): boolean {
  const { upAt, report } = launch.service;
  const hasOnlyExited = upAt === undefined && report?.ending !== undefined && !records.wasAskedToStop(launch);
  return phase === "crashed" || phase === "stopping" || (phase === "stopped" && !hasOnlyExited);
}

function explainEnd(
  service: Service,
  { launch, phase }: LaunchState,
  ports: WorkspacePorts,
  records: LaunchRecords,
): Outcome | { stopped: ServiceLaunch } {
  // A server that has lost its port to a stranger fails, and the stranger is the news.
  if (foreignIn(ports).length > 0) return { ports, failures: foreignFailures(ports) };
  if (phase !== "crashed" && records.wasAskedToStop(launch)) return { stopped: launch };
  const ending = launch.service.report?.ending;
  return { ports, failures: [endedFailure(service.title, launch, ending ? tellEnding(ending) : "ended")], launch };
}
