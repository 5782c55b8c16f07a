import { namesOrDefault, namesOrProject } from "../../config/names";
import type { Workspace } from "../../config/workspace";

export interface Asked {
  names: string[];
  all: boolean;
}

/** The names of `--name`, followed with `--all` by the project's. Empty if neither was given. */
export function givenNames({ names, all }: Asked, workspace: Workspace): string[] {
  const named = names.length > 0 ? namesOrDefault(workspace, names) : [];
  if (!all) return named;
  const listed = workspace.project || named.length === 0 ? namesOrProject(workspace, []) : [];
  return [...named, ...listed.filter((name) => !named.includes(name))];
}

/** The same, or else the default name. */
export function askedNames(asked: Asked, workspace: Workspace): string[] {
  return namesOrDefault(workspace, givenNames(asked, workspace));
}
