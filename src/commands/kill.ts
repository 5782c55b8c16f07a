import { namesIn } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import { distinctNames } from "../config/names";
import { describeListener, heldByStranger } from "../output/messages";
import { lines, type Report } from "../output/report";
import { type Observation, observeNow, portsOf } from "../ports/observation";
import { stopListeners, untilFree } from "../ports/stop";
import { showError } from "../system/diagnostics";
import type { Context } from "./shared/context";
import { requireEntries } from "./shared/recorded";

const DEFAULT_TIMEOUT_MS = 5000;
const AFTER_SIGKILL_MS = 2000;

export async function kill(command: Command<"kill">, context: Context): Promise<Report> {
  const { workspace } = context;
  const store = context.read();
  const names = distinctNames(workspace, command.names.length > 0 ? command.names : namesIn(store, workspace));
  const entries = requireEntries(store, workspace, names);

  const before = await observeNow(entries);
  let after = await stopMine(before, "SIGTERM", command.timeout ?? DEFAULT_TIMEOUT_MS);
  if (command.force) after = await stopMine(after, "SIGKILL", AFTER_SIGKILL_MS);

  const exitCode = Math.max(...after.map((observation) => complain(observation, command.force)));
  const freed = before.filter((_, index) => !after[index]?.holder);
  return { text: lines(freed.map(describeFreed)), allocations: after, exitCode };
}

function isMine({ holder }: Observation): boolean {
  return holder?.ownership === "mine";
}

/** Gives the same ports as they stand afterwards: a port, or a process ID, may have changed hands. */
async function stopMine(observations: Observation[], signal: NodeJS.Signals, timeout: number): Promise<Observation[]> {
  const mine = observations.filter(isMine);
  if (mine.length === 0) return observations;
  const entries = mine.map(({ entry }) => entry);
  const deadline = performance.now() + timeout;
  await stopListeners(
    mine.flatMap(({ holder }) => holder?.own ?? []),
    signal,
    timeout,
  );
  await untilFree(portsOf(entries), deadline);
  const fresh = await observeNow(entries);
  return observations.map((old) => fresh.find(({ entry }) => entry === old.entry) ?? old);
}

function describeFreed({ entry, holder }: Observation): string {
  return holder
    ? `Stopped ${describeListener(holder.listener)} on port ${entry.port}`
    : `Port ${entry.port} is already free`;
}

/** Says why a port is still held, and gives the exit code for that. */
function complain({ entry, holder }: Observation, force: boolean): number {
  if (!holder) return EXIT.ok;
  const who = describeListener(holder.listener);
  if (holder.ownership === "mine") {
    showError(`port ${entry.port} is still in use by ${who}`, force ? undefined : "add --force to follow with SIGKILL");
    return EXIT.stillRunning;
  }
  if (holder.ownership === "foreign") {
    showError(`${heldByStranger(entry.port, holder.listener)}; it was left running`);
    return EXIT.foreign;
  }
  showError(`port ${entry.port} is in use by ${who}, which may not be this directory's; it was left running`);
  return EXIT.unknown;
}
