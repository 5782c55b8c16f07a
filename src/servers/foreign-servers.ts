// Refuses a server that is not, or may not be, this directory's. Tests that passed against it would prove nothing.

import { MAIN } from "../allocation/names";
import { EXIT, Failure } from "../common/failure";
import { heldByStranger, heldByUnknown, orphanHint } from "../output/messages";
import { type BusyPort, isUnknown } from "../ports/status";
import { foreignIn, type WorkspacePorts } from "../ports/workspace-ports";

/** A foreign server is the greater news. */
export function refusalOf(ports: WorkspacePorts): Failure[] {
  return foreignIn(ports).length > 0 ? foreignFailures(ports) : unknownFailures(ports);
}

export function foreignFailures(ports: WorkspacePorts): Failure[] {
  return foreignIn(ports).map(
    (port) => new Failure(heldByStranger(port) + whose(port), orphanHint(port), EXIT.foreign),
  );
}

export function unknownFailures({ asked }: WorkspacePorts): Failure[] {
  return asked.filter(isUnknown).map((port) => new Failure(heldByUnknown(port) + whose(port), undefined, EXIT.unknown));
}

/** A project may start several servers, and a number alone does not say which one cannot. */
function whose({ entry: { name } }: BusyPort): string {
  return name === MAIN ? "" : `; it is the port of '${name}'`;
}
