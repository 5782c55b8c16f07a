import { writeSync } from "node:fs";
import { errorCode, Failure, reasonOf } from "../common/failure";

export const STDOUT = 1;
export const STDERR = 2;

export function writeStdout(text: string): void {
  try {
    writeAll(STDOUT, text);
  } catch (error) {
    // The reader has all that it wanted, as with `port-selector --list | head -1`.
    if (errorCode(error) === "EPIPE") return;
    throw new Failure(`cannot write to standard output: ${reasonOf(error)}`);
  }
}

export function writeStderr(text: string): void {
  try {
    writeAll(STDERR, text);
  } catch {
    // There is nowhere left to report this, and a lost warning must not fail the command.
  }
}

/** Not `process.stdout`: it takes 4 ms to set up, and drops what a slow pipe has yet to read at exit. */
function writeAll(descriptor: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      Bun.sleepSync(1);
    }
  }
}
