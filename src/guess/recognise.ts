// What is known of a line that the user wrote, for when its server turns up on the wrong port.

import { parseShellLine } from "../shell/parse";
import { callsOf } from "../stack/calls";
import { describeSource, type Files } from "../stack/files";
import {
  addFlags,
  type FrameworkCall,
  fixedPortsOf,
  frameworkCallOf,
  missingPortOf,
  obstacleOf,
  portArgumentsAmong,
  portFlagsOf,
  quoteArgument,
} from "../stack/framework-call";
import type { Framework } from "../stack/frameworks";
import { NEXT_PORTS } from "./started";

export interface Recognised {
  name: string;
  /** It would prompt on a busy port, so its stdin must be empty. */
  prompts: boolean;
  /** It is up once it has answered a request for this path, with any status. */
  probePath: string | undefined;
  /** A runner starts it, and may start other tasks after it. */
  isUnderRunner: boolean;
  /** Where it listens when it was not told our port. */
  wrongPorts: number[];
  /** The whole line with the right flags and `{port}`, if a change to the line is enough. */
  corrected: string | undefined;
  /** Otherwise, what to change where. */
  edit: string;
}

/** Nothing unless the line comes down to one known framework's serving command. */
export function recognise(line: string, files: Files): Recognised | undefined {
  const server = frameworkCallOf(line.trim(), files);
  if (!server) return undefined;
  const { name, prompts = false, probePath, defaultPort } = server.framework;
  const usual = Array.from({ length: NEXT_PORTS + 1 }, (_, step) => defaultPort + step);
  const fixed = fixedPortsOf(server).flatMap((setting) => setting.fixed ?? []);
  return {
    name,
    prompts,
    probePath,
    isUnderRunner: server.runner !== undefined,
    wrongPorts: [...new Set([...usual, ...fixed])],
    corrected: correct(line.trim(), server, files),
    edit: editFor(server),
  };
}

/** The arguments of each call of this program that the line comes down to. */
export function callsPortSelector(line: string, files: Files): string[][] {
  return callsOf(line, files)
    .filter(({ program }) => program === "port-selector")
    .map(({ args }) => args.map(({ text }) => text));
}

function correct(line: string, server: FrameworkCall, files: Files): string | undefined {
  if (portFlagsOf(server).at(-1)?.value.includes("{port")) return undefined;
  const { variables } = server.framework;
  const unfixed = withPlaceholder(line, server);
  const start = unfixed ?? withoutPortFlags(line, server.framework);
  const reached = frameworkCallOf(start, files);
  if (!reached || obstacleOf(reached)) return undefined;
  const completed = variables && !unfixed ? withVariables(start, variables) : addFlags(start, reached, files);
  const corrected = completed ?? unfixed;
  return corrected === line ? undefined : corrected;
}

/** The line with `{port}` for the number, if it is the line itself that fixes the server's port. */
function withPlaceholder(line: string, server: FrameworkCall): string | undefined {
  const setting = portFlagsOf(server).at(-1);
  const word = setting?.words.at(-1);
  if (!setting?.fixed || !word || word.source || line.slice(word.start, word.end) !== word.text) return undefined;
  return line.slice(0, word.start) + word.text.replace(/\d+$/, "{port}") + line.slice(word.end);
}

/** Takes out the line's own attempt to give a port, which may be a fixed one or have a `--` too few or too many. */
function withoutPortFlags(line: string, framework: Framework): string {
  const words = parseShellLine(line).commands.at(-1)?.words ?? [];
  const settings = portArgumentsAmong(words, framework).flatMap((setting) => setting.words);
  const dropped = words.filter((word) => settings.includes(word) || word.text === framework.strict);
  const lastKept = words.findLastIndex((word) => word.text !== "--" && !dropped.includes(word));
  return words
    .filter((word, index) => index > lastKept || dropped.includes(word))
    .reduceRight((text, { start, end }) => text.slice(0, start).trimEnd() + text.slice(end), line);
}

/** With `env`, the result also serves as a COMMAND, which no shell reads. */
function withVariables(line: string, variables: Record<string, string>): string | undefined {
  const entries = Object.entries(variables);
  const { commands } = parseShellLine(line);
  if (process.platform === "win32" || commands.length !== 1) return undefined;
  if (entries.some(([variable]) => line.includes(variable))) return undefined;
  return ["env", ...entries.map((entry) => entry.join("=")), line].join(" ");
}

function editFor(server: FrameworkCall): string {
  const { name, flags, portIsArgument, host, flagsFollow, reads, variables } = server.framework;
  const fixed = obstacleOf(server) ?? fixedPortsOf(server).at(-1);
  const source = fixed ? fixed.words[0]?.source : server.source;
  const where = source ? `in ${describeSource(source).replace(":", ",")}, ` : "";
  // Placeholders are filled in our own line only. A script has the variable.
  const port = source ? (process.platform === "win32" ? "%PORT%" : "$PORT") : "{port}";
  const flag = [...flags.slice(0, 1), host ? `${host}:${port}` : port].join(" ");

  if (fixed) {
    const isPortFlag = portFlagsOf(server).some(({ words }) => words[0] === fixed.words[0]);
    const needsFlag = isPortFlag && !reads?.includes("PORT");
    return `${where}${needsFlag ? `change ${quoteArgument(fixed)} to '${flag}'` : `remove ${quoteArgument(fixed)}`}`;
  }
  if (variables) return `set ${Object.entries(variables).map((entry) => entry.join("="))} for ${name}`;
  if (flags.length === 0 && !portIsArgument) return `make ${name}'s configuration read PORT`;
  if (missingPortOf(server).length === 0) return `see that ${name}'s configuration does not fix its port`;
  return `${where}add '${flag}' ${flagsFollow ? `after '${flagsFollow}'` : `to ${name}'s command`}`;
}
