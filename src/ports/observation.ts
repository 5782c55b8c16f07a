import type { Allocation } from "../allocation/model";
import { isCheckoutRoot, isProjectRoot } from "../config/project";
import { realHomeFolder } from "../system/home";
import { realPath } from "../system/paths";
import type { Listener } from "./listener";
import { type Holder, judge, type Terrain } from "./ownership";
import { type ListenersByPort, Survey } from "./survey";

/** An entry whose port has been looked at. A free port has no holder. */
export interface Observation {
  entry: Allocation;
  holder: Holder | undefined;
}

export function realTerrain(): Terrain {
  return { home: realHomeFolder(), isCheckoutRoot, isProjectRoot };
}

export function holderFor(directory: string, listeners: Listener[] | undefined): Holder | undefined {
  return listeners && judge(listeners, realPath(directory), realTerrain());
}

export function observe(entries: Allocation[], listeners: ListenersByPort): Observation[] {
  return entries.map((entry) => ({ entry, holder: holderFor(entry.directory, listeners.get(entry.port)) }));
}

/** Takes a snapshot for these entries. It may ask an engine, and it never binds a port. */
export async function observeNow(entries: Allocation[]): Promise<Observation[]> {
  const survey = new Survey();
  return observe(entries, await survey.identify(await survey.listeningAmong(portsOf(entries))));
}

export function portsOf(entries: Allocation[]): number[] {
  return entries.map(({ port }) => port);
}

export function isForeign(observation: Observation): observation is Observation & { holder: Holder } {
  return observation.holder?.ownership === "foreign";
}
