import type { Draft } from "./draft";
import type { Facts } from "./issue";
import { type Allocation, entriesByPort } from "./model";

export interface Orphan {
  entry: Allocation;
  keptBecause?: "busy" | "locked";
}

/** Removes the entries whose directory is gone, and returns them with those that had to stay. */
export function pruneOrphans(draft: Draft, force: boolean, facts: Pick<Facts, "stateOf" | "isGone">): Orphan[] {
  const orphans = entriesByPort(draft).filter((entry) => facts.isGone(entry.directory));
  return orphans.map((entry) => {
    if (facts.stateOf(entry.port) === "busy") return { entry, keptBecause: "busy" };
    if (entry.locked && !force) return { entry, keptBecause: "locked" };
    draft.remove(entry, "ALLOC_DELETE", { reason: "prune" });
    return { entry };
  });
}
