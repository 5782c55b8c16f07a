import { attempt } from "../../common/attempt";
import { DYNAMIC_PORTS, WILDCARDS } from "../common";
import type { Platform } from "../types";
import { openWindowsLock } from "./file-lock";
import { WindowsMachine } from "./machine";
import { readConnections } from "./socket-table";

const execs = (): typeof import("./exec") => require("./exec");
const keepers = (): typeof import("./keeping") => require("./keeping");

/** A lookup needs only the lock and the socket table, so the rest is loaded when it is called. */
export const windows: Platform = {
  readMachine: () => new WindowsMachine(),
  watchConnections: (wanted) => () =>
    attempt(readConnections)?.filter(({ pid, port }) => wanted.to(port) && wanted.from(pid)) ?? [],
  signal: (target) => (require("./signal") as typeof import("./signal")).terminate(target),
  locate: (name) => execs().locate(name),
  exec: (invocation, announce) => execs().run(invocation, announce),
  attach: (invocation) => execs().run(invocation),
  detach: (invocation, output) => (require("./detach") as typeof import("./detach")).detach(invocation, output),
  keeping: () => keepers().keeping,
  wake: (keeper) => keepers().wake(keeper),
  shell: (line) => (require("./command-line") as typeof import("./command-line")).shell(line),
  openLock: openWindowsLock,
  // Even an exclusive bind of a wildcard can succeed beside a listener on a specific address.
  probing: () => ({ addresses: WILDCARDS, exclusive: true, missesListeners: true }),
  outgoingPorts: () => DYNAMIC_PORTS,
  hasSudo: false,
};
