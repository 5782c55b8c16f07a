// Follows a line through scripts and wrappers, down to the programs that it runs and the arguments that they get.
import { attempt } from "../common/attempt";
import { type Files, pathIn, readOrEmpty, type Source } from "./files";
import { denoTasks, packageScripts, type Script, usesYarn1 } from "./packages";
import { processesOfBinDev } from "./procfile";
import { parseShellLine, type Word } from "./shell";

export interface Call {
  /** `vite`, also for `./node_modules/.bin/vite` and `npx vite@8`. */
  program: string;
  args: Word[];
  /** The `NAME=value` words that stand before it, here or in an outer script. */
  assignments: Word[];
  /** The script that names the program, unless the line itself does. */
  source: Source | undefined;
  /** It runs beside the rest of the line. */
  background: boolean;
}

/** What a command inherits from those that lead to it. */
interface Scope {
  files: Files;
  /** Unknown after a `cd` that we cannot follow. */
  folder: string | undefined;
  assignments: Word[];
  background: boolean;
  /** Bun runs a script's `npm run` itself. */
  underBun: boolean;
  /** Scripts may call each other without end. */
  budget: { steps: number };
}

const MOST_STEPS = 200;

/** Each runs the words that follow it. The options are those that take no value. */
const WRAPPERS: [command: string, ...options: string[]][] = [
  ["exec"],
  ["env"],
  ["cross-env"],
  ["npx", "-y", "--yes", "--no-install", "--"],
  ["bunx", "--bun"],
  ["bun x", "--bun"],
  ["pnpm exec"],
  ["pnpm dlx"],
  ["yarn exec"],
  ["yarn dlx"],
  ["bundle exec"],
  ["uv run"],
  ["poetry run"],
  ["pipenv run"],
  ["python", "-u", "-m"],
  ["php"],
  ["ruby"],
];

/** Each loads variables, and runs what follows its `--`. Without one, it takes the command's flags for its own. */
const LOADERS = ["dotenv", "dotenvx", "doppler", "infisical", "op"];

const SHELLS = ["sh", "bash", "dash", "zsh"];
const PACKAGE_MANAGERS = ["npm", "pnpm", "yarn", "bun"];
const FOLDER_OPTIONS = ["--prefix", "-C", "--dir", "--cwd"];
const HARMLESS_OPTIONS = ["-s", "--silent", "--if-present", "--bun", "-b"];

/** The calls of a line that runs in `folder`, in order. A script that cannot be read stays a call of its runner. */
export function callsOf(line: string, files: Files, folder = "."): Call[] {
  const scope = { files, folder, assignments: [], background: false, underBun: false, budget: { steps: MOST_STEPS } };
  return followLine(line, undefined, [], scope);
}

function followLine(line: string, source: Source | undefined, passed: Word[], outer: Scope): Call[] {
  if (outer.budget.steps-- <= 0) return [];
  const { commands, takesArguments } = parseShellLine(line, source);
  let { folder, assignments } = outer;
  return commands.flatMap((command) => {
    const scope = { ...outer, folder, assignments, background: outer.background || command.background };
    const [first, second] = command.words;
    if (first?.text === "cd") folder = moveTo(folder, second?.text);
    if (first?.text === "export") assignments = [...assignments, ...command.words.slice(1)];
    const words = takesArguments && command === commands.at(-1) ? [...command.words, ...passed] : command.words;
    return [...command.inner.flatMap((inner) => followLine(inner, source, [], scope)), ...followCommand(words, scope)];
  });
}

function moveTo(folder: string | undefined, path: string | undefined): string | undefined {
  return folder === undefined || !path || /^[/~-]|[$`]/.test(path) ? undefined : pathIn(folder, path);
}

function followCommand(words: Word[], outer: Scope): Call[] {
  const start = words.findIndex(({ text }) => !/^[A-Za-z_]\w*=/.test(text));
  const [first, ...args] = start === -1 ? [] : words.slice(start);
  if (!first || outer.budget.steps-- <= 0) return [];
  const scope = { ...outer, assignments: [...outer.assignments, ...words.slice(0, start)] };
  const program = programOf(first.text);
  const { assignments, background } = scope;
  return lookBehind(program, args, scope, first) ?? [{ program, args, assignments, background, source: first.source }];
}

/** A relative path outside node_modules is the project's own program, whatever its name, so it stays a path. */
function programOf(word: string): string {
  const path = word.replace(/^(?:\.\/|npm:)/, "");
  const name = path.replace(/^.*\//s, "").replace(/(?:\.(?:[cm]?js|cmd|exe)|@[\w.^~-]+)$/, "");
  if (/^(?:python[\d.]*|py)$/.test(name)) return "python";
  const isInstalled = !word.includes("/") || /^(?:[/@]|npm:)|node_modules\//.test(word) || name === "port-selector";
  return isInstalled ? name : path;
}

/** The calls that a wrapper, a shell or a script runner makes. Nothing if the program is none of these. */
function lookBehind(program: string, args: Word[], scope: Scope, self: Word): Call[] | undefined {
  const [first, second] = args;
  const wrapper = WRAPPERS.find(([command]) => command === program || command === `${program} ${first?.text}`);
  if (wrapper) {
    const [command, ...options] = wrapper;
    const rest = dropWhile(args.slice(command === program ? 0 : 1), (text) => options.includes(text));
    return rest[0]?.text.startsWith("-") ? undefined : followCommand(rest, scope);
  }
  if (LOADERS.includes(program)) {
    const dashes = args.findIndex(({ text }) => text === "--");
    return dashes === -1 ? undefined : followCommand(args.slice(dashes + 1), scope);
  }
  if (SHELLS.includes(program) && second && /^-[a-z]*c$/.test(first?.text ?? "")) {
    return followLine(second.text, second.source, [], scope);
  }
  if (PACKAGE_MANAGERS.includes(program)) return followPackageManager(program, args, scope);
  if (program === "node" || program === "deno") return followRuntime(program, args, scope);
  return program === "bin/dev" ? followBinDev(self, scope) : undefined;
}

function followPackageManager(program: string, args: Word[], scope: Scope): Call[] | undefined {
  const rest = [...args];
  let { folder } = scope;
  let saysRun = false;
  for (let word = rest[0]?.text; word !== undefined; word = rest[0]?.text) {
    const [option = "", value] = word.split("=");
    if (!saysRun && (word === "run" || word === "run-script")) saysRun = true;
    else if (FOLDER_OPTIONS.includes(option)) folder = moveTo(folder, value ?? rest.splice(1, 1)[0]?.text);
    else if (!HARMLESS_OPTIONS.includes(word)) break;
    rest.shift();
  }
  const [name, ...given] = rest;
  if (!name || name.text.startsWith("-") || folder === undefined) return undefined;

  const manager = program === "npm" && scope.underBun && args[0]?.text === "run" ? "bun" : program;
  if (manager === "npm" && !saysRun && name.text !== "start" && name.text !== "test") return undefined;
  const scripts = attempt(() => packageScripts(scope.files, folder));
  const script = scripts?.get(name.text);
  if (!script) {
    // All but npm then run a package's program of that name. Bun also runs a file.
    const runsProgram = scripts && manager !== "npm" && !/\.[cm]?[jt]sx?$/.test(name.text);
    return runsProgram ? followCommand(rest, scope) : undefined;
  }
  const passed = passedOn(manager === "yarn" && usesYarn1(scope.files, folder) ? "yarn 1" : manager, given);
  return passed && followScript(script, passed, { ...scope, folder, underBun: manager === "bun" });
}

/** The arguments after a script's name that reach the script. Nothing if they make it another package's script. */
function passedOn(manager: string, args: Word[]): Word[] | undefined {
  const dashes = args.findIndex(({ text }) => text === "--");
  if (manager === "bun") return args.slice(dashes === 0 ? 1 : 0);
  if (manager === "yarn 1") return args.filter((_, index) => index !== dashes);
  if (manager !== "npm") return args;
  // npm takes every option before `--` for its own.
  const own = dashes === -1 ? args : args.slice(0, dashes);
  if (own.some(({ text }) => /^(?:-w|--workspace|--prefix|-C)/.test(text))) return undefined;
  return [...own.filter(({ text }) => !text.startsWith("-")), ...args.slice(own.length + 1)];
}

/** `deno task dev`, `node --run dev`, and a package's program that is run by its path or as `npm:vite`. */
function followRuntime(program: string, args: Word[], scope: Scope): Call[] | undefined {
  const { files, folder } = scope;
  const [verb, name, ...given] = args;
  if (name && folder !== undefined && verb?.text === (program === "deno" ? "task" : "--run")) {
    const task = program === "deno" ? attempt(() => denoTasks(files, folder).get(name.text)) : undefined;
    const script = task ?? attempt(() => packageScripts(files, folder).get(name.text));
    const passed = program === "deno" ? script && passedByDeno(script, given) : passedOn("npm", given);
    return script && passed && followScript(script, passed, scope);
  }
  const rest = dropWhile(args, (text) => text.startsWith("-") || (program === "deno" && text === "run"));
  return /^npm:|node_modules\//.test(rest[0]?.text ?? "") ? followCommand(rest, scope) : undefined;
}

/** Deno's own shell takes what follows a redirection for a new command. */
function passedByDeno({ text }: Script, args: Word[]): Word[] {
  const lastWord = parseShellLine(text).commands.at(-1)?.words.at(-1);
  return lastWord?.end === text.trimEnd().length ? args : [];
}

function followScript({ text, file, line }: Script, passed: Word[], scope: Scope): Call[] {
  return followLine(text, { file, line }, passed, scope);
}

/** Rails writes one that either runs the server, or gives `Procfile.dev` to Foreman, which passes no flags on. */
function followBinDev(self: Word, scope: Scope): Call[] | undefined {
  const { files, folder } = scope;
  if (folder === undefined) return undefined;
  const web = processesOfBinDev(files, folder).find(({ name }) => name === "web");
  if (web) return followScript(web, [], scope);
  const runsRails = /rails\W+s(?:erver)?\b/.test(readOrEmpty(files, pathIn(folder, "bin/dev")));
  return runsRails ? followLine("rails server", self.source, [], scope) : undefined;
}

function dropWhile(words: Word[], drops: (text: string) => boolean): Word[] {
  const kept = words.findIndex(({ text }) => !drops(text));
  return kept === -1 ? [] : words.slice(kept);
}
