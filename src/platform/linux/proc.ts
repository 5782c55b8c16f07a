import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import { isRoot } from "../../system/accounts";
import { isInside } from "../../system/paths";
import type { Realm } from "../types";
import { listProcesses, readLink, readProcFile, socketInodesOf } from "./proc-files";
import { readProcess } from "./process";
import type { LinuxSocket } from "./socket";

const NONE: ReadonlySet<string> = new Set();

/** One snapshot of /proc. Processes vanish as we look, and other users' are closed to us. */
export class Proc {
  /** A /proc that was mounted for another PID namespace numbers its processes otherwise than `kill` does. */
  readonly #isOurs = readLink("/proc/self") === String(process.pid);

  readonly pids = once(() => (this.#isOurs ? listProcesses() : []));

  readonly process = memoize((pid: number) => (this.#isOurs ? readProcess(pid) : undefined));

  readonly realm = once(
    (): Realm => ({
      boot: readProcFile("/proc/sys/kernel/random/boot_id")?.trim() ?? "",
      pidNamespace: readLink("/proc/self/ns/pid") ?? "",
    }),
  );

  /** We are never the server, even if we inherited its socket. */
  readonly #socketInodes = memoize((pid: number) => (pid === process.pid ? NONE : socketInodesOf(pid)));

  holds(pid: number, socket: LinuxSocket): boolean {
    return this.#socketInodes(pid).has(socket.identity);
  }

  /**
   * Linux does not say which process holds a socket, so we search their open files. All of a desktop's take
   * 200 ms, so with `near` the likeliest go first, and the search ends early.
   */
  holdersOf(sockets: readonly LinuxSocket[], near?: readonly string[]): Map<LinuxSocket, number[]> {
    if (!near) return new Map(sockets.map((socket) => [socket, this.pids().filter((pid) => this.holds(pid, socket))]));

    const holders = new Map<LinuxSocket, number[]>();
    const missing = new Map(sockets.map((socket) => [socket.identity, socket]));
    const isNear = (path: string): boolean => near.some((directory) => isInside(path, directory));
    for (const pid of this.#likeliestFirst(isNear, missing)) {
      for (const inode of this.#socketInodes(pid)) {
        const socket = missing.get(inode);
        if (socket) holders.set(socket, this.#withSharingAncestors(pid, socket, isNear));
        missing.delete(inode);
      }
      if (missing.size === 0) break;
    }
    return holders;
  }

  /**
   * First the processes that work in one of the `near` directories, newest first. Then the rest, starting
   * with the directories that have the fewest: most of a desktop works in the home folder, and daemons in
   * `/`.
   */
  *#likeliestFirst(isNear: (path: string) => boolean, missing: ReadonlyMap<string, LinuxSocket>): Generator<number> {
    const elsewhere = new Map<string, number[]>();
    for (const pid of this.pids().toReversed()) {
      const path = readLink(`/proc/${pid}/cwd`);
      if (path === undefined) continue;
      const crowd = elsewhere.get(path);
      if (crowd) crowd.push(pid);
      else if (isNear(path)) yield pid;
      else elsewhere.set(path, [pid]);
    }

    const daemons = elsewhere.get("/") ?? [];
    elsewhere.delete("/");
    for (const crowd of [...[...elsewhere.values()].sort((a, b) => a.length - b.length), daemons]) {
      // Another user's socket is in a process that only root may read.
      if (!isRoot() && missing.values().every(({ uid }) => uid !== process.geteuid?.())) return;
      yield* crowd;
    }
  }

  #withSharingAncestors(pid: number, socket: LinuxSocket, isNear: (path: string) => boolean): number[] {
    const parent = this.process(pid)?.parent;
    const [ours, theirs = "/"] = [pid, parent].map((each) => readLink(`/proc/${each}/cwd`));
    // Skip a parent in `/` if the child works near: it cannot change the verdict, and `init` has hundreds of open
    // files.
    const shares = parent && !(theirs === "/" && isNear(ours ?? "/")) && this.holds(parent, socket);
    return shares ? [...this.#withSharingAncestors(parent, socket, isNear), pid] : [pid];
  }
}
