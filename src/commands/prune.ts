import { Draft } from "../allocation/draft";
import { isExternal } from "../allocation/model";
import { type GoneEntry, prunable, pruneGone, removedAmong } from "../allocation/prune";
import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import { recordedWorkspace } from "../directories/workspace";
import { isTaskOrWorker } from "../launches/launch";
import { describeKey } from "../output/messages";
import { lines, type Report } from "../output/report";
import { launchesIn } from "../ownership/membership";
import { portStates } from "../ports/probe";
import { LiveSnapshot } from "../ports/snapshot";
import { forgetLaunches } from "../servers/clean-up";
import type { StopRequest } from "../servers/stop/plan";
import type { StopReport } from "../servers/stop/report";
import { reviseFormerWorktrees } from "../store/former-worktrees";
import { isInside, isMissing } from "../system/paths";
import { writeStdout } from "../system/streams";
import type { Context } from "./context";

const REASONS = {
  busy: "it is busy (--list shows who listens)",
  locked: "it is locked (--force removes it)",
  unmounted: "its file system is not mounted here (--force removes it)",
};

const NOTHING_STOPPED: StopReport = { messages: [], ports: [], exitCode: EXIT.ok };

export async function prune(command: Command<"prune">, context: Context): Promise<Report> {
  const { dryRun, force } = command;
  const { messages, ports, exitCode } = command.kill ? await stopOrphans(command, context) : NOTHING_STOPPED;
  // At once, so that an interruption from here on does not hide what has been stopped.
  if (!command.json) writeStdout(lines(messages));
  if (exitCode > EXIT.interrupted) return { text: "", allocations: [], exitCode };
  const freed = ports.filter(({ holder }) => !holder).map(({ entry }) => entry.port);
  const change = (draft: Draft): GoneEntry[] => {
    const stateOf = portStates();
    return pruneGone(draft, force, context.storage.disk, (port) =>
      dryRun && freed.includes(port) ? "free" : stateOf(port),
    );
  };
  // Beforehand, since a server that has only just been stopped may yet write its cache where the worktree was.
  if (!dryRun) releaseFolders(context, isMissing);
  const gone = dryRun
    ? change(new Draft(context.storage.read()))
    : context.storage.changeEvenIfFull(change, (gone) => forgetLaunches(removedAmong(gone), context.storage, true));
  if (!dryRun && force) releaseFolders(context, (root) => isInside(context.here.real, root));
  const removed = removedAmong(gone);
  if (!dryRun) forgetLaunches(removed, context.storage, true);

  const verb = dryRun ? "Would remove" : "Removed";
  const details = gone.map(({ entry, keptBecause }) =>
    keptBecause ? `Kept ${describeKey(entry)}: ${REASONS[keptBecause]}` : `${verb} ${describeKey(entry)}`,
  );
  const total = removed.length > 0 ? `${verb} ${removed.length} allocation(s).` : "Nothing to prune.";
  return {
    text: lines([...details, total]),
    allocations: removed.map((entry) => ({ entry, holder: undefined })),
    exitCode,
  };
}

/** Lets those places of former worktrees be ordinary folders again. */
function releaseFolders(context: Context, isReleased: (root: string) => boolean): void {
  if (!context.storage.formerWorktrees().some(isReleased)) return;
  context.storage.change(() =>
    reviseFormerWorktrees(context.storage.folder, (roots) => roots.filter((root) => !isReleased(root))),
  );
}

async function stopOrphans({ dryRun, force, timeout }: Command<"prune">, { storage }: Context): Promise<StopReport> {
  const store = storage.read();
  const entries = new Set(prunable(store, force, storage.disk).filter((entry) => !isExternal(entry)));
  const staying = Map.groupBy(
    store.entries.values().filter((entry) => !isExternal(entry) && !entries.has(entry)),
    ({ directory }) => directory,
  );
  const snapshot = new LiveSnapshot(storage, "glance", store);
  const requests = Array.from(
    Map.groupBy(entries, ({ directory }) => directory),
    ([directory, its]): StopRequest => {
      const workspace = { ...recordedWorkspace(directory, storage.disk), gone: true };
      const others = staying.get(directory);
      // Only a port can be locked, so tasks and workers go in any case.
      const portless = others ? launchesIn(workspace, snapshot).filter(isTaskOrWorker) : [];
      const names = others && [...its.map(({ name }) => name), ...portless.flatMap(({ names }) => names)];
      return { workspace, names, entries: its, others: others ?? [], only: "orphans" };
    },
  );
  return (await import("../servers/stop/stop")).stopUntilInterrupted(requests, storage, { dryRun, force, timeout });
}
