import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import type { Report } from "../output/report";
import { failureOf } from "../servers/interruption";
import { startAndCheckSiblings } from "../servers/start/check-siblings";
import { planStart } from "../servers/start/plan";
import type { StartPlan } from "../servers/start/service";
import { reportFailures } from "../servers/wait/outcome";
import { STDOUT } from "../system/streams";
import { isColourTerminal } from "../system/terminal";
import type { Context } from "./context";
import { planOptionsOf, settingsFor, showAddresses, startAndKeep } from "./start-common";

export async function start(command: Command<"start">, context: Context): Promise<Report> {
  const plan = await planStart(command.argv, command, planOptionsOf(command, "start", context));
  return (command.follow ? startAndFollow : startAndKeep)(plan, command, context);
}

/** Stays in the foreground with the logs. However it ends, the servers that it started stop. */
async function startAndFollow(plan: StartPlan, command: Command<"start">, context: Context): Promise<Report> {
  const { Foreground } = await import("../servers/start/follow");
  const quit = new AbortController();
  const settings = settingsFor(command, false, context, [quit.signal]);
  await using foreground = new Foreground(plan, settings, quit);

  const services = plan.services.map((service) => ({ ...service, isWatched: isColourTerminal(STDOUT) }));
  const result = await startAndCheckSiblings({ ...plan, services }, settings);
  await foreground.catchUp();
  if ("failures" in result) {
    // Ctrl-C is how this command is meant to end.
    const exitCode = failureOf(settings.interruption)?.exitCode ?? 0;
    if (exitCode > EXIT.interrupted) return { text: "", allocations: [], exitCode };
    // The end of the log is on the screen already.
    return await reportFailures({ ...result, launch: undefined }, context.storage);
  }
  showAddresses(plan, result, context.workspace);
  return { text: "", allocations: [], exitCode: await foreground.untilEnded(result) };
}
