import { type Allocation, millisecondsOf, sourceOf, type Timestamp } from "../allocation/model";
import { escapeUnprintable } from "../common/escape";
import { userOf } from "../ownership/listener";
import { type Holder, ownershipOf } from "../ownership/verdict";
import type { Report } from "./report";

export function renderJson({ allocations, workers }: Report): string {
  const objects = allocations.map((item) => {
    if (!("entry" in item)) return describeEntry(item);
    const { entry, holder, details } = item;
    return {
      ...describeEntry(entry),
      status: holder ? "busy" : "free",
      listener: holder ? describeHolder(holder) : null,
      ...details,
    };
  });
  return `${escapeUnprintable(JSON.stringify({ allocations: objects, workers }))}\n`;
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

function describeHolder(holder: Holder): object {
  const { listener } = holder;
  return {
    pid: listener.process?.pid ?? null,
    process: listener.name ?? null,
    user: userOf(listener) ?? null,
    directory: listener.directory?.path ?? null,
    container_id: listener.container?.id ?? null,
    ownership: ownershipOf(holder),
  };
}

function timeOrNull(time: Timestamp | undefined): Timestamp | null {
  return time && millisecondsOf(time) !== undefined ? time : null;
}
