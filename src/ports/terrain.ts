import { isOfRemovedWorktree } from "../allocation/fate";
import { isExternal, type Store } from "../allocation/model";
import { memoize } from "../common/memoize";
import { once } from "../common/once";
import { checkoutAt, repositoryOf } from "../config/checkout";
import { mayBeCheckout } from "../config/ground";
import { isProjectRoot } from "../config/project";
import type { Scope, Terrain } from "../ownership/world";
import { realHomeFolder } from "../system/home";
import { identityOf } from "../system/identity";
import { isGone, realPath } from "../system/paths";

const HOMEBREW = ["/opt/homebrew", "/usr/local", "/home/linuxbrew/.linuxbrew", process.env.HOMEBREW_PREFIX];

/** The real file system, and the store. */
export function terrainOf(store: () => Store): Terrain {
  const entriesByDirectory = once(() =>
    Map.groupBy(
      [...store().entries.values()].filter((entry) => !isExternal(entry)),
      ({ directory }) => directory,
    ),
  );
  const identityAt = memoize(identityOf);
  const homebrew = once(() => HOMEBREW.flatMap((prefix) => (prefix ? realPath(prefix) : [])));
  const placesToLook = memoize((folder: string) => {
    const { whereaboutsOf } = require("../config/whereabouts") as typeof import("../config/whereabouts");
    const entries = entriesByDirectory().get(folder) ?? [];
    return whereaboutsOf(folder, [...new Set(entries.flatMap(({ repository }) => repository ?? []))]);
  });
  const recordedWith = (identity: string): string[] =>
    [...store().entries.values()].flatMap(({ directory, directoryId }) => (directoryId === identity ? directory : []));
  return {
    home: realHomeFolder(),
    isCheckoutRoot: memoize(checkoutAt),
    isSubmodule: (folder) => repositoryOf(folder)?.kind === "submodule",
    isProjectRoot: memoize(isProjectRoot),
    isHomebrew: (folder) => homebrew().includes(folder),
    hasPorts: (folder) => entriesByDirectory().has(folder),
    isGone: memoize((folder) => {
      const entries = entriesByDirectory().get(folder);
      return (
        entries !== undefined &&
        (isGone(folder) || entries.some((entry) => isOfRemovedWorktree(entry, { mayBeCheckout })))
      );
    }),
    identityOf: identityAt,
    hasMoved: (folder, identity) =>
      identityAt(folder) !== identity &&
      [...recordedWith(identity), ...placesToLook(folder)].some((path) => identityAt(path) === identity),
  };
}

/** The point of view of an entry's directory, which the Go tool may have recorded through a symlink. */
export function scopeOf(recorded: string, terrain: Terrain): Scope {
  return { directory: realPath(recorded), gone: terrain.isGone(recorded) };
}
