import { canonicalName } from "../../allocation/lookup";
import type { Workspace } from "../../allocation/workspace";
import { type BusyPort, isBusy, type PortStatus } from "../../ports/status";
import type { Readiness } from "./ready-requests";

/** What, beyond a listener, makes a port count as up. */
export interface ReadyRules {
  /** For each name that has one, the path to get. */
  readyPaths: ReadonlyMap<string, ReadyPath>;
  /** For a server that is known to bind its port before it means to serve: a path on which any answer will do. */
  probePathOf?(status: BusyPort): string | undefined;
  /** Whether a container must also hold a connection open. */
  knockOnContainers: boolean;
}

export interface ReadyPath {
  path: string;
  /** We chose it, so an app whose page fails must not fail the start. */
  isGuess?: boolean;
}

/** On a path that we chose, so many answers of 500 in a row come from a server that is up. */
const ERRORS_IN_A_ROW = 3;

/** The pause after a bad answer, which keeps a failing server's log readable. */
const RETRY_MS = 100;

/** A server that listens before it has a handler never answers its first requests, so more go out beside them. */
const OVERLAP_MS = 1500;
const MOST_OPEN = 4;

/** `--ready` for the first name, and the project file for the rest. */
export function readyPathsOf(names: string[], flag: string | undefined, workspace: Workspace): Map<string, ReadyPath> {
  return new Map(
    names.flatMap((name, index) => {
      const path = (index === 0 && flag) || workspace.project?.ports.get(name)?.ready;
      return path ? [[name, { path }]] : [];
    }),
  );
}

interface Check {
  run(signal: AbortSignal): Promise<Readiness>;
  forgivesErrors?: boolean;
}

/** Checks ports in the background, so that a slow first answer keeps no one from noticing a crash. */
export class ReadyChecks implements Disposable {
  readonly #byPort = new Map<number, Attempts>();

  constructor(
    private readonly rules: ReadyRules,
    private readonly workspace: Workspace,
  ) {}

  /** The ports that have been found up. Call this before reading their holders, which then shows who answered. */
  passed(): Set<number> {
    return new Set([...this.#byPort].flatMap(([port, { last }]) => (last?.up ? port : [])));
  }

  /**
   * Gives the ports that have a check to pass and are not among `passed`, and tries each if that is due.
   * Only this sends anything, so a request goes only to a holder that the caller has just judged.
   */
  pursue(statuses: PortStatus[], passed: Set<number>, needsProbe: (port: number) => boolean): number[] {
    return statuses.filter(isBusy).flatMap((status) => {
      const { port } = status.entry;
      const check = !passed.has(port) && this.#checkFor(status, needsProbe(port));
      if (check) this.#byPort.getOrInsertComputed(port, () => new Attempts()).startIfDue(check);
      return check ? port : [];
    });
  }

  /** For each port that counts as up although its page fails, what it answered. */
  forgiven(): Map<number, string> {
    const failing = [...this.#byPort].filter(([, { last }]) => last?.up && last.status === 500);
    return new Map(failing.map(([port, { last }]) => [port, last?.detail ?? ""]));
  }

  /** Forgets the answers so far, since a server that has gone must prove itself again. */
  reset(): void {
    for (const [port, { open }] of this.#byPort) if (open.length === 0) this.#byPort.delete(port);
  }

  /** Each settles when an attempt has ended. */
  underWay(): Promise<void>[] {
    return [...this.#byPort.values()].flatMap(({ open }) => open.map(({ ended }) => ended));
  }

  detailOf(port: number): string | undefined {
    const attempts = this.#byPort.get(port);
    return attempts && (attempts.last?.detail ?? "it has not answered yet");
  }

  [Symbol.dispose](): void {
    for (const attempts of this.#byPort.values()) attempts.abort();
  }

  #checkFor(status: BusyPort, needsProbe: boolean): Check | undefined {
    const { entry, holder } = status;
    const requests = (): typeof import("./ready-requests") => require("./ready-requests");
    const ready = this.rules.readyPaths.get(canonicalName(this.workspace, entry.name));
    if (ready)
      return { run: (signal) => requests().answersWell(holder, ready.path, signal), forgivesErrors: ready.isGuess };
    if (holder.listener.container && this.rules.knockOnContainers)
      return { run: (signal) => requests().holdsConnections(holder, signal) };
    if (needsProbe && /^post(?:gres|master)\b/.test(holder.listener.name ?? ""))
      return { run: () => requests().postgresAccepts(holder) };
    const probePath = needsProbe && this.rules.probePathOf?.(status);
    return probePath ? { run: (signal) => requests().answersAtAll(holder, probePath, signal) } : undefined;
  }
}

interface Attempt {
  startedAt: number;
  controller: AbortController;
  ended: Promise<void>;
}

/** The attempts at one port. */
class Attempts {
  /** Oldest first. */
  open: Attempt[] = [];
  last: Readiness | undefined;
  #dueAt = 0;
  #errorsInARow = 0;

  startIfDue(check: Check): void {
    const now = performance.now();
    if (this.last?.up || now < this.#dueAt || !this.#makeRoom(now)) return;
    this.#dueAt = now + OVERLAP_MS;
    const controller = new AbortController();
    this.open.push({ startedAt: now, controller, ended: this.#run(check, controller) });
  }

  /** An open connection would hold up the server's shutdown. */
  abort(): void {
    for (const { controller } of this.open.splice(0)) controller.abort();
  }

  async #run(check: Check, controller: AbortController): Promise<void> {
    const readiness = await check.run(controller.signal);
    if (controller.signal.aborted) return;
    this.#errorsInARow = check.forgivesErrors && readiness.status === 500 ? this.#errorsInARow + 1 : 0;
    this.last = { ...readiness, up: readiness.up || this.#errorsInARow >= ERRORS_IN_A_ROW };
    if (this.last.up) return this.abort();
    await Bun.sleep(RETRY_MS);
    this.open = this.open.filter((each) => each.controller !== controller);
    this.#dueAt = 0;
  }

  /**
   * All the open requests may have been lost, so the newest makes way for another. That happens ever
   * more rarely, since a server that is merely slow has to work through each of them.
   */
  #makeRoom(now: number): boolean {
    const [oldest, newest] = [this.open[0], this.open[MOST_OPEN - 1]];
    if (!oldest || !newest) return true;
    if (now - newest.startedAt < (now - oldest.startedAt) / 3) return false;
    this.open.pop()?.controller.abort();
    return true;
  }
}
