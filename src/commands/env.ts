import type { Command } from "../cli/command";
import { namesOrProject } from "../config/workspace";
import { lines, type Report } from "../output/report";
import { assignments, fillIn, planVariables, type Variables } from "../output/variables";
import type { Observation } from "../ports/observation";
import type { Context } from "./shared/context";
import { issueAndLook, portsByName } from "./shared/issuing";

export async function env(command: Command, context: Context): Promise<Report> {
  const { variables, allocations } = await issueVariables(command, context);
  return { text: lines(assignments(variables, command.format)), allocations };
}

export async function issueVariables(
  command: Command,
  context: Context,
): Promise<{ variables: Variables; allocations: Observation[] }> {
  const names = namesOrProject(context.workspace, command.names);
  const plan = planVariables(names, context.workspace);
  const allocations = await issueAndLook(names, context);
  return { variables: fillIn(plan, portsByName(allocations)), allocations };
}
