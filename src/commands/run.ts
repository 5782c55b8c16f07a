import { currentEntries } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { Failure, reasonOf } from "../common/failure";
import { commandLine, type Launch } from "../launches/launch";
import { spentRuns } from "../launches/retention";
import { commandFor, heldByStranger, orphanHint } from "../output/messages";
import type { Report } from "../output/report";
import { leaderLives } from "../ownership/membership";
import { roleOf } from "../ownership/programs";
import { platform } from "../platform";
import { isForeign, type Observation } from "../ports/observation";
import type { Survey } from "../ports/survey";
import { debug, warn } from "../system/diagnostics";
import { planCommand } from "../variables/plan";
import { givenNames } from "./shared/asked";
import type { Context } from "./shared/context";
import { issue, portsByName, readIfAllowed } from "./shared/issuing";
import { launchesServing, newLaunch, runs, withMark } from "./shared/servers/launching";
import { launchRecords, surveyOf, warnIfHeld } from "./shared/surveying";

export async function run(command: Command<"run">, context: Context): Promise<Report> {
  const { workspace } = context;
  const { argv } = command;
  const [name = "", ...args] = argv;
  const program = platform.locate(name);
  // The names that `--all` adds do not take PORT away from the one that was asked for.
  const plan = planCommand(workspace, givenNames(command, workspace), args, command.all ? command.names[0] : undefined);

  // Only recorded ports need a look, since a new one is chosen for being free.
  const store = readIfAllowed(context);
  const survey = surveyOf(context, "verdict", store);
  const observations = await survey.observe(currentEntries(store, workspace, plan.names), workspace);
  if (!command.force) refuseForeignListeners(observations);
  observations.forEach(warnIfHeld);
  warnIfRunning(argv, observations, survey, context);

  const { variables, args: filled } = plan.fill(portsByName(issue(plan.names, context)));
  if (command.directory !== undefined) variables.set("PWD", context.here.logical);
  debug("run", `${program} with ${JSON.stringify(Object.fromEntries(variables))}`);
  const invocation = { program, argv: [name, ...filled], variables };

  // Anything may be started from a prompt or an editor, so what runs below one proves nothing.
  const launch = roleOf(argv) === "workplace" ? undefined : newLaunch(workspace, plan.names, argv, survey);
  const exitCode = await (launch
    ? platform.exec(withMark(invocation, launch), (pid) => record(launch, pid, survey, context))
    : platform.exec(invocation, () => {}));
  return { text: "", allocations: [], exitCode };
}

function refuseForeignListeners(observations: Observation[]): void {
  const foreign = observations.find(isForeign);
  if (!foreign) return;
  const hint = `stop it, add --force to run anyway, or give up the port: ${commandFor("--forget", foreign.entry.name)}`;
  throw new Failure(heldByStranger(foreign), orphanHint(foreign) ?? hint);
}

function warnIfRunning(argv: string[], observations: Observation[], survey: Survey, { workspace }: Context): void {
  const same = survey.launches().filter((launch) => runs(launch, commandLine({ argv })));
  for (const observation of same.length > 0 ? observations : []) {
    const launch = launchesServing([observation], workspace, survey).find((each) => same.includes(each));
    if (!launch) continue;
    const { pid } = (leaderLives(launch, survey) ? launch.process : observation.holder?.listener.process) ?? {};
    warn(`already running (pid ${pid}) on port ${observation.entry.port}: ${commandLine(launch)}`);
    return;
  }
}

/** Where no record can be written, the command runs all the same, and its variable still marks it. */
function record(launch: Launch, pid: number, survey: Survey, context: Context): void {
  try {
    const records = launchRecords(context);
    for (const spent of spentRuns(survey)) records.remove(spent);
    records.clearDebris(survey.launches(), launch.time);
    const started = platform.look(true).process(pid)?.started;
    if (started !== undefined) records.save({ ...launch, process: { pid, started } });
  } catch (error) {
    debug("launch", `cannot record the launch: ${reasonOf(error)}`);
  }
}
