import type { Launch } from "../launches/launch";
import type { Machine, Process, ProcessId } from "../platform/types";

/** All that ownership goes by. The rules in this folder do no I/O of their own, so a test can make one up. */
export interface World {
  readonly machine: Pick<Machine, "process" | "processes" | "socketsOf" | "realm">;
  readonly terrain: Terrain;
  /** The records of every directory. */
  launches(): readonly Launch[];
}

/** What is known of folders. All paths are real ones. */
export interface Terrain {
  readonly home: string;
  isCheckoutRoot(folder: string): boolean;
  isSubmodule(folder: string): boolean;
  isProjectRoot(folder: string): boolean;
  /** A checkout itself, in which the databases that it installs keep their data. */
  isHomebrew(folder: string): boolean;
  /** External entries do not count. */
  hasPorts(folder: string): boolean;
  /** It has ports, but does not exist, or is only what a removed worktree left behind. */
  isGone(folder: string): boolean;
  identityOf(folder: string): string | undefined;
  /** Whether the directory that had this identity there is known to stand at another path now. */
  hasMoved(folder: string, identity: string): boolean;
}

/** The directory from whose point of view a process is judged. */
export interface Scope {
  readonly directory: string;
  readonly gone: boolean;
}

export function isSame(a: ProcessId | undefined, b: ProcessId | undefined): boolean {
  return a !== undefined && a.pid === b?.pid && a.started === b.started;
}

export function isAlive(id: ProcessId | undefined, machine: Pick<Machine, "process">): id is ProcessId {
  return id !== undefined && isSame(id, machine.process(id.pid));
}

/** The process itself, then its parent, and so on. */
export function ancestry(process: Process | undefined, { machine }: World): Process[] {
  const line: Process[] = [];
  // Processes are read one by one, so a reused ID could close a circle.
  for (
    let next = process;
    next && !line.includes(next);
    next = next.parent ? machine.process(next.parent) : undefined
  ) {
    line.push(next);
  }
  return line;
}

/** Those processes and what is below them, parents first, going only where `enters` allows. */
export function withDescendants(
  roots: Process[],
  { machine }: World,
  enters: (child: Process, parent: Process) => boolean = () => true,
): Process[] {
  const children = Map.groupBy(roots.length > 0 ? machine.processes() : [], ({ parent }) => parent);
  const found = new Set(roots);
  for (const parent of found) {
    for (const child of children.get(parent.pid) ?? []) if (enters(child, parent)) found.add(child);
  }
  return [...found];
}
