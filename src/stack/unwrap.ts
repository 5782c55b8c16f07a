// One step into a command: what a wrapper, a shell, a package manager or a runner starts in its turn.
import { attempt } from "../common/attempt";
import { parseShellLine, type Word } from "../shell/parse";
import { type Files, pathIn, readOrEmpty } from "./files";
import { composerScript, denoTasks, packageScripts, type Script } from "./packages";
import { processesOfBinDev } from "./procfile";
import { RUNNERS } from "./runners";
import { type Run, readOptions } from "./runners/branch";
import { PACKAGE_MANAGERS, readManagerCall } from "./runners/managers";
import { procfileBranches } from "./runners/side-by-side";

/** Where a command runs. */
export interface Place {
  files: Files;
  /** Unknown after a `cd` that we cannot follow. */
  folder: string | undefined;
  /** Bun runs a script's `npm run` itself. */
  underBun: boolean;
}

export type Inside =
  /** `loads`: the wrapper gives the command variables from a file or a vault. */
  | { words: Word[]; folder?: string; loads?: true }
  | { line: Word }
  | { script: Script; passed: Word[]; manager?: string }
  | Run;

/** Each runs the words that follow it. The options are those that take no value. */
const WRAPPERS: [command: string, ...options: string[]][] = [
  ["exec"],
  ["env"],
  ["cross-env"],
  ["npx", "-y", "--yes", "--no-install", "--"],
  ["bunx", "--bun", "--no-install"],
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

export function isAssignment({ text }: Word): boolean {
  return /^[A-Za-z_]\w*=/.test(text);
}

/** A relative path outside node_modules is the project's own program, whatever its name, so it stays a path. */
export function programOf(written: string): string {
  const word = written.replaceAll("\\", "/");
  const path = word.replace(/^(?:\.\/|npm:)/, "");
  const name = path.replace(/^.*\//s, "").replace(/(?:\.(?:[cm]?js|cmd|exe)|@[\w.^~-]+)$/, "");
  if (/^(?:python[\d.]*|py)$/.test(name)) return "python";
  const isInstalled = !word.includes("/") || /^(?:[/@]|npm:)|node_modules\/|venv\/(?:bin|Scripts)\//.test(word);
  return isInstalled || name === "port-selector" ? name : path;
}

/** Nothing if the program does its work itself, or if we cannot tell what it starts. */
export function unwrap(program: string, args: Word[], place: Place): Inside | undefined {
  const { files, folder, underBun } = place;
  const [first, second] = args;
  const wrapper = WRAPPERS.find(([command]) => command === program || command === `${program} ${first?.text}`);
  if (wrapper) {
    const [command, ...options] = wrapper;
    const words = dropWhile(args.slice(command === program ? 0 : 1), (text) => options.includes(text));
    return words[0]?.text.startsWith("-") ? undefined : { words };
  }
  if (LOADERS.includes(program)) {
    const dashes = args.findIndex(({ text }) => text === "--");
    return dashes === -1 ? undefined : { words: args.slice(dashes + 1), loads: true };
  }
  if (SHELLS.includes(program) && second && /^-[a-z]*c$/.test(first?.text ?? "")) return { line: second };
  if (program === "node" || program === "deno") return unwrapRuntime(program, args, place);
  if (folder === undefined) return undefined;
  if (program === "bin/dev") return unwrapBinDev(files, folder);
  if (program === "composer") {
    const script = composerScript(files, folder, (first?.text.startsWith("run") ? second : first)?.text ?? "");
    return script && { script, passed: [] };
  }
  const inside = PACKAGE_MANAGERS.includes(program)
    ? readManagerCall(program, args, files, folder, underBun)
    : RUNNERS.get(program)?.(args, files, folder);
  return inside && "branches" in inside && inside.branches.length === 0 ? undefined : inside;
}

/** `deno task dev`, `node --run dev`, and a package's program that is run by its path or as `npm:vite`. */
function unwrapRuntime(program: string, args: Word[], { files, folder }: Place): Inside | undefined {
  const [verb, name, ...given] = args;
  if (name && folder !== undefined && verb?.text === (program === "deno" ? "task" : "--run")) {
    const task = program === "deno" ? attempt(() => denoTasks(files, folder).get(name.text)) : undefined;
    const script = task ?? attempt(() => packageScripts(files, folder).get(name.text));
    return script && { script, passed: program === "deno" ? passedByDeno(script, given) : readOptions(given, "").rest };
  }
  const words = dropWhile(args, (text) => text.startsWith("-") || (program === "deno" && text === "run"));
  return /^npm:|node_modules[/\\]/.test(words[0]?.text ?? "") ? { words } : undefined;
}

/** Deno's own shell takes what follows a redirection for a new command. */
function passedByDeno({ text }: Script, args: Word[]): Word[] {
  const lastWord = parseShellLine(text).commands.at(-1)?.words.at(-1);
  return lastWord?.end === text.trimEnd().length ? args : [];
}

/** Rails writes one that either runs the server, or gives `Procfile.dev` to Foreman, which passes no flags on. */
function unwrapBinDev(files: Files, folder: string): Inside | undefined {
  if (processesOfBinDev(files, folder).length > 0) return { branches: procfileBranches(files, folder, "Procfile.dev") };
  const runsRails = /rails\W+s(?:erver)?\b/.test(readOrEmpty(files, pathIn(folder, "bin/dev")));
  return runsRails ? { line: { text: "rails server", start: 0, end: 0, source: undefined } } : undefined;
}

function dropWhile(words: Word[], drops: (text: string) => boolean): Word[] {
  const kept = words.findIndex(({ text }) => !drops(text));
  return kept === -1 ? [] : words.slice(kept);
}
