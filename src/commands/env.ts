import type { Command } from "../cli/command";
import { lines, type Report } from "../output/report";
import type { Observation } from "../ports/observation";
import { planVariables, type Variables } from "../variables/plan";
import { assignments } from "../variables/quoting";
import { givenNames } from "./shared/asked";
import type { Context } from "./shared/context";
import { portsByName } from "./shared/issuing";
import { issueAndLook } from "./shared/surveying";

export async function env(command: Command<"env">, context: Context): Promise<Report> {
  const { variables, allocations } = await issueVariables(command, context);
  return { text: lines(assignments(variables, command.format)), allocations };
}

export async function issueVariables(
  command: Command<"env" | "env-file">,
  context: Context,
): Promise<{ variables: Variables; allocations: Observation[] }> {
  const plan = planVariables(context.workspace, givenNames(command, context.workspace));
  const allocations = await issueAndLook(plan.names, context);
  return { variables: plan.fill(portsByName(allocations)), allocations };
}
