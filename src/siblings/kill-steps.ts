// The steps of a script that end whoever listens on a port.

import { parsePort } from "../allocation/ports";
import type { Source } from "../common/source";
import type { Passage } from "./in-use";

export interface KillStep extends Source {
  text: string;
  port: number;
}

const WORDS = String.raw`((?: +["']?[-\w:,=/]+["']?){1,30})`;

/** The first group has the ports among its words. */
const KILL_STEPS = [
  String.raw`\b(?:kill-?port(?:-process)?|fkill(?:-cli)?|cross-port-killer|freeport)(?:@[\w.]+)?${WORDS}`,
  String.raw`\bfuser(?=[^;&|]{0,100} -\w*k)${WORDS}`,
  String.raw`\blsof${WORDS}(?=[^;&|]{0,100}\|[^;&]{0,200}\bkill\b)`,
  String.raw`\bkill [^;&|]{0,100}[(\x60]lsof${WORDS}`,
].map((step) => new RegExp(step, "g"));

export function killStepsIn({ file, firstLine, text }: Passage): KillStep[] {
  return text
    .split("\n")
    .flatMap((row, index) =>
      KILL_STEPS.flatMap((step) => [...row.matchAll(step)]).flatMap(([step, words = ""]) =>
        (words.match(/(?<![\d-])\d{2,5}\b/g) ?? [])
          .flatMap((digits) => parsePort(digits) ?? [])
          .map((port) => ({ file, line: firstLine + index, text: step, port })),
      ),
    );
}
