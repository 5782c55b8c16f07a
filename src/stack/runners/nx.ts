// Nx: the targets that a command selects, and the program that each comes down to.
import { posix } from "node:path";
import { attempt } from "../../common/attempt";
import { memoize } from "../../common/memoize";
import type { Node } from "../../yaml/tree";
import { type Files, filesNamed, pathIn } from "../files";
import { itemsAt, nodeAt, textAt, textsAt } from "../json";
import { lineWord } from "../line-words";
import { readManifest, type Script } from "../packages";
import { foldersMatching, type Package, reachedFrom, selectPackages, workspacePackages } from "../workspace";
import { type Branch, type Runner, readOptions, scriptBranches } from "./branch";

const OPTIONS =
  "-t --target --targets -p --project --projects --exclude -c --configuration --output-style --maxParallel";
const OWN_OPTION = /^--(?:excludeTaskDependencies|exclude-task-dependencies|configuration=|output-style=|tui)/;

/** What an executor runs. The one for Node takes `--port` for its inspector's, and so counts as no framework. */
const EXECUTORS: [RegExp, string][] = [
  [/vite:dev-server$/, "vite"],
  [/next:server$/, "next dev"],
  [/angular.*:dev-server$/, "ng serve"],
  [/(?:webpack|rspack|react|web):(?:module-federation-)?dev-server$/, "webpack serve"],
  [/(?:js|node):(?:node|execute)$/, "node src/main.ts"],
];

/** What Nx's plugins infer for `serve` and `dev` from a project's config file. */
const INFERRED: [RegExp, string][] = [
  [/^react-router\.config\./, "react-router dev"],
  [/^next\.config\./, "next dev"],
  [/^nuxt\.config\./, "nuxt dev"],
  [/^vite\.config\./, "vite"],
  [/^rsbuild\.config\./, "rsbuild dev"],
  [/^webpack\.config\./, "webpack serve"],
];

interface Target {
  project: Package;
  name: string;
}

export const nx: Runner = (args, files, folder) => {
  const { operands, valuesOf, has } = readOptions(args, OPTIONS);
  const [verb = "", ...words] = operands.map(({ text }) => text);
  const projects = nxProjects(files, folder);
  const targetOf = memoize((project: Package) => memoize((name: string): Target => ({ project, name })));
  const listOf = (...names: string[]): string[] => valuesOf(...names).flatMap((value) => value.split(","));
  const select = (filters: string[], name: string): Target[] =>
    (selectPackages(filters, projects, files, folder) ?? []).map((project) => targetOf(project)(name));

  const asked = (): Target[] => {
    const [project = "", ...rest] = words[0]?.split(":") ?? [];
    // What follows the target may be its configuration, or more of its name.
    if (verb === "run") {
      const whole = select([project], rest.join(":"));
      return whole.some((target) => scriptOf(target, files)) ? whole : select([project], rest[0] ?? "");
    }
    if (verb !== "run-many") return select([words[0] ?? listOf("--project")[0] ?? defaultProject(files, folder)], verb);
    const filters = has("-p", "--projects") ? [...listOf("-p", "--projects"), ...words] : [];
    const excluded = listOf("--exclude").map((each) => `!${each}`);
    return listOf("-t", "--target", "--targets").flatMap((each) => select([...filters, ...excluded], each));
  };
  const dependenciesOf = ({ project, name }: Target): Target[] =>
    itemsAt(definitionOf({ project, name }, files), "dependsOn").flatMap((item) => {
      const [, owner, other] = /^(.+):([^:]+)$/.exec(textAt(item) ?? "") ?? [];
      const owners = owner ? [owner] : [textAt(item, "projects") ?? textsAt(item, "projects")].flat();
      return owners.length > 0 ? select(owners, other ?? textAt(item, "target") ?? "") : [];
    });
  // Nx runs a target's builds itself. Another server among its dependencies would share its PORT, and is split off.
  const serversBefore = (target: Target): Target[] =>
    has("--excludeTaskDependencies") ? [] : dependenciesOf(target).filter(({ name }) => /^(?:serve|dev)$/.test(name));

  const branches = reachedFrom(asked(), serversBefore).flatMap((target): Branch[] => {
    const { project, name } = target;
    const script = scriptOf(target, files);
    if (!script || script.text.startsWith("nx ")) return [];
    const alone = serversBefore(target).length > 0 ? " --excludeTaskDependencies" : "";
    return [
      { line: `nx run ${lineWord(`${project.name}:${name}`)}${alone}`, folder, script, runsOn: true, isWhole: true },
    ];
  });
  const others = args.filter((word) => !operands.includes(word) && !OWN_OPTION.test(word.text) && word.text !== "--");
  return { branches, passed: verb === "run-many" || has("--project", "-c") ? undefined : others };
};

export function nxProjects(files: Files, root: string): Package[] {
  const listed = foldersMatching(["*", "apps/*/*", "{apps,packages,services}/*"], files, root);
  const withFile = [root, ...listed].filter((folder) => files.exists(pathIn(folder, "project.json")));
  const packages = new Map(workspacePackages(files, root).map(({ folder, name }) => [folder, name]));
  return [...new Set([...packages.keys(), ...withFile])].map((folder) => ({
    folder,
    name: textAt(configOf(folder, files), "name") ?? packages.get(folder) ?? posix.basename(folder),
  }));
}

function defaultProject(files: Files, root: string): string {
  const named = textAt(readManifest(files, pathIn(root, "nx.json")), "defaultProject");
  return named ?? textAt(configOf(root, files), "name") ?? "*";
}

function configOf(folder: string, files: Files): Node | undefined {
  const read = (file: string): Node | undefined => attempt(() => readManifest(files, pathIn(folder, file)));
  return read("project.json") ?? nodeAt(read("package.json"), "nx");
}

function definitionOf({ project, name }: Target, files: Files): Node | undefined {
  return nodeAt(configOf(project.folder, files), "targets", name);
}

/** The target as a script of its project, whether or not it is written as one. */
function scriptOf(target: Target, files: Files): Script | undefined {
  const { project, name } = target;
  const definition = definitionOf(target, files);
  const executor = textAt(definition, "executor");
  const written = textAt(definition, "command") ?? textAt(definition, "options", "command");
  const own = scriptBranches(name, [project], files)[0]?.script;
  if (own && !executor && !written) return own;

  const isApp =
    /^(?:serve|dev)$/.test(name) && !/lib/.test(textAt(configOf(project.folder, files), "projectType") ?? "");
  const hasPage = (program: string): boolean =>
    program !== "vite" || files.exists(pathIn(project.folder, "index.html"));
  const inferred = INFERRED.find(
    ([config, line]) => filesNamed(config, files, project.folder).length > 0 && hasPage(line),
  );
  const text =
    written ??
    (executor ? (EXECUTORS.find(([each]) => each.test(executor))?.[1] ?? "nx-executor") : isApp && inferred?.[1]);
  const file = pathIn(
    project.folder,
    files.exists(pathIn(project.folder, "project.json")) ? "project.json" : "package.json",
  );
  return text ? { name, text, file, line: definition?.line ?? 1 } : undefined;
}
