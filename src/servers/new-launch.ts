import type { Workspace } from "../allocation/workspace";
import { type Launch, launchId, launchVariableOf } from "../launches/launch";
import type { Snapshot } from "../ownership/snapshot";
import { type Invocation, LAUNCH_VARIABLE } from "../platform/types";

let lastTime = 0;

/** Now, but never the same twice: one command may make several records, and the time is part of each one's ID. */
export function uniqueTime(): number {
  lastTime = Math.max(Date.now(), lastTime + 1);
  return lastTime;
}

export function newLaunch(
  { directory }: Workspace,
  names: string[],
  argv: string[],
  { machine, disk }: Snapshot,
): Launch {
  const time = uniqueTime();
  const identity = disk.identityOf(directory);
  return { id: launchId(time, process.pid), directory, identity, names, argv, time, realm: machine.realm };
}

export function withLaunchVariable(invocation: Invocation, launch: Launch): Invocation {
  return { ...invocation, variables: new Map(invocation.variables).set(LAUNCH_VARIABLE, launchVariableOf(launch)) };
}
