import type { Allocation, Store } from "../allocation/model";
import { memoize } from "../common/memoize";
import { once } from "../common/once";
import type { Launch } from "../launches/launch";
import type { Holder } from "../ownership/verdict";
import type { Scope, Terrain, World } from "../ownership/world";
import { platform } from "../platform";
import type { ListeningSocket, Machine } from "../platform/types";
import type { Observation } from "./observation";

/**
 * - `glance`: starts no subprocess, so a container is unknown.
 * - `verdict`: asks the engines about whatever is not plainly the directory's own server.
 * - `every holder`: also finds each process that shares a socket, for stopping them, and always asks.
 */
export type Depth = "glance" | "verdict" | "every holder";

/** What we have on record. Each is read only if a verdict turns on it. */
export interface Records {
  store(): Store;
  launches(): Launch[];
}

/** A free port needs none of this, and a lookup should not pay for loading it. */
const judging = (): typeof import("./judging") => require("./judging");

/** One snapshot of the machine, and the one way to ask who holds a port. It never binds one. */
export class Survey implements World {
  readonly machine: Machine;
  readonly launches: () => Launch[];
  readonly #terrain: () => Terrain;

  constructor(
    records: Records,
    readonly depth: Depth,
  ) {
    this.machine = platform.look(depth !== "glance");
    this.launches = once(() => records.launches());
    this.#terrain = once(() => judging().terrainOf(once(() => records.store())));
  }

  get terrain(): Terrain {
    return this.#terrain();
  }

  /** Judges each entry's port for `scope`, or else for the entry's own directory. */
  async observe(entries: Allocation[], scope?: Scope): Promise<Observation[]> {
    const byPort = new Map(entries.map((entry) => [entry.port, entry]));
    const scopeOf = memoize((directory: string) => scope ?? judging().scopeOf(directory, this.terrain));
    const holders = await this.holders([...byPort.keys()], (port) => scopeOf(byPort.get(port)?.directory ?? ""));
    return entries.map((entry) => ({ entry, holder: holders.get(entry.port) }));
  }

  /** Who holds each of these ports that is busy, in their order. */
  async holders(ports: number[], scopeOf: (port: number) => Scope): Promise<Map<number, Holder>> {
    const sockets = await this.#socketsOn(ports);
    return sockets.length === 0 ? new Map() : judging().holdersOf(sockets, scopeOf, this);
  }

  async busyAmong(ports: number[]): Promise<number[]> {
    return [...new Set((await this.#socketsOn(ports)).map(({ port }) => port))];
  }

  async #socketsOn(ports: number[]): Promise<ListeningSocket[]> {
    const { sockets, seesEverySocket } = this.machine;
    const hidden = seesEverySocket ? [] : await (await import("./knock")).hiddenSockets(ports, sockets);
    const byPort = new Map<number, ListeningSocket[]>();
    for (const socket of [...sockets, ...hidden]) byPort.getOrInsert(socket.port, []).push(socket);
    return [...new Set(ports)].flatMap((port) => byPort.get(port) ?? []);
  }
}
