import { canonicalName } from "../../allocation/lookup";
import type { Workspace } from "../../allocation/workspace";
import { commandFor } from "../../common/escape";
import { commandLine, isSameCommand, type Launch, namesOfLaunch } from "../../launches/launch";
import { describeProcess } from "../../output/messages";
import { servingProcessOf } from "../../ownership/listener";
import { isMember } from "../../ownership/membership";
import { ancestry } from "../../ownership/snapshot";
import type { WorkspacePorts } from "../../ports/workspace-ports";
import { warn } from "../../system/diagnostics";
import { launchesServing, runs } from "../find-launch";
import type { Finding } from "./find-step";
import { commandOf, describeServer, recordedVariablesOf, type StartRequest } from "./request";

/** Warns if the server that is about to be used is not what a new one would be. */
export function warnIfStale(request: StartRequest, { ports, running }: Finding, workspace: Workspace): void {
  const { asked, snapshot } = ports;
  const named = asked.filter(({ entry }) => request.names.includes(canonicalName(workspace, entry.name)));
  const launches = [...new Set([...running, ...launchesServing(named, workspace, snapshot)])];
  const suspended = asked.map(({ holder }) => holder?.listener.process).find((process) => process?.suspended);
  const changed = launches.flatMap((launch) => changedVariables(launch, request, workspace));

  const difference =
    (suspended && `is suspended: ${describeProcess(suspended)}`) ||
    (isOtherCommand(request, launches, ports) &&
      `was started with another command (${commandLine(launches[0] as Launch)})`) ||
    (changed.length > 0 && `was started with another value of ${[...new Set(changed)].join(", ")}`);
  if (!difference) return;
  const way = request.fromProject ? commandFor("--restart", ...request.names) : "--restart";
  // `--restart` alone would repeat the command that was typed.
  const isTyped = request.fromProject && launches.some((launch) => !launch.service?.fromProject);
  warn(
    `${describeServer(request)} ${difference}; use ${isTyped ? "--restart to repeat that, or --kill and then --start to replace it" : `${way} to replace it`}`,
  );
}

function isOtherCommand(request: StartRequest, launches: Launch[], { asked, snapshot }: WorkspacePorts): boolean {
  const command = commandOf(request);
  const [launch] = launches;
  if (!launch || launches.some((each) => runs(each, command))) return false;
  // `npm run dev`, typed at a prompt, may have made a launch of its own with `port-selector -- vite`.
  const above = asked.flatMap(({ holder }) => ancestry(holder && servingProcessOf(holder.listener), snapshot));
  const typed = above.filter((process) => !isMember(process, launch, snapshot));
  return !typed.some(({ args = [] }) => isSameCommand(args.join(" "), command));
}

/** A launch for other names rightly has another PORT, and lacks their variables. */
function changedVariables(launch: Launch, request: StartRequest, workspace: Workspace): string[] {
  const before = launch.service?.variables;
  const names = namesOfLaunch(launch, workspace);
  if (!before || names[0] !== request.names[0]) return [];
  const isAlike = request.names.every((name) => names.includes(name) || workspace.project?.ports.has(name));
  return Object.entries(recordedVariablesOf(request)).flatMap(([variable, value]) =>
    before[variable] === value || (before[variable] === undefined && !isAlike) ? [] : variable,
  );
}
