import { canonicalName } from "../allocation/lookup";
import type { Command } from "../cli/command";
import { firstNameOf, hasFailed, type ServiceLaunch, titleOf } from "../launches/launch";
import type { Report } from "../output/report";
import { servingProcessOf } from "../ownership/listener";
import { platform } from "../platform";
import type { Invocation, Process } from "../platform/types";
import { readPorts } from "../ports/workspace-ports";
import { foreignFailures, unknownFailures } from "../servers/foreign-servers";
import { failureOf } from "../servers/interruption";
import { siblingChecksFor } from "../servers/start/check-siblings";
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
  const siblings = siblingChecksFor(plan, settings);
  const result = await startServices(plan, { ...settings, beforeLaunch: async () => siblings?.beforeLaunch() });
  if ("failures" in result) {
    await siblings?.afterStart();
    return await reportFailures(result, context.storage);
  }

  // The command may delete our folder, as `git clean` does, and does not expect it back.
  context.storage.launches().mayMakeFolder = false;
  const run = async (): Promise<number> =>
    failureOf(settings.interruption)?.exitCode ?? platform.attach(plan.tests as Invocation);
  const exitCode = await (siblings?.around(run, listenersOf(result)) ?? run());
  await warnOfCrashedWorkers(settings.leases.launches, context);
  return (await checkAfterwards(result, command, context)) ?? { text: "", allocations: [], exitCode };
}

function listenersOf(servers: UpServers): Process[] {
  return [...servers.values()]
    .flatMap(({ status }) => status.holder?.own ?? [])
    .flatMap((each) => servingProcessOf(each) ?? []);
}

async function warnOfCrashedWorkers(launches: ServiceLaunch[], { workspace, storage }: Context): Promise<void> {
  for (const launch of launches.filter(({ service }) => service.kind === "worker")) {
    const { ending, wasStopped } = storage.launches().reread(launch).service.report ?? {};
    if (!hasFailed(ending) || wasStopped) continue;
    warn(`${titleOf("worker", firstNameOf(launch, workspace))} ended while the command ran`);
    await showEndOfLog(launch, storage);
  }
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
