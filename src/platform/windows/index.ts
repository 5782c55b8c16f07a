import { DYNAMIC_PORTS, UNREADABLE, WILDCARDS } from "../shared";
import type { Platform } from "../types";
import { locate, run } from "./exec";
import { openWindowsLock } from "./file-lock";

export const windows: Platform = {
  look: () => UNREADABLE,
  signal: ({ pid }) => void process.kill(pid),
  locate,
  exec: run,
  attach: run,
  detach() {
    throw new Error("a server cannot be started in the background on Windows");
  },
  shell: (line) => ["cmd.exe", "/d", "/s", "/c", line],
  openLock: openWindowsLock,
  // A wildcard and a specific address may share a port unless one of them is exclusive.
  probing: () => ({ addresses: WILDCARDS, exclusive: true }),
  outgoingPorts: () => DYNAMIC_PORTS,
  hasSudo: false,
};
