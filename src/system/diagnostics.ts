import { escapeUnprintable } from "../common/escape";
import type { Hint } from "../common/failure";
import { STDERR, writeStderr } from "./streams";
import { paintFor, type Style } from "./terminal";

const ERASE_LINE = "\r\x1b[K";

let verbose = false;
let transientLine = "";

export function enableDebug(): void {
  verbose = true;
}

export function debug(module: string, message: string): void {
  if (verbose) writeStderr(`[DEBUG] ${module}: ${escapeUnprintable(message)}\n`);
}

export function warn(message: string, wayOut?: Hint): void {
  announce("warning:", "yellow", message);
  hint(wayOut);
}

export function tip(advice: Hint): void {
  advise("tip:", advice);
}

export function showError(message: string, wayOut?: Hint): void {
  announce("error:", "red", message);
  hint(wayOut);
}

export function hint(advice: Hint | undefined): void {
  if (advice) advise("hint:", advice);
}

function advise(label: string, advice: Hint): void {
  for (const part of [advice].flat()) {
    if (typeof part === "string") announce(label, "cyan", part);
    else writeStderr(`    ${escapeUnprintable(part.toCopy)}\n`);
  }
}

/** Another program's lines, already fit for a terminal, set off from ours. */
export function showExcerpt(lines: string[]): void {
  writeStderr(lines.map((line) => `  | ${line}\n`).join(""));
}

/** A line for a terminal, which the next one, or any message, takes the place of. */
export function showTransientLine(line: string): void {
  if (line !== transientLine) writeStderr(ERASE_LINE + line);
  transientLine = line;
}

/** Neither a warning nor an error, such as `Starting: npm run dev`. */
export function inform(label: string, message: string): void {
  announce(label, "bold", message);
}

function announce(label: string, style: Style, message: string): void {
  showTransientLine("");
  writeStderr(`${paintFor(STDERR)(style, label)} ${escapeUnprintable(message)}\n`);
}
