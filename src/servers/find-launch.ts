import { currentEntries } from "../allocation/lookup";
import type { Workspace } from "../allocation/workspace";
import { askedNames, type NameOptions } from "../directories/names";
import {
  commandLine,
  isSameCommand,
  isService,
  type Launch,
  namesOfLaunch,
  type ServiceLaunch,
  sharesName,
} from "../launches/launch";
import { type Listener, servingProcessOf } from "../ownership/listener";
import { isInRealm, keeperOf, launchesAround, launchesIn, leaderOf } from "../ownership/membership";
import type { Snapshot } from "../ownership/snapshot";
import { LiveSnapshot } from "../ports/snapshot";
import type { PortStatus } from "../ports/status";
import type { Storage } from "../store/storage";

/** The workspace's launches that its listeners on these ports are members of, oldest first. */
export function launchesServing(statuses: PortStatus[], workspace: Workspace, snapshot: Snapshot): Launch[] {
  const listeners = statuses.flatMap(({ holder }): Listener[] => holder?.own ?? []);
  const ids = new Set(
    listeners.flatMap((each) => launchesAround(servingProcessOf(each), snapshot)).map(({ id }) => id),
  );
  return ids.size === 0 ? [] : launchesIn(workspace, snapshot).filter(({ id }) => ids.has(id));
}

/** The IDs of the launches that this very command is a member of. */
export function launchesAroundUs(snapshot: Snapshot): Set<string> {
  return new Set(launchesAround(snapshot.machine.process(process.pid), snapshot).map(({ id }) => id));
}

/** The workspace's servers for any of these names, or that serve one of these ports beside their own, oldest first. */
export function servicesFor(
  names: string[],
  statuses: PortStatus[],
  workspace: Workspace,
  snapshot: Snapshot,
): ServiceLaunch[] {
  const serving = launchesServing(statuses, workspace, snapshot);
  return launchesIn(workspace, snapshot)
    .filter(isService)
    .filter((launch) => sharesName(launch, names, workspace) || serving.includes(launch));
}

/**
 * The last server that was started for these names and passes `fits`. With no `--name`, one for other names will
 * do.
 */
export async function lastService(
  asked: NameOptions,
  workspace: Workspace,
  storage: Storage,
  fits: (launch: ServiceLaunch) => boolean = () => true,
): Promise<ServiceLaunch | undefined> {
  const store = storage.read();
  const snapshot = new LiveSnapshot(storage, "glance", store);
  const names = askedNames(asked, workspace);
  const statuses = await snapshot.statusOf(currentEntries(store, workspace, names), () => workspace);
  const last = lastOf(servicesFor(names, statuses, workspace, snapshot).filter(fits), snapshot);
  return (
    last ?? (asked.names.length === 0 ? launchesIn(workspace, snapshot).filter(isService).findLast(fits) : undefined)
  );
}

/** The last launch of each of the workspace's names, oldest first. */
export function lastServices(workspace: Workspace, snapshot: Snapshot): ServiceLaunch[] {
  const services = launchesIn(workspace, snapshot).filter(isService);
  const names = new Set(services.flatMap((launch) => namesOfLaunch(launch, workspace)));
  const last = [...names].map((name) => lastOf(servicesFor([name], [], workspace, snapshot), snapshot));
  return services.filter((launch) => last.includes(launch));
}

/** What a sandbox that shares our folder has started must not hide the one that runs here. */
export function lastOf(launches: ServiceLaunch[], snapshot: Snapshot): ServiceLaunch | undefined {
  const hasOneHere = launches.some((launch) => leaderOf(launch, snapshot) ?? keeperOf(launch, snapshot));
  return launches.findLast((launch) => !hasOneHere || isInRealm(launch, snapshot));
}

export function runs(launch: Launch, command: string): boolean {
  return isSameCommand(commandLine(launch), command);
}
