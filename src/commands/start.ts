import type { Command } from "../cli/command";
import type { Report } from "../output/report";
import { askedNames } from "./shared/asked";
import type { Context } from "./shared/context";
import { prepare } from "./shared/servers/service";
import { catchInterruptions } from "./shared/servers/setbacks";
import { startServer } from "./shared/servers/starting";

export async function start(command: Command<"start">, context: Context): Promise<Report> {
  const names = askedNames(command, context.workspace);
  const [invocation] = prepare([command.argv], names, context);
  const service = { ...command, names, includeOthers: command.names.length === 0, by: "start", invocation } as const;
  return (await startServer(service, context, catchInterruptions())).report;
}
