import { currentEntries, currentEntry } from "../../allocation/lookup";
import type { Store } from "../../allocation/model";
import { type Held, isForeign, type Observation } from "../../ports/observation";
import type { Survey } from "../../ports/survey";
import type { Context } from "./context";
import { otherEntries } from "./recorded";
import { observeSteadily, surveyOf } from "./surveying";

export interface Subject {
  names: string[];
  /** A page of ours that calls another worktree's API is as wrong as that worktree's page. */
  includeOthers: boolean;
}

/** The directory's ports at one moment. */
export interface Look {
  asked: Observation[];
  /** The names that have no port yet: the server's own `port-selector` may be a moment behind. */
  unallocated: string[];
  /** Foreign listeners on the directory's other ports. */
  intruders: Held[];
  survey: Survey;
}

/** It neither locks the store nor binds a port. */
export async function lookAt(
  { names, includeOthers }: Subject,
  context: Context,
  store: Store = context.read(),
): Promise<Look> {
  const { workspace } = context;
  const entries = currentEntries(store, workspace, names);
  const others = includeOthers ? otherEntries(store, workspace, names) : [];
  const newSurvey = (): Survey => surveyOf(context, "verdict", store);
  const { observations, survey } = await observeSteadily([...entries, ...others], workspace, newSurvey);
  return {
    asked: observations.slice(0, entries.length),
    unallocated: names.filter((name) => !currentEntry(store, workspace, name)),
    intruders: observations.slice(entries.length).filter(isForeign),
    survey,
  };
}

export function allListen({ asked, unallocated }: Look): boolean {
  return unallocated.length === 0 && asked.every(({ holder }) => holder);
}

export function foreignIn({ asked, intruders }: Look): Held[] {
  return [...asked.filter(isForeign), ...intruders];
}
