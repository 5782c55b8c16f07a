import { currentEntries, currentEntry } from "../../allocation/lookup";
import { isForeign, type Observation, observe, portsOf } from "../../ports/observation";
import { type ListenersByPort, Survey } from "../../ports/survey";
import type { Context } from "./context";
import { otherEntries } from "./recorded";

export interface Look {
  awaited: Observation[];
  /** The names that have no port yet: the server's own `port-selector` may be a moment behind. */
  unallocated: string[];
  /** Foreign listeners on the directory's other ports. */
  intruders: Observation[];
}

/** Gives the function that `--wait` polls. It neither locks the store nor binds a port. */
export function watch(names: string[], includeOthers: boolean, context: Context): () => Promise<Look> {
  const { workspace } = context;
  let listeners: ListenersByPort = new Map();
  let identified = "";

  return async () => {
    const store = context.read();
    const entries = currentEntries(store, workspace, names);
    const others = includeOthers ? otherEntries(store, workspace, names) : [];
    const survey = new Survey();
    const busy = await survey.listeningAmong(portsOf([...entries, ...others]));

    // Identifying may ask an engine, so it is repeated only after a change, or to confirm success.
    const mayBeReady = entries.length === names.length && entries.every(({ port }) => busy.includes(port));
    if (mayBeReady || busy.join() !== identified) listeners = await survey.identify(busy);
    identified = busy.join();

    return {
      awaited: observe(entries, listeners),
      unallocated: names.filter((name) => !currentEntry(store, workspace, name)),
      intruders: observe(others, listeners).filter(isForeign),
    };
  };
}
