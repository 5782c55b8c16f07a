// What package.json and deno.json say: the scripts, and which program runs them.
import { attempt } from "../common/attempt";
import { Failure, Flaw } from "../common/failure";
import type { Source } from "../common/source";
import type { Node } from "../yaml/tree";
import { type Files, pathIn } from "./files";
import { nodeAt, pairsIn, parseJsonTree, textAt, textsAt } from "./json";
import { lineWord } from "./line-words";

export interface Script extends Source {
  name: string;
  text: string;
  /** A task of Deno's that has others run before it. */
  hasDependencies?: boolean;
}

export type Scripts = ReadonlyMap<string, Script>;

export type PackageManager = "npm" | "pnpm" | "yarn" | "bun" | "deno";

/** With several in one folder, npm's is the likeliest to be there by accident. */
const LOCKFILES: [string, PackageManager][] = [
  ["pnpm-lock.yaml", "pnpm"],
  ["bun.lock", "bun"],
  ["bun.lockb", "bun"],
  ["yarn.lock", "yarn"],
  ["package-lock.json", "npm"],
  ["npm-shrinkwrap.json", "npm"],
  ["pnpm-workspace.yaml", "pnpm"],
  ["deno.lock", "deno"],
];

/** How many folders a package may lie below its workspace's root. */
const DEEPEST_PACKAGE = 8;

/** Following one line asks for the same file many times. */
const parsed = new WeakMap<Files, Map<string, Node | undefined>>();

/** A package.json, or a file such as deno.json or turbo.json, which may have comments. It is nothing if there is no such file. */
export function readManifest(files: Files, file: string): Node | undefined {
  return parsed.getOrInsert(files, new Map()).getOrInsertComputed(file, () => parseManifest(files.read(file), file));
}

function parseManifest(text: string | undefined, file: string): Node | undefined {
  if (text === undefined) return undefined;
  try {
    const tree = parseJsonTree(text, !file.endsWith("package.json"));
    if (tree.kind !== "mapping") throw new Flaw(tree.line, "the file must be a JSON object, in braces");
    return tree;
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    throw new Failure(`${file}: ${error.message}`, "fix that line");
  }
}

export function packageScripts(files: Files, folder: string): Scripts {
  return scriptsOf(files, pathIn(folder, "package.json"), "scripts");
}

/** One of composer.json. Of a list of steps, those that call PHP code are left out. */
export function composerScript(files: Files, folder: string, name: string): Script | undefined {
  const file = pathIn(folder, "composer.json");
  const node = attempt(() => nodeAt(readManifest(files, file), "scripts", name));
  const steps = node?.kind === "scalar" ? [node.text] : textsAt(node);
  const text = steps.flatMap((step) => (/^[\w\\]+::/.test(step) ? [] : step.replace(/^@php /, "php "))).join(" && ");
  return node && text ? { name, text, file, line: node.line } : undefined;
}

/** The names of all that the folder's package.json depends on. */
export function dependenciesOf(files: Files, folder: string): string[] {
  const manifest = attempt(() => readManifest(files, pathIn(folder, "package.json")));
  const sections = ["dependencies", "devDependencies", "optionalDependencies"];
  return sections.flatMap((section) => pairsIn(nodeAt(manifest, section)).map(({ key }) => key.text));
}

/** The line that runs a script in its own folder. */
export function lineToRun({ name, file }: Script, files: Files): string {
  const manager = file.endsWith("package.json") ? packageManagerOf(files, pathIn(file, "..")) : "deno";
  return `${manager} ${manager === "deno" ? "task" : "run"} ${lineWord(name)}`;
}

export function denoTasks(files: Files, folder: string): Scripts {
  return scriptsOf(files, denoFile(files, folder), "tasks");
}

export function denoFile(files: Files, folder: string): string {
  const plain = pathIn(folder, "deno.json");
  return files.exists(plain) ? plain : `${plain}c`;
}

function scriptsOf(files: Files, file: string, key: string): Scripts {
  const scripts = new Map<string, Script>();
  for (const pair of pairsIn(nodeAt(readManifest(files, file), key))) {
    // A task of Deno's may be `{ "command": … }`.
    const node = (key === "tasks" && nodeAt(pair.value, "command")) || pair.value;
    if (node.kind !== "scalar" || node.plain || node.text.trim() === "") continue;
    const hasDependencies = nodeAt(pair.value, "dependencies") !== undefined;
    scripts.set(pair.key.text, { name: pair.key.text, text: node.text, file, line: node.line, hasDependencies });
  }
  return scripts;
}

/** The one that the nearest `packageManager` or lockfile names. */
export function packageManagerOf(files: Files, folder: string): PackageManager {
  for (const above of foldersFrom(folder)) {
    const named = declaredManager(files, above).split("@")[0];
    const found =
      LOCKFILES.find(([, manager]) => manager === named) ??
      LOCKFILES.find(([lockfile]) => files.exists(pathIn(above, lockfile)));
    if (found) return found[1];
  }
  return "npm";
}

/** What installs the dependencies of that folder's package.json. */
export function installCommandOf(files: Files, folder: string): string {
  return `${packageManagerOf(files, folder)} install`;
}

/** Yarn 1 and its successors share a name and a lockfile's name, but treat `--` differently. */
export function usesYarn1(files: Files, folder: string): boolean {
  for (const above of foldersFrom(folder)) {
    const declared = declaredManager(files, above);
    if (declared.startsWith("yarn@")) return declared.startsWith("yarn@1.");
    if (files.exists(pathIn(above, ".yarnrc.yml"))) return false;
  }
  return true;
}

function declaredManager(files: Files, folder: string): string {
  return attempt(() => textAt(readManifest(files, pathIn(folder, "package.json")), "packageManager")) ?? "";
}

/** The folder and those above it, nearest first. */
export function foldersFrom(folder: string): string[] {
  return Array.from({ length: DEEPEST_PACKAGE + 1 }, (_, steps) => pathIn(folder, "../".repeat(steps)));
}
