// The services that have no port, so that only their processes tell whether they are up.

import { canonicalName } from "../../allocation/lookup";
import { commandFor } from "../../common/escape";
import { EXIT, Failure, toCopy } from "../../common/failure";
import { describeCrash, signsIn } from "../../guess/log-signs";
import { commandLine, isService, type ServiceLaunch, sharesName } from "../../launches/launch";
import { tailOf } from "../../launches/log";
import type { LaunchRecords } from "../../launches/records";
import { showProgress } from "../../output/progress";
import { hasMembers } from "../../ownership/membership";
import type { Snapshot } from "../../ownership/snapshot";
import { LiveSnapshot } from "../../ports/snapshot";
import { isMine } from "../../ports/status";
import { readPorts } from "../../ports/workspace-ports";
import { warn } from "../../system/diagnostics";
import { type LaunchState, launchStateOf } from "../launch-state";
import { stepFor } from "../phases";
import { lossOf, type Outcome, type Stopped } from "../wait/outcome";
import { type Deadline, showWaiting } from "../wait/wait";
import { isInUse } from "../wanted";
import { type History, launchesThatCount, type NextStep, runningLaunchAmong } from "./find-step";
import type { Service, Start, UnderWay } from "./service";

/** A worker with a missing module or a bad setting ends within this time. */
const WORKER_SETTLES_MS = 1000;

/** A task's end is looked for often, since its whole stack waits. All else is read more rarely. */
const LOOK_MS = { ending: 3, state: 100 };

/** Looks the step up in the table of phases, as if a running worker, or a task that is not due, held its port. */
export async function findStepWithoutPort(service: Service, history: History, start: Start): Promise<NextStep> {
  const { workspace, storage } = start;
  const records = storage.launches();
  const { asked, snapshot } = await readPorts({ names: service.neededBy, includeOthers: false }, workspace, storage);
  const launches = launchesThatCount(workspace, history, snapshot).filter(isService);
  const launchesOf = (name: string): ServiceLaunch[] => launches.filter((each) => sharesName(each, [name], workspace));
  const isRunning = (name: string): boolean => {
    const state = runningLaunchAmong(launchesOf(name), workspace, snapshot, records);
    if (state) return (state.isKept || state.isInUse) && (state.phase === "starting" || state.phase === "up");
    return asked.some((status) => isMine(status) && canonicalName(workspace, status.entry.name) === name);
  };

  const own = launchesOf(service.names[0] as string);
  const isTask = service.kind === "task";
  // What an earlier run has left in the background is not the task.
  const unfinished = isTask ? own.filter((launch) => !launch.service.report?.ending) : own;
  const state = runningLaunchAmong(unfinished, workspace, snapshot, records);
  const isDone = isTask
    ? service.neededBy.some(isRunning) || isSharedRun(own.at(-1), service, snapshot, records)
    : state?.phase === "up";
  const running = state ? [state.launch] : [];
  const step = stepFor({ port: isDone ? "mine" : "free", launch: state });
  return { step, ports: { asked: [], unallocated: [], intruders: [], snapshot }, launches: running, running };
}

/** Starts that overlap share one run of a task. But whoever asks for it by name wants no run that was over already. */
function isSharedRun(
  last: ServiceLaunch | undefined,
  { neededBy }: Service,
  { machine }: Snapshot,
  records: LaunchRecords,
): boolean {
  if (!last || !hasSucceeded(last)) return false;
  const { report, upAt } = last.service;
  // Either may be rounded down, and `ps` does so by up to a second.
  const ourStart = Math.max(machine.process(process.pid)?.started ?? 0, machine.now() - performance.now());
  if ((report?.sessionSeenAt ?? 0) > ourStart) return true;
  return neededBy.length > 0 && (upAt === undefined ? isInUse(last, records) : records.isHeld(last, "start"));
}

/** A task that was stopped has not done its work, whatever its exit code. */
function hasSucceeded({ service: { report } }: ServiceLaunch): boolean {
  return report?.ending !== undefined && "code" in report.ending && report.ending.code === 0 && !report.wasStopped;
}

/** Waits until a task has exited 0, or a worker has run for a while. */
export async function awaitProcess(
  service: Service,
  { ports, launches: [begun] }: UnderWay,
  start: Start,
  deadline: Deadline,
): Promise<Outcome | Stopped> {
  if (!begun) return { ports, failures: [] };
  const { storage, leases, interruption } = start;
  const records = storage.launches();
  const isTask = service.kind === "task";
  const awaited = `${service.title} to ${isTask ? "finish" : "start"}`;
  using _ = { [Symbol.dispose]: () => showProgress(deadline) };

  for (;;) {
    interruption.throwIfAborted();
    const snapshot = new LiveSnapshot(storage, "verdict");
    const state = launchStateOf(records.reread(begun), snapshot, records);
    const { launch } = state;
    const isLost = !isAlive(state, snapshot);
    if (isTask ? hasSucceeded(launch) : !isLost && hasSettled(launch, snapshot)) {
      if (isTask) start.holdUntilEnd(launch);
      await leases.markUp([launch], []);
      if (!isTask && begun.service.upAt === undefined) warnIfCrashed(service, launch, records);
      return { ports, failures: [], launch };
    }
    if (isLost) return lossOf(service.title, state, ports, records);
    if (isTask && deadline.left <= 0) return { ports, failures: [lateFailure(service, launch, deadline)], launch };
    showWaiting(deadline, awaited, deadline);
    await untilEnding(launch, records);
  }
}

/** Its watcher lives on, and may bring it back once a build has ended. */
function warnIfCrashed({ title, names }: Service, launch: ServiceLaunch, records: LaunchRecords): void {
  const { crash } = signsIn(tailOf(launch, records));
  if (crash) warn(describeCrash(title, crash), ["the log shows why:", toCopy(commandFor("--logs", ...names))]);
}

/** A worker that exits 0 may have put itself in the background. */
function isAlive({ launch, phase }: LaunchState, snapshot: Snapshot): boolean {
  return (phase === "starting" || phase === "up") && (!launch.service.report?.ending || hasMembers(launch, snapshot));
}

/** A process's start time may be rounded down by up to a second, so the launch must be that old too. */
function hasSettled({ process, service, time }: ServiceLaunch, { machine }: Snapshot): boolean {
  const age = Math.min(machine.now() - (process?.started ?? Infinity), Date.now() - time);
  return service.upAt !== undefined || age >= WORKER_SETTLES_MS;
}

async function untilEnding(launch: ServiceLaunch, records: LaunchRecords): Promise<void> {
  const hasEnded = (each: ServiceLaunch): boolean => each.service.report?.ending !== undefined;
  const limit = performance.now() + LOOK_MS.state;
  do await Bun.sleep(LOOK_MS.ending);
  while (performance.now() < limit && hasEnded(records.reread(launch)) === hasEnded(launch));
}

function lateFailure({ title }: Service, launch: ServiceLaunch, { timeout }: Deadline): Failure {
  return new Failure(
    `${title} has not finished after ${timeout / 1000}s: ${commandLine(launch)}`,
    "if it needs longer, give it a timeout, such as 30m; if it is meant to keep running, move it to workers",
    EXIT.timedOut,
  );
}
