import { closeSync, openSync } from "node:fs";
import { attempt } from "../../common/attempt";
import { cString, describeErrno, errnoOf, libc } from "../../system/libc";
import { MIB } from "../../system/read-file";
import type { Child, FollowedFolder, Keeping, PipedChild } from "../types";
import { detach, type WAKE_SIGNAL } from "./children";
import { ENOENT } from "./exec";

interface Pipe {
  reading: number;
  writing: number;
}

/** What one Unix adds to the others. */
export interface KeepingSystem {
  /** Makes a pipe hold that many bytes, if the system agrees. */
  enlargePipe?(descriptor: number, size: number): void;
  /** Starts a server so that we become the parent of its orphans. */
  adoptOrphans?(start: () => Child): Child;
  /** Whether an open folder that has lost its path was deleted, where there are other ways to lose one. */
  confirmDeletion?(descriptor: number, lastPath: string): boolean;
}

const POLLIN = 1;
const F_SETFL = 4;
const LONGEST_PATH = 4096;
const ROOT = cString("/");

/** Each piece of output is a new buffer, and Bun would let tens of megabytes of them pile up. */
const COLLECT_AFTER_BYTES = MIB;

/**
 * Node does not wait for a full pipe, so a program that prints its errors and exits loses all that does
 * not fit. But Linux shrinks a user's new pipes once theirs add up to 64 MiB.
 */
const PIPE_SIZE = MIB / 2;

/** A server that writes without pause would never let the pipe be empty. */
const MOST_IN_PIPE = 4 * PIPE_SIZE;

const calls = libc({
  pipe: { args: ["ptr"], returns: "i32" },
  poll: { args: ["ptr", "usize", "i32"], returns: "i32" },
  fcntl: { args: ["i32", "i32", "i64", "i64", "i64", "i64", "i64", "i64", "i64"], returns: "i32" },
  fchdir: { args: ["i32"], returns: "i32" },
  chdir: { args: ["ptr"], returns: "i32" },
  getcwd: { args: ["ptr", "usize"], returns: "ptr" },
  readlink: { args: ["ptr", "ptr", "usize"], returns: "i32" },
});

export function keepingOn(system: KeepingSystem): Keeping {
  const { adoptOrphans = (start) => start() } = system;
  return {
    onWake(listener) {
      process.on("SIGURG" satisfies typeof WAKE_SIGNAL, listener);
      if (system.adoptOrphans) process.on("SIGCHLD", listener);
    },
    startServer(invocation, stdin, onOutput) {
      const output = openPipe();
      system.enlargePipe?.(output.reading, PIPE_SIZE);
      // We keep the writing end, and never write.
      const input = stdin === "open" ? openPipe().reading : undefined;
      const child = adoptOrphans(() => detach(invocation, output.writing, input));
      if (input !== undefined) closeSync(input);

      // Node makes the pipe non-blocking for all who share it, and then a burst of output fails, or is lost at exit.
      let writing: number | undefined = output.writing;
      const copier = copyFrom(output.reading, (bytes) => {
        if (writing !== undefined) fcntl(writing, F_SETFL, 0);
        onOutput(bytes);
      });
      const ended = child.ended.finally(() => {
        writing = undefined;
        closeSync(output.writing);
      });
      return { pid: child.pid, ended, ...copier };
    },
    followFolder: (path) => followFolder(path, system),
  };
}

function copyFrom(pipe: number, onOutput: (bytes: Uint8Array) => void): Pick<PipedChild, "closed" | "flush"> {
  let copied = 0;
  let isClosed = false;
  let isPausing = false;
  const copy = async (): Promise<void> => {
    for await (const bytes of Bun.file(pipe).stream()) {
      onOutput(bytes);
      copied += bytes.length;
      if (copied % COLLECT_AFTER_BYTES >= bytes.length) continue;
      Bun.gc(true);
      // While the pipe is never empty, Bun reads on without running a timer or a signal's handler.
      isPausing = true;
      await Bun.sleep(1);
      isPausing = false;
    }
    isClosed = true;
  };
  const flush = async (): Promise<void> => {
    const limit = copied + MOST_IN_PIPE;
    do await Bun.sleep(0);
    while (!isClosed && copied < limit && (isPausing || isReadable(pipe)));
    await Bun.sleep(0);
  };
  return { closed: copy(), flush };
}

/**
 * Not the sockets of `Bun.spawn`: on Linux `> /dev/stderr` cannot open one, and Node's `process.stdout.end()` shuts
 * one down for all who share it. Bun gives a child no descriptor unasked, so these need no close-on-exec.
 */
function openPipe(): Pipe {
  const ends = new Int32Array(2);
  const errno = errnoOf(() => calls().pipe(ends));
  if (errno !== 0) throw new Error(`cannot make a pipe: ${describeErrno(errno)}`);
  return { reading: ends[0] as number, writing: ends[1] as number };
}

/** It is variadic. Apple silicon takes such a value from the stack and others from a register, so it stands in both. */
export function fcntl(descriptor: number, command: number, value: number): void {
  calls().fcntl(descriptor, command, value, 0, 0, 0, 0, 0, value);
}

/** Also true once its last writer has gone. */
function isReadable(descriptor: number): boolean {
  return calls().poll(Int32Array.of(descriptor, POLLIN), 1, 0) !== 0;
}

/** By an open descriptor, which goes where the folder goes. We stay in `/`, so that nothing finds us working there. */
function followFolder(path: string, { confirmDeletion }: KeepingSystem): FollowedFolder {
  const descriptor = attempt(() => openSync(path, "r"));
  if (descriptor === undefined) return { path: () => path, isDeleted: () => false, lacks: () => false, close() {} };

  /** Gives the errno of entering the folder, or else that of the call. */
  const inside = (call: () => number): number => {
    try {
      return errnoOf(() => calls().fchdir(descriptor)) || errnoOf(call);
    } finally {
      calls().chdir(ROOT);
    }
  };
  const text = Buffer.alloc(LONGEST_PATH);
  let last = path;
  const locate = (): number => {
    const errno = inside(() => (calls().getcwd(text, text.length) ? 0 : -1));
    if (errno === 0) last = text.toString("utf8", 0, text.indexOf(0));
    return errno;
  };
  return {
    path() {
      locate();
      return last;
    },
    isDeleted: () => locate() === ENOENT && (confirmDeletion?.(descriptor, last) ?? true),
    // Unlike `access`, this finds a link that leads nowhere.
    lacks: (name) => inside(() => calls().readlink(cString(name), text, 1)) === ENOENT,
    close: () => closeSync(descriptor),
  };
}
