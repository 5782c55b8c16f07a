import type { Limit } from "./limits";

export interface Case {
  label: string;
  command: string[];
  cwd: string;
  env: Record<string, string>;
  limit?: Limit;
  /** For work that the baseline does not do, or not in a time that anyone would wait for. */
  isNotCompared?: boolean;
  /** Runs once, so that a case which is left out costs nothing. */
  prepare?: () => void;
  /** Runs before each round, untimed, and is told which binary is about to be timed. */
  reset?: (binary: string) => void;
  /** Of stdout. Guards against timing a command that did something else. */
  expected: RegExp;
}

/** A figure that is no command's time. */
export interface Figure {
  label: string;
  unit: string;
  limit?: number;
  measure: () => number | Promise<number>;
}

/** What is measured in the same surroundings, and printed as one table. */
export interface Suite {
  title: string;
  about: string;
  cases: Case[];
  /** Measured after the cases. */
  figures?: Figure[];
  /** Keeps the surroundings as they should be. Runs before each round, untimed. */
  maintain?: () => Promise<void>;
}

/** What a suite is set up with. It leaves the undoing to `cleanUp`. */
export interface Workshop {
  binary: string;
  emptyProgram: string;
  scratch: string;
  cleanUp: DisposableStack;
}

/** Shows how much of a command's time is Bun's own start, at the machine's speed of the moment. */
export function emptyProgramCase({ emptyProgram, scratch }: Workshop): Case {
  return { label: "an empty Bun program", command: [emptyProgram], cwd: scratch, env: {}, expected: /^3000\n$/ };
}

/** Keeps the rows whose labels match, and those that their limits are counted from. */
export function narrowed(suite: Suite, pattern: RegExp): Suite {
  const matches = ({ label }: Case | Figure): boolean => pattern.test(label);
  const wanted = new Set(suite.cases.filter(matches));
  for (const { limit } of wanted) if (limit?.other) wanted.add(limit.other);
  return { ...suite, cases: suite.cases.filter((each) => wanted.has(each)), figures: suite.figures?.filter(matches) };
}
