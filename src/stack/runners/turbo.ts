// Turborepo: the packages' scripts that a command selects, and what turbo.json runs before them.
import { memoize } from "../../common/memoize";
import type { Node } from "../../yaml/tree";
import { type Files, pathIn } from "../files";
import { nodeAt, textAt, textsAt } from "../json";
import { lineWord } from "../line-words";
import { readManifest } from "../packages";
import { type Package, packagesUsedBy, reachedFrom, selectPackages, workspacePackages } from "../workspace";
import { type Branch, type Runner, readOptions, scriptBranches } from "./branch";

const OPTIONS = "-F --filter --scope --concurrency --ui --env-mode --log-order --log-prefix --output-logs --cache-dir";

interface Task {
  owner: Package;
  name: string;
}

export const turbo: Runner = (args, files, folder) => {
  const { operands, valuesOf, has, rest } = readOptions(args, OPTIONS);
  const words = operands.map(({ text }) => text);
  const names = words[0] === "run" || words[0] === "watch" ? words.slice(1) : words;
  const graph = new TaskGraph(files, folder);
  const selected = selectPackages(valuesOf("-F", "--filter", "--scope"), graph.packages, files, folder);
  if (!selected || has("--affected", "--cwd")) return undefined;

  const asked = names.flatMap((name) => (name.includes("#") ? graph.named(name) : graph.of(selected, name)));
  const started = reachedFrom(asked, (task) => graph.listed(task, "with")).filter((task) => graph.branchOf(task));
  const before = (task: Task): Task[] => (has("--parallel", "--only") ? [] : graph.listed(task, "dependsOn"));
  const builds = reachedFrom(started.flatMap(before), before).filter((task) => graph.branchOf(task));

  // Turborepo itself runs what comes first, so that its order and its cache still hold.
  const line = (verb: string): string =>
    [`turbo ${verb}`, ...builds.map(({ owner, name }) => lineWord(`${owner.name}#${name}`))].join(" ");
  // With --continue, a build that fails keeps no server from starting.
  const build = line("run") + (has("--continue") ? " --continue || exit 0" : "");
  const first: Branch[] = builds.length > 0 ? [{ line: build, folder, name: "build" }] : [];
  const watcher: Branch[] =
    first.length > 0 && words[0] === "watch"
      ? [{ line: line("watch"), folder, name: "rebuild", runsOn: true, isWhole: true }]
      : [];
  const branches = started.flatMap((task) => (builds.includes(task) ? [] : (graph.branchOf(task) ?? [])));
  return {
    branches: [...first, ...[...branches, ...watcher].map((branch) => ({ ...branch, after: first }))],
    // Every task of a name that was asked for gets the arguments.
    passed: builds.some(({ name }) => names.includes(name)) ? undefined : rest,
  };
};

class TaskGraph {
  readonly packages: Package[];
  readonly #root: Package;
  readonly #task = memoize((owner: Package) => memoize((name: string): Task => ({ owner, name })));

  constructor(
    private readonly files: Files,
    root: string,
  ) {
    this.#root = { name: "//", folder: root };
    const packages = workspacePackages(files, root);
    this.packages = packages.length > 0 ? packages : [this.#root];
  }

  of(owners: Package[], name: string): Task[] {
    return owners.map((owner) => this.#task(owner)(name));
  }

  /** `web#dev`, or `//#dev` for the root's. */
  named(id: string): Task[] {
    const [owner, name = ""] = id.split("#");
    return this.of(
      [...new Set([this.#root, ...this.packages])].filter((each) => each.name === owner),
      name,
    );
  }

  listed(task: Task, key: "dependsOn" | "with"): Task[] {
    return textsAt(this.#setting(task, key)).flatMap((entry) => {
      if (entry.startsWith("^")) return this.of(packagesUsedBy(task.owner, this.packages, this.files), entry.slice(1));
      return entry.includes("#") ? this.named(entry) : this.of([task.owner], entry);
    });
  }

  branchOf(task: Task): Branch | undefined {
    const [branch] = scriptBranches(task.name, [task.owner], this.files);
    return branch && { ...branch, runsOn: textAt(this.#setting(task, "persistent")) === "true" };
  }

  /** A package's own turbo.json overrules the root's. */
  #setting({ owner, name }: Task, key: string): Node | undefined {
    const shared = this.#tasksIn(this.#root.folder);
    const inherited = nodeAt(shared, `${owner.name}#${name}`) ?? nodeAt(shared, name);
    return nodeAt(this.#tasksIn(owner.folder), name, key) ?? nodeAt(inherited, key);
  }

  #tasksIn(folder: string): Node | undefined {
    const read = (file: string): Node | undefined => readManifest(this.files, pathIn(folder, file));
    const config = read("turbo.json") ?? read("turbo.jsonc");
    return nodeAt(config, "tasks") ?? nodeAt(config, "pipeline");
  }
}
