import type { Allocation } from "../allocation/model";
import type { Holder } from "../ownership/verdict";

/** An entry whose port has been looked at. A free port has no holder. */
export interface Observation {
  entry: Allocation;
  holder: Holder | undefined;
}

export type Held = Observation & { holder: Holder };

export function isMine({ holder }: Observation): boolean {
  return holder?.verdict === "mine";
}

/** Orphans too. */
export function isForeign(observation: Observation): observation is Held {
  const verdict = observation.holder?.verdict;
  return verdict === "foreign" || verdict === "orphan";
}

export function isUnknown(observation: Observation): observation is Held {
  return observation.holder?.verdict === "unknown";
}
