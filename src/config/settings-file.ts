import { existsSync } from "node:fs";
import { basename } from "node:path";
import { A_PORT, type PortRange, parsePort } from "../allocation/ports";
import { excerpt } from "../common/escape";
import { Failure, Flaw } from "../common/failure";
import { nearest } from "../common/nearest";
import { warn } from "../system/diagnostics";
import { tilde } from "../system/home";
import { MIB, readText } from "../system/read-file";
import { fieldsOf, foldKey } from "../yaml/fields";
import { parseYaml } from "../yaml/parse";
import { type Node, type Pair, pairsOf, readValue } from "../yaml/tree";
import { PROJECT_FILE } from "./locations";

export type Settings<Key extends string> = Partial<Record<Key, Node>>;

const LARGEST_FILE = MIB;
const MOST_WARNINGS = 10;

/** Other tools' words for our keys. */
const SYNONYMS = new Map([
  ["port", "prefer"],
  ["command", "run"],
  ["cmd", "run"],
  ["dependson", "needs"],
  ["healthcheck", "ready"],
  ["environment", "env"],
  ["services", "ports"],
]);

/** What has been said of each file, which one command may read several times. */
const warnings = new Map<string, Set<string>>();

/** Matches an unquoted value that starts with a placeholder and has more text after it. */
const UNQUOTED_TEMPLATE = /(\n[ \t\u00a0]+\w+:[ \t\u00a0]+)(\{[\w:.-]+\}(?:[^\s,\]}]|,\{)\S*)/g;

/**
 * Reads `config.yaml` or a project file, warning of unknown keys. Gives nothing if there is no file.
 * `mend` may first turn into YAML what people are likely to have written in its place.
 */
export function readSettings<Key extends string, T>(
  path: string,
  keys: readonly Key[],
  interpret: (settings: Settings<Key>) => T,
  mend = (text: string): string => text,
): T | undefined {
  const text = readText(path, LARGEST_FILE);
  if (text === undefined) return undefined;
  try {
    return interpret(knownSettings(pairsOf(parseYaml(quoteTemplates(mend(text))), "the file"), keys, path));
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    const conflict = text.split("\n").findIndex((line) => /^(?:<{7}|={7}|>{7})(?:\s|$)/.test(line));
    if (conflict >= 0) {
      const hint = "resolve the conflict, and remove the lines with <<<<<<<, ======= and >>>>>>>";
      throw new Failure(`${tilde(path)}: line ${conflict + 1}: a merge conflict is not resolved`, hint);
    }
    throw new Failure(`${tilde(path)}: ${error.message}`, "fix that line, or remove it to use the default");
  }
}

/** The settings that we know among a mapping's pairs, with a warning of the others. */
export function knownSettings<Key extends string>(pairs: Pair[], keys: readonly Key[], path: string): Settings<Key> {
  const { known, unknown } = fieldsOf(pairs, keys);
  for (const { key } of unknown.slice(0, MOST_WARNINGS)) {
    warnOfLine(path, key.line, `unknown key ${excerpt(key.text)} (${adviceOnKey(key.text, keys)})`);
  }
  return known;
}

function adviceOnKey(typed: string, keys: readonly string[]): string {
  const meant = keys.find((key) => key === SYNONYMS.get(foldKey(typed)));
  const near = meant ?? nearest(typed, keys);
  if (near) return `did you mean ${near}?`;
  const isVariable = /^[A-Z][A-Z\d_]+$/.test(typed);
  return isVariable ? `a variable goes indented below env: in ${PROJECT_FILE}` : `the keys here are ${keys.join(", ")}`;
}

/** Warns of a line that is read as it stands, though its writer probably meant something else. */
export function warnOfLine(path: string, line: number, advice: string): void {
  const message = `${tilde(path)}: line ${line}: ${advice}`;
  const given = warnings.getOrInsert(path, new Set());
  if (given.has(message) || given.size === MOST_WARNINGS) return;
  given.add(message);
  warn(message);
}

/** `path` is where a settings file belongs. Both endings are common for YAML, but only one is read. */
export function warnOfYmlBeside(path: string): void {
  const misnamed = `${path.slice(0, -".yaml".length)}.yml`;
  if (existsSync(misnamed)) warn(`${tilde(misnamed)} is ignored; its settings belong in ${basename(path)}`);
}

/** Unquoted, `{worktree}_test` is no YAML at all, though it is plain what it means. */
function quoteTemplates(text: string): string {
  // Compiling the pattern takes half a millisecond, which most files need not pay.
  if (!text.includes("{")) return text;
  return text.replace(UNQUOTED_TEMPLATE, (_, key: string, value: string) => key + JSON.stringify(value));
}

/** The range that the settings give, with a missing end taken from `fallback`. */
export function rangeOf({ portStart, portEnd }: Settings<"portStart" | "portEnd">, fallback: PortRange): PortRange {
  const start = readValue(portStart, "portStart", A_PORT, parsePort) ?? fallback.start;
  const end = readValue(portEnd, "portEnd", A_PORT, parsePort) ?? fallback.end;
  if (end > start) return { start, end };
  throw new Flaw((portEnd ?? portStart)?.line ?? 1, `portEnd (${end}) must be greater than portStart (${start})`);
}
