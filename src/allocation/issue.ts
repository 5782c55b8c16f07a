import type { Draft } from "./draft";
import { belongsTo, entriesOf, type Place } from "./lookup";
import { type Allocation, isExternal, lastActive, newAllocation, timestamp } from "./model";
import { inRange, isExcluded, type PortRange, type PortState, sizeOf } from "./ports";

export interface Policy {
  range: PortRange;
  excluded: readonly PortRange[];
  /** In milliseconds; 0 turns freezing off. */
  freezePeriod: number;
}

export interface Facts {
  now: number;
  /** Binds the port. Only for a port with no entry, which no server is about to take. */
  probe(port: number): PortState;
  /** The state of a port that has an entry. */
  stateOf(port: number): PortState;
  isGone(directory: string): boolean;
}

/** Why each port of the range was passed over. */
export interface Census {
  allocated: number;
  excluded: number;
  busy: number;
  denied: number;
}

export type Issued =
  | { outcome: "repeat" | "new"; entry: Allocation }
  | { outcome: "takeover"; entry: Allocation; previous: Allocation };

export type Refusal = { outcome: "exhausted" | "denied"; census: Census };

/** The key's own port, else an unused one, else one that another directory has left idle. */
export function issuePort(
  draft: Draft,
  place: Place,
  name: string,
  policy: Policy,
  facts: Facts,
): Issued | Refusal {
  const repeated = reissue(draft, place, name, facts.now);
  if (repeated) return repeated;

  const { lastIssuedPort } = draft;
  const resumes = lastIssuedPort !== undefined && inRange(lastIssuedPort, policy.range);
  const found = search(draft, resumes ? lastIssuedPort + 1 - policy.range.start : 0, policy, facts);
  if (typeof found === "number") {
    draft.lastIssuedPort = found;
    return { outcome: "new", entry: add(draft, found, place, name, facts.now) };
  }

  const previous = found.outcome === "exhausted" ? findIdle(draft, place, policy, facts) : undefined;
  if (!previous) return found;
  draft.remove(previous, "ALLOC_DELETE", { reason: "takeover" });
  return { outcome: "takeover", previous, entry: add(draft, previous.port, place, name, facts.now) };
}

/**
 * For a store that cannot be written: with nothing to remember the last port by, the search starts
 * from a hash of the key, so that the port is still stable and rarely another directory's.
 */
export function issueUnrecorded(
  draft: Draft,
  place: Place,
  name: string,
  policy: Policy,
  facts: Facts,
): Issued | Refusal {
  const repeated = reissue(draft, place, name, facts.now);
  if (repeated) return repeated;
  const found = search(draft, Bun.hash.crc32(`${place.directory}\0${name}`), policy, facts);
  return typeof found === "number"
    ? { outcome: "new", entry: add(draft, found, place, name, facts.now) }
    : found;
}

function reissue(draft: Draft, place: Place, name: string, now: number): Issued | undefined {
  const [current, ...others] = entriesOf(draft, place, name);
  if (!current) return undefined;
  const touched = { ...current, name, lastUsedAt: usedAfter(others, now) };
  return { outcome: "repeat", entry: draft.put(touched, "ALLOC_UPDATE") };
}

/** A time of use that keeps an entry ahead of its key's others, even if the clock has gone back. */
export function usedAfter(others: Allocation[], now: number): string {
  return timestamp(others.reduce((latest, other) => Math.max(latest, lastActive(other) + 1), now));
}

function add(draft: Draft, port: number, place: Place, name: string, now: number): Allocation {
  return draft.put(newAllocation(port, place.directory, name, now), "ALLOC_ADD");
}

/** Goes once around the range, from `offset` ports past its start. */
function search(draft: Draft, offset: number, { range, excluded }: Policy, facts: Facts): number | Refusal {
  const census: Census = { allocated: 0, excluded: 0, busy: 0, denied: 0 };
  const size = sizeOf(range);
  for (let step = 0; step < size; step++) {
    const port = range.start + ((offset + step) % size);
    const state = draft.entries.has(port)
      ? "allocated"
      : isExcluded(port, excluded)
        ? "excluded"
        : facts.probe(port);
    if (state === "free") return port;
    census[state]++;
  }
  return { outcome: census.denied > 0 && census.busy === 0 ? "denied" : "exhausted", census };
}

/** The entry that will be missed least: an abandoned one if there is any, else the longest idle. */
function findIdle(draft: Draft, place: Place, policy: Policy, facts: Facts): Allocation | undefined {
  const { range, excluded, freezePeriod } = policy;
  const idle = [...draft.entries.values()]
    .filter((entry) => inRange(entry.port, range) && !isExcluded(entry.port, excluded))
    .filter((entry) => !entry.locked && (isExternal(entry) || !belongsTo(entry, place)))
    .map((entry) => ({ entry, since: lastActive(entry) }))
    .filter(({ since }) => freezePeriod === 0 || facts.now - since > freezePeriod)
    .sort((a, b) => a.since - b.since || a.entry.port - b.entry.port)
    .map(({ entry }) => entry);
  const isFree = (entry: Allocation): boolean => facts.stateOf(entry.port) === "free";
  const isAbandoned = (entry: Allocation): boolean => isExternal(entry) || facts.isGone(entry.directory);
  return idle.find((entry) => isAbandoned(entry) && isFree(entry)) ?? idle.find(isFree);
}
