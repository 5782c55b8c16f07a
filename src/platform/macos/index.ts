import { once } from "../../common/once";
import { DYNAMIC_PORTS } from "../common";
import type { Platform } from "../types";
import { unix } from "../unix";

const addresses = once(() => (require("./addresses") as typeof import("./addresses")).hostAddresses());

/** macOS, as the library that has libproc's calls and `sysctl` shows it. */
export function macosThrough(library: string): Platform {
  return {
    ...unix((mayRunTools) =>
      (require("./choose-reader") as typeof import("./choose-reader")).readMachine(library, mayRunTools),
    ),
    watchConnections: (wanted) =>
      (require("./connections") as typeof import("./connections")).watchConnections(library, wanted),
    keeping: () => (require("./keeping") as typeof import("./keeping")).keeping,
    probing: () => ({ addresses: addresses(), exclusive: false }),
    outgoingPorts: () => DYNAMIC_PORTS,
  };
}

export const macos = macosThrough("/usr/lib/libSystem.B.dylib");
