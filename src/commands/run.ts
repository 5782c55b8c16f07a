import { canonicalName, currentEntries } from "../allocation/lookup";
import { checkedName } from "../allocation/names";
import type { Command } from "../cli/command";
import { Failure } from "../common/failure";
import { namesOrProject } from "../config/workspace";
import { commandFor, heldByStranger } from "../output/messages";
import { fillPlaceholders, namesInPlaceholders } from "../output/placeholders";
import type { Report } from "../output/report";
import { fillIn, planVariables } from "../output/variables";
import { isForeign, observeNow } from "../ports/observation";
import { Survey } from "../ports/survey";
import { debug } from "../system/diagnostics";
import { type Launcher, unixLauncher } from "../system/exec";
import type { Context } from "./shared/context";
import { issue, portsByName, readIfAllowed, warnIfHeld } from "./shared/issuing";

export async function run(command: Command, context: Context): Promise<Report> {
  const { workspace } = context;
  const [name = "", ...args] = command.argv;
  const launcher = await chooseLauncher();
  const program = launcher.locate(name);

  const asked = namesOrProject(workspace, command.names);
  const extras = namesInPlaceholders(args).map((extra) => canonicalName(workspace, checkedName(extra)));
  const names = [...new Set([...asked, ...extras])];
  const plan = planVariables(names, workspace);
  // `{port:main}` must not take PORT away from the name that was asked for.
  const portOwner = asked.find((each) => each === plan.get("PORT")) ?? asked[0] ?? workspace.defaultName;
  plan.set("PORT", portOwner);

  await refuseForeignListeners(names, command.force, context);
  const portOf = portsByName(issue(names, context, new Survey()));
  const filled = fillPlaceholders(args, (named) => portOf(named ? canonicalName(workspace, named) : portOwner));
  const variables = Object.fromEntries([...fillIn(plan, portOf)].map(([variable, port]) => [variable, String(port)]));
  if (command.directory !== undefined) variables.PWD = context.here.logical;

  debug("run", `${program} with ${JSON.stringify(variables)}`);
  return {
    text: "",
    allocations: [],
    exitCode: await launcher.launch(program, [name, ...filled], variables),
  };
}

async function chooseLauncher(): Promise<Launcher> {
  return process.platform === "win32" ? (await import("../system/exec-windows")).windowsLauncher : unixLauncher;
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
