import type { Workspace } from "../../allocation/workspace";
import { EXIT, Failure } from "../../common/failure";
import { projectFailure } from "../../config/run-settings";
import type { WorkingDirectory } from "../../directories/working-directory";
import { commandLine, type Launch, type ServiceRecord } from "../../launches/launch";
import type { Invocation } from "../../platform/types";
import type { Storage } from "../../store/storage";

/** One server that should be up, and how to start it. */
export interface StartRequest {
  /** The ports to wait for. The first name gives PORT. */
  names: string[];
  /** Names that it needs and serves itself, so that they are awaited with it unless another server has them. */
  alsoServes: string[];
  /** Names whose own requests must be up first. */
  needs: string[];
  by: ServiceRecord["by"];
  fromProject: boolean;
  /** The line of the project file that has its `run`. The guess has none. */
  line?: number;
  /** As typed, with its placeholders. */
  argv: string[];
  invocation: Invocation;
  cwd: string;
  /** The COMMAND of a `--with`, as typed, for a hint to repeat. */
  tests?: string[];
  /** As the flags gave them, for `--restart` to repeat. */
  options: WaitOptions;
  timeout: number;
  /** For each name that has one, the path that must answer. */
  readyPaths: Map<string, string>;
  /** Stop what serves these names first. */
  isRestart?: boolean;
  /** The `--timeout` that `--restart` was given, which is not one that it repeats. */
  stopTimeout?: number;
}

/** What a command asks for: its servers, with all that they need, and the names that the user meant. */
export interface StartPlan {
  requests: StartRequest[];
  names: string[];
  /** The command of `--with`. */
  tests: Invocation | undefined;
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

export function commandOf({ argv, by, fromProject }: StartRequest): string {
  return commandLine({ argv, service: { by, fromProject } });
}

export function recordedVariablesOf({ invocation }: StartRequest): Record<string, string> {
  return Object.fromEntries([...invocation.variables].filter(([variable]) => variable !== "PWD"));
}

/** The project may start several, so each goes by its name. */
export function describeServer({ fromProject, names }: StartRequest): string {
  return fromProject ? `the server of '${names[0]}'` : "the server";
}

export function selfStartFailure(command: string, line: number | undefined, workspace: Workspace): Failure {
  const cause = `this line would start itself: ${command}`;
  const hint =
    "have it run the server's own command, or give that after --, as in: port-selector --start -- vite --port {port}";
  return line === undefined ? new Failure(cause, hint) : projectFailure(workspace, line, cause, hint);
}

export function endedFailure(request: StartRequest, launch: Launch, how: string): Failure {
  return new Failure(
    `${describeServer(request)} ${how} before it was ready: ${commandLine(launch)}`,
    undefined,
    EXIT.crashed,
  );
}
