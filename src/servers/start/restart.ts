import { join } from "node:path";
import type { Workspace } from "../../allocation/workspace";
import { commandFor } from "../../common/escape";
import { Failure, reasonOf, toCopy } from "../../common/failure";
import { PROJECT_FILE } from "../../config/locations";
import { givenNames, type NameOptions } from "../../directories/names";
import { commandLine, firstNameOf, type Launch, namesOfLaunch, type ServiceLaunch } from "../../launches/launch";
import { isMine } from "../../ports/status";
import { readPorts } from "../../ports/workspace-ports";
import { tilde } from "../../system/home";
import { lastService, launchesServing } from "../find-launch";
import { isRepeatable } from "../wanted";
import { planStart } from "./plan";
import type { PlanOptions, StartPlan } from "./service";

/** The plan of a start whose names are stopped first. What they need is only started. */
export async function planRestart(
  argv: string[] | undefined,
  asked: NameOptions,
  options: PlanOptions,
): Promise<StartPlan> {
  const plan = await (argv ? planStart(argv, asked, options) : planRepeat(asked, options));
  return { ...plan, restart: { timeout: options.timeout ?? 0 } };
}

/** The last `--start` again: the same command in the same folder, or else what the project file says now. */
async function planRepeat(asked: NameOptions, given: PlanOptions): Promise<StartPlan> {
  const { workspace, storage } = given;
  const isMeant = (launch: ServiceLaunch): boolean =>
    isRepeatable(launch) && (launch.service.kind !== "task" || asked.names.length > 0);
  const last = await lastService(asked, workspace, storage, isMeant);
  if (!last) throw nothingToRepeat(asked, workspace);
  const earlier = last.service.options;
  const options = {
    ...given,
    ready: given.ready ?? earlier?.ready,
    strict: given.strict || earlier?.strict === true,
    timeout: given.timeout ?? earlier?.timeout,
  };
  if (last.service.fromProject) return planProjectRepeat(last, asked, options);

  // The first name gives PORT, so a command that is repeated keeps its own in front.
  const names = [...new Set([...namesOfLaunch(last, workspace), ...givenNames(asked, workspace)])];
  await refuseOthersServers(last, names, options);
  returnTo(last, workspace);
  return planStart(last.argv, { names, all: false }, options);
}

async function planProjectRepeat(last: ServiceLaunch, asked: NameOptions, options: PlanOptions): Promise<StartPlan> {
  const { workspace, storage } = options;
  const lastFor = (name: string): Promise<ServiceLaunch | undefined> =>
    lastService({ names: [name], all: false }, workspace, storage, isRepeatable);
  // A name that another's line serves is restarted through that one.
  const ownerOf = (launch: Launch | undefined): string | undefined => launch && firstNameOf(launch, workspace);
  const owners = await Promise.all(asked.names.map(async (name) => ownerOf(await lastFor(name)) ?? name));
  const names = owners.length > 0 || asked.all ? owners : [ownerOf(last) as string];
  const lost = workspace.project ? undefined : names.find((name) => name !== workspace.defaultName);
  if (lost) throw projectFileIsGone(lost, workspace);
  const plan = await planStart(undefined, { names, all: asked.all }, options);

  // A command that the user typed runs as typed, so the file's line must not take its place.
  for (const name of plan.names) {
    const launch = await lastFor(name);
    if (launch && !launch.service.fromProject) throw oneAtATime(name, last, workspace);
  }
  return plan;
}

function projectFileIsGone(name: string, { directory }: Workspace): Failure {
  return new Failure(
    `cannot restart '${name}': it was started from ${PROJECT_FILE}, which is no longer in ${tilde(directory)}`,
    [
      "nothing was stopped; check out a branch that has the file, or start afresh without it:",
      toCopy("port-selector --kill && port-selector --start"),
    ],
  );
}

function nothingToRepeat({ names: [name] }: NameOptions, { directory }: Workspace): Failure {
  return new Failure(`no earlier --start to repeat in ${tilde(directory)}${name ? ` with name '${name}'` : ""}`, [
    "start the server first, with its command after -- if it cannot be guessed:",
    toCopy(commandFor("--start", ...(name ? [name] : []))),
  ]);
}

function returnTo({ service }: ServiceLaunch, workspace: Workspace): void {
  const folder = join(workspace.directory, service.cwd);
  try {
    process.chdir(folder);
  } catch (error) {
    const hint = [
      "go to the folder where it should run, and give the command:",
      toCopy("port-selector --restart -- COMMAND"),
    ];
    throw new Failure(`cannot repeat the last --start in ${tilde(folder)}: ${reasonOf(error)}`, hint);
  }
}

/** Repeating one command would not bring back a server that another has started. */
async function refuseOthersServers(
  repeated: ServiceLaunch,
  names: string[],
  { workspace, storage }: PlanOptions,
): Promise<void> {
  const own = namesOfLaunch(repeated, workspace);
  const added = names.filter((name) => !own.includes(name));
  const { asked, snapshot } = await readPorts({ names: added, includeOthers: false }, workspace, storage);
  const other = asked.find(
    (each) => isMine(each) && !launchesServing([each], workspace, snapshot).some(({ id }) => id === repeated.id),
  );
  if (other) throw oneAtATime(other.entry.name, repeated, workspace);
}

function oneAtATime(name: string, repeated: ServiceLaunch, workspace: Workspace): Failure {
  return new Failure(`the server of '${name}' did not come from the command to repeat: ${commandLine(repeated)}`, [
    "restart one at a time, as in:",
    toCopy(commandFor("--restart", ...namesOfLaunch(repeated, workspace))),
  ]);
}
