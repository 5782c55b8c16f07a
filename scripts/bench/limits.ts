import type { Case } from "./case";

/** The most that a case may take. */
export interface Limit {
  text: string;
  /** The case whose time it is counted from. */
  other?: Case;
  milliseconds(ofOther: number): number;
}

export function atMost(milliseconds: number): Limit {
  return { text: `${milliseconds} ms`, milliseconds: () => milliseconds };
}

export function addingAtMost(milliseconds: number, other: Case): Limit {
  return { text: `${milliseconds} ms more than "${other.label}"`, other, milliseconds: (time) => time + milliseconds };
}

/** For that many times the work. The fifth on top is for the machine's noise. */
export function linear(factor: number, other: Case): Limit {
  return { text: "linear", other, milliseconds: (time) => 1.2 * factor * time };
}

/** For every command that only prints a port. */
export const PORT_LIMIT = atMost(100);
