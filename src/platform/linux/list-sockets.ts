import type { SocketRow, State } from "./socket";
import { askKernel } from "./socket-diag";

let kernelAnswers = true;

/** The TCP sockets in that state, or nothing if neither netlink nor /proc/net will say. */
export function listSockets(state: State): SocketRow[] | undefined {
  const rows = kernelAnswers ? askKernel(state) : undefined;
  kernelAnswers = rows !== undefined;
  return rows ?? (require("./socket-table") as typeof import("./socket-table")).readSocketTable(state);
}
