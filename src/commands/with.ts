import { canonicalName } from "../allocation/lookup";
import type { Command } from "../cli/command";
import type { Report } from "../output/report";
import { platform } from "../platform";
import type { Invocation } from "../platform/types";
import { readPorts } from "../ports/workspace-ports";
import { foreignFailures, unknownFailures } from "../servers/foreign-servers";
import { failureOf } from "../servers/interruption";
import { planStart } from "../servers/start/plan";
import { startServices, type UpServers } from "../servers/start/start";
import { reportFailures, showEndOfLog } from "../servers/wait/outcome";
import { warn } from "../system/diagnostics";
import type { Context } from "./context";
import { planOptionsOf, settingsFor } from "./start-common";

export async function withServer(command: Command<"with">, context: Context): Promise<Report> {
  const server = command.server === undefined ? undefined : platform.shell(command.server);
  const plan = await planStart(server, command, { ...planOptionsOf(command, "with", context), tests: command.argv });
  const settings = settingsFor(command, false, context);
  await using _ = settings.leases;
  const result = await startServices(plan, settings);
  if ("failures" in result) return await reportFailures(result, context.storage);

  const exitCode = failureOf(settings.interruption)?.exitCode ?? (await platform.attach(plan.tests as Invocation));
  return (await checkAfterwards(result, command, context)) ?? { text: "", allocations: [], exitCode };
}

/** Tests that passed against a stranger's server have proved nothing. */
async function checkAfterwards(
  servers: UpServers,
  command: Command<"with">,
  { workspace, storage }: Context,
): Promise<Report | undefined> {
  const ports = await readPorts(
    { names: [...servers.keys()], includeOthers: command.names.length === 0 },
    workspace,
    storage,
  );
  const failures = [...foreignFailures(ports), ...(command.strict ? unknownFailures(ports) : [])];
  if (failures.length > 0) return reportFailures({ ports, failures }, storage);

  const dead = ports.asked.find(({ holder }) => !holder)?.entry;
  if (!dead) return undefined;
  warn(`the server on port ${dead.port} ended while the command ran`);
  const launch = servers.get(canonicalName(workspace, dead.name))?.launch;
  if (launch) await showEndOfLog(launch, storage);
  return undefined;
}
