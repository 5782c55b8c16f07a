import { readFileSync } from "node:fs";
import type { PortRange } from "../../allocation/ports";
import { attempt } from "../../common/attempt";
import { WILDCARDS } from "../common";
import type { Platform } from "../types";
import { unix } from "../unix";
import { LinuxMachine } from "./machine";

const KERNEL_DEFAULT: PortRange = { start: 32_768, end: 60_999 };

export const linux: Platform = {
  ...unix(() => new LinuxMachine()),
  watchConnections: (wanted) => (require("./connections") as typeof import("./connections")).watchConnections(wanted),
  keeping: () => (require("./keeping") as typeof import("./keeping")).keeping,
  probing: () => ({ addresses: WILDCARDS, exclusive: false }),
  outgoingPorts() {
    const setting = attempt(() => readFileSync("/proc/sys/net/ipv4/ip_local_port_range", "utf8")) ?? "";
    const [start, end] = setting.split("\t").map(Number);
    return start && end ? { start, end } : KERNEL_DEFAULT;
  },
};
