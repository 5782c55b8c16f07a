export const EXIT = {
  ok: 0,
  failure: 1,
  free: 2,
  timedOut: 2,
  stillRunning: 2,
  foreign: 3,
  unknown: 4,
  crashed: 5,
  notExecutable: 126,
  notFound: 127,
  /** Plus the signal's number, as in a shell. */
  interrupted: 128,
} as const;

/** The way out of a fault: a sentence, or several, each perhaps followed by lines to copy. */
export type Hint = string | readonly (string | { toCopy: string })[];

/** A command to run or a line to write. It is printed on a line of its own. */
export function toCopy(line: string): { toCopy: string } {
  return { toCopy: line };
}

/** An error meant for the user: the message names the cause, and the hint the way out. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly hint?: Hint,
    readonly exitCode: number = EXIT.failure,
  ) {
    super(message);
  }
}

/** What a parser found wrong with a text. Whoever read the file adds its name. */
export class Flaw extends Error {
  constructor(
    readonly line: number,
    readonly problem: string,
  ) {
    super(`line ${line}: ${problem}`);
  }
}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

export function isForbidden(error: unknown): boolean {
  return ["EACCES", "EPERM", "EROFS"].includes(errorCode(error) ?? "");
}

export function isOutOfSpace(error: unknown): boolean {
  return ["ENOSPC", "EDQUOT"].includes(errorCode(error) ?? "");
}

/** "no space left on device" out of "ENOSPC: no space left on device, write". */
export function reasonOf(error: unknown): string {
  const message = error instanceof Error ? error.message : String(error);
  return /^E[A-Z]+: ([^,]+)/.exec(message)?.[1] ?? message;
}
