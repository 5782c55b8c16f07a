import { join } from "node:path";
import { isMarked, isOfRemovedWorktree } from "../allocation/disk";
import { entriesIn, firstIssued } from "../allocation/lookup";
import { type Allocation, isExternal, lastActive, type Store } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { PortRange } from "../allocation/ports";
import type { Workspace } from "../allocation/workspace";
import { Failure } from "../common/failure";
import { PROJECT_FILE } from "../config/locations";
import { loadProject } from "../config/project";
import { warnOfYmlBeside } from "../config/settings-file";
import { warn } from "../system/diagnostics";
import { birthOf } from "../system/identity";
import { lineage } from "../system/paths";
import { findProjectRoot, isCheckoutRoot, mayBeCheckout } from "./checkout";
import type { WorkingDirectory } from "./working-directory";
import { workspaceAt } from "./workspace";

/** How an action treats the PATH of `-C`. Once a worktree is removed, its path is missing or looks like a subfolder. */
export interface GoneDirectoryRules {
  /** A project's subfolder is its own workspace if it has entries: any at all, or only ones that have no marks. */
  ownEntries?: "any" | "unmarked";
  /** Whether the default name of a missing PATH is worked out from its entries. Otherwise it is `main`. */
  recallsDefaultName?: boolean;
}

/** What the store remembers of removed folders and worktrees. */
interface History {
  stored(): Store;
  formerWorktrees(): string[];
}

/** Decides which directory's ports a command uses. At a checkout's root, the usual case, the store is not read. */
export function findWorkspace(
  here: WorkingDirectory,
  range: PortRange,
  history: History,
  rules: GoneDirectoryRules = {},
  needsProjectFile = true,
): Workspace {
  const { stored } = history;
  const at = (directory: string): Workspace => {
    try {
      return workspaceAt(directory, here, (root) => loadProject(root, range));
    } catch (error) {
      if (needsProjectFile || !(error instanceof Failure)) throw error;
      warn(`${error.message}; going on without that file`);
      return withRecalledName(
        workspaceAt(directory, here, () => undefined),
        stored(),
      );
    }
  };
  const asGone = (workspace: Workspace): Workspace => withRecalledName({ ...workspace, gone: true }, stored());
  if (!here.exists) return rules.recallsDefaultName ? asGone(at(here.real)) : at(here.real);

  const projectRoot = findProjectRoot(here.real, (folder) => warnOfYmlBeside(join(folder, PROJECT_FILE)));
  const folders = foldersOutsideCheckout(here.real, projectRoot);
  const leftover = findLeftover(folders, history);
  if (leftover) return asGone({ ...at(leftover.directory), removedWorktree: leftover.worktree });

  if (rules.ownEntries && projectRoot !== undefined && projectRoot !== here.real) {
    const subfolder = at(here.real);
    const entries = entriesIn(stored(), subfolder);
    if (rules.ownEntries === "any" && entries.length > 0) return subfolder;
    const issued = entries.filter((entry) => !isExternal(entry));
    if (issued.length > 0 && !issued.some(isMarked)) {
      return predates(here.real, issued) ? withRecalledName(subfolder, stored()) : asGone(subfolder);
    }
  }
  return at(projectRoot ?? here.real);
}

/** The directory and those above it, up to its project's root, or to just below its checkout's. */
function foldersOutsideCheckout(directory: string, projectRoot: string | undefined): string[] {
  const folders: string[] = [];
  for (const folder of lineage(directory)) {
    if (isCheckoutRoot(folder)) break;
    folders.push(folder);
    if (folder === projectRoot) break;
  }
  return folders;
}

/** The first of these folders that is left over from a removed linked worktree which had ports. */
function findLeftover(
  folders: string[],
  { stored, formerWorktrees }: History,
): { directory: string; worktree: string } | undefined {
  if (folders.length === 0) return undefined;
  const former = formerWorktrees().filter((root) => folders.includes(root) && !mayBeCheckout(root));
  const worktrees = new Map(former.map((root) => [root, root]));
  stored().entries.forEach((entry) => {
    const { directory, linkedWorktree } = entry;
    if (!linkedWorktree || !(folders.includes(linkedWorktree) || folders.includes(directory))) return;
    if (!isOfRemovedWorktree(entry, { mayBeCheckout })) return;
    worktrees.set(directory, linkedWorktree).set(linkedWorktree, linkedWorktree);
  });
  const directory = folders.find((folder) => worktrees.has(folder));
  return directory === undefined ? undefined : { directory, worktree: worktrees.get(directory) as string };
}

/** Whether the folder existed when these ports were last used. If not, it is a new folder at the same path. */
function predates(folder: string, entries: Allocation[]): boolean {
  const birth = birthOf(folder);
  return birth !== undefined && entries.some((entry) => birth <= lastActive(entry));
}

/** The project file is broken, or was removed with the worktree, so take the oldest entry's name for the default. */
function withRecalledName(workspace: Workspace, store: Store): Workspace {
  const entries = entriesIn(store, workspace).filter((entry) => !isExternal(entry));
  if (workspace.project || entries.some(({ name }) => name === MAIN)) return workspace;
  const first = firstIssued(entries);
  return first ? { ...workspace, defaultName: first.name } : workspace;
}
