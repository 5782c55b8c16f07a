import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import { namesOrDefault } from "../config/names";
import { describeListener, tipIfRootSeesMore } from "../output/messages";
import { lines, type Report } from "../output/report";
import { isForeign, type Observation, observe, portsOf } from "../ports/observation";
import { Survey } from "../ports/survey";
import type { Context } from "./shared/context";
import { otherEntries, requireEntries } from "./shared/recorded";

const EXIT_CODES = { mine: EXIT.ok, free: EXIT.free, foreign: EXIT.foreign, unknown: EXIT.unknown };

export async function check(command: Command<"check">, context: Context): Promise<Report> {
  const { workspace } = context;
  const store = context.read();
  const names = namesOrDefault(workspace, command.names);
  const asked = requireEntries(store, workspace, names);
  // A page of ours that calls another worktree's API is as wrong as that worktree's page.
  const others = command.names.length === 0 ? otherEntries(store, workspace, names) : [];

  const survey = new Survey();
  const listeners = await survey.identify(await survey.listeningAmong(portsOf([...asked, ...others])));
  const intruders = observe(others, listeners).filter(isForeign);
  const allocations = [...observe(asked, listeners), ...intruders];

  const worst = Math.max(...allocations.map((observation) => EXIT_CODES[verdictOf(observation)]));
  tipIfRootSeesMore(listeners, "--check");
  return {
    text: lines(allocations.map(describe)),
    allocations,
    exitCode: intruders.length > 0 ? EXIT.foreign : worst,
  };
}

function verdictOf({ holder }: Observation): keyof typeof EXIT_CODES {
  return holder?.ownership ?? "free";
}

function describe(observation: Observation): string {
  const { entry, holder } = observation;
  return `${entry.port} ${verdictOf(observation)}${holder ? ` ${describeListener(holder.listener)}` : ""}`;
}
