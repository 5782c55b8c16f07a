// The packages, scripts, config files and dotenv files that some commands use. The source is not among them.

import { posix } from "node:path";
import { attempt } from "../common/attempt";
import { PROJECT_FILE } from "../config/locations";
import { parseShellLine, type Word } from "../shell/parse";
import { LONGEST_SCRIPT, MOST_STEPS } from "../stack/calls";
import { kindOfFile, withoutComments } from "../stack/comments";
import { dotenvFilesIn, isExample } from "../stack/dotenv-files";
import { type Files, filesNamed, moveTo, pathIn, readOrEmpty } from "../stack/files";
import { nodeAt } from "../stack/json";
import { readManifest, type Script } from "../stack/packages";
import { scriptsIn } from "../stack/runners/branch";
import { isAssignment, programOf, unwrap } from "../stack/unwrap";

/** A service's line, or the command of `--with`. */
export interface CommandInUse {
  /** With its placeholders. */
  line: string;
  /** Where it runs, from the workspace's directory. */
  folder: string;
  /** What we set for it. */
  variables: ReadonlyMap<string, string>;
  /** The name that it starts. The command of `--with` has none. */
  name?: string;
}

/** A file or a part of one, with spaces in place of what has no effect, such as comments. */
export interface Passage {
  /** Empty for a command that was typed. */
  file: string;
  firstLine: number;
  text: string;
  isScript: boolean;
}

/** Not Compose's files, in which `localhost` is a container's own. */
const CONFIG_FILE =
  /[.-]conf(?:ig)?(?:\.\w+)?\.(?:[cm]?[jt]s|json|ya?ml)$|^(?:project|angular|cypress(?:\.env)?|vercel)\.json$|^(?:wrangler|netlify)\.(?:toml|jsonc?)$/;
const PROXY_IN_SOURCE = /^(?:setupProxy|proxy\.conf)\./;
/** Neither a dev server nor a test runner reads these, so they count only if a command names them. */
const OTHER_TOOLS_CONFIG = /openapi|orval|kubb|codegen|graphql|apollo|sitemap|lighthouse|ecosystem|\bprod/;
const TEST_DOTENV_FILES = [".env.test.local", ".env.test", ".env.e2e.local", ".env.e2e"];

/** An address in these is only printed, or is a container's own. */
const WITHOUT_EFFECT = /(?<=^|[\s;&|("'])(?:echo|printf|docker|podman) (?:(?!\$\()[^;&|`\n])*/g;

const MOST_COMMANDS = 10 * MOST_STEPS;

export class InUse {
  /** The root, and the packages that the commands start. */
  readonly folders: Set<string>;
  /** The commands, and the scripts that they lead to. A script that nothing runs is left out. */
  readonly scripts: Passage[] = [];
  /** The variables that get a value from us or from those scripts. */
  readonly variables = new Set<string>();
  readonly #namedFiles = new Set<string>();
  readonly #followed = new Set<string>();
  readonly #runsTests: boolean;
  #commandsLeft = MOST_COMMANDS;

  /** `root` is the checkout's. Like every path here, it starts at the workspace's directory. */
  constructor(
    commands: CommandInUse[],
    readonly files: Files,
    root: string,
  ) {
    this.folders = new Set([".", root]);
    this.#runsTests = commands.some(({ name }) => name === undefined);
    const projectFile = readOrEmpty(files, PROJECT_FILE);
    this.scripts.push(script(PROJECT_FILE, 1, projectFile));
    for (const { line, folder, variables } of commands) {
      for (const variable of variables.keys()) this.variables.add(variable);
      if (!projectFile.includes(line)) this.scripts.push(script("", 1, line));
      this.#followLine(line, folder);
    }
  }

  configs(): Passage[] {
    const { files } = this;
    const usual = [...this.folders].flatMap((folder) => [
      ...filesNamed(CONFIG_FILE, files, folder).filter((file) => !OTHER_TOOLS_CONFIG.test(posix.basename(file))),
      ...filesNamed(PROXY_IN_SOURCE, files, pathIn(folder, "src")),
    ]);
    const named = [...this.#namedFiles].filter((file) => kindOfFile(file) !== "dotenv");
    const wholeFiles = [...new Set([...usual, ...named])].map((file) => ({
      file,
      firstLine: 1,
      text: withoutComments(file, readOrEmpty(files, file)),
      isScript: false,
    }));
    return [...wholeFiles, ...[...this.folders].flatMap((folder) => this.#proxyOfPackage(folder) ?? [])];
  }

  /** In groups that are loaded together, each with its strongest file first. */
  dotenvFiles(): string[][] {
    const usual = [...this.folders].flatMap((folder) => [
      dotenvFilesIn(this.files, folder),
      this.#runsTests ? TEST_DOTENV_FILES.map((name) => pathIn(folder, name)) : [],
    ]);
    const named = [...this.#namedFiles.difference(new Set(usual.flat()))].filter(
      (file) => kindOfFile(file) === "dotenv",
    );
    return [...usual, ...named.map((file) => [file])].map((group) => group.filter((file) => !isExample(file)));
  }

  /** Create React App has its proxy's target in package.json. */
  #proxyOfPackage(folder: string): Passage | undefined {
    const file = pathIn(folder, "package.json");
    const proxy = attempt(() => nodeAt(readManifest(this.files, file), "proxy"));
    return proxy?.kind === "scalar" ? { file, firstLine: proxy.line, text: proxy.text, isScript: false } : undefined;
  }

  #followLine(line: string, start: string): void {
    this.folders.add(start);
    if (line.length > LONGEST_SCRIPT || !this.#isNew(start, line)) return;
    let folder = start;
    for (const { words, inner } of parseShellLine(line).commands) {
      if (this.#commandsLeft-- <= 0) return;
      for (const each of inner) this.#followLine(each, folder);
      if (words[0]?.text === "cd") folder = moveTo(folder, words[1]?.text) ?? folder;
      else this.#followCommand(words, folder);
    }
  }

  #followCommand(words: Word[], folder: string): void {
    this.folders.add(folder);
    const start = words.findIndex((word) => !isAssignment(word) && word.text !== "export");
    const [first, ...args] = start === -1 ? [] : words.slice(start);
    for (const { text } of words.slice(0, first ? start : undefined)) this.#noteAssignment(text);
    if (!first || /^(?:echo|printf|docker|podman)/.test(first.text)) return;
    this.#followShellFile(first.text, folder);
    for (const { text } of args) this.#notePath(text.replace(/^-[\w-]+=/, ""), folder);

    const inside = attempt(() => unwrap(programOf(first.text), args, { files: this.files, folder, underBun: false }));
    if (!inside) return;
    if ("words" in inside) this.#followCommand(inside.words, inside.folder ?? folder);
    else if ("line" in inside) this.#followLine(inside.line.text, folder);
    else if ("script" in inside) this.#followScript(inside.script);
    else {
      for (const branch of inside.branches) {
        if (branch.script) this.#followScript(branch.script);
        else this.#followLine(branch.line, branch.folder);
      }
    }
  }

  /** With the scripts that its package manager runs before and after it. */
  #followScript(main: Script): void {
    const folder = pathIn(main.file, "..");
    const hooks = scriptsIn(this.files, folder).filter(({ name }) => name.replace(/^(?:pre|post)/, "") === main.name);
    for (const { file, line, name, text } of [main, ...hooks]) {
      if (!this.#isNew(file, name)) continue;
      this.scripts.push(script(file, line, text));
      this.#followLine(text, folder);
    }
  }

  #followShellFile(path: string, folder: string): void {
    const file = /\.(?:ba)?sh$|\/[\w-]+$/.test(path) ? moveTo(folder, path) : undefined;
    if (!file || file.includes("node_modules/") || !this.#isNew(file, "")) return;
    const text = readOrEmpty(this.files, file);
    if (!file.endsWith("sh") && !/^#!.*sh\b/.test(text)) return;
    this.scripts.push(script(file, 1, text));
    this.#followLine(text, folder);
  }

  /** An argument may be a shell script, a config file, a dotenv file, or a path into a package. */
  #notePath(argument: string, folder: string): void {
    const path = moveTo(folder, argument);
    if (!path || path.includes("node_modules") || !this.files.exists(path)) return;
    if (/\.(?:ba)?sh$/.test(path)) this.#followShellFile(argument, folder);
    else if (kindOfFile(path) === "dotenv" || /conf|webpack|proxy/.test(posix.basename(path)))
      this.#namedFiles.add(path);
    const above = path.split("/").map((_, depth, names) => names.slice(0, depth + 1).join("/"));
    const home = above.findLast((each) => this.files.exists(pathIn(each, "package.json")));
    if (home) this.folders.add(home);
  }

  /** `A=${A:-…}` keeps what it finds. */
  #noteAssignment(word: string): void {
    const [, variable] = /^(\w+)=(?!\$\{\1\W)/.exec(word) ?? [];
    if (variable) this.variables.add(variable);
  }

  /** Scripts may call each other without end. */
  #isNew(place: string, what: string): boolean {
    const before = this.#followed.size;
    return this.#followed.add(`${place}\0${what}`).size > before;
  }
}

function script(file: string, firstLine: number, written: string): Passage {
  const text = withoutComments(".sh", written).replace(WITHOUT_EFFECT, (step) => " ".repeat(step.length));
  return { file, firstLine, text, isScript: true };
}
