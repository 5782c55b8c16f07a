import type { Place } from "../allocation/lookup";
import { MAIN } from "../allocation/names";
import type { PortRange } from "../allocation/ports";
import { realHomeFolder } from "../system/home";
import { lineage, realPath } from "../system/paths";
import { isProjectRoot, loadProject, type Project } from "./project";
import type { WorkingDirectory } from "./working-directory";

/** The directory that ports are kept for: the project's folder, or else where we stand. */
export interface Workspace extends Place {
  readonly project: Project | undefined;
  readonly defaultName: string;
  readonly range: PortRange;
  /** The directory does not exist, or is only what a removed worktree left behind. */
  readonly gone: boolean;
  /** The root of that worktree, if the entries name it. */
  readonly removedWorktree?: string;
}

/** The workspace of `here` itself, or of a folder above it. */
export function workspaceAt(directory: string, here: WorkingDirectory, configuredRange: PortRange): Workspace {
  const project =
    directory !== realHomeFolder() && isProjectRoot(directory) ? loadProject(directory, configuredRange) : undefined;
  return {
    directory,
    shellSpelling: shellSpellingOf(directory, here),
    project,
    ...namesOf(project),
    range: project?.range ?? configuredRange,
    gone: !here.exists,
  };
}

export function namesOf(project: Project | undefined): Pick<Workspace, "defaultName" | "mainName"> {
  const defaultName = project?.ports.keys().next().value ?? MAIN;
  return { defaultName, mainName: project?.ports.has(MAIN) ? MAIN : defaultName };
}

function shellSpellingOf(directory: string, here: WorkingDirectory): string | undefined {
  if (here.logical === here.real) return undefined;
  if (directory === here.real) return here.logical;
  return lineage(here.logical).find((folder) => folder !== directory && realPath(folder) === directory);
}
