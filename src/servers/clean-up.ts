// Which records of launches are removed, with their logs, and when.

import { canonicalName } from "../allocation/lookup";
import { type Allocation, isExternal } from "../allocation/model";
import type { Workspace } from "../allocation/workspace";
import { isService, type Launch, namesOfLaunch, type ServiceLaunch, sharesName } from "../launches/launch";
import type { LaunchRecords } from "../launches/records";
import { hasMembers, isOutOfSight, keeperOf, launchesIn, leaderOf } from "../ownership/membership";
import type { Snapshot } from "../ownership/snapshot";
import { LiveSnapshot } from "../ports/snapshot";
import type { Storage } from "../store/storage";
import { realPath } from "../system/paths";
import { launchStateOf } from "./launch-state";
import { isRepeatable } from "./wanted";

/** Enough for `--wait` to say, in a few busy worktrees, that the last launch has ended. */
const ENDED_KEPT = 5;

/** Another PID namespace's processes cannot be seen to end. */
const UNSEEN_KEPT = 5;

/** Before a `-- COMMAND`: all but a few records of those that have ended. A daemon stays a member by its variable. */
export function removeEndedRuns(snapshot: Snapshot, records: LaunchRecords): void {
  const over = snapshot.launches().filter((launch) => !isService(launch) && !leaderOf(launch, snapshot));
  const isUnseen = (launch: Launch): boolean => isOutOfSight(launch, snapshot);
  const ended = over.filter((launch) => !isUnseen(launch));
  const lastOfEach = [...Map.groupBy(ended, ({ directory }) => directory).values()].flatMap((each) => each.slice(-1));
  const kept = [
    ...lastOfEach.sort((a, b) => a.time - b.time).slice(-ENDED_KEPT),
    ...over.filter(isUnseen).slice(-UNSEEN_KEPT),
  ];
  records.remove(over.filter((launch) => !kept.includes(launch)));
  records.clearDebris(snapshot.launches(), Date.now());
}

/** The ended servers whose place a new one takes. A `--with` leaves the last `--start` for `--restart` to repeat. */
export function removeSuperseded(
  next: ServiceLaunch,
  workspace: Workspace,
  snapshot: Snapshot,
  records: LaunchRecords,
): void {
  const isCovered = (launch: ServiceLaunch): boolean =>
    namesOfLaunch(launch, workspace).every((name) => next.names.includes(name)) &&
    (isRepeatable(next) || !isRepeatable(launch));
  const older = launchesIn(workspace, snapshot).filter(isService);
  records.remove(older.filter((each) => each.id !== next.id && isCovered(each) && hasEnded(each, snapshot, records)));
  records.clearDebris([...snapshot.launches(), next], next.time);
}

/**
 * The ended launches of entries that have been removed. With `anyDirectory` it also takes those of any
 * directory with no ports left, which were still running when theirs went.
 */
export function forgetLaunches(removed: Allocation[], storage: Storage, anyDirectory = false): void {
  const snapshot = new LiveSnapshot(storage, "verdict");
  const { disk } = snapshot;
  if (snapshot.launches().length === 0) return;
  const byDirectory = Map.groupBy(
    removed.filter((entry) => !isExternal(entry)),
    ({ directory }) => realPath(directory),
  );
  const ofRemoved = [...byDirectory].flatMap(([directory, entries]) => {
    const mainName = disk.mainNameAt(directory);
    const workspace = { directory, mainName, defaultName: mainName, gone: false };
    const names = entries.map(({ name }) => canonicalName(workspace, name));
    return launchesIn(workspace, snapshot).filter(
      (launch) => !disk.hasPorts(directory) || sharesName(launch, names, workspace),
    );
  });
  const identities = new Set([...storage.read().entries.values()].map(({ directoryId }) => directoryId));
  const hasPorts = ({ directory, identity }: Launch): boolean =>
    disk.hasPorts(directory) || (identity !== undefined && identities.has(identity));
  const portless = anyDirectory ? snapshot.launches().filter((launch) => !hasPorts(launch)) : [];

  const records = storage.launches();
  const ended = [...new Set([...ofRemoved, ...portless])].filter((launch) => hasEnded(launch, snapshot, records));
  records.remove(ended);
  const emptied = new Set(ended.filter((launch) => !hasPorts(launch)).map(({ directory }) => directory));
  for (const directory of emptied) records.removeDirectoryLock(directory);
}

/** A command that still waits for a server may yet want its log. */
function hasEnded(launch: Launch, snapshot: Snapshot, records: LaunchRecords): boolean {
  if (!isService(launch)) return !isOutOfSight(launch, snapshot) && !hasMembers(launch, snapshot);
  // In another PID namespace only a keeper tells, and a server of release 7050c2a has none.
  if (isOutOfSight(launch, snapshot)) return records.hadKeeper(launch) && !records.isHeld(launch, "keeper");
  // A keeper that has stayed for a spared process still writes the log, and only the record says whose that process is.
  if (keeperOf(launch, snapshot)) return false;
  const { isRunning, isInUse } = launchStateOf(launch, snapshot, records);
  return !isRunning && !isInUse;
}
