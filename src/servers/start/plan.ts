import type { Workspace } from "../../allocation/workspace";
import { commandFor, shellWord } from "../../common/escape";
import { Failure, toCopy } from "../../common/failure";
import { PROJECT_FILE } from "../../config/locations";
import { askedNames, type NameOptions } from "../../directories/names";
import { commandLine } from "../../launches/launch";
import type { Invocation } from "../../platform/types";
import { DEFAULT_START_TIMEOUT_MS } from "../launch-state";
import { readyPathsOf } from "../wait/ready-checks";
import { invocationsOf } from "./invocations";
import type { CommandSource, PlanOptions, Service, StartPlan } from "./service";

/** For the command that was typed, or else from the project file and the guess. */
export async function planStart(
  argv: string[] | undefined,
  asked: NameOptions,
  options: PlanOptions,
): Promise<StartPlan> {
  options.storage.files.lockTimeout = options.timeout;
  if (argv) return typedPlan(argv, askedNames(asked, options.workspace), options);
  return (await import("./from-project")).projectPlan(asked, options);
}

function typedPlan(argv: string[], names: string[], options: PlanOptions): StartPlan {
  const { by, ready, strict, timeout, tests, here, workspace, storage } = options;
  const commands = [argv, ...(tests ? [tests] : [])].map((each) => ({ argv: each, name: names[0] as string }));
  const cwd = process.cwd();
  const invocations = invocationsOf(commands, names, cwd === here.real ? here.logical : cwd, workspace, storage);
  const command = commandLine({ argv, service: { by } });
  const service: Service = {
    kind: "server",
    names,
    alsoServes: [],
    needs: [],
    neededBy: [],
    title: "the server",
    command,
    argv,
    invocation: invocations[0] as Invocation,
    cwd,
    timeout: timeout ?? DEFAULT_START_TIMEOUT_MS,
    readyPaths: readyPathsOf(names, ready, workspace),
    askedFor: { by, fromProject: false, options: { ready, strict, timeout } },
    source: typedSource(names, argv, commandLine({ argv }) !== command, tests, workspace),
  };
  return { services: [service], names, tests: invocations[1] };
}

function typedSource(
  names: string[],
  argv: string[],
  isLine: boolean,
  tests: string[] | undefined,
  workspace: Workspace,
): CommandSource {
  const named = names.length === 1 && names[0] === workspace.defaultName ? [] : names;
  const restart = (): string => `${commandFor("--restart", ...named)} -- ${commandLine({ argv })}`;
  return {
    stdin: () => "empty",
    failure: (cause, hint) => new Failure(cause, hint),
    toChange(line) {
      const command = isLine ? `sh -c ${shellWord(line)}` : `${/^\w+=/.test(line) ? "env " : ""}${line}`;
      const changed = tests
        ? `${commandFor(`--with ${shellWord(line)}`, ...named)} -- ${commandLine({ argv: tests })}`
        : `${commandFor("--start", ...named)} -- ${command}`;
      return ["to give it the port, run:", toCopy(changed)];
    },
    toReplace: restart,
    toStartAfresh: restart,
    ifItExits: `the command exited 0, as a watcher does whose stdin is empty; a run line in ${PROJECT_FILE} keeps that open`,
  };
}
