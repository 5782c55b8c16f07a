import { canonicalName } from "../allocation/lookup";
import { MAIN } from "../allocation/names";
import type { ServiceKind, Workspace } from "../allocation/workspace";
import { shellLine } from "../common/escape";
import type { Hint } from "../common/failure";
import type { Ending, ProcessId, Realm } from "../platform/types";

/** What PORT_SELECTOR_LAUNCH says. It names the directory itself, so a daemon needs no record. */
export interface LaunchRef {
  readonly id: string;
  readonly directory: string;
  /** Of the directory, to follow it through a move, and to tell it from a later one at its path. */
  readonly identity?: string;
}

/** One run of `-- COMMAND`, or one server that we started. */
export interface Launch extends LaunchRef {
  readonly names: string[];
  /** As typed, with its placeholders. */
  readonly argv: string[];
  /** In milliseconds since 1970. */
  readonly time: number;
  readonly realm: Realm;
  /** Absent for an instant before a server starts, or for good if we were killed in that instant. */
  readonly process?: ProcessId;
  readonly service?: ServiceRecord;
}

/** What we record of a launch that has a session, a log and a keeper of its own. */
export interface ServiceRecord {
  readonly kind: ServiceKind;
  readonly by: "start" | "with";
  /** Its line is the project's `run`, or the guess, so `--restart` reads that anew. */
  readonly fromProject?: boolean;
  /** Where it was started, relative to the directory. */
  readonly cwd: string;
  /** The flags that said how to wait for it, which `--restart` repeats. */
  readonly options?: { ready?: string; strict?: boolean; timeout?: number };
  /** The time that it was given to come up, by a flag or by the project file. */
  readonly timeout?: number;
  /** The ports of its names. */
  readonly ports: number[];
  /** The names whose servers it needs, and that are stopped after it. */
  readonly needs: string[];
  /** The ports and `env` values that we gave it. The rest of its environment is never recorded. */
  readonly variables?: Record<string, string>;
  /** It got FORCE_COLOR from us, since someone follows its log on a terminal. */
  readonly forcesColour?: boolean;

  /** It stays up when no command uses it. */
  readonly kept: boolean;
  /** The commands that keep it meanwhile, and will take that back if their start fails. */
  readonly keptBy: string[];
  /** When it was first found up, on the clock of `ProcessId`. */
  readonly upAt?: number;
  /** The processes that listened then. Where daemons cannot be adopted, nothing else may tie one to its launch. */
  readonly listeners?: ProcessId[];
  /** The ports whose listener we could not judge then, as under `sudo`, and took for its own. */
  readonly unknownPorts?: number[];
  readonly report?: KeeperReport;
}

/** What a server's keeper has seen. Only the keeper writes it, so it needs no lock. */
export interface KeeperReport {
  /** Absent if release 7050c2a started the server. */
  readonly keeper?: ProcessId;
  readonly process?: ProcessId;
  /** Why the server could not be started at all. */
  readonly failure?: { message: string; hint?: Hint; exitCode: number };
  /** Of the launched process. */
  readonly ending?: Ending;
  /** Someone had begun to stop the server by then. */
  readonly wasStopped?: boolean;
  /** The server has ended, and the keeper stays only because a process that was spared still holds the pipe. */
  readonly isOver?: boolean;
  /**
   * A session's number may be reused once the session is empty. A process in it that started by this
   * time, on the clock of `ProcessId`, shows that it has not been.
   */
  readonly sessionSeenAt?: number;
  /** Some of the server's output is not in its log. */
  readonly hasLostOutput?: boolean;
}

export type ServiceLaunch = Launch & { readonly service: ServiceRecord };

export function isService(launch: Launch): launch is ServiceLaunch {
  return launch.service !== undefined;
}

export function isTaskOrWorker({ service }: Launch): boolean {
  return service !== undefined && service.kind !== "server";
}

/** A command that exits 0 may have left a daemon or a container to serve. */
export function hasFailed(ending: Ending | undefined): ending is Ending {
  return ending !== undefined && !("code" in ending && ending.code === 0);
}

/** Starts with the time, so that the age of even a damaged record is known. */
export function launchId(time: number, pid: number): string {
  return `${time.toString(36)}-${pid.toString(36)}`;
}

export function timeOfId(id: string): number {
  return Number.parseInt(id, 36);
}

export function launchVariableOf({ id, identity = "", directory }: LaunchRef): string {
  return `${id}:${identity}:${directory}`;
}

export function parseLaunchVariable(text: string | undefined): LaunchRef | undefined {
  const [, id, identity, directory] = (text && /^([\w-]+):([\w-]*):(.+)$/s.exec(text)) || [];
  return id && directory ? { id, identity: identity || undefined, directory } : undefined;
}

/** A project file may have come since the launch, and given `main` another name. */
export function namesOfLaunch({ names }: Pick<Launch, "names">, workspace: Workspace): string[] {
  return names.map((name) => canonicalName(workspace, name));
}

/** The name that gave it PORT, and that it goes by. */
export function firstNameOf(launch: Launch, workspace: Workspace): string {
  return canonicalName(workspace, launch.names[0] ?? MAIN);
}

/** What messages call a service: `the server of 'web'`. */
export function titleOf(kind: ServiceKind, name: string): string {
  return `the ${kind === "server" ? "server of" : kind} '${name}'`;
}

export function sharesName(launch: Pick<Launch, "names">, names: readonly string[], workspace: Workspace): boolean {
  return namesOfLaunch(launch, workspace).some((name) => names.includes(name));
}

/** The command as one would type it. A line of `--with` or of the project stands for the shell that runs it. */
export function commandLine({
  argv,
  service,
}: Pick<Launch, "argv"> & { service?: Pick<ServiceRecord, "by" | "fromProject"> }): string {
  // `--restart` may have repeated such a line.
  const isLine =
    service?.by === "with" || service?.fromProject || (argv.length === 3 && argv[0] === "/bin/sh" && argv[1] === "-c");
  if (service && isLine) return argv.at(-1) ?? "";
  return shellLine(argv);
}

/** Quotes and spacing aside, so that `--with 'npm run dev'` is `-- npm run dev`. */
export function isSameCommand(a: string, b: string): boolean {
  const { wordsOfLine } = require("../shell/parse") as typeof import("../shell/parse");
  return wordsOfLine(a).join(" ") === wordsOfLine(b).join(" ");
}

/** The processes that one stop has asked to end. Once one has closed its port, only this record leads to it. */
export interface Signalled extends LaunchRef, Pick<Launch, "names" | "realm"> {
  readonly processes: ProcessId[];
  /** The command or keeper that is stopping them. */
  readonly sender?: ProcessId;
}
