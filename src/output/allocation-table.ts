import { type Allocation, millisecondsOf, sourceOf } from "../allocation/model";
import { isHidden, type Listener } from "../ports/listener";
import type { Observation } from "../ports/observation";
import { tilde } from "../system/home";
import { STDOUT } from "../system/streams";
import { paintFor, stdoutWidth } from "../system/terminal";
import { renderTable } from "./table";

const HEADER = ["PORT", "DIRECTORY", "NAME", "SOURCE", "STATUS", "LOCKED", "USER", "PID", "PROCESS", "ASSIGNED"];
const STATUS_COLUMN = HEADER.indexOf("STATUS");
const NOTHING = "-";

export function renderAllocations(observations: Observation[]): string {
  const paint = paintFor(STDOUT);
  return renderTable([HEADER, ...observations.map(toRow)], {
    width: stdoutWidth(),
    flexibleColumn: HEADER.indexOf("DIRECTORY"),
    decorate: (cell, row, column) => {
      if (row === 0) return paint("bold", cell);
      return column === STATUS_COLUMN ? paint(cell === "busy" ? "yellow" : "green", cell) : cell;
    },
  });
}

function toRow({ entry, holder }: Observation): string[] {
  const who = holder && withRecorded(holder.listener, entry);
  return [
    String(entry.port),
    tilde(entry.directory),
    entry.name,
    sourceOf(entry),
    holder ? "busy" : "free",
    entry.locked ? "yes" : NOTHING,
    who?.user || NOTHING,
    String(who?.pid ?? NOTHING),
    who?.process || NOTHING,
    localTime(millisecondsOf(entry.assignedAt)),
  ];
}

/** A process that is hidden from us may be the one that `sudo port-selector --scan` recorded. */
function withRecorded(listener: Listener, entry: Allocation): Pick<Listener, "user" | "pid" | "process"> {
  const { user = entry.externalUser } = listener;
  if (!isHidden(listener) || user !== entry.externalUser) return listener;
  return { user, pid: entry.externalPid, process: entry.externalProcessName };
}

/** By hand, since `Intl` takes 3 ms to start. */
function localTime(milliseconds: number | undefined): string {
  if (milliseconds === undefined) return NOTHING;
  const offset = new Date(milliseconds).getTimezoneOffset() * 60_000;
  return new Date(milliseconds - offset).toISOString().slice(0, 16).replace("T", " ");
}
