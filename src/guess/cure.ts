// What makes a line's server take our port. It differs for a framework, a runner and a program of the project's own.
import { describeSource, type Files } from "../stack/files";
import type { StackService, Started } from "../stack/services";
import { recognise } from "./recognise";
import { onlyServerOf, serversAmong } from "./started";

export type Cure =
  /** Its runner must be split into services, as `--init` does. */
  | { runner: string }
  /** `corrected` is the whole line, if a change to that is enough. Otherwise `edit` says what to change where. */
  | { corrected?: string | undefined; edit: string };

/** `placeholder` stands for the port that it should have taken. */
export function cureFor(line: string, started: Started, placeholder: string, files: Files): Cure {
  const framework = placeholder === "{port}" ? recognise(line, files) : undefined;
  if (framework) return { corrected: framework.corrected, edit: framework.edit };
  const { runner } = started;
  const app = onlyServerOf(started);
  // No runner hands a flag to just one of its tasks.
  if (runner && (app ? app.server : started.services.length > 1 || serversAmong(started).length > 1)) return { runner };
  if (app?.program && placeholder === "{port}") return { edit: editOfProgram(app, runner) };
  return { edit: `if it is the server, give it the port: put ${placeholder} in its command, or make it read PORT` };
}

function editOfProgram({ oldPort, portVariable, program }: StackService, runner: string | undefined): string {
  const place = oldPort?.source && describeSource(oldPort.source).replace(": line", ", line");
  if (oldPort?.isFixed && oldPort.source?.file.endsWith(".json")) {
    const edit = oldPort.variable ? `remove ${oldPort.variable}=${oldPort.port}` : `change ${oldPort.port} to $PORT`;
    return `in ${place}, ${edit}`;
  }
  if (portVariable === "PORT" && runner === "turbo") {
    return 'Turborepo keeps PORT from its tasks; in turbo.json, add "globalPassThroughEnv": ["PORT"]';
  }
  if (portVariable && portVariable !== "PORT" && program?.listens) {
    return `make the code read PORT, or put ${portVariable}={port} before the command`;
  }
  if (!oldPort?.isFixed || !place) return "make the code read PORT, and listen on that port";
  const isScript = /\.[cm]?[jt]sx?$/.test(oldPort.source?.file ?? "");
  const read = isScript ? `Number(process.env.PORT ?? ${oldPort.port})` : "the value of that variable";
  return `make the code read PORT: in ${place}, use ${read} in place of ${oldPort.port}`;
}
