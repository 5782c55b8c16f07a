import { Draft } from "../allocation/draft";
import { isExternal } from "../allocation/model";
import { prunable, pruneStrays, type Stray } from "../allocation/prune";
import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import { describeKey } from "../output/messages";
import { lines, type Report } from "../output/report";
import { portStates } from "../ports/probe";
import { readFormerWorktrees, reviseFormerWorktrees } from "../store/former-worktrees";
import { isGone, isInside } from "../system/paths";
import type { Context } from "./shared/context";
import { forgetLaunches } from "./shared/servers/forgetting";
import type { Cleared } from "./shared/servers/orphans";

const REASONS = {
  busy: "it is busy (--list shows who listens)",
  locked: "it is locked (--force removes it)",
  unmounted: "its file system is not mounted here (--force removes it)",
};

const NOTHING_STOPPED: Cleared = { messages: [], freed: [], exitCode: EXIT.ok };

export async function prune(command: Command<"prune">, context: Context): Promise<Report> {
  const { dryRun, force } = command;
  const { messages, freed, exitCode } = command.kill ? await stopTheirServers(command, context) : NOTHING_STOPPED;
  const change = (draft: Draft): Stray[] => {
    const stateOf = portStates();
    return pruneStrays(draft, force, context.ground, (port) =>
      dryRun && freed.includes(port) ? "free" : stateOf(port),
    );
  };
  // Beforehand, since a server that has only just been stopped may yet write its cache where the worktree was.
  if (!dryRun) releaseFolders(context, isGone);
  const strays = dryRun ? change(new Draft(context.read())) : context.change(change);
  if (!dryRun && force) releaseFolders(context, (root) => isInside(context.here.real, root));
  const removed = strays.flatMap(({ entry, keptBecause }) => (keptBecause ? [] : entry));
  if (!dryRun) forgetLaunches(removed, context, true);

  const verb = dryRun ? "Would remove" : "Removed";
  const details = strays.map(({ entry, keptBecause }) =>
    keptBecause ? `Kept ${describeKey(entry)}: ${REASONS[keptBecause]}` : `${verb} ${describeKey(entry)}`,
  );
  const total = removed.length > 0 ? `${verb} ${removed.length} allocation(s).` : "Nothing to prune.";
  return {
    text: lines([...messages, ...details, total]),
    allocations: removed.map((entry) => ({ entry, holder: undefined })),
    exitCode,
  };
}

/** Lets those places of former worktrees be ordinary folders again. */
function releaseFolders(context: Context, isReleased: (root: string) => boolean): void {
  if (!context.asOwner(() => readFormerWorktrees(context.folder)).some(isReleased)) return;
  context.change(() => reviseFormerWorktrees(context.folder, (roots) => roots.filter((root) => !isReleased(root))));
}

async function stopTheirServers(command: Command<"prune">, context: Context): Promise<Cleared> {
  const entries = prunable(context.read(), command.force, context.ground).filter((entry) => !isExternal(entry));
  return (await import("./shared/servers/orphans")).stopOrphans(entries, command, context);
}
