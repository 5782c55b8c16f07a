import type { Allocation, Store } from "../../allocation/model";
import type { LaunchRecords } from "../../launches/records";
import { commandFor } from "../../output/messages";
import type { Scope } from "../../ownership/world";
import { isForeign, isUnknown, type Observation } from "../../ports/observation";
import { type Depth, Survey } from "../../ports/survey";
import { warn } from "../../system/diagnostics";
import type { Context } from "./context";
import { issue, readIfAllowed } from "./issuing";

const ENDING_MS = 50;

export function launchRecords(context: Context): LaunchRecords {
  const { LaunchRecords } = require("../../launches/records") as typeof import("../../launches/records");
  return new LaunchRecords(context.folder, (work) => context.asOwner(work));
}

/** A fresh snapshot. A caller that has the store at hand passes it on. */
export function surveyOf(context: Context, depth: Depth, store?: Store): Survey {
  return new Survey(
    { store: () => store ?? readIfAllowed(context), launches: () => launchRecords(context).all() },
    depth,
  );
}

/** A process that is ending is out of sight a moment before its socket closes, so such a holder gets a second look. */
export async function observeSteadily(
  entries: Allocation[],
  scope: Scope,
  newSurvey: () => Survey,
): Promise<{ observations: Observation[]; survey: Survey }> {
  const mayBeEnding = ({ holder }: Observation): boolean =>
    holder?.verdict === "unknown" && !holder.listener.container && !holder.listener.directory;
  for (let isFirst = true; ; isFirst = false) {
    const survey = newSurvey();
    const observations = await survey.observe(entries, scope);
    if (!isFirst || !observations.some(mayBeEnding)) return { observations, survey };
    await Bun.sleep(ENDING_MS);
  }
}

/** Issues ports, and warns of those that someone else seems to hold. It starts no subprocess. */
export async function issueAndLook(names: string[], context: Context): Promise<Observation[]> {
  const issued = issue(names, context);
  const repeated = issued.filter(({ outcome }) => outcome === "repeat").map(({ entry }) => entry.port);
  // A new port has just been found free.
  const holders =
    repeated.length > 0 ? await surveyOf(context, "glance").holders(repeated, () => context.workspace) : undefined;
  const observations = issued.map(({ entry }) => ({ entry, holder: holders?.get(entry.port) }));
  observations.forEach(warnIfHeld);
  return observations;
}

export function warnIfHeld(observation: Observation): void {
  const { port, name } = observation.entry;
  if (isUnknown(observation)) {
    warn(`port ${port} is busy; to see who holds it, run: ${commandFor("--check", name)}`);
  } else if (isForeign(observation)) {
    const { verdict, listener } = observation.holder;
    const way = verdict === "orphan" ? "--kill to stop that old server" : "--forget to get a new port";
    warn(`port ${port} is busy (${listener.name ?? "unknown"}); use ${way}`);
  }
}
