// Finds a sibling's port in the config files, scripts and dotenv files of what we run. The source is not read.

import { relative, sep } from "node:path";
import { parsePort } from "../allocation/ports";
import { attempt } from "../common/attempt";
import { excerpt } from "../common/escape";
import { once } from "../common/once";
import type { Source } from "../common/source";
import { callsOf } from "../stack/calls";
import { withoutComments } from "../stack/comments";
import { describeSource, type Files, filesIn, pathIn, readOrEmpty } from "../stack/files";
import { type Mention, mentionsIn } from "../stack/mentions";
import { servicesOf } from "../stack/services";
import { findStatements } from "../variables/dotenv-syntax";
import { CURE_FOR_KILL, cureForAddresses, type Warning } from "./cures";
import { describeServer, type Siblings } from "./siblings";

/** A service's line, or the command of `--with`. */
export interface Command {
  /** With its placeholders. */
  line: string;
  cwd: string;
  /** What we set for it. */
  variables: ReadonlyMap<string, string>;
}

/** Not Compose's files, in which `localhost` is a container's own. */
const CONFIG_FILE =
  /\.conf(?:ig)?(?:\.\w+)?\.(?:[cm]?[jt]s|json|ya?ml)$|^(?:package|deno|project|angular|cypress|vercel)\.jsonc?$|^(?:wrangler|netlify)\.\w+$|^(?:Procfile|Caddyfile|setupProxy\.js|\.port-selector\.yaml)/;

/** Each overrules those after it. */
const DOTENV_FILES = [".env.development.local", ".env.local", ".env.development", ".env"];

/** Steps that end whoever listens on a port. The first group has the ports among its words. */
const KILL_STEPS = [
  /\b(?:kill-?port(?:-process)?|fkill(?:-cli)?|cross-port-killer|freeport)(?:@[\w.]+)?((?: +[-\w:,=]+)+)/g,
  /\bfuser(?=[^;&|\n]* -\w*k)((?: +[-\w/]+)+)/g,
  /\blsof((?: +[-\w:]+)+)(?=[^;&\n]*\|[^;&\n]*\bkill\b)/g,
  /\bkill [^;&|\n]*[(`]lsof((?: +[-\w:]+)+)/g,
];

/** What was typed is read as a script of this name. */
const TYPED = "the command.sh";

export class FileCheck {
  readonly #files: Files;

  /** The root, and the packages that the commands start, from the workspace's directory. */
  readonly folders = once((): string[] => {
    const started = this.commands.flatMap(({ line, cwd }) => [
      this.#fromWorkspace(cwd),
      ...(attempt(() => servicesOf(line, this.#files, this.#fromWorkspace(cwd)).services) ?? []).map(
        (each) => each.home,
      ),
    ]);
    return [...new Set([".", ...started, this.#fromWorkspace(this.siblings.root)])];
  });

  readonly #calls = once(() =>
    this.commands.flatMap(({ line, cwd }) => callsOf(line, this.#files, this.#fromWorkspace(cwd))),
  );

  /** Each config file and script, with its text. */
  readonly #texts = once((): [file: string, text: string][] => {
    const configs = this.folders()
      .flatMap((folder) => [folder, pathIn(folder, "src")])
      .flatMap((folder) =>
        this.#files
          .list(folder)
          .filter((name) => CONFIG_FILE.test(name))
          .map((name) => pathIn(folder, name)),
      );
    const scripts = this.#calls()
      .flatMap(({ program, args }) => [program, args[0]?.text ?? ""])
      .filter((word) => word.endsWith(".sh"))
      .flatMap((script) => this.folders().map((folder) => pathIn(folder, script)));
    const texts = [...new Set([...configs, ...scripts])].map((file): [string, string] => [
      file,
      readOrEmpty(this.#files, file),
    ]);
    // A line that a file has is found there, with its number.
    const typed = this.commands.filter(({ line }) => !texts.some(([, text]) => text.includes(line)));
    return [...texts, ...typed.map(({ line }): [string, string] => [TYPED, line])];
  });

  constructor(
    private readonly commands: Command[],
    private readonly siblings: Siblings,
  ) {
    this.#files = filesIn(siblings.workspace.directory);
  }

  /** Ask before the commands run, while the sibling's server is still there to be seen. */
  async killSteps(): Promise<Warning[]> {
    const steps = this.#texts().flatMap(([file, text]) => killStepsIn(file, text));
    const servers = await this.siblings.portsAmong(steps.map(({ port }) => port));
    return servers.map((server) => {
      const step = steps.find(({ port }) => port === server.port) as KillStep;
      return {
        message: `${placeOf(step)}: ${excerpt(step.text)} kills ${describeServer(server)}`,
        hint: CURE_FOR_KILL,
      };
    });
  }

  /** One warning for each port, however many lines name it. */
  async addresses(): Promise<Warning[]> {
    const dialled = this.#mentions().filter(({ use }) => use === "dial");
    const servers = await this.siblings.portsAmong(dialled.map(({ port }) => port));
    return servers.map((server) => {
      const mentions = dialled.filter(({ port }) => port === server.port);
      const [first, ...others] = mentions as [Mention];
      const places = [...new Set(others.map(placeOf))].filter((place) => place !== placeOf(first));
      const also = places.length > 0 ? ` (also in ${places.join(", ")})` : "";
      return {
        message: `${placeOf(first)}: ${first.text} is ${describeServer(server)}${also}`,
        hint: cureForAddresses(mentions, server, this.siblings),
      };
    });
  }

  /** Those that take effect: a setting does not if something else gives its variable another value. */
  #mentions(): Mention[] {
    const isSetByUs = new Set([
      ...this.commands.flatMap(({ variables }) => [...variables.keys()]),
      ...this.#calls().flatMap(({ assignments }) => assignments.map(({ text }) => text.replace(/=.*/s, ""))),
    ]);
    const inDotenvFiles = new Set<string>();
    const settings = this.folders().flatMap((folder) => {
      const isOverruled = new Set<string | undefined>();
      return DOTENV_FILES.flatMap((name) => {
        const file = pathIn(folder, name);
        const text = readOrEmpty(this.#files, file);
        const mentions = mentionsIn(file, text).filter(({ variable }) => !isOverruled.has(variable));
        for (const { assignment } of findStatements(text)) {
          if (assignment) for (const set of [isOverruled, inDotenvFiles]) set.add(assignment.variable);
        }
        return mentions;
      });
    });
    const inFiles = this.#texts()
      .flatMap(([file, text]) => mentionsIn(file, text))
      .filter(({ variable = "" }) => !inDotenvFiles.has(variable));
    // direnv may have loaded the same dotenv file into our environment.
    const isKept = ({ variable, port }: Mention): boolean =>
      !variable || (!isSetByUs.has(variable) && (process.env[variable]?.includes(String(port)) ?? true));
    return [...inFiles, ...settings].filter(isKept);
  }

  #fromWorkspace(path: string): string {
    return relative(this.siblings.workspace.directory, path).replaceAll(sep, "/") || ".";
  }
}

interface KillStep extends Source {
  text: string;
  port: number;
}

export function killStepsIn(file: string, text: string): KillStep[] {
  return withoutComments(file, text)
    .split("\n")
    .flatMap((row, index) =>
      KILL_STEPS.flatMap((step) => [...row.matchAll(step)]).flatMap(([text, words = ""]) =>
        (words.match(/(?<![\d-])\d{2,5}\b/g) ?? [])
          .flatMap((digits) => parsePort(digits) ?? [])
          .map((port) => ({ file, line: index + 1, text, port })),
      ),
    );
}

function placeOf(source: Source): string {
  return source.file === TYPED ? "the command" : describeSource(source);
}
