import { join } from "node:path";
import { presenceOf } from "../allocation/disk";
import { Draft } from "../allocation/draft";
import { expire } from "../allocation/expiry";
import { type Facts, type Issued, issuePort, issueUnrecorded, type Refusal } from "../allocation/issue";
import { currentEntry } from "../allocation/lookup";
import type { Store } from "../allocation/model";
import { inRange, type PortRange, showRange } from "../allocation/ports";
import type { Workspace } from "../allocation/workspace";
import { commandFor } from "../common/escape";
import { Failure, toCopy } from "../common/failure";
import { CONFIG_FILE } from "../config/locations";
import { requirePorts } from "../config/service-kinds";
import { platform } from "../platform";
import { ForbiddenStore, FullDisk } from "../store/read";
import type { Storage } from "../store/storage";
import { debug, warn } from "../system/diagnostics";
import { tilde } from "../system/home";
import { preferredPort, reservedPorts, warnIfNotPreferred } from "./prefer";
import { portStates, probe } from "./probe";
import { LiveSnapshot } from "./snapshot";
import { isForeign, isUnknown, type PortStatus } from "./status";

/** Gives each name its port, all of them or none. A name that is repeated gets one port. */
export function issue(names: string[], workspace: Workspace, storage: Storage): Issued[] {
  requirePorts(names, workspace.project);
  const { config } = storage;
  const policy = { ...config, range: storage.rangeFor(workspace) };
  const reserved = reservedPorts(workspace);
  const issueAll = (rule: typeof issuePort, draft: Draft, facts: Facts): Issued[] =>
    [...new Set(names)].map((name) => {
      const preferred = preferredPort(workspace, name);
      const result = rule(draft, { workspace, name, preferred, reserved, policy, facts });
      if (!("entry" in result)) throw refusalToFailure(result, policy.range, storage.folder);
      debug("allocation", `'${name}' in ${workspace.directory}: ${result.outcome} port ${result.entry.port}`);
      return result;
    });
  const isGone: Facts["isGone"] = (entry) => presenceOf(entry, storage.disk) === "gone";
  const factsAt = (now: number): Facts => ({ now, probe, stateOf: portStates(), isGone });
  const announce = (issued: Issued[], store: Store): Issued[] => {
    for (const each of issued.filter(({ outcome }) => outcome !== "repeat")) {
      warnOfTakeover(each);
      warnIfNotPreferred(each.entry, workspace, store, config.excluded);
      warnIfOutgoing(each.entry.port);
    }
    return issued;
  };

  try {
    const [issued, store] = storage.change((draft, now) => {
      if (config.ttl) expire(draft, config.ttl, factsAt(now));
      return [issueAll(issuePort, draft, factsAt(now)), draft] as const;
    });
    return announce(issued, store);
  } catch (error) {
    if (error instanceof FullDisk) {
      // A recorded port loses only the time of its use. A new one could later be given to another directory.
      const draft = new Draft(storage.read());
      if (!names.every((name) => currentEntry(draft, workspace, name))) throw error;
      warn(`${error.message}; recorded ports still work, but new ones cannot be issued`, error.hint);
      return issueAll(issuePort, draft, factsAt(Date.now()));
    }
    if (!(error instanceof ForbiddenStore)) throw error;
    warn(`${error.message}; new ports are not recorded, so they may change`, error.hint);
    const draft = new Draft(storage.readIfAllowed());
    return announce(issueAll(issueUnrecorded, draft, factsAt(Date.now())), draft);
  }
}

/** Looks up the port of a name that was among those issued. */
export function portsByName(issued: Pick<Issued, "entry">[]): (name: string) => number {
  return (name) => issued.find(({ entry }) => entry.name === name)?.entry.port ?? Number.NaN;
}

function warnOfTakeover(issued: Issued): void {
  if (issued.outcome !== "takeover") return;
  const { port, directory, name } = issued.previous;
  warn(`no unused port is left; took over idle port ${port} from ${tilde(directory)} ('${name}')`, [
    "to free the ports of removed directories, run:",
    toCopy("port-selector --prune"),
  ]);
}

function warnIfOutgoing(port: number): void {
  const outgoing = platform.outgoingPorts();
  if (!inRange(port, outgoing)) return;
  warn(
    `port ${port} is in the range that outgoing connections use (${showRange(outgoing)}), so one may take it ` +
      "before your server does",
    "set portStart and portEnd to a range outside that one",
  );
}

function refusalToFailure({ outcome, census }: Refusal, range: PortRange, folder: string): Failure {
  const config = tilde(join(folder, CONFIG_FILE));
  if (outcome === "denied") {
    return new Failure(
      `binding a port is denied in range ${showRange(range)}, so a free one cannot be found`,
      `allow local listening if this is a sandbox, or choose an unprivileged range in ${config}`,
    );
  }
  const counts = `${census.allocated} allocated, ${census.busy + census.denied} busy, ${census.excluded} excluded`;
  return new Failure(
    `all ports in range ${showRange(range)} are busy or frozen`,
    `${counts}; free some with --prune or --forget, or widen the range or shorten freezePeriod in ${config}`,
  );
}

/** Issues ports, and warns of those that someone else seems to hold. It starts no subprocess. */
export async function issueAndCheck(names: string[], workspace: Workspace, storage: Storage): Promise<PortStatus[]> {
  const issued = issue(names, workspace, storage);
  const repeated = issued.filter(({ outcome }) => outcome === "repeat").map(({ entry }) => entry.port);
  // A new port has just been found free.
  const holders =
    repeated.length > 0 ? await new LiveSnapshot(storage, "glance").holders(repeated, () => workspace) : undefined;
  const statuses = issued.map(({ entry }) => ({ entry, holder: holders?.get(entry.port) }));
  statuses.forEach(warnIfHeld);
  return statuses;
}

export function warnIfHeld(status: PortStatus): void {
  const { port, name } = status.entry;
  if (isUnknown(status)) {
    warn(`port ${port} is busy`, ["to see who holds it, run:", toCopy(commandFor("--check", name))]);
  } else if (isForeign(status)) {
    const { verdict, listener } = status.holder;
    const way = verdict === "orphan" ? "--kill to stop that old server" : "--forget to get a new port";
    warn(`port ${port} is busy (${listener.name ?? "unknown"}); use ${way}`);
  }
}
