import { join } from "node:path";
import { Draft } from "../../allocation/draft";
import { expire } from "../../allocation/expiry";
import { fateOf } from "../../allocation/fate";
import { type Facts, type Issued, issuePort, issueUnrecorded, type Refusal } from "../../allocation/issue";
import { EMPTY_STORE, type Store } from "../../allocation/model";
import { inRange, type PortRange, showRange } from "../../allocation/ports";
import { Failure } from "../../common/failure";
import { CONFIG_FILE } from "../../config/locations";
import { platform } from "../../platform";
import { portStates, probe } from "../../ports/probe";
import { ForbiddenStore } from "../../store/read";
import { debug, warn } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import type { Context } from "./context";
import { preferredPort, reservedPorts, warnIfNotPreferred } from "./preferring";

/** Gives each name its port, all of them or none. A name that is repeated gets one port. */
export function issue(names: string[], context: Context): Issued[] {
  const { config, workspace } = context;
  const policy = { ...config, range: workspace.range };
  const reserved = reservedPorts(workspace);
  const issueAll = (rule: typeof issuePort, draft: Draft, facts: Facts): Issued[] =>
    [...new Set(names)].map((name) => {
      const preferred = preferredPort(workspace, name);
      const result = rule(draft, { place: workspace, name, preferred, reserved, policy, facts });
      if (!("entry" in result)) throw refusalToFailure(result, policy.range, context.folder);
      debug("allocation", `'${name}' in ${workspace.directory}: ${result.outcome} port ${result.entry.port}`);
      return result;
    });
  const isGone: Facts["isGone"] = (entry) => fateOf(entry, context.ground) === "gone";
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
    const [issued, store] = context.change((draft, now) => {
      if (config.ttl) expire(draft, config.ttl, factsAt(now));
      return [issueAll(issuePort, draft, factsAt(now)), draft] as const;
    });
    return announce(issued, store);
  } catch (error) {
    if (!(error instanceof ForbiddenStore)) throw error;
    warn(`${error.message}; nothing is recorded until you ${error.hint}`);
    const draft = new Draft(readIfAllowed(context));
    return announce(issueAll(issueUnrecorded, draft, factsAt(Date.now())), draft);
  }
}

/** Looks up the port of a name that was among those issued. */
export function portsByName(issued: Pick<Issued, "entry">[]): (name: string) => number {
  return (name) => issued.find(({ entry }) => entry.name === name)?.entry.port ?? Number.NaN;
}

/** A store that we may not read holds nothing that we can honour. */
export function readIfAllowed(context: Context): Store {
  try {
    return context.read();
  } catch (error) {
    if (error instanceof ForbiddenStore) return EMPTY_STORE;
    throw error;
  }
}

function warnOfTakeover(issued: Issued): void {
  if (issued.outcome !== "takeover") return;
  const { port, directory, name } = issued.previous;
  warn(`no unused port is left; took over idle port ${port} from ${tilde(directory)} ('${name}')`);
}

function warnIfOutgoing(port: number): void {
  const outgoing = platform.outgoingPorts();
  if (!inRange(port, outgoing)) return;
  warn(
    `port ${port} is in the range that outgoing connections use (${showRange(outgoing)}), so one may take it ` +
      "before your server does; choose ports outside that range",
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
