import type { Store } from "../allocation/model";
import { portsIn, showRange } from "../allocation/ports";
import type { Command } from "../cli/command";
import { describeListener, tipIfHidden } from "../output/messages";
import { lines, type Report } from "../output/report";
import { isHidden, type Listener } from "../ownership/listener";
import { type Holder, hiddenHolder, judge } from "../ownership/verdict";
import type { Observation } from "../ports/observation";
import { probe } from "../ports/probe";
import type { Survey } from "../ports/survey";
import { scopeOf } from "../ports/terrain";
import { tilde } from "../system/home";
import type { Context } from "./shared/context";
import { recordListener, tellingDirectory } from "./shared/external";
import { surveyOf } from "./shared/surveying";

export async function scan(_: Command<"scan">, context: Context): Promise<Report> {
  const { range } = context.workspace;
  const store = context.read();
  const survey = surveyOf(context, "verdict", store);
  const holders = await findHolders(portsIn(range), store, survey, context);

  const allocations: Observation[] = [];
  const findings = context.change((draft, now) =>
    Array.from(holders, ([port, { all, listener: settling }]) => {
      const existing = draft.entries.get(port);
      if (existing) return `Port ${port}: already allocated to ${tilde(existing.directory)}`;
      const listener = all.find(tellingDirectory) ?? settling;
      const entry = recordListener(draft, listener, now);
      allocations.push({ entry, holder: judge(all, scopeOf(entry.directory, survey.terrain), survey) });
      return `Port ${port}: ${describeFinding(listener)}`;
    }),
  );

  tipIfHidden(holders.values(), "--scan");
  const total =
    allocations.length > 0 ? `Recorded ${allocations.length} port(s) to allocations.` : "No new ports to record.";
  return { text: lines([`Scanning ports ${showRange(range)}...`, ...findings, total]), allocations };
}

/** Where the system hides some sockets, a port with no entry is bound: it may be held on an address that we do not dial. */
async function findHolders(
  ports: number[],
  store: Store,
  survey: Survey,
  { workspace }: Context,
): Promise<Map<number, Holder>> {
  if (survey.machine.seesEverySocket) return survey.holders(ports, () => workspace);
  const suspects = ports.filter((port) => store.entries.has(port) || probe(port) === "busy");
  const holders = await survey.holders(suspects, () => workspace);
  const busy = suspects.filter((port) => holders.has(port) || !store.entries.has(port));
  return new Map(busy.map((port) => [port, holders.get(port) ?? hiddenHolder(port)]));
}

function describeFinding(listener: Listener): string {
  return isHidden(listener) ? "busy (process unknown, recorded)" : `used by ${describeListener(listener)}`;
}
