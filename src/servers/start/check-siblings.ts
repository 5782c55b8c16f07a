import { once } from "../../common/once";
import { hasOtherWorktrees } from "../../directories/checkout";
import { commandLine } from "../../launches/launch";
import type { SiblingChecks } from "../../siblings/checks";
import type { CommandInUse } from "../../siblings/in-use";
import type { Outcome } from "../wait/outcome";
import type { StartPlan, StartSettings } from "./service";
import { startServices, type UpServers } from "./start";

/** Nothing in a repository with one worktree, which does not even load them. */
export function siblingChecksFor(
  { services, tests }: StartPlan,
  { workspace, storage }: StartSettings,
): SiblingChecks | undefined {
  if (!hasOtherWorktrees(workspace.directory)) return undefined;
  const { folderFrom, SiblingChecks } = require("../../siblings/checks") as typeof import("../../siblings/checks");
  const commands: CommandInUse[] = services.map(({ names: [name], command, cwd, invocation: { variables } }) => ({
    name,
    line: command,
    folder: folderFrom(workspace.directory, cwd),
    variables,
  }));
  if (tests) {
    const folder = folderFrom(workspace.directory, process.cwd());
    commands.push({ line: commandLine(tests), folder, variables: tests.variables });
  }
  const names = services.flatMap(({ names, alsoServes }) => [...names, ...alsoServes]);
  return new SiblingChecks(commands, names, workspace, storage);
}

/** A start that finds its servers up makes no checks. */
export async function startAndCheckSiblings(plan: StartPlan, settings: StartSettings): Promise<UpServers | Outcome> {
  let checks: SiblingChecks | undefined;
  const beforeLaunch = once(async () => {
    checks = siblingChecksFor(plan, settings);
    await checks?.beforeLaunch();
  });
  const result = await startServices(plan, { ...settings, beforeLaunch });
  await checks?.afterStart();
  return result;
}
