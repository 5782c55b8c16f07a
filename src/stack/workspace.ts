// The packages of a workspace, and which of them a runner's filters select.
import { attempt } from "../common/attempt";
import { Failure, Flaw } from "../common/failure";
import { parseYaml } from "../yaml/parse";
import { isNull, mismatch, type Node } from "../yaml/tree";
import { belongsToCheckout, type Files, pathIn } from "./files";
import { nodeAt, textAt, textsAt } from "./json";
import { fitsInLine } from "./line-words";
import { denoFile, dependenciesOf, readManifest } from "./packages";

export interface Package {
  name: string;
  folder: string;
}

/** `**` in a large repository must not keep us busy. */
const MOST_FOLDERS = 50_000;

const known = new WeakMap<Files, Map<string, Package[]>>();

/** A folder that is no workspace's root has none. A package whose manifest is broken has its folder for a name. */
export function workspacePackages(files: Files, root = "."): Package[] {
  return known.getOrInsert(files, new Map()).getOrInsertComputed(root, () =>
    foldersMatching(workspacePatterns(files, root), files, root)
      .filter((folder) => files.list(folder).some((name) => /^(?:package|project|deno)\.jsonc?$/.test(name)))
      .map((folder) => ({ name: nameOf(files, folder) ?? folder, folder })),
  );
}

function nameOf(files: Files, folder: string): string | undefined {
  return attempt(() => textAt(readManifest(files, pathIn(folder, "package.json")), "name"));
}

function workspacePatterns(files: Files, root: string): string[] {
  const workspaces = nodeAt(readManifest(files, pathIn(root, "package.json")), "workspaces");
  const deno = attempt(() => nodeAt(readManifest(files, denoFile(files, root)), "workspace"));
  const lerna = attempt(() => nodeAt(readManifest(files, pathIn(root, "lerna.json")), "packages"));
  const pnpm = pnpmPackages(files, pathIn(root, "pnpm-workspace.yaml"));
  const lists = [workspaces, nodeAt(workspaces, "packages"), deno, nodeAt(deno, "members"), lerna, pnpm];
  return lists.flatMap((list) => textsAt(list));
}

function pnpmPackages(files: Files, file: string): Node | undefined {
  const text = files.read(file);
  try {
    const tree = text === undefined ? undefined : parseYaml(text);
    if (tree && tree.kind !== "mapping" && !isNull(tree)) throw mismatch(tree, "the file", "lines of 'key: value'");
    const packages = nodeAt(tree, "packages");
    if (packages && packages.kind !== "list" && !isNull(packages)) throw mismatch(packages, "packages", "a list");
    return packages;
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    throw new Failure(`${file}: ${error.message}`, "fix that line");
  }
}

/** The folders that the patterns match below the root, less what those with `!` match. */
export function foldersMatching(patterns: string[], files: Files, root = "."): string[] {
  const found = new Set<string>();
  const visited = new Set<string>();

  const walk = (folder: string, segments: string[]): void => {
    const [segment, ...rest] = segments;
    const visit = [folder, ...segments].join("\0");
    if (visited.has(visit)) return;
    if (visited.add(visit).size > 2 * MOST_FOLDERS) {
      throw new Failure(
        `the workspace's patterns lead through more than ${MOST_FOLDERS} folders`,
        "name the packages' folders more narrowly than with **",
      );
    }
    if (segment === undefined) return void found.add(folder);
    if (segment === "**") walk(folder, rest);
    const glob = new Bun.Glob(segment);
    for (const name of files.subfolders(folder)) {
      const isHidden = name.startsWith(".") || name === "node_modules";
      if (name !== segment && (isHidden || !glob.match(name))) continue;
      const path = pathIn(folder, name);
      if (fitsInLine(name) && belongsToCheckout(files, path)) walk(path, segment === "**" ? segments : rest);
    }
  };
  for (const pattern of patterns) if (!pattern.startsWith("!")) walk(root, pathIn(".", pattern).split("/"));

  const excluded = patterns.flatMap((each) => (each.startsWith("!") ? new Bun.Glob(pathIn(root, each.slice(1))) : []));
  const isExcluded = (folder: string): boolean =>
    excluded.some((glob) => glob.match(folder) || glob.match(`${folder}/`));
  return [...found].filter((folder) => folder !== root && !isExcluded(folder));
}

/** The packages of the workspace that this one names among its dependencies. */
export function packagesUsedBy({ folder }: Package, packages: Package[], files: Files): Package[] {
  const names = new Set(dependenciesOf(files, folder));
  return packages.filter(({ name }) => names.has(name));
}

/**
 * Filters are written as for pnpm and Turborepo: `web`, `@shop/*`, `./apps/*`, `!docs`, or `web...` with what it uses.
 * Nothing if one of them asks git what has changed.
 */
export function selectPackages(
  filters: string[],
  packages: Package[],
  files: Files,
  root: string,
): Package[] | undefined {
  if (filters.some((filter) => filter.includes("["))) return undefined;
  const uses = (user: Package): Package[] => packagesUsedBy(user, packages, files);
  const usersOf = (used: Package): Package[] =>
    packages.filter(({ folder }) => dependenciesOf(files, folder).includes(used.name));

  const select = (filter: string): Package[] => {
    const [, withUsers, pattern = "", withUsed] = /^!?(\.\.\.\^?)?(.*?)(\^?\.\.\.)?$/s.exec(filter) ?? [];
    const named = packagesMatching(pattern, packages, root);
    const related = [...(withUsed ? reachedFrom(named, uses) : []), ...(withUsers ? reachedFrom(named, usersOf) : [])];
    return filter.includes("^") ? related.filter((each) => !named.includes(each)) : [...named, ...related];
  };
  const wanted = filters.filter((filter) => !filter.startsWith("!"));
  const chosen = new Set(wanted.length > 0 ? wanted.flatMap(select) : packages);
  const dropped = new Set(filters.filter((filter) => filter.startsWith("!")).flatMap(select));
  return packages.filter((each) => chosen.has(each) && !dropped.has(each));
}

/** By name, else by name without its scope, else by folder. */
function packagesMatching(pattern: string, packages: Package[], root: string): Package[] {
  const names = new Bun.Glob(pattern.replaceAll("/", ":"));
  const folders = new Bun.Glob(pathIn(root, pattern.replace(/^\{([^,]*)\}$/, "$1")));
  const ways = [
    ({ name }: Package) => names.match(name.replaceAll("/", ":")),
    ({ name }: Package) => names.match(name.replace(/^@.*\//, "")),
    ({ folder }: Package) => folders.match(folder) || folders.match(pathIn(folder, "..")),
  ];
  return ways.map((matches) => packages.filter(matches)).find(({ length }) => length > 0) ?? [];
}

export function reachedFrom<T>(starts: T[], next: (item: T) => T[]): T[] {
  const reached = new Set(starts);
  for (const item of reached) for (const other of next(item)) reached.add(other);
  return [...reached];
}
