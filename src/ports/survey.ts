import type { PortState } from "../allocation/ports";
import { once } from "../common/once";
import type { Listener, ListenerReader } from "./listener";
import { probe } from "./probe";
import { readSocketTable } from "./socket-table";

/** For each busy port, at least one listener, even if nothing is known about it. */
export type ListenersByPort = Map<number, Listener[]>;

/** One snapshot of the machine's ports. Each source is read when first needed, and at most once. */
export class Survey {
  readonly #table = once(readSocketTable);
  readonly #tablePorts = once(() => new Set(this.#table()?.map(({ port }) => port)));
  #hostListeners: ReturnType<ListenerReader> | undefined;

  /** Binds the port only where the system has no table to look it up in. Starts no subprocess. */
  readonly stateOf = (port: number): PortState => {
    if (!this.#table()) return probe(port);
    return this.#tablePorts().has(port) ? "busy" : "free";
  };

  /** Every busy port, where the system has a table of them. */
  allBusy(): number[] {
    return [...this.#tablePorts()];
  }

  busyAmong(ports: number[]): number[] {
    return ports.filter((port) => this.stateOf(port) === "busy");
  }

  /** Like `busyAmong`, but never binds, on any system: a server may be about to. */
  async listeningAmong(ports: number[]): Promise<number[]> {
    if (this.#table()) return this.busyAmong(ports);
    const { answers } = await import("./knock");
    const seen = new Set((await this.#readHost(ports)).map(({ port }) => port));
    const listening = await Promise.all(ports.map((port) => seen.has(port) || answers(port)));
    return ports.filter((_, index) => listening[index]);
  }

  /** Who holds these busy ports, as far as can be told without a subprocess. */
  async glanceAt(busy: number[]): Promise<ListenersByPort> {
    return groupByPort(busy, this.#table() ? await this.#readHost(busy) : []);
  }

  /** Who holds these busy ports, containers included. */
  async identify(busy: number[]): Promise<ListenersByPort> {
    if (busy.length === 0) return new Map();
    const { behindProxies, readContainers } = await import("./containers");
    const [containers, host] = await Promise.all([readContainers(new Set(busy)), this.#readHost(busy)]);
    const containersByPort = Map.groupBy(containers, ({ port }) => port);
    const byPort = groupByPort(busy, host);
    for (const [port, onHost] of byPort) byPort.set(port, behindProxies(onHost, containersByPort.get(port) ?? []));
    return byPort;
  }

  /** The first call settles which ports the snapshot covers. */
  async #readHost(ports: number[]): Promise<Listener[]> {
    this.#hostListeners ??= this.#reader().then((read) => read(new Set(ports)));
    return this.#hostListeners;
  }

  async #reader(): Promise<ListenerReader> {
    if (process.platform === "win32") return (await import("./listeners-windows")).readNetstat;
    if (process.platform === "darwin") return (await import("./listeners-macos")).readLsof;
    const { readProc } = await import("./listeners-linux");
    return (ports) => readProc(this.#table() ?? [], ports);
  }
}

function groupByPort(busy: number[], listeners: Listener[]): ListenersByPort {
  const found = Map.groupBy(listeners, ({ port }) => port);
  return new Map(busy.map((port) => [port, found.get(port) ?? [{ port }]]));
}
