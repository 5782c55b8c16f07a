import { recordExternal } from "../allocation/external";
import type { Allocation } from "../allocation/model";
import { portsIn, showRange } from "../allocation/ports";
import type { Command } from "../cli/command";
import { describeListener, tipIfRootSeesMore } from "../output/messages";
import { lines, type Report } from "../output/report";
import { asStranger, isHidden, type Listener, tellingDirectory } from "../ports/listener";
import { observe } from "../ports/observation";
import { Survey } from "../ports/survey";
import { tilde } from "../system/home";
import type { Context } from "./shared/context";

export async function scan(_: Command<"scan">, context: Context): Promise<Report> {
  const { range } = context.workspace;
  const survey = new Survey();
  const listeners = await survey.identify(survey.busyAmong(portsIn(range)));

  const recorded: Allocation[] = [];
  const findings = context.change((draft, now) =>
    Array.from(listeners, ([port, onPort]) => {
      const existing = draft.entries.get(port);
      if (existing) return `Port ${port}: already allocated to ${tilde(existing.directory)}`;
      const listener = onPort.find(tellingDirectory) ?? onPort[0] ?? { port };
      recorded.push(recordExternal(draft, asStranger(listener), now));
      return `Port ${port}: ${describeFinding(listener)}`;
    }),
  );

  const allocations = observe(recorded, listeners);
  tipIfRootSeesMore(listeners, "--scan");
  const total = recorded.length > 0 ? `Recorded ${recorded.length} port(s) to allocations.` : "No new ports to record.";
  return { text: lines([`Scanning ports ${showRange(range)}...`, ...findings, total]), allocations };
}

function describeFinding(listener: Listener): string {
  return isHidden(listener) ? "busy (process unknown, recorded)" : `used by ${describeListener(listener)}`;
}
