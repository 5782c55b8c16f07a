// Who wants a service. It is kept if a `--start` has asked for it, and in use while a command has a lease on it.
// One that is neither is stopped, by the last command to leave or else by its keeper.

import { attempt } from "../common/attempt";
import { listedUsersOf } from "../launches/format";
import type { ServiceLaunch } from "../launches/launch";
import type { LaunchRecords } from "../launches/records";
import { isInRealm } from "../ownership/membership";
import { stillRunning } from "../ownership/snapshot";
import { platform } from "../platform";
import type { ProcessId } from "../platform/types";

/** For good, or by a start that will take that back if it fails. */
export function isKept({ service }: ServiceLaunch): boolean {
  return service.kept || service.keptBy.length > 0;
}

/** No command will change its record again, and none needs a lease on it. */
export function isKeptAndUp({ service }: ServiceLaunch): boolean {
  return service.kept && service.upAt !== undefined;
}

export function isInUse(launch: ServiceLaunch, records: LaunchRecords): boolean {
  const isAlive = (user: ProcessId): boolean => {
    const machine = platform.readMachine(true);
    return isInRealm(launch, { machine }) && stillRunning(user, machine) !== undefined;
  };
  return records.isHeld(launch, "users") || listedUsersOf(launch).some(isAlive);
}

/** Whether `--restart` may repeat it. A test run's server is not what the user has been working with. */
export function isRepeatable(launch: ServiceLaunch): boolean {
  return launch.service.by === "start" || isKept(launch);
}

/** Whether no one wants it, and no one is stopping it yet. */
export function isUnwanted(launch: ServiceLaunch, records: LaunchRecords): boolean {
  return !isKept(launch) && !isInUse(launch, records) && !records.isHeld(launch, "stop");
}

/** For a keeper: takes on the stop of an unwanted launch. Under the directory's lock no command can join it meanwhile. */
export function claimIfUnwanted(launch: ServiceLaunch, records: LaunchRecords): Disposable | undefined {
  if (!isUnwanted(launch, records)) return undefined;
  const lock = records.openDirectoryLock(launch.directory);
  try {
    const mayClaim = (lock?.tryLock() ?? true) && isUnwanted(records.reread(launch), records);
    return mayClaim ? claimStop(launch, records) : undefined;
  } finally {
    lock?.close();
  }
}

/** Tells others that we are stopping it. If our folder has been deleted there is no one to tell, and we go ahead. */
export function claimStop(launch: ServiceLaunch, records: LaunchRecords): Disposable {
  const lock = attempt(() => records.hold(launch, "stop"));
  return { [Symbol.dispose]: () => lock?.close() };
}
