import { existsSync } from "node:fs";
import type { SpawnOptions, Subprocess } from "bun";
import { errorCode } from "../../common/failure";
import type { Child, Ending, Invocation, Machine, ProcessId, StopSignal } from "../types";
import { cannotRun, ENOENT, namedDescriptors } from "./exec";

const PASSED_ON = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"] as const;

/** How long the witness is given to die of a signal that it got together with us. */
const WITNESS_MS = 200;

type Streams = Pick<SpawnOptions.BaseOptions<"ignore" | "inherit", number, number>, "stdio" | "detached">;

export function detach(invocation: Invocation, output: number): Child {
  const child = spawn(invocation, { stdio: ["ignore", output, output], detached: true });
  const ending = (code: number): Ending => (child.signalCode ? { signal: String(child.signalCode) } : { code });
  return { pid: child.pid, ended: child.exited.then(ending) };
}

/**
 * Ctrl-C, like any signal to our process group, reaches the command by itself, while a signal to us
 * alone must be passed on. Nothing tells a handler which it was, so a witness waits in the group:
 * if it dies too, the command has had the signal.
 */
export async function attach(invocation: Invocation): Promise<number> {
  let witness = startWitness();
  const child = spawn(invocation, { stdio: ["inherit", 1, 2, ...furtherStreams(invocation.argv)] });
  for (const signal of PASSED_ON) {
    process.on(signal, async () => {
      const present = witness;
      await Promise.race([present.exited, Bun.sleep(WITNESS_MS)]);
      if (present.signalCode !== signal) child.kill(signal);
      if (witness.signalCode && child.exitCode === null && !child.signalCode) witness = startWitness();
    });
  }
  const code = await child.exited;
  witness.kill("SIGKILL");
  return code;
}

export function dieOfInterrupt(): void {
  process.removeAllListeners("SIGINT");
  process.kill(process.pid, "SIGINT");
}

/** From descriptor 3 on, those that a shell's `<(...)` has opened for the command. */
function furtherStreams(argv: string[]): (number | "ignore")[] {
  const named = namedDescriptors(argv).filter((descriptor) => existsSync(`/dev/fd/${descriptor}`));
  return Array.from({ length: Math.max(0, ...named) + 1 }, (_, at) => (named.includes(at) ? at : "ignore")).slice(3);
}

/** It reads a pipe that only we hold, so it ends with us at the latest. */
function startWitness(): Subprocess {
  return Bun.spawn(["/bin/sh", "-c", "ulimit -c 0; read _"], {
    cwd: "/",
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
  });
}

function spawn({ program, argv, variables }: Invocation, streams: Streams): Subprocess {
  const [argv0, ...args] = argv;
  const options = { ...streams, env: { ...process.env, ...Object.fromEntries(variables) } };
  try {
    return Bun.spawn([program, ...args], { ...options, argv0 });
  } catch (error) {
    // As `execvp` does, hand a script with no `#!` line to the shell.
    if (errorCode(error) === "ENOEXEC") return Bun.spawn(["/bin/sh", program, ...args], options);
    throw cannotRun(argv, Math.abs((error as { errno?: number }).errno ?? ENOENT));
  }
}

export function signal(machine: Machine, { pid, started }: ProcessId, signal: StopSignal): void {
  if (machine.process(pid)?.started !== started) return;
  try {
    process.kill(pid, signal);
    // A server suspended by Ctrl-Z acts on no signal until it is continued.
    process.kill(pid, "SIGCONT");
  } catch (error) {
    // A worker may have followed its parent out already.
    if (errorCode(error) !== "ESRCH") throw error;
  }
}
