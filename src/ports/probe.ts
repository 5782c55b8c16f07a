import type { PortState } from "../allocation/ports";
import { errorCode, Failure } from "../common/failure";
import { debug } from "../system/diagnostics";

/** On macOS one user's sockets conflict only on the exact address; elsewhere a wildcard meets them all. */
const ADDRESSES = process.platform === "darwin" ? ["0.0.0.0", "127.0.0.1", "::", "::1"] : ["0.0.0.0", "::"];

/** The host has no such address or family, or a sandbox keeps us from it. */
const ADDRESS_UNUSABLE = ["EADDRNOTAVAIL", "EAFNOSUPPORT", "EPROTONOSUPPORT", "EPERM"];

/** Whether a server could bind the port on every address. For an instant, this holds the port. */
export function probe(port: number): PortState {
  let state: PortState = "denied";
  for (const hostname of ADDRESSES) {
    const refusal = tryBind(hostname, port);
    if (refusal === undefined) {
      state = "free";
      continue;
    }
    debug("probe", `port ${port} on ${hostname}: ${refusal}`);
    if (refusal === "EADDRINUSE") return "busy";
    if (refusal === "EACCES") return "denied";
    if (!ADDRESS_UNUSABLE.includes(refusal)) throw new Failure(`cannot test port ${port} on ${hostname}: ${refusal}`);
  }
  return state;
}

/** Gives the error's code if the bind fails. */
function tryBind(hostname: string, port: number): string | undefined {
  try {
    // Windows lets a wildcard and a specific address share a port unless one of them is exclusive.
    Bun.listen({ hostname, port, exclusive: process.platform === "win32", socket: { data() {} } }).stop(true);
    return undefined;
  } catch (error) {
    return errorCode(error) ?? String(error);
  }
}
