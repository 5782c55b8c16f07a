import { canonicalName } from "../../allocation/lookup";
import type { Workspace } from "../../allocation/workspace";
import { commandFor, shellLine } from "../../common/escape";
import { toCopy } from "../../common/failure";
import { PROJECT_FILE } from "../../config/locations";
import { namesInProject } from "../../config/service-kinds";
import { commandLine, firstNameOf, isSameCommand, type Launch, namesOfLaunch } from "../../launches/launch";
import { describeProcess } from "../../output/messages";
import { servingProcessOf } from "../../ownership/listener";
import { hasMembers, isMember, launchesIn } from "../../ownership/membership";
import { ancestry, type Snapshot } from "../../ownership/snapshot";
import type { WorkspacePorts } from "../../ports/workspace-ports";
import { warn } from "../../system/diagnostics";
import { launchesServing, runs } from "../find-launch";
import type { NextStep } from "./find-step";
import { recordedVariablesOf, type Service } from "./service";

/** Warns if the server that is about to be used is not what a new one would be. */
export function warnIfStale(service: Service, { ports, running }: NextStep, workspace: Workspace): void {
  const { asked, snapshot } = ports;
  const named = asked.filter(({ entry }) => service.names.includes(canonicalName(workspace, entry.name)));
  const launches = [...new Set([...running, ...launchesServing(named, workspace, snapshot)])];
  const suspended = asked.map(({ holder }) => holder?.listener.process).find((process) => process?.suspended);
  const changed = launches.flatMap((launch) => changedVariables(launch, service, workspace));

  const difference =
    (suspended && `is suspended: ${describeProcess(suspended)}`) ||
    (isOtherCommand(service, launches, ports) &&
      `was started with another command (${commandLine(launches[0] as Launch)})`) ||
    (changed.length > 0 && `was started with another value of ${[...new Set(changed)].join(", ")}`);
  if (difference)
    warn(`${service.title} ${difference}`, ["to replace it, run:", toCopy(service.source.toReplace(launches))]);
}

const warnedOf = new Set<string>();

/** After a checkout, the project file may be gone or have other names. What starts now is then a second copy. */
export function warnOfUnlisted(workspace: Workspace, snapshot: Snapshot): void {
  const listed = new Set([workspace.defaultName, ...namesInProject(workspace.project)]);
  for (const launch of launchesIn(workspace, snapshot)) {
    const name = firstNameOf(launch, workspace);
    if (!launch.service?.fromProject || listed.has(name) || warnedOf.has(name) || !hasMembers(launch, snapshot))
      continue;
    warnedOf.add(name);
    const [port] = launch.service.ports;
    const fate = workspace.project ? "no longer lists it" : "is no longer here";
    warn(
      `'${name}' is still running${port ? ` on port ${port}` : ""}, but ${PROJECT_FILE} ${fate}: ${commandLine(launch)}`,
      ["to stop it, run:", toCopy(commandFor("--kill", name))],
    );
  }
}

function isOtherCommand(service: Service, launches: Launch[], { asked, snapshot }: WorkspacePorts): boolean {
  const command = service.command;
  const [launch] = launches;
  if (!launch || launches.some((each) => runs(each, command))) return false;
  // `npm run dev`, typed at a prompt, may have made a launch of its own with `port-selector -- vite`.
  const above = asked.flatMap(({ holder }) => ancestry(holder && servingProcessOf(holder.listener), snapshot));
  const typed = above.filter((process) => !isMember(process, launch, snapshot));
  return !typed.some(({ args = [] }) => isSameCommand(shellLine(args), command));
}

/** A launch for other names rightly has another PORT, and lacks their variables. */
function changedVariables(launch: Launch, service: Service, workspace: Workspace): string[] {
  const before = launch.service?.variables;
  const names = namesOfLaunch(launch, workspace);
  if (!before || names[0] !== service.names[0]) return [];
  const isAlike = service.names.every((name) => names.includes(name) || workspace.project?.ports.has(name));
  return Object.entries(recordedVariablesOf(service)).flatMap(([variable, value]) =>
    before[variable] === value || (before[variable] === undefined && !isAlike) ? [] : variable,
  );
}
