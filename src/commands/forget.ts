import type { Draft } from "../allocation/draft";
import { byRecency, entriesOf } from "../allocation/lookup";
import { type Allocation, entriesByPort } from "../allocation/model";
import type { Command } from "../cli/command";
import { distinctNames } from "../config/names";
import type { Workspace } from "../config/workspace";
import { lines, type Report } from "../output/report";
import { tilde } from "../system/home";
import type { Context } from "./shared/context";
import { isOurs } from "./shared/recorded";

export function forget({ names }: Command<"forget">, context: Context): Report {
  const { workspace } = context;
  return context.change((draft) =>
    names.length > 0 ? forgetNames(draft, workspace, names) : forgetDirectory(draft, workspace),
  );
}

function forgetNames(draft: Draft, workspace: Workspace, given: string[]): Report {
  const where = tilde(workspace.directory);
  const allocations: Allocation[] = [];
  const messages = distinctNames(workspace, given).map((name) => {
    const entries = remove(draft, entriesOf(draft, workspace, name));
    allocations.push(...entries);
    if (!entries[0]) return `No allocation found for ${where} with name '${name}'`;
    return `Cleared allocation '${name}' for ${where} (was port ${entries[0].port})`;
  });
  return { text: lines(messages), allocations };
}

function forgetDirectory(draft: Draft, workspace: Workspace): Report {
  const ours = entriesByPort(draft).filter((entry) => isOurs(entry, workspace));
  const allocations = remove(draft, ours);

  const where = tilde(workspace.directory);
  const [latest] = allocations.toSorted(byRecency);
  const message = latest
    ? `Cleared ${allocations.length} allocation(s) for ${where} (most recent was port ${latest.port})`
    : `No allocations found for ${where}`;
  return { text: lines([message]), allocations };
}

function remove(draft: Draft, entries: Allocation[]): Allocation[] {
  for (const entry of entries) draft.remove(entry, "ALLOC_DELETE", { reason: "forget" });
  return entries;
}
