import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import { namesOrDefault } from "../config/names";
import { describeListener, heldByStranger } from "../output/messages";
import { ProgressLine } from "../output/progress";
import { portLines, type Report } from "../output/report";
import { holderFor, isForeign } from "../ports/observation";
import { Survey } from "../ports/survey";
import { showError, warn } from "../system/diagnostics";
import { tilde } from "../system/home";
import type { Context } from "./shared/context";
import { type Look, watch } from "./shared/watch";

const DEFAULT_TIMEOUT_MS = 30_000;
const POLL_MS = 50;

/**
 * How long a listener must stay unknown before that is the answer. Servers try their port with a
 * socket that is gone by the time we look for its process, and an engine publishes a port just
 * before it lists the container.
 */
const SETTLE_MS = 1000;

export async function wait(command: Command<"wait">, context: Context): Promise<Report> {
  const names = namesOrDefault(context.workspace, command.names);
  const timeout = command.timeout ?? DEFAULT_TIMEOUT_MS;
  const progress = new ProgressLine();
  const look = await poll(watch(names, command.names.length === 0, context), timeout, progress).finally(() =>
    progress.clear(),
  );

  const allocations = [...look.awaited, ...look.intruders];
  const foreign = allocations.filter(isForeign);
  if (foreign.length > 0) {
    for (const { entry, holder } of foreign) showError(heldByStranger(entry.port, holder.listener));
    return { text: "", allocations, exitCode: EXIT.foreign };
  }
  if (!allListen(look)) {
    const hint = await guessWhy(context);
    showError(`timed out after ${timeout / 1000}s waiting for ${whatIsMissing(look)}`, hint);
    return { text: "", allocations, exitCode: EXIT.timedOut };
  }
  for (const { entry, holder } of look.awaited) {
    if (holder?.ownership !== "unknown") continue;
    warn(`port ${entry.port} is in use by ${describeListener(holder.listener)}; cannot tell if it is this directory's`);
  }
  return { text: portLines(look.awaited.map(({ entry }) => entry)), allocations };
}

/** Looks again and again, and gives the look that settles the matter, or the last one in time. */
async function poll(nextLook: () => Promise<Look>, timeout: number, progress: ProgressLine): Promise<Look> {
  const started = performance.now();
  let listeningSince: number | undefined;
  for (;;) {
    const lookedAt = performance.now();
    const look = await nextLook();
    const now = performance.now();
    if (look.intruders.length > 0 || look.awaited.some(isForeign) || now - started >= timeout) return look;

    listeningSince = allListen(look) ? (listeningSince ?? lookedAt) : undefined;
    const allMine = look.awaited.every(({ holder }) => holder?.ownership === "mine");
    if (listeningSince !== undefined && (allMine || now - listeningSince >= SETTLE_MS)) return look;

    progress.show(`Waiting for ${whatIsMissing(look)}... ${Math.floor((now - started) / 1000)}s`);
    await Bun.sleep(POLL_MS);
  }
}

/** The likeliest slip is a server that ignores PORT and listens on its own default. */
async function guessWhy(context: Context): Promise<string> {
  const { directory } = context.workspace;
  const { entries } = context.read();
  const survey = new Survey();
  const unrecorded = await survey.glanceAt(survey.allBusy().filter((port) => !entries.has(port)));
  const stray = [...unrecorded.values()].flatMap((listeners) => holderFor(directory, listeners)?.own ?? [])[0];
  if (!stray) return `is the server starting in ${tilde(directory)}, and does it use that port?`;
  return `${describeListener(stray)} listens on ${stray.port}; if that is the server, pass it {port} as an argument`;
}

function allListen({ awaited, unallocated }: Look): boolean {
  return unallocated.length === 0 && awaited.every(({ holder }) => holder);
}

function whatIsMissing({ awaited, unallocated }: Look): string {
  const unproven = awaited.filter(({ holder }) => holder?.ownership !== "mine");
  return [
    ...unallocated.map((name) => `a port to be allocated to '${name}'`),
    ...unproven.map(({ entry }) => `port ${entry.port}`),
  ].join(", ");
}
