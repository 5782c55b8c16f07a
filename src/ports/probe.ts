import type { PortState } from "../allocation/ports";
import { errorCode, Failure } from "../common/failure";
import { once } from "../common/once";
import { platform } from "../platform";
import { debug } from "../system/diagnostics";

const probing = once(platform.probing);
const listedPorts = once(() => new Set(platform.readMachine(false).sockets.map(({ port }) => port)));

/** The host has no such address or family, or a sandbox keeps us from it. */
const ADDRESS_UNUSABLE = ["EADDRNOTAVAIL", "EAFNOSUPPORT", "EPROTONOSUPPORT", "EPERM"];

/** Whether a server could bind the port on every address. For an instant, this holds the port. */
export function probe(port: number): PortState {
  if (probing().missesListeners && listedPorts().has(port)) return "busy";
  let state: PortState = "denied";
  for (const hostname of probing().addresses) {
    const refusal = tryBind(hostname, port);
    if (refusal === undefined) {
      state = "free";
      continue;
    }
    debug("probe", `port ${port} on ${hostname}: ${refusal}`);
    if (refusal === "EADDRINUSE") return "busy";
    if (refusal === "EACCES") return "denied";
    if (!ADDRESS_UNUSABLE.includes(refusal))
      throw new Failure(
        `cannot test port ${port} on ${hostname}: ${refusal}`,
        "if this is a sandbox, allow it to listen on local ports; otherwise try again",
      );
  }
  return state;
}

/** Gives the error's code if the bind fails. */
function tryBind(hostname: string, port: number): string | undefined {
  try {
    Bun.listen({ hostname, port, exclusive: probing().exclusive, socket: { data() {} } }).stop(true);
    return undefined;
  } catch (error) {
    return errorCode(error) ?? String(error);
  }
}

/**
 * The states of ports that have an entry, for use under the store's lock. They come from the socket table,
 * since a probe can fail a starting server. Only where the table is incomplete is a port probed, so ask only
 * about an entry that is about to be dropped.
 */
export function portStates(): (port: number) => PortState {
  const machine = platform.readMachine(false);
  const busy = once(() => new Set(machine.sockets.map(({ port }) => port)));
  return (port) => {
    if (busy().has(port)) return "busy";
    return machine.seesEverySocket ? "free" : probe(port);
  };
}

/**
 * Whether the port is busy, or nothing if that cannot be told. Where the system hides some listeners, only a
 * probe finds them. That can fail a starting server, so allow it only for a port that is about to be taken.
 */
export function isBusyNow(port: number, mayProbe: boolean): boolean | undefined {
  const { sockets, seesEverySocket } = platform.readMachine(false);
  if (sockets.some((socket) => socket.port === port)) return true;
  if (seesEverySocket) return false;
  const state = mayProbe ? probe(port) : undefined;
  return state === undefined || state === "denied" ? undefined : state === "busy";
}
