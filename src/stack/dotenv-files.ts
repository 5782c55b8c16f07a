// The dotenv files that count in development, and what they set.
import { posix } from "node:path";
import type { Source } from "../common/source";
import { findStatements } from "../variables/dotenv-syntax";
import { type Files, pathIn, readOrEmpty } from "./files";
import { lineCounter } from "./mentions";

export interface DotenvEntry extends Source {
  variable: string;
  /** It may be a secret. */
  value: string;
}

/** Of two that set a variable, the earlier wins. */
const LOADED = [
  ".dev.vars",
  ".env.development.local",
  ".env.local",
  ".env.development",
  ".env.dev",
  ".env",
  ".flaskenv",
];
const EXAMPLE = /[.-](?:example|sample|template|dist|defaults?)\b|^(?:example|sample)\./;
const FOR_DEVELOPMENT =
  /^(?!.*(?:prod|test|stag|docker|\bci\b))(?:\.?env[.-]|\.dev\.vars|\w+\.env$)(?!.*\.(?:[cm]?[jt]s|md)$)/;

/** People copy one to get their own. */
export function isExample(file: string): boolean {
  return EXAMPLE.test(posix.basename(file));
}

/** Those that are loaded in development, the strongest first, and then the examples. */
export function dotenvFilesIn(files: Files, folder: string): string[] {
  const names = files.list(folder);
  const examples = names.filter((name) => isExample(name) && FOR_DEVELOPMENT.test(name));
  return [...LOADED.filter((name) => names.includes(name)), ...examples].map((name) => pathIn(folder, name));
}

const known = new WeakMap<Files, Map<string, DotenvEntry[]>>();

/** In the order of the files. One that a file sets twice has its last value, and one that is empty is left out. */
export function dotenvEntriesIn(files: Files, folder: string): DotenvEntry[] {
  return known
    .getOrInsert(files, new Map())
    .getOrInsertComputed(folder, () =>
      dotenvFilesIn(files, folder).flatMap((file) => entriesOf(file, readOrEmpty(files, file))),
    );
}

function entriesOf(file: string, text: string): DotenvEntry[] {
  const lineAt = lineCounter(text);
  const entries = new Map<string, DotenvEntry>();
  for (const { assignment } of findStatements(text)) {
    if (!assignment) continue;
    const { variable, value } = assignment;
    entries.set(variable, { file, line: lineAt(value.start), variable, value: text.slice(value.start, value.end) });
  }
  return [...entries.values()].filter(({ value }) => value !== "");
}

/** What a program in that folder gets for the variable, if it loads its own dotenv files or else the project's. */
export function dotenvEntryFor(variable: string, files: Files, folders: string[]): DotenvEntry | undefined {
  const entries = folders
    .flatMap((folder) => dotenvEntriesIn(files, folder))
    .filter((entry) => entry.variable === variable);
  return entries.find(({ file }) => !isExample(file)) ?? entries[0];
}
