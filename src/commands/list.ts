import { entriesByPort } from "../allocation/model";
import type { Command } from "../cli/command";
import { renderAllocations } from "../output/allocation-table";
import { tipIfRootSeesMore } from "../output/messages";
import { lines, type Report } from "../output/report";
import { observe, portsOf } from "../ports/observation";
import { Survey } from "../ports/survey";
import type { Context } from "./shared/context";

export async function list({ names }: Command, context: Context): Promise<Report> {
  const entries = entriesByPort(context.read()).filter(
    ({ name }) => names.length === 0 || names.includes(name),
  );
  if (entries.length === 0) return { text: lines(["No port allocations found."]), allocations: [] };

  const survey = new Survey();
  const listeners = await survey.identify(survey.busyAmong(portsOf(entries)));
  const allocations = observe(entries, listeners);
  tipIfRootSeesMore(listeners, "--list");
  return { text: renderAllocations(allocations), allocations };
}
