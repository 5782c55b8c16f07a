import { belongsTo, canonicalName, type Place } from "../allocation/lookup";
import { type Allocation, entriesByPort } from "../allocation/model";
import type { Command } from "../cli/command";
import { warnIfSlip } from "../config/names";
import { renderAllocations } from "../output/allocation-table";
import { tipIfHidden } from "../output/messages";
import { lines, type Report } from "../output/report";
import type { Context } from "./shared/context";
import { surveyOf } from "./shared/surveying";

export async function list({ names, json }: Command<"list">, context: Context): Promise<Report> {
  for (const name of names) warnIfSlip(context.workspace, name);
  const store = context.read();
  const all = entriesByPort(store);
  const entries = names.length === 0 ? all : all.filter((entry) => hasName(entry, names, context.workspace));
  if (entries.length === 0) return { text: lines(["No port allocations found."]), allocations: [] };

  const allocations = await surveyOf(context, "verdict", store).observe(entries);
  tipIfHidden(
    allocations.map(({ holder }) => holder),
    "--list",
  );
  return { text: json ? "" : renderAllocations(allocations), allocations };
}

/** In the project at hand, `main` and the default name are one. */
function hasName(entry: Allocation, names: string[], place: Place): boolean {
  const spell = (name: string): string => (belongsTo(entry, place) ? canonicalName(place, name) : name);
  return names.map(spell).includes(spell(entry.name));
}
