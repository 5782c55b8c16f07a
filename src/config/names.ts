import { canonicalName } from "../allocation/lookup";
import type { Workspace } from "./workspace";

/** What a name that the user typed stands for. */
export function resolveName(workspace: Workspace, name: string): string {
  return canonicalName(workspace, name);
}

/** The names that were given, or else the default one. */
export function namesOrDefault(workspace: Workspace, given: string[]): string[] {
  return given.length > 0 ? given.map((name) => resolveName(workspace, name)) : [workspace.defaultName];
}

/** The same, for commands that act once on each. */
export function distinctNames(workspace: Workspace, given: string[]): string[] {
  return [...new Set(namesOrDefault(workspace, given))];
}

/** The names that were given, or else all that the project lists. */
export function namesOrProject(workspace: Workspace, given: string[]): string[] {
  const listed = [...(workspace.project?.ports.keys() ?? [])];
  return namesOrDefault(workspace, given.length > 0 ? given : listed);
}
