// Watches whether the command of `--with`, or one of our services, connects to a sibling's server.

import { belongsTo } from "../allocation/lookup";
import { isService } from "../launches/launch";
import { describeProcess } from "../output/messages";
import { launchesAround, launchesIn } from "../ownership/membership";
import { roleOf } from "../ownership/programs";
import { ancestry, isSame, type Snapshot } from "../ownership/snapshot";
import { platform } from "../platform";
import type { Connection, Process } from "../platform/types";
import { debug } from "../system/diagnostics";
import type { SiblingPort, Siblings } from "./siblings";

const PAUSE_MS = 100;

/** Where looking is costly, as with only /proc/net to read, the pauses grow until it takes this share of a core. */
const SHARE_OF_CORE = 0.025;
/** The first looks load their code and meet every process, and may spend this much more. */
const FIRST_LOOKS_MS = 50;

/** The first of our processes that was seen to connect to a sibling's server. */
export interface Visit {
  client: string;
  server: SiblingPort;
}

export class ConnectionWatch {
  readonly #visits: Visit[] = [];
  readonly #ours: OurProcesses;
  /** The ports that we have seen a connection to. Whose each is, is asked once. */
  readonly #judged = new Set<number>();
  readonly #outgoingPorts = platform.outgoingPorts();
  readonly #connections: () => Connection[];

  /** `listeners` are those of the servers that the command uses, which may have been started by hand. */
  constructor(
    private readonly siblings: Siblings,
    listeners: Process[],
  ) {
    this.#ours = new OurProcesses(siblings, listeners);
    this.#connections = platform.watchConnections({
      from: (pid) => this.#ours.has(pid),
      to: (port) => this.#mayLeadToSibling(port),
    });
  }

  /** Looks one last time after the end, since a service keeps its connections open for longer than a short test runs. */
  async until(end: Promise<unknown>): Promise<Visit[]> {
    const [began, before] = [performance.now(), process.cpuUsage()];
    for (let hasEnded = false; !hasEnded; ) {
      const { user, system } = process.cpuUsage(before);
      const overspent = ((user + system) / 1000 - FIRST_LOOKS_MS) / SHARE_OF_CORE - (performance.now() - began);
      hasEnded = await settlesWithin(Math.max(PAUSE_MS, overspent), end);
      await this.#look();
    }
    return this.#visits;
  }

  async #look(): Promise<void> {
    const clients = new Map<number, string>();
    this.#ours.beginLook();
    for (const { pid, port } of this.#connections()) {
      const client = this.#ours.find(pid);
      if (client) clients.getOrInsert(port, describeProcess(client));
    }
    if (clients.size === 0) return;

    for (const server of await this.siblings.portsAmong([...clients.keys()])) {
      this.#visits.push({ client: clients.get(server.port) as string, server });
    }
    for (const [port, client] of clients) {
      this.#judged.add(port);
      debug("siblings", `${client} connected to port ${port}`);
    }
  }

  /** The system hands its outgoing ports to clients and to tests' throw-away servers, by the thousand. */
  #mayLeadToSibling(port: number): boolean {
    if (this.#judged.has(port)) return false;
    const entry = this.siblings.store.entries.get(port);
    if (entry) return !belongsTo(entry, this.siblings.workspace);
    return port < this.#outgoingPorts.start || port > this.#outgoingPorts.end;
  }
}

/** Which processes are the command's or our services'. A look reads only those that the one before did not meet. */
class OurProcesses {
  readonly #serviceIds: Set<string>;
  /** No process of ours is older. */
  readonly #since: number;
  readonly #first: Snapshot;
  #snapshot: Snapshot;
  #met = new Map<number, Process | undefined>();
  #metBefore = this.#met;

  constructor(
    siblings: Siblings,
    private readonly listeners: Process[],
  ) {
    this.#first = this.#snapshot = siblings.look();
    const services = launchesIn(siblings.workspace, this.#first).filter(isService);
    this.#serviceIds = new Set(services.map(({ id }) => id));
    const roots = [this.#first.machine.process(process.pid), ...listeners, ...services.map((each) => each.process)];
    this.#since = Math.min(...roots.map((root) => root?.started ?? Infinity));
  }

  /** Forgets the processes that have ended, since their IDs may be reused. */
  beginLook(): void {
    this.#snapshot = { ...this.#first, machine: platform.readMachine(true) };
    if (this.#met.size > 0) [this.#metBefore, this.#met] = [this.#met, new Map()];
  }

  has(pid: number): boolean {
    const found = this.#metBefore.has(pid) ? this.#metBefore.get(pid) : this.#read(pid);
    this.#met.set(pid, found);
    return found !== undefined;
  }

  /** As it is now, since it may have become another program. One that has just ended still counts. */
  find(pid: number): Process | undefined {
    const [known, now] = [this.#met.get(pid), this.#snapshot.machine.process(pid)];
    if (!now) return known;
    return isSame(known, now) ? now : undefined;
  }

  #read(pid: number): Process | undefined {
    const found = this.#snapshot.machine.process(pid);
    return found && found.started >= this.#since && this.#isOurs(found) ? found : undefined;
  }

  /** By descent and not by session, since Playwright gives each browser a session of its own. */
  #isOurs(candidate: Process): boolean {
    const line = ancestry(candidate, this.#snapshot);
    const top = line.findIndex(({ pid, args }) => pid === process.pid || roleOf(args) === "keeper");
    if (line[top]?.pid === process.pid) return top > 0;

    const isOfService =
      line.some((each) => this.listeners.some((listener) => isSame(listener, each))) ||
      launchesAround(candidate, this.#snapshot).some(({ id }) => this.#serviceIds.has(id));
    // A dev server may open a person's own browser, in which they go where they like.
    return isOfService && !line.some(({ args }) => roleOf(args) === "browser");
  }
}

function settlesWithin(milliseconds: number, promise: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds, false);
    const settle = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settle, settle);
  });
}
