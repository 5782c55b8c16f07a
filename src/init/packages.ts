// The folders of a workspace's packages.
import { attempt } from "../common/attempt";
import { type Files, pathIn, readOrEmpty } from "../stack/files";
import { nodeAt } from "../stack/json";
import { denoFile, readManifest } from "../stack/packages";
import { parseYaml } from "../yaml/parse";

/** `**` in a large repository must not keep us busy. */
const MOST_FOLDERS = 5000;
const DEEPEST = 6;

/** The patterns that name a workspace's packages. A directory that is no workspace has none. */
export function workspacePatterns(files: Files): string[] {
  const workspaces = nodeAt(readManifest(files, "package.json"), "workspaces");
  const deno = attempt(() => nodeAt(readManifest(files, denoFile(files, ".")), "workspace"));
  const pnpm = attempt(() => nodeAt(parseYaml(files.read("pnpm-workspace.yaml") ?? ""), "packages"));
  return [workspaces, nodeAt(workspaces, "packages"), deno, nodeAt(deno, "members"), pnpm]
    .flatMap((list) => (list?.kind === "list" ? list.items : []))
    .flatMap((item) => (item.kind === "scalar" ? item.text : []));
}

/** What the patterns match below the directory, less what those with `!` match. */
export function foldersMatching(patterns: string[], files: Files): string[] {
  const tidy = (pattern: string): string => pathIn(".", pattern).replace(/\/$/, "");
  const excluded = patterns.filter((each) => each.startsWith("!")).map((each) => new Bun.Glob(tidy(each.slice(1))));
  const found = new Set<string>();
  let budget = MOST_FOLDERS;

  const walk = (folder: string, [segment, ...rest]: string[], depth: number): void => {
    if (budget-- <= 0 || depth > DEEPEST) return;
    if (segment === undefined) return void found.add(folder);
    if (segment === "**") walk(folder, rest, depth);
    const glob = new Bun.Glob(segment);
    for (const name of files.list(folder)) {
      const isHidden = name.startsWith(".") || name === "node_modules";
      if (name !== segment && (isHidden || !glob.match(name))) continue;
      const path = pathIn(folder, name);
      if (isOurs(path, files)) walk(path, segment === "**" ? [segment, ...rest] : rest, depth + 1);
    }
  };
  for (const pattern of patterns) if (!pattern.startsWith("!")) walk(".", tidy(pattern).split("/"), 0);

  const isExcluded = (folder: string): boolean =>
    excluded.some((glob) => glob.match(folder) || glob.match(`${folder}/`));
  return [...found].filter((folder) => folder !== "." && !isExcluded(folder));
}

/** A folder, but no worktree or repository of its own. A submodule belongs to this one. */
function isOurs(path: string, files: Files): boolean {
  const names = files.list(path);
  if (!names.includes(".git")) return names.length > 0;
  return readOrEmpty(files, pathIn(path, ".git")).includes("/modules/");
}
