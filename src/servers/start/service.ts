import type { ServiceKind, Workspace } from "../../allocation/workspace";
import { type Failure, type Hint, toCopy } from "../../common/failure";
import type { WorkingDirectory } from "../../directories/working-directory";
import type { Launch, ServiceLaunch, ServiceRecord } from "../../launches/launch";
import type { Invocation } from "../../platform/types";
import type { WorkspacePorts } from "../../ports/workspace-ports";
import { filesIn } from "../../stack/files";
import type { Started } from "../../stack/services";
import type { Storage } from "../../store/storage";
import type { ReadyPath } from "../wait/ready-checks";
import type { Leases } from "./leases";

/** Something that should be up, and how to start it. A typed command, a `run` line and a guess each make one. */
export interface Service {
  kind: ServiceKind;
  /** It goes by the first, which gives a server PORT. Only a typed command has more. */
  names: string[];
  /** Needs that have no `run`, so that this command must open their ports too, unless they are open already. */
  alsoServes: string[];
  /** The services that must be up first, with those that its tasks need. */
  needs: string[];
  /** For a task that was not asked for by name: the servers and workers that need it. It never runs while one is up. */
  neededBy: string[];
  /** What messages call it: `the server of 'web'`. */
  title: string;
  /** As one would type it. Like `argv`, it still has its placeholders. */
  command: string;
  argv: string[];
  invocation: Invocation;
  cwd: string;
  timeout: number;
  /** For each name that has one, the path that must answer. */
  readyPaths: Map<string, ReadyPath>;
  /** How it was asked for, which is recorded for `--restart` to repeat. */
  askedFor: Pick<ServiceRecord, "by" | "fromProject"> & { options: WaitOptions };
  source: CommandSource;
  /** Its log is followed on a terminal that shows colours. */
  isWatched?: boolean;
}

/** All that depends on where a service's command comes from. */
export interface CommandSource {
  /** The name by which messages tell it from the project's other services. A typed command has none. */
  label?: string;
  /** We chose the command and no one gave it a time-out, so a start with no prospect need not be waited out. */
  mayGiveUpEarly?: boolean;
  /** Completes the invocation's variables with those that only a launch should pay for. They are not recorded. */
  prepare?(): void;
  /** Gets the line with its ports filled in, just before it is launched. */
  announce?(line: string): void;
  stdin(): "empty" | "open";
  /** An error that points at the command. */
  failure(cause: string, hint: Hint): Failure;
  /** How to have this line run in the command's place. */
  toChange(line: string): Hint | undefined;
  /** The command that starts it in place of these launches. */
  toReplace(launches: Launch[]): string;
  /** The command that starts it afresh when something else has the port of that name. */
  toStartAfresh(name: string): string;
  /** Why it may have exited 0 without serving. */
  ifItExits?: Hint;
  /** Why it may run on without ever listening. */
  ifItNeverListens?: Hint;
}

/** What a command asks for. */
export interface StartPlan {
  /** With all that they need, and each after its needs. */
  services: Service[];
  /** Those that the user meant. */
  names: string[];
  /** The command of `--with`. */
  tests: Invocation | undefined;
  /** What serves `names` is stopped first, and gets this `--timeout` for it. */
  restart?: { timeout: number };
}

/** What a plan is made from, besides its command or its names. */
export interface PlanOptions extends WaitOptions {
  by: ServiceRecord["by"];
  /** The command of `--with`, as typed. It gets the same variables as the first server. */
  tests?: string[];
  here: WorkingDirectory;
  workspace: Workspace;
  storage: Storage;
}

export interface WaitOptions {
  ready: string | undefined;
  strict: boolean;
  timeout: number | undefined;
}

/** What a command brings to a start. */
export interface StartSettings {
  workspace: Workspace;
  storage: Storage;
  leases: Leases;
  interruption: AbortSignal;
  /** The services stay when the command has gone. */
  keeps: boolean;
  /** With no `--name`, a foreign server on any of the workspace's ports is a failure. */
  includeOthers: boolean;
  /** `--restart --force`. */
  force?: boolean;
  /** Is awaited before each launch. */
  beforeLaunch?(): Promise<void>;
}

/** What the services of one start share. */
export interface Start extends StartSettings {
  /** The first of `names` to have its turn stops them all, each before what it needs. */
  restart: { names: string[]; timeout: number };
  /** Holds the launch's lock `start` until this start has ended. */
  holdUntilEnd(launch: Launch): void;
}

/** A service that is up or on its way: its ports as they were last seen, and its launches if it has any. */
export interface UnderWay {
  ports: WorkspacePorts;
  launches: ServiceLaunch[];
}

export function recordedVariablesOf({ invocation }: Service): Record<string, string> {
  return Object.fromEntries([...invocation.variables].filter(([variable]) => variable !== "PWD"));
}

export function selfStartFailure(command: string, source: CommandSource): Failure {
  return source.failure(`this line would start itself: ${command}`, [
    "have it run the server's own command, or give that after --, as in:",
    toCopy("port-selector --start -- vite --port {port}"),
  ]);
}

const readings = new WeakMap<Service, Started>();

/** What its command starts. Only a start that launches something loads that code. */
export function startedByService(service: Service): Started {
  const { startedBy } = require("../../guess/started") as typeof import("../../guess/started");
  return readings.getOrInsertComputed(service, () => startedBy(service.command, filesIn(service.cwd)));
}
