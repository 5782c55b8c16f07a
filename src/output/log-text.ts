import { escapeUnprintable } from "../common/escape";

const EXCERPT = { lines: 20, width: 400 };

// biome-ignore lint/suspicious/noControlCharactersInRegex: colours are what it looks for
const COLOUR = /(\x1b\[[\d;]{0,40}m)/g;
const RESET_COLOURS = "\x1b[0m";

/** How shells, package managers and runners report that their child has ended of SIGTERM. */
const ABOUT_OUR_SIGNAL = [
  /\bTerminated(?:: 15)?(?: {2}|\s*$)/,
  /\bnpm (?:error|ERR!)/,
  /\b(?:ELIFECYCLE|ERR_PNPM_RECURSIVE_RUN_FIRST_FAIL)\b/,
  /\b(?:exit code|Exit status|with code|with signal|by signal|\] Error) "?(?:143|SIGTERM)\b/,
];

/** The last lines of a log's text, as plain text, however long or binary they are. */
export function lastLines(text: string): string[] {
  const lines = text.split("\n").map((line) => plain(afterOverwriting(line)));
  const end = lines.findLastIndex((line) => line.trim() !== "") + 1;
  return lines
    .slice(Math.max(0, end - EXCERPT.lines), end)
    .map((line) => (line.length > EXCERPT.width ? `${line.slice(0, EXCERPT.width).toWellFormed()}...` : line));
}

/** A log's text with nothing that a terminal would act on, except perhaps its colours, which end with it. */
export function forTerminal(text: string, hasColours: boolean): string {
  const shown = (line: string): string =>
    afterOverwriting(line)
      .split(COLOUR)
      .map((part, index) => (index % 2 === 0 ? plain(part) : hasColours ? part : ""))
      .join("");
  return text.split("\n").map(shown).join("\n") + (hasColours ? RESET_COLOURS : "");
}

export function withoutColours(text: string): string {
  return text.replace(COLOUR, "");
}

/** Such a line makes an orderly stop look like a crash. */
export function isAboutOurSignal(line: string): boolean {
  const text = withoutColours(line);
  return ABOUT_OUR_SIGNAL.some((pattern) => pattern.test(text));
}

/** A progress bar writes each state over the last. */
function afterOverwriting(line: string): string {
  return line.split("\r").findLast((state) => state !== "") ?? "";
}

function plain(text: string): string {
  return Bun.stripANSI(text).split("\t").map(escapeUnprintable).join("\t");
}
