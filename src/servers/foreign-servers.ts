// Refuses a server that is not, or may not be, this directory's. Tests that passed against it would prove nothing.

import { MAIN } from "../allocation/names";
import type { Workspace } from "../allocation/workspace";
import { commandFor } from "../common/escape";
import { EXIT, Failure, type Hint, toCopy } from "../common/failure";
import { isService, type ServiceLaunch } from "../launches/launch";
import { heldByStranger, heldByUnknown, orphanHint } from "../output/messages";
import type { Snapshot } from "../ownership/snapshot";
import { type BusyPort, isUnknown } from "../ports/status";
import { foreignIn, type WorkspacePorts } from "../ports/workspace-ports";
import { launchesServing } from "./find-launch";

/** A foreign server is the greater news. */
export function refusalOf(ports: WorkspacePorts): Failure[] {
  return foreignIn(ports).length > 0 ? foreignFailures(ports) : unknownFailures(ports);
}

export function foreignFailures(ports: WorkspacePorts): Failure[] {
  return foreignIn(ports).map((port) => new Failure(heldByStranger(port) + whose(port), wayOutOf(port), EXIT.foreign));
}

export function unknownFailures({ asked }: WorkspacePorts): Failure[] {
  return asked
    .filter(isUnknown)
    .map((port) => new Failure(heldByUnknown(port) + whose(port), ifUnknown(port), EXIT.unknown));
}

/** What we launched on these ports before the directory was removed and made again. It serves code that is gone. */
export function orphanedLaunchesOn(ports: BusyPort[], workspace: Workspace, snapshot: Snapshot): ServiceLaunch[] {
  const orphans = workspace.gone ? [] : ports.filter(({ holder }) => holder.verdict === "orphan");
  return launchesServing(orphans, workspace, snapshot).filter(isService);
}

function wayOutOf(port: BusyPort): Hint {
  return (
    orphanHint(port) ?? ["stop that program, or give up this port, and the next start gets a free one:", toForget(port)]
  );
}

function ifUnknown(port: BusyPort): Hint {
  return [
    "if it is not this directory's server, stop it, or give up this port, and the next start gets a free one:",
    toForget(port),
  ];
}

function toForget({ entry }: BusyPort): { toCopy: string } {
  return toCopy(commandFor("--forget", entry.name));
}

/** A project may start several servers, and a number alone does not say which one cannot. */
function whose({ entry: { name } }: BusyPort): string {
  return name === MAIN ? "" : `; it is the port of '${name}'`;
}
