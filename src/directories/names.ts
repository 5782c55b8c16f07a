import { canonicalName } from "../allocation/lookup";
import { MAIN } from "../allocation/names";
import type { Workspace } from "../allocation/workspace";
import { excerpt } from "../common/escape";
import { slipOf } from "../common/nearest";
import { PROJECT_FILE } from "../config/locations";
import { namesInProject } from "../config/service-kinds";
import { warn } from "../system/diagnostics";

/** The names that have been checked for a slip, so that each gets one warning at most. */
const examined = new Set<string>();

/** What a name that the user typed stands for. */
export function resolveName(workspace: Workspace, typed: string): string {
  warnIfSlip(workspace, typed);
  return canonicalName(workspace, typed);
}

/** Any name gets a port, so a mistyped one would otherwise take a new one without a word. */
export function warnIfSlip({ project }: Workspace, name: string): void {
  if (!project || name === MAIN || project.ports.has(name) || examined.has(name)) return;
  examined.add(name);
  const listed = namesInProject(project);
  const meant = !listed.includes(name) && slipOf(name, listed);
  if (meant) warn(`${PROJECT_FILE} does not list ${excerpt(name)}; did you mean ${excerpt(meant)}?`);
}

/** The names that were given, or else the default one. */
export function namesOrDefault(workspace: Workspace, given: string[]): string[] {
  return given.length > 0 ? given.map((name) => resolveName(workspace, name)) : [workspace.defaultName];
}

/** Like `namesOrDefault`, with each name once. */
export function distinctNames(workspace: Workspace, given: string[]): string[] {
  return [...new Set(namesOrDefault(workspace, given))];
}

/** The names that were given, or else all that the project lists. */
export function namesOrProject(workspace: Workspace, given: string[]): string[] {
  const listed = [...(workspace.project?.ports.keys() ?? [])];
  return namesOrDefault(workspace, given.length > 0 ? given : listed);
}

/** The options `--name` and `--all`. */
export interface NameOptions {
  names: string[];
  all: boolean;
}

/** The names of `--name`, followed with `--all` by the project's. Empty if neither was given. */
export function givenNames({ names, all }: NameOptions, workspace: Workspace): string[] {
  const named = names.length > 0 ? namesOrDefault(workspace, names) : [];
  if (!all) return named;
  const listed = workspace.project || named.length === 0 ? namesOrProject(workspace, []) : [];
  return [...named, ...listed.filter((name) => !named.includes(name))];
}

/** Like `givenNames`, but the default name if neither option was given. */
export function askedNames(asked: NameOptions, workspace: Workspace): string[] {
  return namesOrDefault(workspace, givenNames(asked, workspace));
}
