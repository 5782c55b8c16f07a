import type { PortRange } from "../allocation/ports";
import { EXIT, Failure } from "../common/failure";
import type { Machine } from "./types";

/** IANA's range for outgoing connections, which macOS and Windows follow. */
export const DYNAMIC_PORTS: PortRange = { start: 49_152, end: 65_535 };

export const WILDCARDS = ["0.0.0.0", "::"];

export function commandNotFound(name: string): Failure {
  const hint = "the command is run without a shell; for a project's own tool, try npx or npm run";
  return new Failure(`command not found: ${name}`, hint, EXIT.notFound);
}

/** Four or sixteen bytes in network order. An IPv4 address that is mapped into IPv6 comes out dotted. */
export function showAddress(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join(".");
  const groups = Array.from({ length: 8 }, (_, at) => (bytes[2 * at] ?? 0) * 256 + (bytes[2 * at + 1] ?? 0));
  const text = groups.map((group) => group.toString(16)).join(":");
  return text.startsWith("0:0:0:0:0:ffff:")
    ? bytes.subarray(12).join(".")
    : text.replace(/(?:^|:)0(?::0)+(?::|$)/, "::");
}

/** Whether a connection between two addresses, as `showAddress` gives them, stays within this machine. */
export function staysOnMachine(local: string, remote: string): boolean {
  return remote === local || remote === "::1" || remote.startsWith("127.");
}

/** A system that cannot be read. Ports are then judged by whether they answer. */
export const UNREADABLE: Machine = {
  sockets: [],
  seesEverySocket: false,
  realm: { boot: "", pidNamespace: "" },
  now: Date.now,
  startedBy: ({ started }) => started,
  holdersOf: () => new Map(),
  socketsOf: () => [],
  process: () => undefined,
  processes: () => [],
};
