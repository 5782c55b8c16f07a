// Which names of the project file are tasks or workers. Nothing here fails on a slip in those sections, since a
// lookup and `--kill` must go on working. `run-settings.ts` reports it when the name is to be started.

import { MAIN } from "../allocation/names";
import type { Project, ServiceKind } from "../allocation/workspace";
import { commandFor, excerpt } from "../common/escape";
import { Failure, toCopy } from "../common/failure";
import { itemsOf, type Node, type Pair } from "../yaml/tree";

/** An entry of `tasks` or `workers`. */
export interface Listing extends Pair {
  kind: "task" | "worker";
}

const listings = new WeakMap<Project, Map<string, Listing[]>>();

/** By name, in the file's order. A name has several entries only by mistake. */
export function tasksAndWorkersOf(project: Project | undefined): ReadonlyMap<string, Listing[]> {
  if (!project?.tasks && !project?.workers) return new Map();
  const listed = (kind: Listing["kind"], section: Node | undefined): Listing[] =>
    (section ? itemsOf(section) : [])
      .flatMap((item) => (item.kind === "mapping" ? item.pairs : []))
      .map((pair) => ({ ...pair, kind }));
  return listings.getOrInsertComputed(project, ({ tasks, workers }) =>
    Map.groupBy([...listed("task", tasks), ...listed("worker", workers)], ({ key }) => key.text),
  );
}

/** Those of all three sections. */
export function namesInProject(project: Project | undefined): string[] {
  return [...new Set([...(project?.ports.keys() ?? []), ...tasksAndWorkersOf(project).keys()])];
}

/** Any name that is not listed as a task or a worker may have a port. */
export function kindOf(name: string, project: Project | undefined): ServiceKind {
  const [defaultName = MAIN] = project?.ports.keys() ?? [];
  if (name === defaultName || project?.ports.has(name)) return "server";
  return tasksAndWorkersOf(project).get(name)?.[0]?.kind ?? "server";
}

/** Fails if one of the names is a task's or a worker's. */
export function requirePorts(names: string[], project: Project | undefined): void {
  const name = names.find((each) => kindOf(each, project) !== "server");
  if (name === undefined) return;
  throw new Failure(`${excerpt(name)} is a ${kindOf(name, project)}, so it has no port`, [
    "if it listens, move it to ports in the project file; to run it as it is:",
    toCopy(commandFor("--start", name)),
  ]);
}
