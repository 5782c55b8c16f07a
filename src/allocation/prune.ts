import type { Draft } from "./draft";
import { fateOf, type Ground } from "./fate";
import { type Allocation, entriesByPort, type Store } from "./model";
import type { PortState } from "./ports";

/** An entry whose directory is not there. */
export interface Stray {
  entry: Allocation;
  keptBecause?: "busy" | "locked" | "unmounted";
}

/** The entries that `--prune` would remove if their ports were free. */
export function prunable(store: Store, force: boolean, ground: Ground): Allocation[] {
  return findStrays(store, force, ground).flatMap(({ entry, keptBecause }) => (keptBecause ? [] : entry));
}

/** Removes the entries whose directory is gone, and returns them with those that had to stay. */
export function pruneStrays(
  draft: Draft,
  force: boolean,
  ground: Ground,
  stateOf: (port: number) => PortState,
): Stray[] {
  return findStrays(draft, force, ground).map(({ entry, keptBecause }) => {
    if (keptBecause !== "unmounted" && stateOf(entry.port) === "busy") return { entry, keptBecause: "busy" };
    if (!keptBecause) draft.remove(entry, "ALLOC_DELETE", { reason: "prune" });
    return { entry, keptBecause };
  });
}

function findStrays(store: Store, force: boolean, ground: Ground): Stray[] {
  return entriesByPort(store).flatMap((entry): Stray[] => {
    const fate = fateOf(entry, ground);
    if (fate === "present") return [];
    if (force) return [{ entry }];
    if (fate === "unmounted") return [{ entry, keptBecause: "unmounted" }];
    return [{ entry, keptBecause: entry.locked ? "locked" : undefined }];
  });
}
