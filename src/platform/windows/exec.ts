import type { Subprocess } from "bun";
import { EXIT, Failure, reasonOf } from "../../common/failure";
import { commandNotFound } from "../common";
import type { Invocation } from "../types";
import { commandLine } from "./command-line";
import { environmentWith } from "./environment";
import { withHandle } from "./handles";
import { ACCESS, exitCodeOf, openProcess } from "./process-handle";

export function locate(name: string): string {
  const program = Bun.which(name);
  if (!program) throw commandNotFound(name);
  // cmd.exe takes a slash for the start of a switch, even in its own name.
  return program.replaceAll("/", "\\");
}

/**
 * Windows cannot replace a process, so we stay as its parent and pass its exit code on. If we are
 * killed, the job that Bun puts it in ends it too.
 */
export async function run(invocation: Invocation, announce?: (pid: number) => void): Promise<number> {
  // The console sends Ctrl-C and Ctrl-Break to the command too, and they are the command's to act on.
  for (const signal of ["SIGINT", "SIGBREAK"]) process.on(signal, () => {});
  const child = spawn(invocation);
  // Bun holds a handle of its own until we wait, so the ID is still the child's.
  const { handle } = openProcess(child.pid, ACCESS.factsOnly);
  announce?.(child.pid);
  const lowByte = await child.exited;
  return toByte(withHandle(handle, exitCodeOf) ?? lowByte);
}

/** Our own exit code has eight bits, in which a multiple of 256 would be a success. */
function toByte(code: number): number {
  return code === 0 ? 0 : code % 256 || 255;
}

function spawn(invocation: Invocation): Subprocess {
  try {
    const { file, words } = commandLine(invocation);
    return Bun.spawn([file, ...words.slice(1)], {
      argv0: words[0],
      env: environmentWith(invocation.variables),
      stdio: ["inherit", "inherit", "inherit"],
      windowsVerbatimArguments: true,
    });
  } catch (error) {
    throw cannotRun(invocation, error);
  }
}

export function cannotRun({ program }: Invocation, error: unknown): Failure {
  return new Failure(`cannot run ${program}: ${reasonOf(error)}`, undefined, EXIT.notExecutable);
}
