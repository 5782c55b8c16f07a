import type { Workspace } from "../../allocation/workspace";
import { namesOrProject } from "../../directories/names";
import { platform } from "../../platform";
import type { Invocation } from "../../platform/types";
import { issue, portsByName } from "../../ports/issue";
import type { Storage } from "../../store/storage";
import { type CommandPlan, planCommand } from "../../variables/plan";

interface CommandFor {
  argv: string[];
  /** The name that gives `{port}` and PORT. A task or a worker has none, and gets the default name's `{port}`. */
  name: string | undefined;
}

/**
 * Issues the ports for some commands, and gives each all of the project's variables and those of `names`.
 * A program that is missing fails before any port is issued.
 */
export function invocationsOf(
  commands: CommandFor[],
  names: string[],
  pwd: string,
  workspace: Workspace,
  storage: Storage,
): Invocation[] {
  const programs = commands.map(({ argv: [program = ""] }) => platform.locate(program));
  // In the project's order, in which a plain `-- COMMAND` would issue them.
  const all = [...new Set([...(workspace.project ? namesOrProject(workspace, []) : []), ...names])];
  const args = commands.flatMap(({ argv }) => argv.slice(1));
  const plans = commands.map(({ name }) => planCommand(workspace, all, args, name ?? workspace.defaultName));
  const portOf = portsByName(
    issue(
      plans.flatMap((plan) => plan.names),
      workspace,
      storage,
    ),
  );

  let taken = 0;
  return commands.map(({ argv: [program = "", ...rest], name }, index) => {
    const filled = (plans[index] as CommandPlan).fill(portOf);
    // A hidden server in a task or a worker would take that port.
    if (name === undefined) filled.variables.delete("PORT");
    taken += rest.length;
    const argv = [program, ...filled.args.slice(taken - rest.length, taken)];
    return { program: programs[index] as string, argv, variables: filled.variables.set("PWD", pwd) };
  });
}
