// `port-selector --keeper`: the parent of one server. It copies the server's output to the log, records
// how it ended, stops it when no one wants it any more, and ends with it.

import { attempt } from "../../common/attempt";
import { Failure, reasonOf, toCopy } from "../../common/failure";
import { readDisk } from "../../directories/disk";
import { RemovalWatch } from "../../directories/removal-watch";
import { recordedWorkspace } from "../../directories/workspace";
import { hasFailed, isService, type KeeperReport, type ServiceLaunch } from "../../launches/launch";
import { LogWriter } from "../../launches/log";
import type { LaunchRecords } from "../../launches/records";
import { type Background, backgroundOf } from "../../ownership/background";
import { membersOf } from "../../ownership/membership";
import { identify, portsOf, stillRunning } from "../../ownership/snapshot";
import { platform } from "../../platform";
import type { PipedChild } from "../../platform/types";
import { LiveSnapshot } from "../../ports/snapshot";
import { Storage } from "../../store/storage";
import { lineage } from "../../system/paths";
import { living } from "../living";
import { claimIfUnwanted, claimStop, isKeptAndUp } from "../wanted";
import { answerWake, type KeeperOrder, takeOrder } from "./calls";

/** How often it looks, when nothing wakes it. A server that is not kept must not outlive its last user for long. */
const LOOK_MS = { kept: 2000, unkept: 1000 };

/** How much later than we another keeper may begin to stop for the same reason: at once, or within two of its looks. */
const LAG_MS = { signal: 500, look: 5000 };

/** A service gets these unless they are set already. */
const DEFAULT_VARIABLES = {
  // Python would hold its output back, and on Windows crash on a character that the system's code page lacks.
  PYTHONUNBUFFERED: "1",
  ...(process.platform === "win32" && { PYTHONIOENCODING: "utf-8" }),
  // Astro would detach when it detects a coding agent.
  ASTRO_DEV_BACKGROUND: "0",
  ASTRO_PREVIEW_BACKGROUND: "0",
};

export async function runKeeper(): Promise<void> {
  const order = takeOrder();
  if (!order)
    throw new Failure("--keeper is not for typing", ["to start a server, run:", toCopy("port-selector --start")]);
  const storage = openStorage(order.launch.directory, order.folder);
  const records = storage.launches();
  records.hold(order.launch, "keeper");
  records.watch(order.launch, "users");
  const launch = records.find(order.launch.id);
  if (launch && isService(launch)) await new Keeper(launch, storage).run(order);
}

function openStorage(directory: string, folder: string): Storage {
  const storage = new Storage(directory, false, folder);
  storage.launches().mayMakeFolder = false;
  return storage;
}

class Keeper {
  readonly #records: LaunchRecords;
  readonly #removal: RemovalWatch;
  #report: KeeperReport = {};
  #background: Background = { signsOfLife: [] };
  #hasStopped = false;
  #signal: string | undefined;
  #isWoken = false;
  #alarm = Promise.withResolvers<void>();

  constructor(
    private launch: ServiceLaunch,
    private readonly storage: Storage,
  ) {
    this.#records = storage.launches();
    this.#removal = new RemovalWatch(launch.directory);
  }

  async run(order: KeeperOrder): Promise<void> {
    platform.keeping().onWake(() => {
      this.#isWoken = true;
      this.#alarm.resolve();
    });
    process.on("SIGTERM", () => this.#onSignal("SIGTERM"));
    process.on("SIGINT", () => this.#onSignal("SIGINT"));
    process.on("SIGHUP", () => this.#onSignal("SIGHUP"));

    // From here on a `--kill` finds us. If the starter was killed earlier, one may have come and found nothing to stop.
    this.#save({ keeper: identify(process.pid, platform.readMachine(true)) });
    const hasLostStarter = order.starter && !stillRunning(order.starter, platform.readMachine(true));
    const started = hasLostStarter ? undefined : this.#start(order);
    if (!started) return;
    const { server, log } = started;
    let isPipeOpen = true;
    server.ended.then(() => this.#alarm.resolve());
    server.closed.then(() => {
      isPipeOpen = false;
      this.#alarm.resolve();
    });

    for (;;) {
      await this.#sleep();
      const isWoken = this.#isWoken;
      this.#isWoken = false;
      // If we died of a fault, the server's pipe would break. The next look may go better.
      await this.#look(server, log, isWoken).catch(() => {});
      // A process that was spared must not get a broken pipe either.
      if (this.#report.isOver && !isPipeOpen) return;
      if (isWoken) answerWake(this.launch, this.#records);
    }
  }

  async #look(server: PipedChild, log: LogWriter, isWoken: boolean): Promise<void> {
    if (!isKeptAndUp(this.launch)) this.#reread();
    await this.#catchUp(server, log, isWoken);
    if (this.#report.isOver) return;

    if (this.#report.ending && !(await this.#livesOn())) {
      await server.flush();
      this.#save({ isOver: true });
    } else if (await this.#stopIfDue(log)) {
      await this.#look(server, log, true);
    }
  }

  /** Whether the service runs in the background, now that its command has ended. */
  async #livesOn(): Promise<boolean> {
    const { launch } = this;
    const { ports } = launch.service;
    const snapshot = new LiveSnapshot(this.storage, "glance");
    const wasStopped = this.#wasAskedToStop();
    // While what we last found is still there, a look costs next to nothing.
    const last = this.#background.signsOfLife;
    if (!wasStopped && living(last.filter((sign) => typeof sign !== "string")).length > 0) return true;
    if (last.includes("container") && (await snapshot.busyAmong(ports)).length > 0) return true;

    const workspace = recordedWorkspace(this.#removal.directory(), snapshot.disk);
    const holders = hasFailed(this.#report.ending)
      ? []
      : [...(await snapshot.holders(ports, () => workspace)).values()];
    const isInUse = this.#records.isHeld(launch, "users");
    this.#background = backgroundOf({ launch, workspace, snapshot, holders, wasStopped, isInUse }, this.#background);
    return this.#background.signsOfLife.length > 0;
  }

  #start({ cwd, stdin, program, argv, variables }: KeeperOrder): { server: PipedChild; log: LogWriter } | undefined {
    try {
      const log = new LogWriter(this.launch, this.#records);
      const defaults = Object.entries(DEFAULT_VARIABLES).filter(([name]) => process.env[name] === undefined);
      const invocation = { program, argv, variables: new Map([...defaults, ...variables]) };
      // A task or a worker gets no PORT, not even one that its starter had in its environment.
      delete process.env.PORT;
      process.chdir(cwd);
      const server = platform.keeping().startServer(invocation, stdin, (bytes) => log.write(bytes));
      // Windows would not let anyone remove a folder that we work in.
      process.chdir(lineage(cwd).at(-1) as string);
      const launched = identify(server.pid, platform.readMachine(true));
      // If the server has exited already, record the keeper's start time with its PID, which still names its session.
      this.#save({ process: launched ?? { pid: server.pid, started: this.#report.keeper?.started ?? 0 } });
      return { server, log };
    } catch (error) {
      const { message, hint, exitCode } =
        error instanceof Failure ? error : new Failure(`cannot start ${argv[0]}: ${reasonOf(error)}`);
      this.#save({ failure: { message, hint, exitCode } });
      return undefined;
    }
  }

  #onSignal(signal: string): void {
    // There is no server left to stop, so the signal is meant for us.
    if (this.#report.isOver) process.exit();
    this.#signal = signal;
    this.#hasStopped = false;
    this.#alarm.resolve();
  }

  async #sleep(): Promise<void> {
    const timer = setTimeout(this.#alarm.resolve, isKeptAndUp(this.launch) ? LOOK_MS.kept : LOOK_MS.unkept);
    await this.#alarm.promise;
    clearTimeout(timer);
    this.#alarm = Promise.withResolvers();
  }

  /** Empties the pipe, and only then records an ending, so that whoever reads that finds the last words in the log. */
  async #catchUp(server: PipedChild, log: LogWriter, isWoken: boolean): Promise<void> {
    // Whoever woke us may have seen the server end before Bun has.
    const isGone = (): boolean => this.#report.keeper !== undefined && !platform.readMachine(true).process(server.pid);
    const hasEnded = Bun.peek.status(server.ended) !== "pending" || (isWoken && isGone());
    const ending = hasEnded && !this.#report.ending ? await server.ended : undefined;
    await server.flush();
    if (ending) {
      this.#save({ ending, wasStopped: this.#wasAskedToStop(), sessionSeenAt: platform.readMachine(true).now() });
    }
    if (log.hasLostOutput && !this.#report.hasLostOutput) this.#save({ hasLostOutput: true });
  }

  /** Says whether it did. It tries once, since what it had to spare would be spared again. */
  async #stopIfDue(log: LogWriter): Promise<boolean> {
    if (this.#hasStopped) return false;
    const reason = this.#signal ? `its keeper got ${this.#signal}` : this.#reasonOfRemoval();
    // A command is at it already, and a second signal would cut the server's clean-up short.
    if (reason && this.#records.isHeld(this.launch, "stop")) return false;
    using claim = (reason ? claimStop : claimIfUnwanted)(this.launch, this.#records);
    if (!claim) return false;

    this.#hasStopped = true;
    if (reason || !this.#report.wasStopped)
      log.note(`stopping the server, because ${reason ?? "no command uses it any more"}`);
    const directory = this.#removal.directory();
    // What our own storage has read of the disk is long out of date.
    const storage = attempt(() => openStorage(directory, this.storage.folder)) ?? this.storage;
    const [{ awaitTurnToStop }, { stopLaunches }] = await Promise.all([import("./turn"), import("../stop/stop")]);
    const disk = readDisk(() => storage.readIfSound(), storage.config.range);
    const workspace = recordedWorkspace(directory, disk);
    await awaitTurnToStop(this.launch, this.#signal ? LAG_MS.signal : LAG_MS.look, workspace, storage);
    await stopLaunches([this.launch], workspace, storage);
    return true;
  }

  #wasAskedToStop(): boolean {
    return this.#hasStopped || this.#records.wasAskedToStop(this.launch);
  }

  #reasonOfRemoval(): string | undefined {
    const reason = this.#removal.check();
    if (!reason) return undefined;
    const snapshot = new LiveSnapshot(this.storage, "glance");
    const { entries } = this.storage.readIfSound();
    const ports = [...this.launch.service.ports, ...portsOf(membersOf(this.launch, snapshot), snapshot)];
    if (!ports.some((port) => entries.get(port)?.locked)) return reason;
    this.#removal.startOver();
    return undefined;
  }

  /** On a full disk the report stays as it was, and commands go by the processes. */
  #save(news: KeeperReport): void {
    this.#report = { ...this.#report, ...news };
    attempt(() => this.#records.saveReport(this.launch, this.#report));
    this.#reread();
  }

  #reread(): void {
    const launch = this.#records.reread(this.launch);
    this.launch = { ...launch, process: this.#report.process, service: { ...launch.service, report: this.#report } };
  }
}
