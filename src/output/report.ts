import type { Allocation } from "../allocation/model";
import { escapeUnprintable } from "../common/escape";
import type { PortStatus } from "../ports/status";

/** What a command has to say. Nothing reaches stdout until it has finished without a failure. */
export interface Report {
  text: string;
  /** What `--json` prints in place of the text. */
  allocations: (Allocation | (PortStatus & { details?: object }))[];
  /** `--status` lists these beside them. They have no port. */
  workers?: object[];
  exitCode?: number;
}

export function lines(messages: string[]): string {
  return messages.map((message) => `${escapeUnprintable(message)}\n`).join("");
}

export function portLines(entries: Allocation[]): string {
  return entries.map(({ port }) => `${port}\n`).join("");
}
