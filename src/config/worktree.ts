import { isOfRemovedWorktree } from "../allocation/fate";
import { firstIssued } from "../allocation/lookup";
import type { Allocation } from "../allocation/model";
import type { PortRange } from "../allocation/ports";
import { attempt } from "../common/attempt";
import { isGone } from "../system/paths";
import { branchOf, checkoutRootOf, repositoryOf } from "./checkout";
import { mayBeCheckout } from "./ground";
import { isProjectRoot, loadProject, type Project } from "./project";

/** Where a directory stands among repositories, as far as files tell. */
export interface Worktree {
  /** The main checkout, or the directory itself if it is in none. */
  repository: string;
  branch?: string;
  project?: Project;
  /** Of a directory that is gone, the name that got a port first, which as a rule was its default. */
  firstName?: string;
}

export function locateWorktree(directory: string, entries: Allocation[], range: PortRange): Worktree {
  const root = checkoutRootOf(directory);
  const repository = root === undefined ? undefined : repositoryOf(root);
  const home = repository?.home ?? root ?? directory;
  if (isGone(directory) || entries.some((entry) => isOfRemovedWorktree(entry, { mayBeCheckout }))) {
    return {
      repository: entries.find((entry) => entry.repository)?.repository ?? home,
      firstName: firstIssued(entries)?.name,
    };
  }
  // One broken project file must not hide every other worktree.
  const project = isProjectRoot(directory) ? attempt(() => loadProject(directory, range)) : undefined;
  return { repository: home, branch: repository && branchOf(repository), project };
}
