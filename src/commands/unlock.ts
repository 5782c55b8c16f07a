import type { Draft } from "../allocation/draft";
import { unlockEntry, unlockKey } from "../allocation/lock";
import type { Allocation } from "../allocation/model";
import type { Command } from "../cli/command";
import { Failure, toCopy } from "../common/failure";
import { requireEntries } from "../directories/entries";
import { distinctNames } from "../directories/names";
import { describeKey } from "../output/messages";
import { lines, type Report } from "../output/report";
import { isOurs } from "../ownership/folders";
import { tilde } from "../system/home";
import type { Context } from "./context";

export function unlock({ port, names, force }: Command<"unlock">, context: Context): Report {
  const { workspace } = context;
  const allocations = context.storage.change((draft, now) => {
    if (port !== undefined) return [unlockPort(draft, context, port, force)];
    const entries = requireEntries(draft, workspace, distinctNames(workspace, names));
    return entries.map((entry) => unlockKey(draft, workspace, entry, now));
  });
  return { text: lines(allocations.map((entry) => `Unlocked ${describeKey(entry)}`)), allocations };
}

function unlockPort(draft: Draft, { workspace, storage }: Context, port: number, force: boolean): Allocation {
  const entry = draft.entries.get(port);
  if (!entry)
    throw new Failure(`no allocation found for port ${port}`, [
      "to see the recorded ports, run:",
      toCopy("port-selector --list"),
    ]);
  if (!force && !isOurs(entry, workspace, storage.disk)) {
    const hint = "add --force to unlock it anyway; it will still belong to that directory";
    throw new Failure(`port ${port} is allocated to ${tilde(entry.directory)}`, hint);
  }
  return unlockEntry(draft, entry);
}
