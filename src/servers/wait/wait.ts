import type { Workspace } from "../../allocation/workspace";
import { EXIT, Failure, toCopy } from "../../common/failure";
import { describeListener } from "../../output/messages";
import { showProgress } from "../../output/progress";
import { platform } from "../../platform";
import { LiveSnapshot } from "../../ports/snapshot";
import { isBusy, isMine, isUnknown } from "../../ports/status";
import { allListen, type PortSelection, readPorts, type WorkspacePorts } from "../../ports/workspace-ports";
import type { Storage } from "../../store/storage";
import { debug, warn } from "../../system/diagnostics";
import { foreignFailures, unknownFailures } from "../foreign-servers";
import { ReadyChecks, type ReadyRules } from "./ready-checks";
import { SocketAges } from "./socket-ages";

export interface WaitRules extends PortSelection, ReadyRules {
  /** Refuse an unknown listener. */
  strict: boolean;
}

/** A quick server is noticed quickly, and a slow one is left the processor. */
const POLL_MS = { first: 5, last: 50 };

/** While the listening ports stay the same, their holders are judged again only this often: an engine is slow. */
const REJUDGE_MS = 250;

/**
 * How long a listener must stay unknown before that is the answer. Servers try their port with a
 * socket that is gone by the time we look for its process, and an engine publishes a port
 * before it lists the container, by seconds if it is busy starting that.
 */
const SETTLE_MS = { usual: 1000, starting: 4000 };

/** A server that does not answer our probe is up all the same once one socket has listened for so long. */
const PROBE_MS = 5000;

/** Even `--timeout 0` lets a server that is up say so. */
const FIRST_ANSWER_MS = 1000;

/** The time that a command has. */
export class Deadline {
  readonly started = performance.now();
  #extension = 0;

  constructor(readonly timeout: number) {}

  get left(): number {
    return this.started + this.timeout + this.#extension - performance.now();
  }

  extend(milliseconds: number): void {
    this.#extension += Math.max(0, milliseconds);
  }

  /** The time until this is disposed of does not count. */
  pause(): Disposable {
    const since = performance.now();
    return { [Symbol.dispose]: () => this.extend(performance.now() - since) };
  }

  failure(awaited: string): Failure {
    return new Failure(`timed out after ${this.timeout / 1000}s waiting for ${awaited}`, undefined, EXIT.timedOut);
  }
}

/** One wait for some ports to be up. Its user calls `look`, `judge` and `pause` in turn, until `judge` settles it. */
export class Wait implements Disposable {
  readonly #checks: ReadyChecks;
  readonly #sockets = new SocketAges();
  readonly #started = performance.now();
  #lookedAt = performance.now();
  #passed = new Set<number>();
  #listeningSince: number | undefined;
  #settleMs = SETTLE_MS.usual;

  constructor(
    private readonly rules: WaitRules,
    private readonly deadline: Deadline,
    private readonly workspace: Workspace,
    private readonly storage: Storage,
  ) {
    this.#checks = new ReadyChecks(rules, workspace);
  }

  look(): Promise<WorkspacePorts> {
    [this.#lookedAt, this.#passed] = [performance.now(), this.#checks.passed()];
    return readPorts(this.rules, this.workspace, this.storage);
  }

  /** The failures, which are none if the ports are up, or nothing while the matter is open. */
  async judge(ports: WorkspacePorts): Promise<Failure[] | undefined> {
    const { rules, deadline } = this;
    const foreign = foreignFailures(ports);
    if (foreign.length > 0) return foreign;

    const now = performance.now();
    this.#sockets.note(ports.snapshot.machine.sockets, this.#lookedAt);
    this.#listeningSince = allListen(ports) ? (this.#listeningSince ?? now) : undefined;
    if (this.#listeningSince === undefined) {
      this.#checks.reset();
      if (rules.knockOnContainers) this.#settleMs = SETTLE_MS.starting;
    } else if (
      ports.asked.every(isMine) ||
      this.#lookedAt - this.#listeningSince >= this.#settleMs ||
      deadline.left <= 0
    ) {
      if (rules.strict && ports.asked.some(isUnknown)) return unknownFailures(ports);
      const needsProbe = (port: number): boolean =>
        deadline.left > 0 && now - (this.#sockets.since(port) ?? this.#started) < PROBE_MS;
      const unproven = this.#checks.pursue(ports.asked, this.#passed, needsProbe);
      if (unproven.length === 0 && (await this.#stayOpen(ports))) return this.#accept(ports);
      deadline.extend(this.#started + FIRST_ANSWER_MS - now - deadline.left);
    }
    return deadline.left <= 0 ? [deadline.failure(this.#awaited(ports))] : undefined;
  }

  async pause(ports: WorkspacePorts): Promise<void> {
    showWaiting(this, this.#awaited(ports), this.deadline);
    await Promise.race([this.#untilChange(ports), ...this.#checks.underWay()]);
  }

  [Symbol.dispose](): void {
    showProgress(this);
    this.#checks[Symbol.dispose]();
  }

  /** A port that was bound for a moment is not a server, so a socket that only the last look has seen gets another. */
  async #stayOpen({ asked }: WorkspacePorts): Promise<boolean> {
    const isNew = (port: number): boolean => this.#sockets.since(port) === this.#lookedAt;
    const opened = asked.map(({ entry }) => entry.port).filter(isNew);
    if (opened.length === 0) return true;
    // The pause grows with the wait, so a quick server, or one that was there before we came, is not held up.
    const pause = this.#lookedAt + this.#pollMs(0) - performance.now();
    if (pause > 0) await Bun.sleep(pause);
    this.#sockets.note(platform.readMachine(true).sockets, performance.now());
    return opened.every(isNew);
  }

  #accept({ asked }: WorkspacePorts): Failure[] {
    for (const [port, detail] of this.#checks.forgiven()) {
      warn(`the server on port ${port} is up, but its page fails (${detail})`, [
        "its log may say why:",
        toCopy("port-selector --logs"),
      ]);
    }
    for (const { entry, holder } of asked.filter(isUnknown)) {
      warn(
        `port ${entry.port} is in use by ${describeListener(holder.listener)}; cannot tell if it is this directory's`,
      );
    }
    return [];
  }

  /** Returns soon if nothing listens, since looking is then cheap, and otherwise once a port opens or closes. */
  async #untilChange({ asked }: WorkspacePorts): Promise<void> {
    const ports = asked.map(({ entry }) => entry.port);
    const busy = asked.filter(isBusy).length;
    const limit = performance.now() + Math.min(this.deadline.left, busy > 0 ? REJUDGE_MS : 0);
    do await Bun.sleep(this.#pollMs());
    while (
      performance.now() < limit &&
      (await new LiveSnapshot(this.storage, "glance").busyAmong(ports)).length === busy
    );
  }

  #pollMs(least = POLL_MS.first): number {
    return Math.min(POLL_MS.last, Math.max(least, (performance.now() - this.#started) / 20));
  }

  #awaited({ asked, unallocated }: WorkspacePorts): string {
    const passed = this.#checks.passed();
    const ports = asked.flatMap((status) => {
      const { port, name } = status.entry;
      // Among several, a number alone does not say which server is late.
      const label = asked.length > 1 ? `port ${port} for '${name}'` : `port ${port}`;
      const detail = passed.has(port) ? undefined : this.#checks.detailOf(port);
      if (detail) return `${label} (${detail})`;
      return isMine(status) ? [] : label;
    });
    return [...unallocated.map((name) => `a port to be allocated to '${name}'`), ...ports].join(", ") || "an answer";
  }
}

export function showWaiting(wait: object, awaited: string, deadline: Deadline): void {
  debug("wait", `for ${awaited}`);
  showProgress(wait, `Waiting for ${awaited}... ${Math.floor((performance.now() - deadline.started) / 1000)}s`);
}
