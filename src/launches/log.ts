import { fstatSync, readSync } from "node:fs";
import { escapeUnprintable } from "../common/escape";

const TAIL = { bytes: 64 * 1024, lines: 20, width: 400 };

// biome-ignore lint/suspicious/noControlCharactersInRegex: colours are what it looks for
const COLOUR = /(\x1b\[[\d;]{0,40}m)/;

/** The end of a log, fit for a terminal, however large or binary it is. */
export function lastLines(descriptor: number): string[] {
  const buffer = Buffer.allocUnsafe(TAIL.bytes);
  const length = readSync(descriptor, buffer, 0, TAIL.bytes, Math.max(0, fstatSync(descriptor).size - TAIL.bytes));
  const lines = buffer
    .toString("utf8", 0, length)
    .split("\n")
    .map((line) => plain(afterOverwriting(line)));
  const end = lines.findLastIndex((line) => line.trim() !== "") + 1;
  return lines
    .slice(Math.max(0, end - TAIL.lines), end)
    .map((line) => (line.length > TAIL.width ? `${line.slice(0, TAIL.width).toWellFormed()}...` : line));
}

/** A log's text with its colours, and with nothing else that a terminal would act on. */
export function forTerminal(text: string): string {
  const shown = (line: string): string =>
    afterOverwriting(line)
      .split(COLOUR)
      .map((part, index) => (index % 2 === 1 ? part : plain(part)))
      .join("");
  return text.split("\n").map(shown).join("\n");
}

/** A progress bar writes each state over the last. */
function afterOverwriting(line: string): string {
  return line.split("\r").findLast((state) => state !== "") ?? "";
}

function plain(text: string): string {
  return Bun.stripANSI(text).split("\t").map(escapeUnprintable).join("\t");
}
