import type { Disk } from "../allocation/disk";
import { MAIN } from "../allocation/names";
import type { Project, Workspace } from "../allocation/workspace";
import { realHomeFolder } from "../system/home";
import { lineage, realPath } from "../system/paths";
import { isProjectRoot } from "./checkout";
import type { WorkingDirectory } from "./working-directory";

/** The workspace of `here` itself, or of a folder above it. */
export function workspaceAt(
  directory: string,
  here: WorkingDirectory,
  load: (root: string) => Project | undefined,
): Workspace {
  const project = directory !== realHomeFolder() && isProjectRoot(directory) ? load(directory) : undefined;
  return {
    directory,
    shellSpelling: shellSpellingOf(directory, here),
    project,
    ...namesOf(project),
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

/**
 * A workspace for judging who holds an entry's port, with no project file read. The Go tool may have
 * recorded a symlink.
 */
export function recordedWorkspace(recorded: string, disk: Disk): Workspace {
  return { directory: realPath(recorded), shellSpelling: recorded, ...namesOf(undefined), gone: disk.isGone(recorded) };
}
