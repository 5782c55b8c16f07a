import type { Workspace } from "../../config/workspace";
import {
  commandLine,
  isSameCommand,
  isServer,
  type Launch,
  launchId,
  type ServerLaunch,
  sharesName,
  writeMark,
} from "../../launches/launch";
import { type Listener, serverOf } from "../../ownership/listener";
import { isMember, launchesIn } from "../../ownership/membership";
import type { Scope, World } from "../../ownership/world";
import { type Invocation, LAUNCH_VARIABLE } from "../../platform/types";
import type { Observation } from "../../ports/observation";
import { type Asked, askedNames } from "../shared/asked";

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

/** The last server that we started for those names. With no `--name`, one for other names will do. */
export function lastServer(
  asked: Asked,
  workspace: Workspace,
  world: World,
  fits: (launch: ServerLaunch) => boolean = () => true,
): ServerLaunch | undefined {
  const servers = launchesIn(workspace, world).filter(isServer).filter(fits);
  const names = askedNames(asked, workspace);
  return (
    servers.findLast((launch) => sharesName(launch, names)) ?? (asked.names.length === 0 ? servers.at(-1) : undefined)
  );
}
