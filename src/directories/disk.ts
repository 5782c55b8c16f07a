import { statSync } from "node:fs";
import { type Disk, isOfRemovedWorktree } from "../allocation/disk";
import { type Allocation, isExternal, lastActive, millisecondsOf, type Store } from "../allocation/model";
import { MAIN } from "../allocation/names";
import type { PortRange } from "../allocation/ports";
import { attempt } from "../common/attempt";
import { memoize } from "../common/memoize";
import { once } from "../common/once";
import { loadProject } from "../config/project";
import { realHomeFolder } from "../system/home";
import { birthOf, identityOf } from "../system/identity";
import { isMissing, realPath } from "../system/paths";
import {
  checkoutRootOf,
  isCheckoutRoot,
  isProjectRoot,
  linkedWorktreeOf,
  mayBeCheckout,
  repositoryOf,
} from "./checkout";
import { namesOf } from "./workspace";

/** The real disk. Most facts are read once and kept, so a later look needs a new one. */
export function readDisk(store: () => Store, configuredRange: PortRange): Disk {
  const entriesByDirectory = once(() =>
    Map.groupBy(
      [...store().entries.values()].filter((entry) => !isExternal(entry)),
      ({ directory }) => directory,
    ),
  );
  const fileSystems = once(() => {
    const { FileSystems } = require("../system/file-system") as typeof import("../system/file-system");
    return new FileSystems();
  });
  const identityAt = memoize(identityOf);
  const homebrew = once(() => homebrewPrefixes().map(realPath));
  const identitiesNear = memoize((folder: string) => {
    const { possibleNewPathsOf } = require("./new-paths") as typeof import("./new-paths");
    const entries = entriesByDirectory().get(folder) ?? [];
    const repositories = new Set(entries.flatMap(({ repository }) => repository ?? []));
    return new Set(possibleNewPathsOf(folder, [...repositories]).map(identityAt));
  });
  const entriesByIdentity = once(() => Map.groupBy(store().entries.values(), ({ directoryId }) => directoryId));

  return {
    get home() {
      return realHomeFolder();
    },
    realPath,
    isMissing,
    isGone: memoize((folder) => {
      const entries = entriesByDirectory().get(folder);
      return entries !== undefined && isGoneWith(entries, folder);
    }),
    hasPorts: (folder) => entriesByDirectory().has(folder),

    isCheckoutRoot: memoize(isCheckoutRoot),
    mayBeCheckout,
    isSubmodule: (folder) => repositoryOf(folder)?.kind === "submodule",
    isProjectRoot: memoize(isProjectRoot),
    isHomebrew: (folder) => homebrew().includes(folder),
    linkedWorktreeOf,
    repositoryOf: memoize((folder) => {
      const root = isMissing(folder) ? undefined : checkoutRootOf(folder);
      const repository = root === undefined ? undefined : repositoryOf(root);
      return (
        repository?.home ??
        entriesByDirectory()
          .get(folder)
          ?.find((entry) => entry.repository)?.repository
      );
    }),
    removedBy: memoize((folder) => removalTimeOf(folder, entriesByDirectory().get(folder) ?? [])),
    mainNameAt: memoize((folder) => attempt(() => namesOf(loadProject(folder, configuredRange)).mainName) ?? MAIN),

    identityOf: identityAt,
    hasMoved: (folder, identity) =>
      identityAt(folder) !== identity &&
      (identitiesNear(folder).has(identity) ||
        (entriesByIdentity().get(identity) ?? []).some(({ directory }) => identityAt(directory) === identity)),
    fileSystemOf: (folder) => fileSystems().locate(folder),
    isMounted: (entry) =>
      !entry.fileSystem || fileSystems().isMounted(entry.directory, entry.fileSystem, lastActive(entry)),
  };
}

/** Whether the directory of these entries is missing, or is only what a removed worktree left behind. */
export function isGoneWith(entries: Allocation[], directory: string): boolean {
  return isMissing(directory) || entries.some((entry) => isOfRemovedWorktree(entry, { mayBeCheckout }));
}

/** On macOS, `/home` belongs to the automounter, which asks the directory service about each name that is missing. */
export function homebrewPrefixes(platform = process.platform, chosen = process.env.HOMEBREW_PREFIX): string[] {
  const onLinux = platform === "linux" ? ["/home/linuxbrew/.linuxbrew"] : [];
  return ["/opt/homebrew", "/usr/local", ...onLinux, ...(chosen ? [chosen] : [])];
}

/** The earliest of the signs: a command noticed, the folder was made anew, or its `.git` was taken out of it. */
function removalTimeOf(folder: string, entries: Allocation[]): number | undefined {
  const root = entries.find((entry) => isOfRemovedWorktree(entry, { mayBeCheckout }))?.linkedWorktree;
  const lastChange = root === undefined ? undefined : attempt(() => statSync(root).mtimeMs);
  if (lastChange === undefined) return undefined;
  const isNew = entries.some(({ directoryId }) => directoryId && directoryId !== identityOf(folder));
  const noticed = entries.flatMap(({ removedAt }) => millisecondsOf(removedAt) ?? []);
  return Math.min(lastChange, (isNew && birthOf(folder)) || Infinity, ...noticed);
}
