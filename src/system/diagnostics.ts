import { escapeUnprintable } from "../common/escape";
import { STDERR, writeStderr } from "./streams";
import { paintFor, type Style } from "./terminal";

let verbose = false;

export function enableDebug(): void {
  verbose = true;
}

export function debug(module: string, message: string): void {
  if (verbose) writeStderr(`[DEBUG] ${module}: ${escapeUnprintable(message)}\n`);
}

export function warn(message: string): void {
  announce("warning:", "yellow", message);
}

export function tip(message: string): void {
  announce("tip:", "cyan", message);
}

export function showError(message: string, wayOut?: string): void {
  announce("error:", "red", message);
  hint(wayOut);
}

export function hint(message: string | undefined): void {
  if (message) announce("hint:", "cyan", message);
}

/** Another program's lines, already fit for a terminal, set off from ours. */
export function showExcerpt(lines: string[]): void {
  writeStderr(lines.map((line) => `  | ${line}\n`).join(""));
}

function announce(label: string, style: Style, message: string): void {
  writeStderr(`${paintFor(STDERR)(style, label)} ${escapeUnprintable(message)}\n`);
}
