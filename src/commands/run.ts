import { currentEntries } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { commandFor } from "../common/escape";
import { Failure, reasonOf, toCopy } from "../common/failure";
import { givenNames } from "../directories/names";
import { commandLine, type Launch } from "../launches/launch";
import { heldByStranger, orphanHint } from "../output/messages";
import type { Report } from "../output/report";
import { leaderOf } from "../ownership/membership";
import { roleOf } from "../ownership/programs";
import { identify } from "../ownership/snapshot";
import { platform } from "../platform";
import { issue, portsByName, warnIfHeld } from "../ports/issue";
import { LiveSnapshot } from "../ports/snapshot";
import { isForeign, type PortStatus } from "../ports/status";
import { removeEndedRuns } from "../servers/clean-up";
import { launchesServing, runs } from "../servers/find-launch";
import { newLaunch, withLaunchVariable } from "../servers/new-launch";
import { debug, warn } from "../system/diagnostics";
import { planCommand } from "../variables/plan";
import type { Context } from "./context";

export async function run(command: Command<"run">, context: Context): Promise<Report> {
  const { workspace } = context;
  const { argv } = command;
  const [name = "", ...args] = argv;
  const program = platform.locate(name);
  // The names that `--all` adds do not take PORT away from the one that was asked for.
  const plan = planCommand(workspace, givenNames(command, workspace), args, command.all ? command.names[0] : undefined);

  // Only recorded ports need a look, since a new one is chosen for being free.
  const store = context.storage.readIfAllowed();
  const snapshot = new LiveSnapshot(context.storage, "verdict", store);
  const statuses = await snapshot.statusOf(currentEntries(store, workspace, plan.names), () => workspace);
  if (!command.force) refuseForeignListeners(statuses);
  statuses.forEach(warnIfHeld);
  warnIfRunning(argv, statuses, snapshot, context);

  const { variables, args: filled } = plan.fill(portsByName(issue(plan.names, context.workspace, context.storage)));
  if (command.directory !== undefined) variables.set("PWD", context.here.logical);
  debug("run", `${program} with ${JSON.stringify(Object.fromEntries(variables))}`);
  const invocation = { program, argv: [name, ...filled], variables };

  // Anything may be started from a prompt or an editor, so what runs below one proves nothing.
  const launch = roleOf(argv) === "workplace" ? undefined : newLaunch(workspace, plan.names, argv, snapshot);
  const exitCode = await (launch
    ? platform.exec(withLaunchVariable(invocation, launch), (pid) => record(launch, pid, snapshot, context))
    : platform.exec(invocation, () => {}));
  return { text: "", allocations: [], exitCode };
}

function refuseForeignListeners(statuses: PortStatus[]): void {
  const foreign = statuses.find(isForeign);
  if (!foreign) return;
  const hint = [
    "stop that server, or add --force to run anyway; to get another port instead, run:",
    toCopy(commandFor("--forget", foreign.entry.name)),
  ];
  throw new Failure(heldByStranger(foreign), orphanHint(foreign) ?? hint);
}

function warnIfRunning(argv: string[], statuses: PortStatus[], snapshot: LiveSnapshot, { workspace }: Context): void {
  const same = snapshot.launches().filter((launch) => runs(launch, commandLine({ argv })));
  for (const status of same.length > 0 ? statuses : []) {
    const launch = launchesServing([status], workspace, snapshot).find((each) => same.includes(each));
    if (!launch) continue;
    const { pid } = leaderOf(launch, snapshot) ?? status.holder?.listener.process ?? {};
    warn(`already running (pid ${pid}) on port ${status.entry.port}: ${commandLine(launch)}`);
    return;
  }
}

/** Where no record can be written, the command runs all the same, and its variable still marks it. */
function record(launch: Launch, pid: number, snapshot: LiveSnapshot, context: Context): void {
  try {
    const records = context.storage.launches();
    removeEndedRuns(snapshot, records);
    const launched = identify(pid, platform.readMachine(true));
    if (launched) records.save({ ...launch, process: launched });
  } catch (error) {
    debug("launch", `cannot record the launch: ${reasonOf(error)}`);
  }
}
