import type { Workspace } from "../../config/workspace";
import type { Holder } from "../../ownership/verdict";
import type { Observation } from "../../ports/observation";
import type { Readiness } from "../../ports/readiness";

/** What, beyond a listener, makes a port count as up. */
export interface Standard {
  /** The path to get, for each name that has one. */
  paths: ReadonlyMap<string, string>;
  /** Whether a container must also hold a connection open. */
  knockOnContainers: boolean;
}

/** Keeps a failing server's log readable. */
const RETRY_MS = 100;

/** `--ready` for the first name, and the project file for the rest. */
export function readyPaths(names: string[], flag: string | undefined, { project }: Workspace): Map<string, string> {
  const pathOf = (name: string): string | undefined => (name === names[0] && flag) || project?.ports.get(name)?.ready;
  return new Map(names.flatMap((name) => (pathOf(name) ? [[name, pathOf(name) as string]] : [])));
}

interface Probe {
  underWay?: Promise<void>;
  last?: Readiness;
}

/** Tries ports in the background, so that a slow first answer keeps no one from noticing a crash. */
export class Probes {
  readonly #byPort = new Map<number, Probe>();

  constructor(private readonly standard: Standard) {}

  /** The ports that have been found up. Take them before looking, so that the look proves who answered. */
  passed(): Set<number> {
    return new Set([...this.#byPort].flatMap(([port, { last }]) => (last?.up ? port : [])));
  }

  /** Tries each port that has a test to pass and is not among `passed`, and gives those ports. */
  pursue(observations: Observation[], passed: Set<number>): number[] {
    return observations.flatMap(({ entry: { port, name }, holder }) => {
      const test = holder && !passed.has(port) && this.#testFor(name, holder);
      if (test) this.#start(port, test);
      return test ? port : [];
    });
  }

  /** A server that has gone must prove itself again. */
  reset(): void {
    for (const [port, { underWay }] of this.#byPort) if (!underWay) this.#byPort.delete(port);
  }

  /** Settles when any try does. */
  underWay(): Promise<void>[] {
    return [...this.#byPort.values()].flatMap(({ underWay }) => underWay ?? []);
  }

  detailOf(port: number): string | undefined {
    const probe = this.#byPort.get(port);
    return probe && (probe.last?.detail ?? "it has not answered yet");
  }

  #testFor(name: string, holder: Holder): (() => Promise<Readiness>) | undefined {
    const path = this.standard.paths.get(name);
    const tests = (): Promise<typeof import("../../ports/readiness")> => import("../../ports/readiness");
    if (path) return async () => (await tests()).answersHttp(holder, path);
    const knocks = holder.listener.container && this.standard.knockOnContainers;
    return knocks ? async () => (await tests()).holdsConnections(holder) : undefined;
  }

  #start(port: number, test: () => Promise<Readiness>): void {
    const probe = this.#byPort.getOrInsert(port, {});
    if (probe.underWay || probe.last?.up) return;
    probe.underWay = test().then(async (readiness) => {
      probe.last = readiness;
      if (!readiness.up) await Bun.sleep(RETRY_MS);
      probe.underWay = undefined;
    });
  }
}
