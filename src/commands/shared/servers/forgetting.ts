import { type Allocation, isExternal } from "../../../allocation/model";
import { sharesName } from "../../../launches/launch";
import { hasEnded } from "../../../launches/retention";
import { launchesIn } from "../../../ownership/membership";
import { realPath } from "../../../system/paths";
import type { Context } from "../context";
import { launchRecords, surveyOf } from "../surveying";

/**
 * Removes the ended launches, with their logs, of entries that have been removed. With `strays` it
 * also takes those of any directory with no ports left, which were still running when theirs went.
 */
export function forgetLaunches(removed: Allocation[], context: Context, strays = false): void {
  const survey = surveyOf(context, "verdict");
  if (survey.launches().length === 0) return;
  const byDirectory = Map.groupBy(
    removed.filter((entry) => !isExternal(entry)),
    ({ directory }) => realPath(directory),
  );
  const ofRemoved = [...byDirectory].flatMap(([directory, entries]) => {
    const names = entries.flatMap(({ name }) =>
      name === "main" ? [name, context.ground.mainNameAt(directory)] : name,
    );
    const hasPorts = survey.terrain.hasPorts(directory);
    return launchesIn({ directory, gone: false }, survey).filter((launch) => !hasPorts || sharesName(launch, names));
  });
  const identities = new Set([...context.read().entries.values()].map(({ directoryId }) => directoryId));
  const portless = survey
    .launches()
    .filter(
      ({ directory, identity }) =>
        strays && !survey.terrain.hasPorts(directory) && !(identity && identities.has(identity)),
    );

  const records = launchRecords(context);
  for (const launch of new Set([...ofRemoved, ...portless])) if (hasEnded(launch, survey)) records.remove(launch);
}
