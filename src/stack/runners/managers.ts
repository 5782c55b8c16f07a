// What a package manager runs: a script, a package's program, or a script of each of several packages.

import { attempt } from "../../common/attempt";
import type { Word } from "../../shell/parse";
import { type Files, moveTo } from "../files";
import { lineWord } from "../line-words";
import { packageScripts, type Script, usesYarn1 } from "../packages";
import { selectPackages, workspacePackages } from "../workspace";
import { type Branch, type Options, type Run, readOptions, scriptBranch, scriptBranches, scriptsIn } from "./branch";
import { scriptsMatching } from "./side-by-side";

export const PACKAGE_MANAGERS = ["npm", "pnpm", "yarn", "bun"];

export type ManagerCall = { script: Script; passed: Word[]; manager: string } | { words: Word[]; folder: string } | Run;

const FOLDER_OPTIONS = ["--prefix", "-C", "--dir", "--cwd"];
const FILTER_OPTIONS = ["--filter", "-F", "--workspace", "--include", "--from"];
const VALUED = [
  ...FOLDER_OPTIONS,
  ...FILTER_OPTIONS,
  "--exclude --workspace-concurrency --reporter --elide-lines -j --jobs",
];
const ALL_PACKAGES = ["-r", "--recursive", "--workspaces", "-ws"];
/** The words before a script's name. */
const VERBS =
  /^(?:run|run-script|recursive|workspace|workspace \S+(?: run)?|workspaces(?: foreach)?(?: run)?|recursive run)$/;

/** `underBun`: Bun runs a script's `npm run` itself. */
export function readManagerCall(
  program: string,
  args: Word[],
  files: Files,
  start: string,
  underBun: boolean,
): ManagerCall | undefined {
  const manager = program === "npm" && underBun && args[0]?.text === "run" ? "bun" : program;
  const valued = [...VALUED, program === "npm" ? "-w" : ""].join(" ");
  // npm takes every option before `--` for its own, and the others only those before the script's name.
  const options = readOptions(args, valued, (words) => manager !== "npm" && !VERBS.test(words.join(" ")));
  const words = options.operands.map(({ text }) => text);
  const at = words.findIndex((_, index) => !VERBS.test(words.slice(0, index + 1).join(" ")));
  const name = options.operands[at];
  const folder = options.valuesOf(...FOLDER_OPTIONS).reduce<string | undefined>(moveTo, start);
  if (!name || folder === undefined) return undefined;
  if (manager === "npm" && at === 0 && name.text !== "start" && name.text !== "test") return undefined;

  const given = [...options.operands.slice(at + 1), ...options.rest];
  const passed = passedOn(manager === "yarn" && usesYarn1(files, folder) ? "yarn 1" : manager, given);
  const filters = filtersOf(program, options, words.slice(0, at));
  if (manager === "pnpm" && /^\/.+\/$/.test(name.text)) return { branches: scriptsByRegex(name.text, files, folder) };
  if (filters) {
    const packages = selectPackages(filters, workspacePackages(files, folder), files, folder) ?? [];
    // A lockfile may name another manager, which need not find the programs of this one's workspace.
    const line = `${manager} run ${lineWord(name.text)}`;
    return { branches: scriptBranches(name.text, packages, files).map((branch) => ({ ...branch, line })), passed };
  }
  if (manager === "bun" && options.has("--parallel")) {
    return { branches: [name, ...given].flatMap(({ text }) => scriptsMatching(text, files, folder)) };
  }

  const scripts = attempt(() => packageScripts(files, folder));
  const script = scripts?.get(name.text);
  if (script) return { script, passed, manager };
  // All but npm then run a package's program of that name. Bun also runs a file.
  const runsProgram =
    scripts && manager !== "npm" && !/\.[cm]?[jt]sx?$/.test(name.text) && !options.has("--watch", "--hot");
  return runsProgram ? { words: [name, ...given], folder } : undefined;
}

/** Nothing if the call is about its own package only. */
function filtersOf(program: string, { valuesOf, has }: Options, verbs: string[]): string[] | undefined {
  const filters = [
    ...valuesOf(...FILTER_OPTIONS, program === "npm" ? "-w" : ""),
    ...valuesOf("--exclude").map((each) => `!${each}`),
    ...(verbs[0] === "workspace" ? verbs.slice(1, 2) : []),
  ];
  const isAll =
    has(...ALL_PACKAGES) ||
    /^(?:workspaces|recursive)$/.test(verbs[0] ?? "") ||
    (program === "pnpm" && has("--parallel"));
  return filters.length > 0 || (isAll && !(program === "bun" && has("-r"))) ? filters : undefined;
}

/** Only a plain pattern is tried, since another could take for ever. */
function scriptsByRegex(written: string, files: Files, folder: string): Branch[] {
  const source = written.slice(1, -1);
  const isPlain = !/\)[*+{]/.test(source) && source.split(/[*+]/).length <= 3;
  const pattern = isPlain ? attempt(() => new RegExp(source)) : undefined;
  return scriptsIn(files, folder).flatMap((script) =>
    pattern?.test(script.name) ? scriptBranch(script, files, folder) : [],
  );
}

/** The arguments after a script's name that reach the script. */
function passedOn(manager: string, args: Word[]): Word[] {
  const dashes = args.findIndex(({ text }) => text === "--");
  if (manager === "bun") return args.slice(dashes === 0 ? 1 : 0);
  return manager === "yarn 1" ? args.filter((_, index) => index !== dashes) : args;
}
