// The steps that `--start`, `--restart` and `--with` share.

import type { Workspace } from "../allocation/workspace";
import type { Command } from "../cli/command";
import { escapeUnprintable } from "../common/escape";
import type { ServiceRecord } from "../launches/launch";
import { addressOf, isWebName } from "../output/messages";
import type { Report } from "../output/report";
import { catchInterruptions } from "../servers/interruption";
import { startAndCheckSiblings } from "../servers/start/check-siblings";
import { Leases } from "../servers/start/leases";
import type { PlanOptions, StartPlan, StartSettings, WaitOptions } from "../servers/start/service";
import type { UpServers } from "../servers/start/start";
import { reportFailures, reportPorts } from "../servers/wait/outcome";
import { inform } from "../system/diagnostics";
import { STDERR } from "../system/streams";
import { isTerminal } from "../system/terminal";
import type { Context } from "./context";

/** A start holds its leases until it ends, and from now on a signal lets it give them back first. */
export function settingsFor(
  { names, force }: Command<"start" | "restart" | "with">,
  keeps: boolean,
  { workspace, storage }: Context,
  alsoEndedBy: AbortSignal[] = [],
): StartSettings {
  const interruption = AbortSignal.any([catchInterruptions(), ...alsoEndedBy]);
  const leases = new Leases(workspace, storage, interruption);
  return { workspace, storage, leases, interruption, keeps, includeOthers: names.length === 0, force };
}

/** What `--start` and `--restart` do once they know their servers. */
export async function startAndKeep(
  plan: StartPlan,
  command: Command<"start" | "restart">,
  context: Context,
): Promise<Report> {
  const settings = settingsFor(command, true, context);
  await using _ = settings.leases;
  const result = await startAndCheckSiblings(plan, settings);
  if ("failures" in result) return await reportFailures(result, context.storage);
  showAddresses(plan, result, context.workspace);
  return reportPorts(plan.names.flatMap((name) => result.get(name)?.status ?? []));
}

/** Only for someone who is looking. A typed command says no more than its ports. */
export function showAddresses({ services }: StartPlan, servers: UpServers, workspace: Workspace): void {
  if (!services[0]?.source.label || !isTerminal(STDERR)) return;
  const width = Math.max(...servers.keys().map((name) => name.length));
  for (const [name, { status }] of servers) {
    inform(
      escapeUnprintable(name).padEnd(width),
      ` ${addressOf(status.entry.port, isWebName(name, workspace.project))}`,
    );
  }
}

export function planOptionsOf(
  { ready, strict, timeout }: WaitOptions,
  by: ServiceRecord["by"],
  { here, workspace, storage }: Context,
): PlanOptions {
  return { by, ready, strict, timeout, here, workspace, storage };
}
