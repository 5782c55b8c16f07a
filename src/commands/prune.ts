import { Draft } from "../allocation/draft";
import { pruneStrays, type Stray } from "../allocation/prune";
import type { Command } from "../cli/command";
import { describeKey } from "../output/messages";
import { lines, type Report } from "../output/report";
import { Survey } from "../ports/survey";
import type { Context } from "./shared/context";

const REASONS = {
  busy: "it is busy (--list shows who listens)",
  locked: "it is locked (--force removes it)",
  unmounted: "its file system is not mounted here (--force removes it)",
};

export function prune({ dryRun, force }: Command<"prune">, context: Context): Report {
  const change = (draft: Draft): Stray[] => pruneStrays(draft, force, context.ground, new Survey().stateOf);
  const strays = dryRun ? change(new Draft(context.read())) : context.change(change);
  const removed = strays.filter(({ keptBecause }) => !keptBecause);

  const verb = dryRun ? "Would remove" : "Removed";
  const details = strays.map(({ entry, keptBecause }) =>
    keptBecause ? `Kept ${describeKey(entry)}: ${REASONS[keptBecause]}` : `${verb} ${describeKey(entry)}`,
  );
  const total = removed.length > 0 ? `${verb} ${removed.length} allocation(s).` : "Nothing to prune.";
  return {
    text: lines([...details, total]),
    allocations: removed.map(({ entry }) => ({ entry, holder: undefined })),
  };
}
