import { type Allocation, millisecondsOf, sourceOf, type Timestamp } from "../allocation/model";
import { escapeUnprintable } from "../common/escape";
import type { Holder } from "../ports/ownership";
import type { Report } from "./report";

export function renderJson({ allocations }: Report): string {
  const objects = allocations.map((item) => {
    if (!("entry" in item)) return describeEntry(item);
    const { entry, holder } = item;
    return {
      ...describeEntry(entry),
      status: holder ? "busy" : "free",
      listener: holder ? describeHolder(holder) : null,
    };
  });
  return `${escapeUnprintable(JSON.stringify({ allocations: objects }))}\n`;
}

function describeEntry(entry: Allocation): object {
  return {
    port: entry.port,
    name: entry.name,
    directory: entry.directory,
    source: sourceOf(entry),
    locked: entry.locked,
    assigned_at: timeOrNull(entry.assignedAt),
    last_used_at: timeOrNull(entry.lastUsedAt),
  };
}

function describeHolder({ listener, ownership }: Holder): object {
  return {
    pid: listener.pid ?? null,
    process: listener.process ?? null,
    user: listener.user ?? null,
    directory: listener.directory ?? null,
    container_id: listener.container?.id ?? null,
    ownership,
  };
}

function timeOrNull(time: Timestamp | undefined): Timestamp | null {
  return time && millisecondsOf(time) !== undefined ? time : null;
}
