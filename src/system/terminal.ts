import { once } from "../common/once";
import { STDOUT } from "./streams";

type Colour = "red" | "yellow" | "green" | "cyan" | "blue" | "magenta";
export type Style = "bold" | "dim" | Colour | `${Colour}Bright`;
export type Paint = (style: Style, text: string) => string;

export function isTerminal(descriptor: number): boolean {
  return (require("node:tty") as typeof import("node:tty")).isatty(descriptor);
}

/** How many columns stdout has room for. A pipe has no limit. */
export function stdoutWidth(): number {
  return (isTerminal(STDOUT) && process.stdout.columns) || Infinity;
}

export function paintFor(descriptor: number): Paint {
  return wantsColor(descriptor) ? (style, text) => colors()[style](text) : (_, text) => text;
}

/** Unlike our messages, logs get no colours in a pipe even with FORCE_COLOR, since scripts match their lines. */
export function isColourTerminal(descriptor: number): boolean {
  return isTerminal(descriptor) && wantsColor(descriptor);
}

function wantsColor(descriptor: number): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR) return FORCE_COLOR !== "0" && FORCE_COLOR !== "false";
  return TERM !== "dumb" && isTerminal(descriptor);
}

/**
 * Unless FORCE_COLOR is set, loading picocolors touches `process.stdout`. That makes a pipe
 * non-blocking, for us and for a command that we go on to run.
 */
const colors = once(() => {
  const environment = process.env;
  process.env = { FORCE_COLOR: "1" };
  const { createColors } = require("picocolors") as typeof import("picocolors");
  process.env = environment;
  return createColors(true);
});
