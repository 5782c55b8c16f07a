import { DYNAMIC_PORTS, UNREADABLE } from "../shared";
import type { Platform } from "../types";
import { unix } from "../unix";

export const macos: Platform = {
  ...unix(() => UNREADABLE),
  // One user's sockets conflict only on the exact address.
  probing: () => ({ addresses: ["0.0.0.0", "127.0.0.1", "::", "::1"], exclusive: false }),
  outgoingPorts: () => DYNAMIC_PORTS,
};
