import type { Place } from "../allocation/lookup";
import { MAIN } from "../allocation/names";
import type { PortRange } from "../allocation/ports";
import { lineage, realPath } from "../system/paths";
import { findProjectRoot, loadProject, type Project } from "./project";
import type { WorkingDirectory } from "./working-directory";

/** The directory that ports are kept for: the project's folder, or else where we stand. */
export interface Workspace extends Place {
  readonly project: Project | undefined;
  readonly defaultName: string;
  readonly range: PortRange;
  /** The directory does not exist, or is only what a removed worktree left behind. */
  readonly gone: boolean;
}

export function openWorkspace(here: WorkingDirectory, configuredRange: PortRange): Workspace {
  return workspaceAt(here.exists ? findProjectRoot(here.real) : undefined, here, configuredRange);
}

/** The directory itself, with no search for a project file. */
export function literalWorkspace(here: WorkingDirectory, range: PortRange): Workspace {
  return workspaceAt(undefined, here, range);
}

function workspaceAt(root: string | undefined, here: WorkingDirectory, configuredRange: PortRange): Workspace {
  const project = root === undefined ? undefined : loadProject(root, configuredRange);
  const directory = root ?? here.real;
  const defaultName = project?.ports.keys().next().value ?? MAIN;
  return {
    directory,
    shellSpelling: shellSpellingOf(directory, here),
    project,
    defaultName,
    mainName: project?.ports.has(MAIN) ? MAIN : defaultName,
    range: project?.range ?? configuredRange,
    gone: !here.exists,
  };
}

function shellSpellingOf(directory: string, here: WorkingDirectory): string | undefined {
  if (here.logical === here.real) return undefined;
  if (directory === here.real) return here.logical;
  return lineage(here.logical).find((folder) => folder !== directory && realPath(folder) === directory);
}
