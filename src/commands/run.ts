import { currentEntries } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { Failure } from "../common/failure";
import { commandFor, heldByStranger } from "../output/messages";
import type { Report } from "../output/report";
import { platform } from "../platform";
import { isForeign, observeNow } from "../ports/observation";
import { Survey } from "../ports/survey";
import { debug } from "../system/diagnostics";
import { planCommand } from "../variables/plan";
import type { Context } from "./shared/context";
import { issue, portsByName, readIfAllowed, warnIfHeld } from "./shared/issuing";

export async function run(command: Command<"run">, context: Context): Promise<Report> {
  const { workspace } = context;
  const [name = "", ...args] = command.argv;
  const program = platform.locate(name);

  const plan = planCommand(workspace, command.names, args);
  await refuseForeignListeners(plan.names, command.force, context);
  const filled = plan.fill(portsByName(issue(plan.names, context, new Survey())));
  const { variables } = filled;
  if (command.directory !== undefined) variables.set("PWD", context.here.logical);

  debug("run", `${program} with ${JSON.stringify([...variables])}`);
  return {
    text: "",
    allocations: [],
    exitCode: await platform.exec({ program, argv: [name, ...filled.args], variables }, () => {}),
  };
}

/** Only recorded ports need a look, since a new one is chosen for being free. */
async function refuseForeignListeners(names: string[], force: boolean, context: Context): Promise<void> {
  const entries = currentEntries(readIfAllowed(context), context.workspace, names);
  const observations = await observeNow(entries);
  const foreign = observations.find(isForeign);
  if (foreign && !force) {
    const { port, name } = foreign.entry;
    const hint = `stop it, add --force to run anyway, or give up the port: ${commandFor("--forget", name)}`;
    throw new Failure(heldByStranger(port, foreign.holder.listener), hint);
  }
  observations.forEach(warnIfHeld);
}
