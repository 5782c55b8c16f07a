import { firstIssued } from "../allocation/lookup";
import type { Allocation } from "../allocation/model";
import type { PortRange } from "../allocation/ports";
import type { Project } from "../allocation/workspace";
import { Failure } from "../common/failure";
import { loadProject } from "../config/project";
import { branchOf, checkoutRootOf, isProjectRoot, repositoryOf } from "./checkout";
import { isGoneWith } from "./disk";

/** A directory's repository, branch and project, read from files without running git. */
export interface Worktree {
  /** The main checkout, or the directory itself if it is in none. */
  repository: string;
  branch?: string;
  project?: Project;
  /** Why its project file cannot be read. */
  brokenProject?: Failure;
  /** If its project is gone or broken, the name that got a port first, which was usually its default. */
  firstName?: string;
}

export function locateWorktree(directory: string, entries: Allocation[], range: PortRange): Worktree {
  const root = checkoutRootOf(directory);
  const repository = root === undefined ? undefined : repositoryOf(root);
  const home = repository?.home ?? root ?? directory;
  if (isGoneWith(entries, directory)) {
    return {
      repository: entries.find((entry) => entry.repository)?.repository ?? home,
      firstName: firstIssued(entries)?.name,
    };
  }
  const located = { repository: home, branch: repository && branchOf(repository) };
  try {
    return { ...located, project: isProjectRoot(directory) ? loadProject(directory, range) : undefined };
  } catch (error) {
    // One broken project file must not hide every other worktree.
    if (!(error instanceof Failure)) throw error;
    return { ...located, brokenProject: error, firstName: firstIssued(entries)?.name };
  }
}
