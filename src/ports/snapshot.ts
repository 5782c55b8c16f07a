import type { Disk } from "../allocation/disk";
import type { Allocation, Store } from "../allocation/model";
import type { Workspace } from "../allocation/workspace";
import { memoize } from "../common/memoize";
import { once } from "../common/once";
import { readDisk } from "../directories/disk";
import { recordedWorkspace } from "../directories/workspace";
import type { Launch } from "../launches/launch";
import type { Snapshot } from "../ownership/snapshot";
import type { Holder } from "../ownership/verdict";
import { platform } from "../platform";
import type { ListeningSocket, Machine } from "../platform/types";
import type { Storage } from "../store/storage";
import type { Depth } from "./holders";
import type { PortStatus } from "./status";

type WorkspaceOf = (entry: Allocation) => Workspace | undefined;

/** How long a process that is ending may be out of sight while its socket is still open. */
const ENDING_MS = 50;

/** A snapshot of the real machine, and the one way to ask who holds a port. It never binds one. */
export class LiveSnapshot implements Snapshot {
  readonly machine: Machine;
  readonly disk: Disk;
  readonly launches: () => Launch[];

  /** A caller that has the store at hand passes it on. */
  constructor(
    storage: Storage,
    private readonly depth: Depth,
    store?: Store,
  ) {
    this.machine = platform.readMachine(depth !== "glance");
    this.disk = readDisk(
      once(() => store ?? storage.readIfSound()),
      storage.config.range,
    );
    this.launches = once(() => storage.launches().all());
  }

  /** Judges each entry's port for the workspace that is given for it, or else for the entry's own directory. */
  async statusOf(entries: Allocation[], workspaceOf?: WorkspaceOf): Promise<PortStatus[]> {
    const byPort = new Map(entries.map((entry) => [entry.port, entry]));
    const workspaceAt = memoize((directory: string) => recordedWorkspace(directory, this.disk));
    const holders = await this.holders([...byPort.keys()], (port) => {
      const entry = byPort.get(port) as Allocation;
      return workspaceOf?.(entry) ?? workspaceAt(entry.directory);
    });
    return entries.map((entry) => ({ entry, holder: holders.get(entry.port) }));
  }

  /** Who holds each of these ports that is busy, in their order. */
  async holders(ports: number[], workspaceOf: (port: number) => Workspace): Promise<Map<number, Holder>> {
    const sockets = await this.#socketsOn(ports);
    if (sockets.length === 0) return new Map();
    // A free port needs none of that code, and a lookup should not pay for loading it.
    const { holdersOf } = require("./holders") as typeof import("./holders");
    return holdersOf(sockets, workspaceOf, this.depth, this);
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

/** Looks a second time if a holder may only be ending, or if the parent that tied it to its launch has just ended. */
export async function steadyStatusOf(
  entries: Allocation[],
  workspaceOf: WorkspaceOf,
  takeSnapshot: () => LiveSnapshot,
): Promise<{ statuses: PortStatus[]; snapshot: LiveSnapshot }> {
  const mayBeEnding = ({ holder }: PortStatus): boolean =>
    holder?.verdict === "unknown" && !holder.listener.container && !holder.listener.directory;
  const hasLostParent = ({ holder }: PortStatus, { machine }: LiveSnapshot): boolean => {
    const parent = holder?.verdict === "mine" ? undefined : holder?.listener.process?.parent;
    return parent !== undefined && parent > 1 && !machine.process(parent);
  };
  for (let isFirst = true; ; isFirst = false) {
    const snapshot = takeSnapshot();
    const statuses = await snapshot.statusOf(entries, workspaceOf);
    if (!isFirst || !statuses.some((each) => mayBeEnding(each) || hasLostParent(each, snapshot)))
      return { statuses, snapshot };
    await Bun.sleep(ENDING_MS);
  }
}
