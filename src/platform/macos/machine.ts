import { once } from "../../common/once";
import type { ListeningSocket, Machine, Process, ProcessId, Realm } from "../types";
import { MacProcess } from "./process";
import type { OpenSocket, ProcessEntry, Reader } from "./reader";

/** Sockets are found through the processes that hold them, so their holders need no further search. */
export class MacMachine implements Machine {
  readonly seesEverySocket = false;
  readonly realm: Realm = { boot: "", pidNamespace: "" };
  readonly now = Date.now;
  /** Start times are cut to the second. */
  readonly startedBy = ({ started }: ProcessId): number => started + 999;
  readonly #holders = once(() => gatherHolders(this.reader.listeners()));
  readonly #sockets = once(() => [...this.#holders().keys()]);
  readonly #entries = once(() => this.reader.entries());
  readonly #processes = new Map<number, Process | undefined>();

  constructor(private readonly reader: Reader) {}

  get sockets(): ListeningSocket[] {
    return this.#sockets();
  }

  holdersOf(sockets: readonly ListeningSocket[]): Map<ListeningSocket, number[]> {
    return new Map(sockets.map((socket) => [socket, this.#holders().get(socket) ?? []]));
  }

  socketsOf(pid: number): ListeningSocket[] {
    return this.sockets.filter((socket) => this.#holders().get(socket)?.includes(pid));
  }

  process(pid: number): Process | undefined {
    return this.#remember(pid, () => this.reader.entry(pid));
  }

  processes(): Process[] {
    return this.#entries().flatMap((entry) => this.#remember(entry.pid, () => entry) ?? []);
  }

  #remember(pid: number, read: () => ProcessEntry | undefined): Process | undefined {
    if (!this.#processes.has(pid)) {
      // The kernel lists itself as process 0, which to `kill` means our whole group.
      const entry = pid > 0 ? read() : undefined;
      this.#processes.set(pid, entry?.pid === pid ? new MacProcess(entry, this.reader) : undefined);
    }
    return this.#processes.get(pid);
  }
}

function gatherHolders(open: OpenSocket[]): Map<ListeningSocket, number[]> {
  const holders = new Map<ListeningSocket, number[]>();
  const bySocket = Map.groupBy(open, ({ identity, address, port }) => `${identity} ${address} ${port}`);
  for (const shared of bySocket.values()) {
    const [{ port, address, identity }] = shared as [OpenSocket];
    // We are never the server, even if we inherited its socket.
    const pids = new Set(shared.map(({ pid }) => pid).filter((pid) => pid !== process.pid));
    holders.set({ port, address: withZone(address), identity }, [...pids]);
  }
  return holders;
}

/** The kernel keeps the interface of a link-local address in its second group. */
function withZone(address: string): string {
  const [, zone, rest] = /^fe80:([\da-f]+)::(.+)/.exec(address) ?? [];
  return zone ? `fe80::${rest}%${Number.parseInt(zone, 16)}` : address;
}
