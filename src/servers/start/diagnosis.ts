import { canonicalName, currentEntries, namesIn } from "../../allocation/lookup";
import { inRange } from "../../allocation/ports";
import type { Workspace } from "../../allocation/workspace";
import { EXIT, Failure } from "../../common/failure";
import { once } from "../../common/once";
import { type Recognised, recognise } from "../../guess/recognise";
import { hasFailed, type ServiceLaunch } from "../../launches/launch";
import { describeProcess } from "../../output/messages";
import { membersOf } from "../../ownership/membership";
import { portsOf } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import type { PortStatus } from "../../ports/status";
import { allListen, type WorkspacePorts } from "../../ports/workspace-ports";
import { filesIn } from "../../stack/files";
import type { Storage } from "../../store/storage";
import { warn } from "../../system/diagnostics";
import { endOfLog } from "../wait/outcome";
import type { Service } from "./service";

/** A launch's ports are read this often. What two readings in a row show is believed. */
const CHECK_MS = 600;

/** A known framework that has listened on one of its own ports for so long is not going to take ours. */
const WRONG_PORT_MS = 3000;

/** The usual ports of the debuggers of Node, Bun, Python, Java and Go, and the next few that Node's workers take. */
const DEBUGGERS = [9229, 9230, 9231, 9232, 6499, 5678, 5005, 2345];

/** `Continue?`, `Ok to proceed? (y)`, `? Pick one`, or `Overwrite [y/N]`. */
const QUESTION = /\?\s*(?:[[(][^\])]*[\])]|[›»].*)?[\s:>]*$|^\s*\? |[[(]y(?:es)?\/no?[\])][\s:>]*$/i;

interface OtherPort {
  process: Process;
  port: number;
}

/**
 * Finds out why a server does not come up. The likeliest slip is one that ignores PORT and listens on its own
 * default.
 */
export class Diagnosis {
  #checkedAt = performance.now();
  /** Since when each port has been open. */
  #seen = new Map<number, number>();
  #hasWarned = false;
  readonly #framework = once(() => recognise(this.service.command, filesIn(this.service.cwd)));

  constructor(
    private readonly service: Service,
    private readonly workspace: Workspace,
    private readonly storage: Storage,
  ) {}

  /** Warns once if the launch listens elsewhere. Gives a failure if it is sure never to take its own port. */
  checkPorts(launch: ServiceLaunch, ports: WorkspacePorts): Failure | undefined {
    const now = performance.now();
    if (now - this.#checkedAt < CHECK_MS) return undefined;
    this.#checkedAt = now;
    const others = this.#otherPorts(launch).filter(({ port }) => !isIncidental(port));
    this.#seen = new Map(others.map(({ port }) => [port, this.#seen.get(port) ?? now]));
    const steady = others.find(({ port }) => this.#seen.get(port) !== now);
    const wrong = others.find(({ port }) => this.#framework()?.wrongPorts.includes(port));
    // With its own port taken, what else a framework listens on is no mistake.
    if (wrong && !ports.asked[0]?.holder) {
      return now - (this.#seen.get(wrong.port) ?? now) >= WRONG_PORT_MS
        ? this.#wrongPortFailure(wrong, ports)
        : undefined;
    }
    if (steady && !this.#hasWarned) {
      warn(this.#describe(steady, ports));
      this.#hasWarned = true;
    }
    return undefined;
  }

  /** The same failure, with what may have caused it. */
  async explainTimeout(timeout: Failure, launch: ServiceLaunch | undefined, ports: WorkspacePorts): Promise<Failure> {
    const guesses = launch && !allListen(ports) ? await this.#guessesFor(launch, ports) : [];
    const message = this.service.askedFor.fromProject ? `${this.service.title} ${timeout.message}` : timeout.message;
    return new Failure(message, guesses.join("; ") || undefined, timeout.exitCode);
  }

  async #guessesFor(launch: ServiceLaunch, ports: WorkspacePorts): Promise<string[]> {
    const guesses: string[] = [];
    const [other] = this.#hasWarned ? [] : this.#otherPorts(launch);
    if (other) guesses.push(this.#describe(other, ports));

    const { ending } = launch.service.report ?? {};
    const lastLine = (await endOfLog(launch, this.storage.launches())).at(-1) ?? "";
    if (!ending && QUESTION.test(lastLine)) {
      guesses.push(
        "its log ends in a question, so the command may be waiting for input; run it once by hand, or pass it the answer",
      );
    }
    const { ifItExits } = this.service.source;
    if (ifItExits && ending && !hasFailed(ending) && !other && !this.#hasWarned) guesses.push(ifItExits);
    return guesses;
  }

  #wrongPortFailure({ port }: OtherPort, { asked }: WorkspacePorts): Failure {
    const { name, corrected, edit } = this.#framework() as Recognised;
    const whose = this.service.askedFor.fromProject ? ` for '${this.service.names[0]}'` : "";
    const message = `${name} listens on port ${port}, not on ${asked[0]?.entry.port}${whose}`;
    return new Failure(message, (corrected && this.service.source.toChange(corrected)) || edit, EXIT.timedOut);
  }

  /** What the launch listens on, less the workspace's own ports. */
  #otherPorts(launch: ServiceLaunch): OtherPort[] {
    const store = this.storage.read();
    const snapshot = new LiveSnapshot(this.storage, "verdict", store);
    const ours = currentEntries(store, this.workspace, namesIn(store, this.workspace)).map(({ port }) => port);
    return membersOf(launch, snapshot)
      .flatMap((process) => portsOf([process], snapshot).map((port) => ({ process, port })))
      .filter(({ port }) => !ours.includes(port));
  }

  #describe({ process, port }: OtherPort, { asked }: WorkspacePorts): string {
    const { entry } = asked.find(({ holder }) => !holder) as PortStatus;
    const isFirst = canonicalName(this.workspace, entry.name) === this.service.names[0];
    // Only npm takes the flags for its own unless `--` comes first.
    const separator = /^npm (?!.* --(?: |$))/.test(this.service.command) ? "-- " : "";
    const flag = `${separator}--port ${isFirst ? "{port}" : `{port:${entry.name}}`}`;
    return `${describeProcess(process)} listens on port ${port}, not on ${entry.port}; if it is the server, pass it the port, as in: ${flag}`;
  }
}

/** One that the system chose is more likely a tool's own channel than the server, and so is a debugger's. */
function isIncidental(port: number): boolean {
  return inRange(port, platform.outgoingPorts()) || DEBUGGERS.includes(port);
}
