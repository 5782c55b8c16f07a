import { Failure, type Hint, toCopy } from "../common/failure";
import { nearest } from "../common/nearest";
import { ALL_FLAGS, type Flag, type FlagName, needsValue, usageOf } from "./flags";

export interface GivenFlags {
  /** Each flag that was given, with the values that it got. */
  flags: Map<FlagName, string[]>;
  /** What belongs to no flag. */
  words: string[];
}

/**
 * `cac` turns `007` into 7, an empty value into 0, and `-5` into a flag. So each value is prefixed with a
 * character that no argument can hold, and reaches us as it was typed.
 */
const SHIELD = "\0";

/** Other tools' words for our actions. */
const SYNONYMS = new Map([
  ["stop", "kill"],
  ["down", "kill"],
  ["stop-all", "kill-all"],
  ["up", "start"],
  ["ps", "status"],
]);

const SEE_HELP: Hint = ["for all actions and options, run:", toCopy("port-selector --help")];

/** Sorts the arguments before `--` into flags and their values. */
export function readFlags(args: string[]): GivenFlags {
  const tokens = args.flatMap(shield);
  return pairUp(tokens) ?? parseWithCac(tokens);
}

/** `cac` takes 2 ms to load, and has nothing to decide if each flag is followed by just the value that it needs. */
function pairUp(tokens: string[]): GivenFlags | undefined {
  const flags: GivenFlags["flags"] = new Map();
  for (let at = 0; at < tokens.length; at++) {
    const flag = ALL_FLAGS.find(({ long }) => tokens[at] === `--${long}`);
    if (!flag) return undefined;
    const values = flags.getOrInsert(flag.long, []);
    const value = flag.value && tokens[at + 1];
    if (value?.startsWith(SHIELD)) values.push(unshield(tokens[++at] as string));
    else if (needsValue(flag)) return undefined;
  }
  return { flags, words: [] };
}

function parseWithCac(tokens: string[]): GivenFlags {
  const given = ALL_FLAGS.filter(({ long }) => tokens.includes(`--${long}`));
  const parser = (require("cac") as typeof import("cac")).cac("port-selector");
  const options = given.map((flag) => {
    parser.option(usageOf(flag), flag.summary);
    return { flag, key: parser.globalCommand.options.at(-1)?.name ?? flag.long };
  });
  const parsed = parser.parse(["", "", ...tokens], { run: false });

  const flags: GivenFlags["flags"] = new Map();
  const words = parsed.args.map(unshield);
  for (const { flag, key } of options) {
    const occurrences: unknown[] = [parsed.options[key]].flat();
    const values = occurrences.filter((value) => typeof value === "string").map(unshield);
    if (needsValue(flag) && values.length < occurrences.length) throw missingValue(flag);
    // `cac` hands a switch whose name has a hyphen the word that follows it.
    if (!flag.value) words.push(...values);
    flags.set(flag.long, flag.value ? values : []);
  }
  return { flags, words };
}

export function argumentsBefore(flag: FlagName, args: string[]): string[] {
  const position = args.findIndex((arg) => shield(arg).includes(`--${flag}`));
  return args.slice(0, position);
}

/** Turns one argument into long flags and shielded values. */
function shield(arg: string): string[] {
  if (!looksLikeFlag(arg)) return [SHIELD + arg];
  const attachedTo = ALL_FLAGS.find((flag) => hasAttachedValue(arg, flag));
  if (attachedTo) return [`--${attachedTo.long}`, SHIELD + arg.slice(2)];
  const equals = arg.indexOf("=");
  const flags = flagsIn(equals === -1 ? arg : arg.slice(0, equals));
  const tokens = flags.map(({ long }) => `--${long}`);
  const last = flags.at(-1);
  if (equals === -1 || !last) return tokens;

  const value = arg.slice(equals + 1);
  if (!last.value)
    throw new Failure(
      `--${last.long} takes no value, but got '${value}'`,
      `write --${last.long} alone, or leave it out`,
    );
  if (value === "") throw missingValue(last);
  return [...tokens, SHIELD + value];
}

/** `-C/tmp` or `-c3000`, but not `-cf`. */
function hasAttachedValue(arg: string, { short, value }: Flag): boolean {
  if (!value || arg[1] !== short || arg.length === 2 || arg[2] === "=") return false;
  return !value.optional || isDigit(arg.charAt(2));
}

function isDigit(character: string): boolean {
  return character >= "0" && character <= "9";
}

/** `-5` is a value, so that it can be refused as the bad port or time-out that it is. */
function looksLikeFlag(arg: string): boolean {
  return arg.length > 1 && arg[0] === "-" && !isDigit(arg.charAt(1));
}

/** One long flag, or a cluster of short ones such as `-cf`. */
function flagsIn(spelling: string): Flag[] {
  const found = spelling.startsWith("--")
    ? [ALL_FLAGS.find(({ long }) => spelling === `--${long}`)]
    : [...spelling.slice(1)].map((letter) => ALL_FLAGS.find(({ short }) => short === letter));
  if (found.length > 0 && found.every((flag) => flag !== undefined)) return found;
  const meant = nearestFlag(spelling);
  throw new Failure(`unknown option: ${spelling}`, meant ? `did you mean --${meant}?` : SEE_HELP);
}

function nearestFlag(typed: string): string | undefined {
  const longs = ALL_FLAGS.map(({ long }) => long);
  const word = typed.replace(/^-+/, "");
  return SYNONYMS.get(word) ?? nearest(word, longs);
}

function unshield(value: string): string {
  return value.slice(SHIELD.length);
}

function missingValue({ long, value }: Flag): Failure {
  return new Failure(`--${long} requires a value`, `write --${long} ${value?.label}`);
}
