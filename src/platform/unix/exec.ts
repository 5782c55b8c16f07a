import { ptr } from "bun:ffi";
import { accessSync, constants, existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { EXIT, Failure } from "../../common/failure";
import { cString, describeErrno, errnoOf, libc } from "../../system/libc";
import { isDirectory } from "../../system/paths";
import { commandNotFound } from "../common";
import type { Invocation } from "../types";

const SIGPIPE = 13;
const SIGXFSZ = 25;
const SIG_DFL = null;
export const ENOENT = 2;
const OWN_ARGUMENTS = "/proc/self/cmdline";
const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";

const calls = libc({
  execvp: { args: ["ptr", "ptr"], returns: "i32" },
  setenv: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  signal: { args: ["i32", "ptr"], returns: "ptr" },
  dup: { args: ["i32"], returns: "i32" },
  dup2: { args: ["i32", "i32"], returns: "i32" },
  close: { args: ["i32"], returns: "i32" },
});

export function locate(name: string): string {
  const folders = (process.env.PATH ?? DEFAULT_PATH).split(delimiter);
  const candidates = name.includes("/") ? [name] : folders.map((folder) => join(folder, name));
  const existing = candidates.filter((path) => existsSync(path) && (path === name || !isDirectory(path)));
  if (existing.length === 0) throw commandNotFound(name);
  const program = existing.find(isExecutable);
  if (!program) throw new Failure(`cannot run ${name}: permission denied`, undefined, EXIT.notExecutable);
  return program.includes("/") ? program : `./${program}`;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return !isDirectory(path);
  } catch {
    return false;
  }
}

/**
 * Replaces this process. Not `process.execve`, which prints a warning, closes inherited
 * descriptors and mangles variables that are not UTF-8.
 */
export function exec({ program, argv, variables }: Invocation, announce: (pid: number) => void): never {
  announce(process.pid);
  const { execvp, setenv, signal } = calls();
  for (const [name, value] of variables) setenv(cString(name), cString(value), 1);
  keepNamedDescriptors(argv);
  // Bun ignores these two, and an ignored signal stays ignored across exec.
  signal(SIGPIPE, SIG_DFL);
  signal(SIGXFSZ, SIG_DFL);

  const strings = argv.map(argumentBytes);
  const errno = errnoOf(() => {
    const pointers = BigUint64Array.from([...strings.map((string) => BigInt(ptr(string))), 0n]);
    return execvp(cString(program), pointers);
  });
  throw cannotRun(argv, errno);
}

export function cannotRun([name]: string[], errno: number): Failure {
  const exitCode = errno === ENOENT ? EXIT.notFound : EXIT.notExecutable;
  const hint = errno === ENOENT ? "the interpreter that its first line names may be missing" : undefined;
  return new Failure(`cannot run ${name}: ${describeErrno(errno)}`, hint, exitCode);
}

/** Bun has turned any bytes that are not UTF-8 into U+FFFD. Linux still has them as they came. */
function argumentBytes(arg: string, index: number, argv: string[]): Buffer {
  if (!arg.includes("\ufffd") || !existsSync(OWN_ARGUMENTS)) return cString(arg);
  const given = readFileSync(OWN_ARGUMENTS, "latin1")
    .slice(0, -1)
    .split("\0")
    .at(index - argv.length);
  const bytes = Buffer.from(`${given}\0`, "latin1");
  return bytes.toString() === `${arg}\0` ? bytes : cString(arg);
}

/** The descriptors that arguments such as `/dev/fd/63` stand for. */
export function namedDescriptors(argv: string[]): number[] {
  return argv.flatMap((arg) => /\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(arg)?.slice(1).map(Number) ?? []);
}

/** Bun marks inherited descriptors above 3 close-on-exec, which would break a shell's `<(...)`. */
function keepNamedDescriptors(argv: string[]): void {
  const { dup, dup2, close } = calls();
  for (const descriptor of namedDescriptors(argv)) {
    const copy = dup(descriptor);
    if (copy === -1) continue;
    dup2(copy, descriptor);
    close(copy);
  }
}
