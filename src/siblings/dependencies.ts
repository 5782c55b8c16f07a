// Finds a workspace package that resolves into a sibling, so that this worktree's server runs that one's code.

import { lstatSync, readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { attempt } from "../common/attempt";
import { shellWord } from "../common/escape";
import { toCopy } from "../common/failure";
import { filesIn, readOrEmpty } from "../stack/files";
import { installCommandOf } from "../stack/packages";
import { tilde } from "../system/home";
import { isInside, lineage, realPath } from "../system/paths";
import type { Warning } from "./cures";
import type { Siblings } from "./siblings";

const MODULES = "node_modules";

/** A package whose entry in a node_modules is a link to a sibling's source. */
interface Borrowed {
  name: string;
  /** The node_modules in which it is found, as the importer reaches that. */
  modules: string;
  source: string;
  worktree: string;
}

/** `folders` are the real paths of the packages that we start. */
export function checkDependencies(folders: string[], siblings: Siblings): Warning[] {
  const files = filesIn(siblings.root);
  const started = folders.map((folder) => relative(siblings.root, folder));
  const manifests = started.map((folder) => readOrEmpty(files, join(folder, "package.json")));
  const isDependency = (name: string): boolean => manifests.some((text) => text.includes(`"${name}":`));
  // npm links every package of a workspace, also an app that nothing imports.
  const mayBeImported = ({ name, source, worktree }: Borrowed): boolean =>
    isDependency(name) || !started.includes(relative(worktree, source));

  const borrowed = folders.flatMap((folder) => borrowedBy(folder, siblings)).filter(mayBeImported);
  const first = borrowed.find(({ name }) => isDependency(name)) ?? borrowed[0];
  if (!first) return [];
  const links = [...new Set(borrowed.map(({ modules }) => modules))].filter((path) => isOwnLink(path, siblings));
  const shown = (path: string): string => relative(process.cwd(), path);
  const way = isInside(first.modules, siblings.root) ? shown(first.modules) : tilde(first.modules);
  const project = relative(siblings.root, siblings.workspace.directory) || ".";
  return [
    {
      message: `the workspace package ${first.name} comes from another worktree, ${tilde(first.worktree)}, by way of ${way}`,
      hint: [
        "give this worktree its own node_modules, and then restart its servers:",
        // Installing through the link would change the sibling's.
        ...(links.length > 0 ? [toCopy(`rm ${links.map(shown).map(shellWord).join(" ")}`)] : []),
        toCopy(installCommandOf(files, project)),
      ],
    },
  ];
}

/** As Node resolves a name: the nearest node_modules that has it decides. */
function borrowedBy(folder: string, siblings: Siblings): Borrowed[] {
  const nearest = new Map<string, Borrowed | undefined>();
  for (const modules of lineage(folder).map((above) => join(above, MODULES))) {
    for (const { name, isLink } of packagesIn(modules)) {
      if (nearest.has(name)) continue;
      const source = isLink ? realPath(join(modules, name)) : modules;
      // An installed package is the same code wherever it lies.
      const worktree = source.split(sep).includes(MODULES) ? undefined : siblings.worktreeOf(source);
      nearest.set(name, worktree === undefined ? undefined : { name, modules, source, worktree });
    }
  }
  return [...nearest.values()].filter((each) => each !== undefined);
}

function packagesIn(modules: string, scope = ""): { name: string; isLink: boolean }[] {
  const entries = attempt(() => readdirSync(join(modules, scope), { withFileTypes: true })) ?? [];
  return entries.flatMap((entry) => {
    if (entry.name.startsWith(".")) return [];
    if (!scope && entry.name.startsWith("@")) return packagesIn(modules, `${entry.name}/`);
    return { name: scope + entry.name, isLink: entry.isSymbolicLink() };
  });
}

function isOwnLink(modules: string, { root }: Siblings): boolean {
  return isInside(dirname(modules), root) && (attempt(() => lstatSync(modules).isSymbolicLink()) ?? false);
}
