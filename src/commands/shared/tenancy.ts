import { relative } from "node:path";
import { Failure, reasonOf } from "../../common/failure";
import { isServer, type Server, type ServerLaunch } from "../../launches/launch";
import type { LaunchRecords } from "../../launches/records";
import { supersededBy } from "../../launches/retention";
import { describeProcess } from "../../output/messages";
import { type Listener, serverOf } from "../../ownership/listener";
import { isMember, launchesAround, usersOf } from "../../ownership/membership";
import { isSame } from "../../ownership/world";
import { platform } from "../../platform";
import type { Ending, ProcessId } from "../../platform/types";
import type { Survey } from "../../ports/survey";
import { debug, warn } from "../../system/diagnostics";
import { tilde } from "../../system/home";
import type { Context } from "./context";
import { stopFor } from "./killing";
import { newLaunch, withMark } from "./launching";
import type { Service } from "./service";
import { stopServers } from "./stopping";
import { launchRecords, surveyOf } from "./surveying";

/** As long as a launch is waited for, its session's number is taken not to have been reused. */
const PRESUMED_MS = 60_000;

/** This command's share in a server that it started or joined. The last to leave stops it, unless it is kept. */
export class Tenancy {
  readonly #records: LaunchRecords;
  #ending: Ending | undefined;

  private constructor(
    public launch: ServerLaunch,
    private readonly context: Context,
  ) {
    this.#records = launchRecords(context);
  }

  /** The caller holds the directory's lock, here and in `join`. */
  static begin({ by, names, argv, invocation }: Service, survey: Survey, context: Context): Tenancy {
    const { workspace } = context;
    const cwd = relative(workspace.directory, process.cwd());
    const server: Server = { by, cwd, state: "starting", users: ourselves(survey), provenUntil: 0 };
    const tenancy = new Tenancy({ ...newLaunch(workspace, names, argv, survey), server }, context);
    tenancy.#spawn(withMark(invocation, tenancy.launch));
    for (const spent of supersededBy(tenancy.launch, workspace, survey)) tenancy.#records.remove(spent);
    tenancy.#records.clearDebris(survey.launches(), tenancy.launch.time);
    return tenancy;
  }

  static join(launch: ServerLaunch, survey: Survey, context: Context): Tenancy {
    const tenancy = new Tenancy(launch, context);
    tenancy.#save({ users: [...usersOf(launch, survey), ...ourselves(survey)] });
    return tenancy;
  }

  /** How the launched process ended, if it has. Only its parent sees that, and tells the others. */
  async ending(): Promise<Ending | undefined> {
    const ending = this.#ending;
    if (ending && !this.launch.server.ending) await this.#update(() => this.#save({ ending }));
    return ending ?? this.#records.find(this.launch.id)?.server?.ending;
  }

  /** The server is up. `--start` has it stay, and is then done with it. */
  confirm(keep: boolean): Promise<void> {
    return this.#update(() => {
      const { state, users, provenUntil } = this.launch.server;
      this.#save({
        state: keep || state === "kept" ? "kept" : "lent",
        users: keep ? users.filter(({ pid }) => pid !== process.pid) : users,
        provenUntil: state === "starting" ? platform.now() : provenUntil,
      });
    });
  }

  leave(): Promise<void> {
    return this.#update(async () => {
      const users = usersOf(this.launch, surveyOf(this.context, "verdict")).filter(({ pid }) => pid !== process.pid);
      if (users.length === 0 && this.launch.server.state !== "kept") await undo([this.launch], this.context);
      this.#save({ users, provenUntil: Math.min(this.launch.server.provenUntil, platform.now()) });
    });
  }

  /** The record comes first, so that even a `kill -9` of us leaves no server that `--kill` cannot find. */
  #spawn(invocation: Service["invocation"]): void {
    try {
      this.#records.save(this.launch);
      const { pid, ended } = this.#records.withNewLog(this.launch, (log) => platform.detach(invocation, log));
      ended.then((ending) => {
        this.#ending = ending;
      });
      // One that has already ended leaves only its number, which its session keeps.
      const started = platform.look(true).process(pid)?.started ?? this.launch.server.users[0]?.started ?? 0;
      this.launch = { ...this.launch, process: { pid, started } };
    } catch (error) {
      this.#records.remove(this.launch);
      throw error instanceof Failure ? error : cannotKeepLog(this.#records, error);
    }
    this.#save({ provenUntil: platform.now() + PRESUMED_MS });
  }

  #update(change: () => void | Promise<void>): Promise<void> {
    return this.#records.exclusively(this.context.workspace.directory, async () => {
      const recorded = this.#records.find(this.launch.id);
      if (recorded && isServer(recorded) && recorded.process) this.launch = recorded;
      await change();
    });
  }

  /** The server runs by now, and its first record is enough to stop it by. */
  #save(changes: Partial<Server>): void {
    this.launch = { ...this.launch, server: { ...this.launch.server, ...changes } };
    try {
      this.#records.save(this.launch);
    } catch (error) {
      debug("launch", `cannot update the record: ${reasonOf(error)}`);
    }
  }
}

/** Stops all that those launches started, and nothing else. Nobody is there to add `--force`, so it is implied. */
export async function undo(launches: ServerLaunch[], context: Context): Promise<void> {
  const names = [...new Set(launches.flatMap(({ names }) => names))];
  const stop = stopFor(context.workspace, names, context.read(), { whole: true, force: true });
  const only = (listener: Listener, survey: Survey): boolean =>
    launches.some((launch) => cameFrom(listener, launch, survey));
  const { survivors } = await stopServers({ ...stop, depth: "verdict", launches: () => launches, only }, context);
  if (survivors.length > 0) warn(`still running: ${survivors.map(describeProcess).join(", ")}`);
}

/** A container cannot be a member, and a daemon may have lost every trace. Their port was free at the launch. */
function cameFrom(listener: Listener, launch: ServerLaunch, survey: Survey): boolean {
  const process = serverOf(listener);
  if (!process || process.container || isMember(process, launch, survey)) return true;
  const leader = survey.machine.process(process.session ?? 0);
  const isDaemon = process.session !== undefined && (!leader || isSame(leader, process));
  const wasAdopted = !process.parent || process.parent === 1 || survey.machine.process(process.parent)?.parent === 1;
  const isYounger = process.started >= (launch.process?.started ?? Infinity);
  return isDaemon && wasAdopted && isYounger && launchesAround(process, survey).length === 0;
}

function ourselves({ machine }: Survey): ProcessId[] {
  const self = machine.process(process.pid);
  return self ? [{ pid: self.pid, started: self.started }] : [];
}

function cannotKeepLog({ folder }: LaunchRecords, error: unknown): Failure {
  const hint = "nothing was started; mend that, or set PORT_SELECTOR_HOME to a folder that you can write to";
  return new Failure(`cannot keep the server's log in ${tilde(folder)}: ${reasonOf(error)}`, hint);
}
