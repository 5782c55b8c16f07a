// What a guessed app needs, besides PORT and its flags, to work on another port than it was written for.
import type { DotenvEntry } from "../stack/dotenv-files";
import type { Files } from "../stack/files";
import { mentionsIn } from "../stack/mentions";
import type { StackService, Started } from "../stack/services";
import { isOwnPortVariable, variablesIn } from "../stack/trace-port";
import { variableProblem } from "../variables/safety";
import { type Environment, oldAddressesOf, withPort } from "./own-address";
import { onlyServerOf, startedBy } from "./started";

export interface Corrections {
  started: Started;
  oldPort: number | undefined;
  /** The app's own settings, with their new values. */
  corrected: Map<string, string>;
  /** What its runner needs to hand variables on to it. */
  forRunner: Map<string, string>;
  /** The settings that still have its old port. */
  left: DotenvEntry[];
}

/** A line with several servers gets nothing, since we cannot tell which of them takes the port. */
export function correctionsFor(line: string, port: number, files: Files, environment: Environment): Corrections {
  const started = startedBy(line, files);
  const app = onlyServerOf(started);
  const oldPort = app?.oldPort?.port;
  const corrections: Corrections = { started, oldPort, corrected: new Map(), forRunner: new Map(), left: [] };
  if (!app) return corrections;

  const variable = portVariableOf(app);
  if (variable && (environment[variable] ?? String(oldPort)) === String(oldPort)) {
    corrections.corrected.set(variable, String(port));
  }
  if (oldPort !== undefined && oldPort !== port) {
    const { own, others } = oldAddressesOf(app, files, environment);
    for (const { variable, value } of own) corrections.corrected.set(variable, withPort(value, oldPort, port));
    corrections.left = others;
  }
  // Turborepo keeps from its tasks every variable that turbo.json does not list, PORT among them.
  const hasRival = started.services.some((other) => other !== app && other.kind === "unsure");
  if (started.runner === "turbo" && !hasRival && environment.TURBO_ENV_MODE === undefined) {
    corrections.forRunner.set("TURBO_ENV_MODE", "loose");
  }
  return corrections;
}

/** Such as APP_PORT. A program that reads PORT too has two ports, and already takes ours for one of them. */
function portVariableOf({ program, portVariable: variable, oldPort }: StackService): string | undefined {
  if (
    !program?.listens?.isOnly ||
    !variable?.endsWith("_PORT") ||
    !isOwnPortVariable(variable) ||
    variableProblem(variable) ||
    oldPort?.isFixed
  ) {
    return undefined;
  }
  const readsPort = Iterator.from(program.sources()).some(
    ({ file, text }) =>
      variablesIn(text).includes("PORT") ||
      /\bPORT\b[^{}]*\} *= *\w*\.?env/.test(text) ||
      mentionsIn(file, text).some((mention) => mention.variable === "PORT"),
  );
  return readsPort ? undefined : variable;
}
