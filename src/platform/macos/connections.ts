import type { Connection, ConnectionFilter } from "../types";
import { trustedLibproc } from "./choose-reader";
import { listConnections } from "./lsof-and-ps";

/** `lsof` reads every process's open files, so it rests this many times as long as it has run. */
const LSOF_RESTS = 40;

export function watchConnections(library: string, wanted: ConnectionFilter): () => Connection[] {
  const libproc = trustedLibproc(library);
  if (!libproc) return watchWithLsof(wanted);
  return () =>
    libproc
      .inspectablePids()
      .flatMap((pid) => (wanted.from(pid) ? libproc.connectionsOf(pid) : []))
      .filter(({ port }) => wanted.to(port));
}

function watchWithLsof(wanted: ConnectionFilter): () => Connection[] {
  let restsUntil = 0;
  return () => {
    const began = performance.now();
    if (began < restsUntil) return [];
    const connections = listConnections().filter(({ pid, port }) => wanted.to(port) && wanted.from(pid));
    restsUntil = performance.now() + (performance.now() - began) * LSOF_RESTS;
    return connections;
  };
}
