import { EXIT, Failure } from "../../common/failure";
import {
  commandLine,
  isSameCommand,
  isServer,
  type Launch,
  type ServerLaunch,
  sharesName,
} from "../../launches/launch";
import { lastLines } from "../../launches/log";
import { commandFor, describeListener } from "../../output/messages";
import type { Report } from "../../output/report";
import { serverOf } from "../../ownership/listener";
import { hasMembers, isMember, launchesIn, usersOf } from "../../ownership/membership";
import { ancestry } from "../../ownership/world";
import { type Held, isMine } from "../../ports/observation";
import { showExcerpt, warn } from "../../system/diagnostics";
import type { Context } from "./context";
import { launchesServing, runs } from "./launching";
import { allListen, type Look, lookAt } from "./look";
import { readyPaths } from "./probing";
import type { Service } from "./service";
import { hasFailed, watchForSetbacks } from "./setbacks";
import { launchRecords } from "./surveying";
import { Tenancy, undo } from "./tenancy";
import { failed, foreignFailures, unknownFailures, waitUntilUp } from "./waiting";

const DEFAULT_TIMEOUT_MS = 60_000;

/** What was found, and done about it, under the directory's lock. */
interface Engagement {
  look: Look;
  refusals?: Failure[];
  /** Absent if the server was up, and stays up, without us. */
  tenancy?: Tenancy;
}

export interface Started {
  /** It has no exit code if the server is up. */
  report: Report;
  /** The ports as they were first found. */
  look: Look;
  tenancy?: Tenancy;
}

/** Makes sure that the server is up. If it will not come up, what was started for it is stopped. */
export async function startServer(
  service: Service,
  context: Context,
  interruption: () => Failure | undefined,
): Promise<Started> {
  const { look, refusals, tenancy } = await launchRecords(context).exclusively(context.workspace.directory, () =>
    engage(service, context),
  );
  if (refusals) return { report: failed(look, refusals), look };

  let isUp = false;
  try {
    const { names, includeOthers, strict, timeout = DEFAULT_TIMEOUT_MS } = service;
    const paths = readyPaths(names, service.ready, context.workspace);
    const setback = watchForSetbacks(tenancy, interruption, context);
    const wait = { names, includeOthers, strict, timeout, paths, knockOnContainers: true, setback };
    const report = await waitUntilUp(wait, context, tenancy ? undefined : look);

    isUp = report.exitCode === undefined;
    if (isUp) await tenancy?.confirm(service.by === "start");
    else if (report.exitCode === EXIT.crashed || report.exitCode === EXIT.timedOut) showLog(tenancy, look, context);
    return { report, look, tenancy: isUp ? tenancy : undefined };
  } finally {
    if (!isUp) await tenancy?.leave();
  }
}

/** The end of the log of the server that we started, or else of the one that we found. */
export function showLog(tenancy: Tenancy | undefined, { asked, survey }: Look, context: Context): void {
  const launch = tenancy?.launch ?? launchesServing(asked, context.workspace, survey).findLast(isServer);
  const log = launch && launchRecords(context).openLog(launch);
  if (log !== undefined) showExcerpt(lastLines(log));
}

async function engage(service: Service, context: Context, mayUndo = true): Promise<Engagement> {
  const look = await lookAt(service, context);
  const { asked, survey } = look;
  const refuse = (refusals: Failure[]): Engagement => ({ look, refusals });
  const foreign = foreignFailures(look);
  if (foreign.length > 0) return refuse(foreign);

  const servers = launchesIn(context.workspace, survey).filter(isServer);
  const serving = launchesServing(asked, context.workspace, survey);
  const shared = servers.findLast(
    (launch) => (sharesName(launch, service.names) || serving.includes(launch)) && mayBeJoined(launch, look),
  );
  if (shared) {
    warnIfOtherCommand(service, [shared], look);
    return { look, tenancy: Tenancy.join(shared, survey, context) };
  }

  const unknown = unknownFailures(look);
  if (unknown.length > 0) return refuse(unknown);
  if (allListen(look)) {
    warnIfOtherCommand(service, serving, look);
    return { look };
  }

  const leftovers = servers.filter((launch) => sharesName(launch, service.names) && hasMembers(launch, survey));
  if (mayUndo && leftovers.length > 0) {
    await undo(leftovers, context);
    return engage(service, context, false);
  }
  const running = asked.find((observation): observation is Held => isMine(observation));
  return running ? refuse([halfUp(running, service)]) : { look, tenancy: Tenancy.begin(service, survey, context) };
}

/** It is on its way up, or it is up only for as long as someone uses it. */
function mayBeJoined(launch: ServerLaunch, look: Look): boolean {
  const { state, ending } = launch.server;
  if (usersOf(launch, look.survey).length === 0) return false;
  return state === "starting" ? !hasFailed(ending) : state === "lent" && allListen(look);
}

function warnIfOtherCommand(service: Service, launches: Launch[], { asked, survey }: Look): void {
  const command = commandLine({ argv: service.argv, server: service });
  const [launch] = launches;
  if (!launch || launches.some((each) => runs(each, command))) return;
  // `npm run dev`, typed at a prompt, may have made a launch of its own with `port-selector -- vite`.
  const above = asked.flatMap(({ holder }) => ancestry(holder && serverOf(holder.listener), survey));
  const typed = above.filter((process) => !isMember(process, launch, survey));
  if (typed.some(({ args = [] }) => isSameCommand(args.join(" "), command))) return;
  warn(`the server was started with another command (${commandLine(launch)}); use --restart to replace it`);
}

function halfUp({ entry, holder }: Held, { names }: Service): Failure {
  return new Failure(
    `${describeListener(holder.listener)} already serves '${entry.name}' on port ${entry.port}, but other ports are free`,
    `to stop it and start afresh, run: ${commandFor("--restart", ...names)} -- COMMAND`,
  );
}
