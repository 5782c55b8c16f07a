import { relative } from "node:path";
import { currentEntries, currentEntry, namesIn } from "../allocation/lookup";
import type { Allocation, Store } from "../allocation/model";
import type { Workspace } from "../allocation/workspace";
import { shellWord } from "../common/escape";
import { Failure } from "../common/failure";
import { requirePorts } from "../config/service-kinds";
import { tilde } from "../system/home";
import { foldersAboveInCheckout } from "./checkout";

/** The name's entry, for the commands that never allocate. */
export function requireEntry(store: Store, workspace: Workspace, name: string): Allocation {
  const entry = currentEntry(store, workspace, name);
  if (entry) return entry;
  requirePorts([name], workspace.project);
  throw noAllocation(store, workspace.directory, name);
}

export function requireEntries(store: Store, workspace: Workspace, names: string[]): Allocation[] {
  return names.map((name) => requireEntry(store, workspace, name));
}

/** The entries of the directory's remaining names. */
export function otherEntries(store: Store, workspace: Workspace, names: string[]): Allocation[] {
  const others = namesIn(store, workspace).filter((name) => !names.includes(name));
  return currentEntries(store, workspace, others);
}

function noAllocation(store: Store, directory: string, name: string): Failure {
  const message = `no allocation found for ${tilde(directory)} with name '${name}' (run port-selector first)`;
  return new Failure(message, hintOfPortsAbove(store, directory));
}

/** With no project file each folder has its own ports, which surprises someone who has gone down into `src`. */
export function hintOfPortsAbove(store: Store, directory: string): string | undefined {
  const withPorts = new Set(store.entries.values().map((entry) => entry.directory));
  const above = foldersAboveInCheckout(directory).find((folder) => withPorts.has(folder));
  return above && `${tilde(above)} has ports; to act on those, add: -C ${shellWord(relative(directory, above))}`;
}
