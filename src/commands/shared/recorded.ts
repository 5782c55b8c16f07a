import { isOfRemovedWorktree } from "../../allocation/fate";
import { belongsTo, currentEntries, currentEntry, namesIn, type Place } from "../../allocation/lookup";
import { type Allocation, EMPTY_STORE, type Store } from "../../allocation/model";
import { mayBeCheckout } from "../../config/ground";
import type { Workspace } from "../../config/workspace";
import { noAllocation } from "../../output/messages";
import { isWithin } from "../../ownership/territory";
import { terrainOf } from "../../ports/terrain";

/** The name's entry, for the commands that never allocate. */
export function requireEntry(store: Store, place: Place, name: string): Allocation {
  const entry = currentEntry(store, place, name);
  if (!entry) throw noAllocation(place.directory, name);
  return entry;
}

export function requireEntries(store: Store, place: Place, names: string[]): Allocation[] {
  return names.map((name) => requireEntry(store, place, name));
}

/** The entries of the directory's remaining names. */
export function otherEntries(store: Store, place: Place, names: string[]): Allocation[] {
  const others = namesIn(store, place).filter((name) => !names.includes(name));
  return currentEntries(store, place, others);
}

/** The directory's own entries, and in a project those that its subfolders had, or were scanned under. */
export function isOurs(entry: Allocation, workspace: Workspace): boolean {
  if (belongsTo(entry, workspace)) return true;
  // A submodule is part of its checkout only as long as it has no entry.
  const terrain = { ...terrainOf(() => EMPTY_STORE), isSubmodule: () => false };
  if (!workspace.project || !isWithin(entry.directory, workspace.directory, terrain)) return false;
  return workspace.gone || !isOfRemovedWorktree(entry, { mayBeCheckout });
}
