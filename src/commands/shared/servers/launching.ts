import { currentEntries } from "../../../allocation/lookup";
import {
  commandLine,
  isSameCommand,
  isServer,
  type Launch,
  launchId,
  type ServerLaunch,
  sharesName,
  writeMark,
} from "../../../launches/launch";
import { type Listener, serverOf } from "../../../ownership/listener";
import { isMember, launchesIn } from "../../../ownership/membership";
import type { Scope, World } from "../../../ownership/world";
import { type Invocation, LAUNCH_VARIABLE } from "../../../platform/types";
import type { Observation } from "../../../ports/observation";
import { type Asked, askedNames } from "../asked";
import type { Context } from "../context";
import { surveyOf } from "../surveying";

export function newLaunch({ directory }: Scope, names: string[], argv: string[], { machine, terrain }: World): Launch {
  const time = Date.now();
  const identity = terrain.identityOf(directory);
  return { id: launchId(time, process.pid), directory, identity, names, argv, time, realm: machine.realm };
}

export function withMark(invocation: Invocation, launch: Launch): Invocation {
  return { ...invocation, variables: new Map(invocation.variables).set(LAUNCH_VARIABLE, writeMark(launch)) };
}

/** The directory's recorded launches that its listeners on these ports are members of, oldest first. */
export function launchesServing(observations: Observation[], scope: Scope, world: World): Launch[] {
  const listeners = observations.flatMap(({ holder }): Listener[] => holder?.own ?? []);
  if (listeners.length === 0) return [];
  return launchesIn(scope, world).filter((launch) => listeners.some((each) => isMember(serverOf(each), launch, world)));
}

export function runs(launch: Launch, command: string): boolean {
  return isSameCommand(commandLine(launch), command);
}

/**
 * The last server that we started for those names, or a later one that serves them along with its own.
 * With no `--name`, one for other names will do.
 */
export async function lastServer(
  asked: Asked,
  context: Context,
  fits: (launch: ServerLaunch) => boolean = () => true,
): Promise<ServerLaunch | undefined> {
  const { workspace } = context;
  const store = context.read();
  const survey = surveyOf(context, "glance", store);
  const names = askedNames(asked, workspace);
  const serving = launchesServing(
    await survey.observe(currentEntries(store, workspace, names), workspace),
    workspace,
    survey,
  );
  const servers = launchesIn(workspace, survey).filter(isServer).filter(fits);
  const last = servers.findLast((launch) => sharesName(launch, names) || serving.includes(launch));
  return last ?? (asked.names.length === 0 ? servers.at(-1) : undefined);
}
