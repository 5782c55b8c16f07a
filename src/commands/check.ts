import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import { describeListener, orphanHint, tipIfHidden } from "../output/messages";
import { lines, type Report } from "../output/report";
import { ownershipOf } from "../ownership/verdict";
import { isForeign, type Observation } from "../ports/observation";
import { hint } from "../system/diagnostics";
import { askedNames } from "./shared/asked";
import type { Context } from "./shared/context";
import { lookAt } from "./shared/look";
import { requireEntries } from "./shared/recorded";

const EXIT_CODES = { mine: EXIT.ok, free: EXIT.free, foreign: EXIT.foreign, unknown: EXIT.unknown };

export async function check(command: Command<"check">, context: Context): Promise<Report> {
  const names = askedNames(command, context.workspace);
  const store = context.read();
  requireEntries(store, context.workspace, names);
  const { asked, intruders } = await lookAt({ names, includeOthers: command.names.length === 0 }, context, store);
  const allocations = [...asked, ...intruders];

  for (const orphan of allocations.filter(isForeign)) hint(orphanHint(orphan));
  tipIfHidden(
    asked.map(({ holder }) => holder),
    "--check",
  );
  const worst = Math.max(...asked.map((observation) => EXIT_CODES[stateOf(observation)]));
  return { text: lines(allocations.map(describe)), allocations, exitCode: intruders.length > 0 ? EXIT.foreign : worst };
}

function stateOf({ holder }: Observation): keyof typeof EXIT_CODES {
  return holder ? ownershipOf(holder) : "free";
}

function describe(observation: Observation): string {
  const { entry, holder } = observation;
  return `${entry.port} ${stateOf(observation)}${holder ? ` ${describeListener(holder.listener)}` : ""}`;
}
