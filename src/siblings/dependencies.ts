// Finds a workspace package that resolves into a sibling, so that this worktree's server runs that one's code.

import { lstatSync, readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { attempt } from "../common/attempt";
import { shellWord } from "../common/escape";
import { toCopy } from "../common/failure";
import { memoize } from "../common/memoize";
import { type Files, filesIn, filesNamed, pathIn } from "../stack/files";
import { nodeAt } from "../stack/json";
import { dependenciesOf, installCommandOf, readManifest } from "../stack/packages";
import { tilde } from "../system/home";
import { isInside, lineage, realPath } from "../system/paths";
import type { Warning } from "./cures";
import type { Siblings } from "./siblings";

const MODULES = "node_modules";

interface Installed {
  name: string;
  isLink: boolean;
}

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
  const dependencies = new Set(started.flatMap((folder) => dependenciesOf(files, folder)));
  // npm links every package of a workspace, so a library may be imported without being listed, but not an app.
  const mayBeImported = ({ name, source, worktree }: Borrowed): boolean => {
    const ownCopy = relative(worktree, source);
    return dependencies.has(name) || (!started.includes(ownCopy) && isLibrary(files, ownCopy));
  };

  const packagesIn = memoize((modules: string) => listPackages(modules));
  const borrowed = folders.flatMap((folder) => borrowedBy(folder, packagesIn, siblings)).filter(mayBeImported);
  const first = borrowed.find(({ name }) => dependencies.has(name)) ?? borrowed[0];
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
function borrowedBy(folder: string, packagesIn: (modules: string) => Installed[], siblings: Siblings): Borrowed[] {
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

function listPackages(modules: string, scope = ""): Installed[] {
  const entries = attempt(() => readdirSync(join(modules, scope), { withFileTypes: true })) ?? [];
  return entries.flatMap((entry) => {
    if (entry.name.startsWith(".")) return [];
    if (!scope && entry.name.startsWith("@")) return listPackages(modules, `${entry.name}/`);
    return { name: scope + entry.name, isLink: entry.isSymbolicLink() };
  });
}

function isLibrary(files: Files, folder: string): boolean {
  const manifest = attempt(() => readManifest(files, pathIn(folder, "package.json")));
  const hasEntry = ["main", "module", "exports"].some((key) => nodeAt(manifest, key));
  return hasEntry || filesNamed(/^index\.[cm]?[jt]sx?$/, files, folder).length > 0;
}

function isOwnLink(modules: string, { root }: Siblings): boolean {
  return isInside(dirname(modules), root) && (attempt(() => lstatSync(modules).isSymbolicLink()) ?? false);
}
