import { dirname } from "node:path";
import { type Allocation, isExternal, type Store } from "../allocation/model";
import { inRange, type PortRange } from "../allocation/ports";
import type { Workspace } from "../allocation/workspace";
import { commandFor, excerpt } from "../common/escape";
import { toCopy } from "../common/failure";
import { checkoutRootOf, repositoryOf } from "../directories/checkout";
import { warn } from "../system/diagnostics";
import { tilde } from "../system/home";

/** The ports that are kept for the main checkout, in every worktree of the project. */
export function reservedPorts({ project }: Workspace): Set<number> {
  return new Set([...(project?.ports.values() ?? [])].flatMap(({ prefer }) => prefer ?? []));
}

/** The port that the name should get here. A linked worktree has no preference. */
export function preferredPort({ project, directory }: Workspace, name: string): number | undefined {
  const port = project?.ports.get(name)?.prefer;
  return port === undefined || isInLinkedWorktree(directory) ? undefined : port;
}

/** Each worktree has a copy of its own of every submodule. */
function isInLinkedWorktree(directory: string): boolean {
  const root = checkoutRootOf(directory);
  if (root === undefined) return false;
  const kind = repositoryOf(root)?.kind;
  return kind === "submodule" ? isInLinkedWorktree(dirname(root)) : kind === "linked";
}

/** Says why a name that has just got its port did not get the one that it prefers. */
export function warnIfNotPreferred(
  entry: Allocation,
  workspace: Workspace,
  store: Store,
  excluded: readonly PortRange[],
): void {
  const preferred = preferredPort(workspace, entry.name);
  if (preferred === undefined || preferred === entry.port) return;
  warn(
    `${excerpt(entry.name)} prefers port ${preferred}, which ${obstacleTo(preferred, store, excluded)}, so it got ${entry.port}`,
    ["to try for that port again once it is free, run:", toCopy(commandFor("--forget", entry.name))],
  );
}

function obstacleTo(port: number, store: Store, excluded: readonly PortRange[]): string {
  const entry = store.entries.get(port);
  if (entry && isExternal(entry)) return "is recorded as external";
  if (entry) return `belongs to ${tilde(entry.directory)} (${excerpt(entry.name)})`;
  return excluded.some((range) => inRange(port, range)) ? "is in excludePorts" : "is busy, or needs privileges";
}
