import { memoize } from "../../common/memoize";
import { once } from "../../common/once";
import { isRoot } from "../../system/accounts";
import { isInside } from "../../system/paths";
import type { Realm } from "../types";
import { numbersIn, readEntry, readLink } from "./entries";
import { readProcess } from "./process";
import type { TableSocket } from "./socket-table";

const SOCKET_LINK = "socket:[";

/** One snapshot of /proc. Processes vanish as we look, and other users' are closed to us. */
export class Proc {
  /** A /proc that was mounted for another PID namespace numbers its processes otherwise than `kill` does. */
  readonly #isOurs = readLink("/proc/self") === String(process.pid);

  readonly pids = once(() => (this.#isOurs ? numbersIn("/proc") : []));

  readonly process = memoize((pid: number) => (this.#isOurs ? readProcess(pid) : undefined));

  readonly realm = once(
    (): Realm => ({
      boot: readEntry("/proc/sys/kernel/random/boot_id")?.trim() ?? "",
      pidNamespace: readLink("/proc/self/ns/pid") ?? "",
    }),
  );

  readonly #socketInodes = memoize((pid: number) => {
    const inodes = new Set<string>();
    // We are never the server, even if we inherited its socket.
    for (const descriptor of pid === process.pid ? [] : numbersIn(`/proc/${pid}/fd`)) {
      const target = readLink(`/proc/${pid}/fd/${descriptor}`);
      if (target?.startsWith(SOCKET_LINK)) inodes.add(target.slice(SOCKET_LINK.length, -1));
    }
    return inodes;
  });

  holds(pid: number, socket: TableSocket): boolean {
    return this.#socketInodes(pid).has(socket.inode);
  }

  /** Nothing leads from a socket to its process, and reading every open file of a desktop takes 200 ms. */
  holdersOf(sockets: readonly TableSocket[], near?: readonly string[]): Map<TableSocket, number[]> {
    if (!near) return new Map(sockets.map((socket) => [socket, this.pids().filter((pid) => this.holds(pid, socket))]));

    const holders = new Map<TableSocket, number[]>();
    const search = (pids: Iterable<number>, wanted: readonly TableSocket[]): void => {
      let missing = wanted.filter((socket) => !holders.has(socket));
      if (missing.length === 0) return;
      for (const pid of pids) {
        const held = missing.filter((socket) => this.holds(pid, socket));
        for (const socket of held) holders.set(socket, this.#withSharingAncestors(pid, socket));
        if (held.length > 0) missing = missing.filter((socket) => !holders.has(socket));
        if (missing.length === 0) return;
      }
    };

    const [elsewhere, daemons] = [[] as number[], [] as number[]];
    search(this.#workingNear(near, elsewhere, daemons), sockets);
    const searchable = sockets.filter(({ uid }) => isRoot() || uid === process.geteuid?.());
    search([...elsewhere, ...daemons], searchable);
    return holders;
  }

  /** Newest first, as a server usually is. The processes that it passes over are sorted into the two lists. */
  *#workingNear(near: readonly string[], elsewhere: number[], daemons: number[]): Generator<number> {
    const isNear = memoize((path: string) => near.some((directory) => isInside(path, directory)));
    for (const pid of this.pids().toReversed()) {
      const path = readLink(`/proc/${pid}/cwd`);
      if (path === undefined) continue;
      if (path === "/") daemons.push(pid);
      else if (isNear(path)) yield pid;
      else elsewhere.push(pid);
    }
  }

  #withSharingAncestors(pid: number, socket: TableSocket): number[] {
    const parent = this.process(pid)?.parent;
    return parent && this.holds(parent, socket) ? [...this.#withSharingAncestors(parent, socket), pid] : [pid];
  }
}
