// Finds out why a server does not come up, from its log and from what else it listens on, and gives the cure.

import { canonicalName, currentEntries, namesIn } from "../../allocation/lookup";
import { inRange } from "../../allocation/ports";
import type { Workspace } from "../../allocation/workspace";
import { commandFor } from "../../common/escape";
import { EXIT, Failure, type Hint, toCopy } from "../../common/failure";
import { once } from "../../common/once";
import { PROJECT_FILE } from "../../config/locations";
import { cureFor } from "../../guess/cure";
import { describeCrash, type LogSigns, signsIn } from "../../guess/log-signs";
import { hasNoProspect } from "../../guess/prospects";
import { recognise } from "../../guess/recognise";
import { isOnOldPort, nameOf, serversAmong } from "../../guess/started";
import { commandLine, hasFailed, type ServiceLaunch } from "../../launches/launch";
import { tailOf } from "../../launches/log";
import { describeListener, describeProcess } from "../../output/messages";
import { membersOf } from "../../ownership/membership";
import { portsOf } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { Process } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import { allListen, type WorkspacePorts } from "../../ports/workspace-ports";
import { filesIn } from "../../stack/files";
import { CURE_FOR_VITE_HMR, VITE_HMR_PORT } from "../../stack/vite-hmr";
import type { Storage } from "../../store/storage";
import { warn } from "../../system/diagnostics";
import { syncKeeper } from "../keeper/calls";
import { endOfLog, type Outcome } from "../wait/outcome";
import { installHintFor } from "./new-worktree";
import { type Service, startedByService } from "./service";

/** A launch's ports and log are read this often. What two readings in a row show is believed. */
const CHECK_MS = 600;

/** A known framework that has listened on one of its own ports for so long is not going to take ours. */
const WRONG_PORT_MS = 3000;

/** A start with no prospect is given up once its log and its ports have not changed for so long. */
const SILENCE_MS = 10_000;

/** The usual ports of the debuggers of Node, Bun, Python, Java and Go, and the next few that Node's workers take. */
const DEBUGGERS = [9229, 9230, 9231, 9232, 6499, 5678, 5005, 2345];

/** `Continue?`, `Ok to proceed? (y)`, `? Pick one`, or `Overwrite [y/N]`. */
const QUESTION = /\?\s*(?:[[(][^\])]*[\])]|[›»].*)?[\s:>]*$|^\s*\? |[[(]y(?:es)?\/no?[\])][\s:>]*$/i;

interface OtherPort {
  process: Process;
  port: number;
}

/** Each is reported once, under its key. */
interface Symptom {
  key: string;
  describe(): Promise<string> | string;
  cure(): Hint;
}

export class Diagnosis {
  #checkedAt = performance.now();
  /** Since when each symptom has been there. */
  #since = new Map<string, number>();
  readonly #reported = new Set<string>();
  #lastChange = { state: "", at: 0 };
  readonly #files = once(() => filesIn(this.service.cwd));
  readonly #framework = once(() => recognise(this.service.command, this.#files()));

  constructor(
    private readonly service: Service,
    private readonly workspace: Workspace,
    private readonly storage: Storage,
  ) {}

  /** Call it while waiting. It warns of each symptom, and gives an outcome if the server will never take its port. */
  async check(launch: ServiceLaunch, ports: WorkspacePorts): Promise<Outcome | undefined> {
    const now = performance.now();
    if (now - this.#checkedAt < CHECK_MS) return undefined;
    this.#checkedAt = now;
    const log = this.#logOf(launch);
    const signs = signsIn(log);
    const others = allListen(ports) ? [] : this.#otherPorts(launch).filter(({ port }) => !isIncidental(port));
    const stray = this.#strayAmong(others, ports);
    const symptoms = this.#symptomsWith(stray, signs, log, ports);
    this.#since = new Map(symptoms.map(({ key }) => [key, this.#since.get(key) ?? now]));
    const ageOf = ({ key }: Symptom): number => now - (this.#since.get(key) ?? now);

    const last = symptoms.at(-1);
    if (stray && last && this.#isOnWrongPort(stray, ports)) {
      if (ageOf(last) < WRONG_PORT_MS) return undefined;
      return { ports, failures: [new Failure(await last.describe(), last.cure(), EXIT.timedOut)] };
    }
    await this.#report(symptoms.filter((symptom) => ageOf(symptom) > 0));

    const listening = others.map(({ port }) => port);
    const state = log + listening.join();
    if (state !== this.#lastChange.state) this.#lastChange = { state, at: now };
    const [first] = symptoms;
    const mayGiveUp =
      this.service.source.mayGiveUpEarly && !allListen(ports) && now - this.#lastChange.at >= SILENCE_MS;
    if (!first || !mayGiveUp || !hasNoProspect(startedByService(this.service), signs, listening)) return undefined;
    const hasCrashed = signs.crash !== undefined || signs.inUse.length > 0;
    const what = hasCrashed ? "has failed to start" : `does not take port ${ports.asked[0]?.entry.port}`;
    const message = `${this.service.title} ${what}, and has been silent for ${SILENCE_MS / 1000}s: ${commandLine(launch)}`;
    return { ports, failures: [new Failure(message, first.cure(), hasCrashed ? EXIT.crashed : EXIT.timedOut)], launch };
  }

  /** A last look once the server is up, since it may be so while a part of it is not. Its keeper has caught up. */
  async checkWhenUp(launch: ServiceLaunch, ports: WorkspacePorts): Promise<void> {
    const log = this.#logOf(launch);
    const { inUse, crash } = signsIn(log);
    // A crash that no watcher has reported was not the app's, since that is up.
    await this.#report(this.#symptomsIn({ inUse, crash: crash?.isReportedByWatcher ? crash : undefined }, log, ports));
    if (!startedByService(this.service).runner || this.#framework()) return;
    const stray = this.#otherPorts(launch).find(({ port }) => this.#frameworkOn(port));
    if (stray) await this.#report([this.#strayPort(stray, ports)]);
  }

  /** The error itself will say that it has crashed. */
  async checkWhenEnded(launch: ServiceLaunch, ports: WorkspacePorts): Promise<void> {
    const log = await this.#wholeLogOf(launch);
    await this.#report(this.#symptomsIn({ ...signsIn(log), crash: undefined }, log, ports));
  }

  /** The same failure, with what may have caused it. */
  async explainTimeout(timeout: Failure, launch: ServiceLaunch | undefined, ports: WorkspacePorts): Promise<Failure> {
    const hints = launch && !allListen(ports) ? await this.#hintsAtTimeout(launch, ports) : [];
    const message = this.service.source.label ? `${this.service.title} ${timeout.message}` : timeout.message;
    return new Failure(message, hints.length > 0 ? hints.flat() : undefined, timeout.exitCode);
  }

  async #hintsAtTimeout(launch: ServiceLaunch, ports: WorkspacePorts): Promise<Hint[]> {
    const log = await this.#wholeLogOf(launch);
    const stray = this.#strayAmong(this.#otherPorts(launch), ports);
    await this.#report(this.#symptomsWith(stray, signsIn(log), log, ports));

    const { ending } = launch.service.report ?? {};
    const lastLine = (await endOfLog(launch, this.storage.launches())).at(-1) ?? "";
    if (!ending && QUESTION.test(lastLine)) {
      return [
        "its log ends in a question, so the command may be waiting for input; run it once by hand, or pass it the answer",
      ];
    }
    if (this.#reported.size > 0 || hasFailed(ending)) return [];
    const { ifItExits, ifItNeverListens } = this.service.source;
    const hint = ending ? ifItExits : !this.#framework() && ifItNeverListens;
    return hint ? [hint] : [];
  }

  async #report(symptoms: Symptom[]): Promise<void> {
    for (const { key, describe, cure } of symptoms.filter(({ key }) => !this.#reported.has(key))) {
      this.#reported.add(key);
      warn(await describe(), cure());
    }
  }

  /** Those of the log, and last the stray port's. */
  #symptomsWith(stray: OtherPort | undefined, signs: LogSigns, log: string, ports: WorkspacePorts): Symptom[] {
    return [...this.#symptomsIn(signs, log, ports), ...(stray ? [this.#strayPort(stray, ports)] : [])];
  }

  #symptomsIn({ inUse, crash }: LogSigns, log: string, ports: WorkspacePorts): Symptom[] {
    const { title, names } = this.service;
    // A crash on an address in use is one symptom.
    if (inUse.length > 0 || !crash) return inUse.slice(0, 3).map(({ port }) => this.#addressInUse(port, ports));
    const named = names.filter((name) => name !== this.workspace.defaultName).slice(0, 1);
    const seeLog = ["the log shows why:", toCopy(commandFor("--logs", ...named))];
    return [
      {
        key: "crash",
        describe: () => describeCrash(title, crash),
        cure: () => installHintFor(this.service, log) ?? seeLog,
      },
    ];
  }

  #addressInUse(port: number | undefined, ports: WorkspacePorts): Symptom {
    return {
      key: `in use ${port}`,
      describe: async () => {
        const snapshot = new LiveSnapshot(this.storage, "verdict");
        const [holder] = (await snapshot.holders(port ? [port] : [], () => this.workspace)).values();
        const by = holder ? `; ${describeListener(holder.listener)} has it` : "";
        return `the log of ${this.service.title} says that ${port ? `port ${port}` : "an address"} is in use${by}`;
      },
      cure: () => (this.#isSecondPort(port, ports) ? cureForSecondPort(port) : this.#cure(ports)),
    };
  }

  /** One that the app opens beside the port that we wait for. */
  #isSecondPort(port: number | undefined, ports: WorkspacePorts): boolean {
    if (port === undefined) return allListen(ports);
    if (port === VITE_HMR_PORT || DEBUGGERS.includes(port)) return true;
    const servers = serversAmong(startedByService(this.service));
    if (servers.length > 1 || ports.asked.some(({ entry }) => entry.port === port)) return false;
    const [app] = servers;
    return allListen(ports) || (app?.oldPort !== undefined && !isOnOldPort(app, port));
  }

  /** Of the ports that are not ours, the one that is likeliest to be the server's. */
  #strayAmong(others: OtherPort[], ports: WorkspacePorts): OtherPort | undefined {
    const isUsual = (other: OtherPort): boolean => this.#isOnWrongPort(other, ports) || !!this.#frameworkOn(other.port);
    return others.find(isUsual) ?? others.find(({ port }) => port !== VITE_HMR_PORT);
  }

  /** With its own port taken, what else a framework listens on is no mistake. Under a runner, a task may follow it. */
  #isOnWrongPort({ port }: OtherPort, { asked }: WorkspacePorts): boolean {
    const framework = this.#framework();
    return framework?.wrongPorts.includes(port) === true && !framework.isUnderRunner && !asked[0]?.holder;
  }

  #frameworkOn(port: number): string | undefined {
    const service = startedByService(this.service).services.find((each) => each.server && isOnOldPort(each, port));
    return service && nameOf(service);
  }

  #strayPort(stray: OtherPort, ports: WorkspacePorts): Symptom {
    const { label } = this.service.source;
    const isWrong = this.#isOnWrongPort(stray, ports);
    const framework = isWrong ? this.#framework()?.name : this.#frameworkOn(stray.port);
    const awaited = ports.asked.find(({ holder }) => !holder)?.entry.port;
    const instead = awaited
      ? `not on ${awaited}${isWrong && label ? ` for '${label}'` : ""}`
      : "which is not this worktree's own";
    return {
      key: framework ? "stray framework" : "stray program",
      describe: () => `${framework ?? describeProcess(stray.process)} listens on port ${stray.port}, ${instead}`,
      cure: () => this.#cure(ports),
    };
  }

  #cure(ports: WorkspacePorts): Hint {
    const { asked } = ports;
    const { command, names, source } = this.service;
    const name = canonicalName(this.workspace, asked.find(({ holder }) => !holder)?.entry.name ?? names[0] ?? "");
    const cure = cureFor(
      command,
      startedByService(this.service),
      name === names[0] ? "{port}" : `{port:${name}}`,
      this.#files(),
    );
    if ("edit" in cure) return (cure.corrected && source.toChange(cure.corrected)) || cure.edit;
    const why = `${cure.runner === "&" ? "the script" : cure.runner} runs several commands, and we cannot give each its port`;
    return this.workspace.project
      ? [`${why}; give each a run line in ${PROJECT_FILE}, as this proposes:`, toCopy("port-selector --init --dry-run")]
      : [
          `${why}; to start them one by one, run:`,
          toCopy(`port-selector --init && ${commandFor(allListen(ports) ? "--restart" : "--start")}`),
        ];
  }

  /** What a launch that has been up once wrote then is no news. */
  #logOf(launch: ServiceLaunch): string {
    return launch.service.upAt === undefined ? tailOf(launch, this.storage.launches()) : "";
  }

  async #wholeLogOf(launch: ServiceLaunch): Promise<string> {
    await syncKeeper(launch, this.storage.launches());
    return this.#logOf(launch);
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
}

function cureForSecondPort(port: number | undefined): Hint {
  if (port === VITE_HMR_PORT) return CURE_FOR_VITE_HMR;
  if (port && DEBUGGERS.includes(port))
    return "it is a debugger's port; to let Node choose a free one, use --inspect=0";
  return `each worktree needs its own: add a name such as 'extra' under ports in ${PROJECT_FILE}, and make the app read EXTRA_PORT in place of ${port ?? "that fixed port"}`;
}

/** One that the system chose is more likely a tool's own channel than the server, and so is a debugger's. */
function isIncidental(port: number): boolean {
  return inRange(port, platform.outgoingPorts()) || DEBUGGERS.includes(port);
}
