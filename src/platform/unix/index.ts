import type { Platform } from "../types";
import { openFlock } from "./file-lock";

const execs = (): typeof import("./exec") => require("./exec");
const children = (): typeof import("./children") => require("./children");

/** What Linux and macOS do alike. A lookup needs only the lock, so the rest is loaded when it is called. */
export function unix(
  readMachine: Platform["readMachine"],
): Omit<Platform, "watchConnections" | "keeping" | "probing" | "outgoingPorts"> {
  return {
    readMachine,
    signal: (target, signal) => children().signal(readMachine(true), target, signal),
    locate: (name) => execs().locate(name),
    exec: (invocation, announce) => execs().exec(invocation, announce),
    attach: (invocation) => (require("./attach") as typeof import("./attach")).attach(invocation),
    dieOfInterrupt: () => children().dieOfInterrupt(),
    ignoresHangUp: () => (require("./hang-up") as typeof import("./hang-up")).ignoresHangUp(),
    detach: (invocation, output) => children().detach(invocation, output),
    wake: (keeper) => children().wake(readMachine(true), keeper),
    shell: (line) => ["/bin/sh", "-c", line],
    openLock: openFlock,
    hasSudo: true,
  };
}
