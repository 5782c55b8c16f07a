import type { Command } from "../cli/command";
import { EXIT } from "../common/failure";
import type { Report } from "../output/report";
import { platform } from "../platform";
import { warn } from "../system/diagnostics";
import { askedNames } from "./shared/asked";
import type { Context } from "./shared/context";
import { type Look, lookAt, type Subject } from "./shared/look";
import { prepare } from "./shared/service";
import { catchInterruptions } from "./shared/setbacks";
import { showLog, startServer } from "./shared/starting";
import type { Tenancy } from "./shared/tenancy";
import { failed, foreignFailures } from "./shared/waiting";

export async function withServer(command: Command<"with">, context: Context): Promise<Report> {
  const names = askedNames(command, context.workspace);
  const argv = platform.shell(command.server);
  const [invocation, tests] = prepare([argv, command.argv], names, context);
  const service = {
    ...command,
    names,
    includeOthers: command.names.length === 0,
    by: "with",
    argv,
    invocation,
  } as const;

  const interruption = catchInterruptions();
  const { report, look, tenancy } = await startServer(service, context, interruption);
  if (report.exitCode !== undefined) return report;
  try {
    const exitCode = interruption()?.exitCode ?? (await platform.attach(tests));
    const wasOurs = await stillOurs(service, tenancy, look, context);
    return { text: "", allocations: [], exitCode: wasOurs ? exitCode : EXIT.foreign };
  } finally {
    await tenancy?.leave();
  }
}

/** Tests that passed against a stranger's server have proved nothing. */
async function stillOurs(
  subject: Subject,
  tenancy: Tenancy | undefined,
  first: Look,
  context: Context,
): Promise<boolean> {
  const look = await lookAt(subject, context);
  const foreign = foreignFailures(look);
  if (foreign.length > 0) {
    failed(look, foreign);
    return false;
  }
  const dead = look.asked.find(({ holder }) => !holder);
  if (dead) {
    warn(`the server on port ${dead.entry.port} ended while the command ran`);
    showLog(tenancy, first, context);
  }
  return true;
}
