import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Ground } from "../allocation/fate";
import { lastActive } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { PortRange } from "../allocation/ports";
import { attempt } from "../common/attempt";
import { memoize } from "../common/memoize";
import { once } from "../common/once";
import { identityOf } from "../system/identity";
import { isGone, realPath } from "../system/paths";
import { checkoutAt, checkoutRootOf, repositoryOf } from "./checkout";
import { loadProject } from "./project";
import { namesOf } from "./workspace";

/** The real disk, for the length of one command. */
export function realGround(configuredRange: PortRange): Ground {
  const fileSystems = once(() => {
    const { FileSystems } = require("../system/file-system") as typeof import("../system/file-system");
    return new FileSystems();
  });
  return {
    isGone,
    mayBeCheckout,
    realPath,
    identityOf: memoize(identityOf),
    linkedWorktreeOf,
    mainCheckoutOf: (linkedWorktree) => repositoryOf(linkedWorktree)?.home,
    fileSystemOf: (directory) => fileSystems().locate(directory),
    isMounted: (entry) =>
      !entry.fileSystem || fileSystems().isMounted(entry.directory, entry.fileSystem, lastActive(entry)),
    mainNameAt: memoize(
      (directory) => attempt(() => namesOf(loadProject(directory, configuredRange)).mainName) ?? MAIN,
    ),
  };
}

/** A folder that we may not look into can still have its `.git`. */
export function mayBeCheckout(directory: string): boolean {
  return checkoutAt(directory) || !isGone(join(directory, ".git"));
}

function linkedWorktreeOf(directory: string): string | undefined {
  const root = checkoutRootOf(directory);
  if (root === undefined) return undefined;
  const repository = repositoryOf(root);
  // A worktree's `.git` leads nowhere once its repository has moved, or in a container that mounts only the worktree.
  const isLinked = repository ? repository.kind === "linked" : existsSync(join(root, ".git"));
  return isLinked ? root : undefined;
}
