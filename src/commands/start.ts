import type { Command } from "../cli/command";
import type { Report } from "../output/report";
import { planStart } from "../servers/start/plan";
import type { StartPlan } from "../servers/start/service";
import { startServices } from "../servers/start/start";
import { reportFailures } from "../servers/wait/outcome";
import type { Context } from "./context";
import { planOptionsOf, settingsFor, showAddresses, startAndKeep } from "./start-common";

export async function start(command: Command<"start">, context: Context): Promise<Report> {
  const plan = await planStart(command.argv, command, planOptionsOf(command, "start", context));
  return (command.follow ? startAndFollow : startAndKeep)(plan, command, context);
}

/** Stays in the foreground with the logs. However it ends, the servers that it started stop. */
async function startAndFollow(plan: StartPlan, command: Command<"start">, context: Context): Promise<Report> {
  const { Follower, untilEnded } = await import("../servers/start/follow");
  const quit = new AbortController();
  const settings = settingsFor(command, false, context, [quit.signal]);
  // The leases end first, so that the servers' last words are printed.
  await using follower = new Follower(plan, settings, quit);
  await using leases = settings.leases;

  const result = await startServices(plan, settings);
  await follower.catchUp();
  // The end of the log is on the screen already.
  if ("failures" in result) return await reportFailures({ ...result, launch: undefined }, context.storage);
  showAddresses(plan, result, context.workspace);
  return { text: "", allocations: [], exitCode: await untilEnded(result, leases.launches, settings) };
}
