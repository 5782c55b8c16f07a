import type { Command, Query } from "./cli/command";
import { parseArguments } from "./cli/parse";
import { EXIT, Failure, reasonOf } from "./common/failure";
import type { Report } from "./output/report";
import { writeStdout } from "./system/streams";

/** Set by the build. */
declare const BUILD_VERSION: string;

async function respond(request: Command | Query): Promise<Omit<Report, "allocations">> {
  switch (request.action) {
    case "version":
      return { text: `port-selector version ${BUILD_VERSION}\n` };
    case "help":
      return { text: (await import("./cli/help")).helpText() };
    case "completions":
      return { text: (await import("./cli/completions")).completionScript(request.shell) };
    default:
      return (await import("./commands")).execute(request);
  }
}

async function main(): Promise<number> {
  try {
    const { text, exitCode = EXIT.ok } = await respond(parseArguments(process.argv.slice(2)));
    writeStdout(text);
    return exitCode;
  } catch (error) {
    const failure =
      error instanceof Failure ? error : new Failure(reasonOf(error), "--verbose shows the steps before it");
    (await import("./system/diagnostics")).showError(failure.message, failure.hint);
    return failure.exitCode;
  }
}

// Exits outright, since an engine that hung may have left a pipe open that would keep us alive.
main().then((exitCode) => process.exit(exitCode));
