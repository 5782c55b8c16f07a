import { askedNames, type NameOptions } from "../../directories/names";
import type { Invocation } from "../../platform/types";
import { DEFAULT_START_TIMEOUT_MS } from "../launch-state";
import { readyPathsOf } from "../wait/ready-checks";
import { invocationsOf } from "./invocations";
import type { PlanOptions, StartPlan } from "./request";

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
  const request = {
    names,
    alsoServes: [],
    needs: [],
    by,
    fromProject: false,
    argv,
    invocation: invocations[0] as Invocation,
    cwd,
    tests,
    options: { ready, strict, timeout },
    timeout: timeout ?? DEFAULT_START_TIMEOUT_MS,
    readyPaths: readyPathsOf(names, ready, workspace),
  };
  return { requests: [request], names, tests: invocations[1] };
}
