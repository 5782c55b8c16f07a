import { closeSync } from "node:fs";
import { relative } from "node:path";
import { canonicalName } from "../../allocation/lookup";
import type { Workspace } from "../../allocation/workspace";
import { Failure, reasonOf } from "../../common/failure";
import { pollUntil } from "../../common/poll";
import type { ServiceLaunch, ServiceRecord } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { identify, type Snapshot } from "../../ownership/snapshot";
import type { WorkspacePorts } from "../../ports/workspace-ports";
import type { Storage } from "../../store/storage";
import { tilde } from "../../system/home";
import { removeSuperseded } from "../clean-up";
import { launchesAroundUs, runs, servicesFor } from "../find-launch";
import { startKeeper } from "../keeper/calls";
import { newLaunch, withLaunchVariable } from "../new-launch";
import type { Keeping, Leases } from "./leases";
import { recordedVariablesOf, type Service, selfStartFailure } from "./service";

/**
 * A keeper reports within milliseconds, unless the disk has just filled. The wait for the port then goes on
 * without.
 */
const REPORT_MS = 5000;

/** Records a new launch, and has a keeper start it. The caller holds the directory's lock. */
export async function beginLaunch(
  service: Service,
  { asked, snapshot }: WorkspacePorts,
  keeping: Keeping,
  leases: Leases,
  workspace: Workspace,
  storage: Storage,
): Promise<ServiceLaunch> {
  const { kind, askedFor, argv, cwd, timeout, needs, source } = service;
  const records = storage.launches();
  refuseToStartItself(service, workspace, snapshot);
  const record: ServiceRecord = {
    kind,
    ...askedFor,
    cwd: relative(workspace.directory, cwd),
    timeout,
    ports: asked.map(({ entry }) => entry.port),
    needs,
    variables: recordedVariablesOf(service),
    forcesColour: forcesColour(service, workspace, snapshot, records),
    kept: keeping === "always",
    keptBy: [],
  };
  const names = [...new Set([...service.names, ...asked.map(({ entry }) => canonicalName(workspace, entry.name))])];
  const launch = { ...newLaunch(workspace, names, argv, snapshot), service: record };

  // The record comes first, so that even a `kill -9` of us leaves no server that `--kill` cannot find.
  try {
    leases.begin(launch, keeping !== "never");
    closeSync(records.createLog(launch));
  } catch (error) {
    leases.discard(launch);
    const hint = "nothing was started; mend that, or set PORT_SELECTOR_HOME to a folder that you can write to";
    throw new Failure(`cannot keep the server's log in ${tilde(records.folder)}: ${reasonOf(error)}`, hint);
  }

  source.prepare?.();
  source.announce?.(service.invocation.argv.at(-1) ?? "");
  try {
    const started = await startUnderKeeper(launch, service, snapshot, storage);
    removeSuperseded(launch, workspace, snapshot, records);
    return started;
  } catch (error) {
    leases.discard(launch);
    throw error;
  }
}

/**
 * A server writes to a pipe, and so would drop its colours. One that is being restarted is probably still watched.
 * A task's output may be going into a file, and Node warns if NO_COLOR is set too.
 */
function forcesColour(service: Service, workspace: Workspace, snapshot: Snapshot, records: LaunchRecords): boolean {
  const variables = { ...process.env, ...Object.fromEntries(service.invocation.variables) };
  const hasChosen = ["NO_COLOR", "FORCE_COLOR"].some((name) => variables[name] || service.command.includes(name));
  const wasWatched = (old: ServiceLaunch): boolean => old.service.forcesColour === true && records.isHeld(old, "start");
  if (hasChosen || service.kind === "task") return false;
  return service.isWatched || servicesFor(service.names, [], workspace, snapshot).some(wasWatched);
}

/** Returns once the keeper has reported the server's process. */
async function startUnderKeeper(
  launch: ServiceLaunch,
  service: Service,
  { machine }: Snapshot,
  storage: Storage,
): Promise<ServiceLaunch> {
  const { program, argv, variables } = withLaunchVariable(service.invocation, launch);
  const keeper = startKeeper({
    folder: storage.folder,
    launch: { id: launch.id, directory: launch.directory },
    starter: identify(process.pid, machine),
    cwd: service.cwd,
    stdin: service.source.stdin(),
    program,
    argv,
    variables: launch.service.forcesColour ? [...variables, ["FORCE_COLOR", "1"]] : [...variables],
  });

  const reported = (): ServiceLaunch => storage.launches().reread(launch);
  const hasEnded = (): boolean => Bun.peek.status(keeper.ended) !== "pending";
  await pollUntil(REPORT_MS, () => hasEnded() || reported().process !== undefined);
  const started = reported();
  const { failure } = started.service.report ?? {};
  if (failure) throw new Failure(failure.message, failure.hint, failure.exitCode);
  return started;
}

/** A start never joins a launch of which it is a member, so such a line would start itself without end. */
function refuseToStartItself(service: Service, workspace: Workspace, snapshot: Snapshot): void {
  const around = launchesAroundUs(snapshot);
  const isSelf = (launch: ServiceLaunch): boolean => around.has(launch.id) && runs(launch, service.command);
  if (around.size === 0 || !servicesFor(service.names, [], workspace, snapshot).some(isSelf)) return;
  throw selfStartFailure(service.command, service.source);
}
