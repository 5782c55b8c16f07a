import { join } from "node:path";
import type { Command } from "../cli/command";
import { attempt } from "../common/attempt";
import { EXIT, Failure } from "../common/failure";
import type { ServerLaunch } from "../launches/launch";
import type { Report } from "../output/report";
import { tilde } from "../system/home";
import { askedNames, givenNames } from "./shared/asked";
import type { Context } from "./shared/context";
import { killServers, stopFor } from "./shared/killing";
import { lastServer } from "./shared/launching";
import { prepare } from "./shared/service";
import { catchInterruptions } from "./shared/setbacks";
import { startServer } from "./shared/starting";
import { surveyOf } from "./shared/surveying";

export async function restart(command: Command<"restart">, context: Context): Promise<Report> {
  const { workspace } = context;
  const repeated = command.argv ? undefined : lastStart(command, context);
  const argv = command.argv ?? repeated?.argv ?? [];
  // The first name gives PORT, so a command that is repeated keeps its own in front.
  const names = repeated
    ? [...new Set([...repeated.names, ...givenNames(command, workspace)])]
    : askedNames(command, workspace);
  if (repeated) attempt(() => process.chdir(join(workspace.directory, repeated.server.cwd)));
  // Before anything is stopped, so that a mistyped command costs no server.
  const [invocation] = prepare([argv], names, context);

  const stop = stopFor(workspace, names, context.read(), { whole: true, force: command.force });
  const { allocations, exitCode } = await killServers(stop, context);
  if (exitCode !== EXIT.ok) return { text: "", allocations, exitCode };

  const service = {
    ...command,
    names,
    includeOthers: command.names.length === 0,
    by: "start",
    argv,
    invocation,
  } as const;
  return (await startServer(service, context, catchInterruptions())).report;
}

function lastStart(command: Command<"restart">, context: Context): ServerLaunch {
  const { workspace } = context;
  const wasStarted = ({ server }: ServerLaunch): boolean => server.by === "start" || server.state === "kept";
  const last = lastServer(command, workspace, surveyOf(context, "glance"), wasStarted);
  if (last) return last;
  const hint = "give the command: port-selector --restart -- npm run dev";
  throw new Failure(`no earlier --start to repeat in ${tilde(workspace.directory)}`, hint);
}
