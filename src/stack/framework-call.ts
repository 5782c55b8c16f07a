// The one known server that a line comes down to, and how that line can give it our port.
import { parsePort } from "../allocation/ports";
import { excerpt } from "../common/escape";
import type { Word } from "../shell/parse";
import { type Call, callsOf } from "./calls";
import type { Files } from "./files";
import { type Framework, frameworkOf } from "./frameworks";

export interface FrameworkCall extends Call {
  framework: Framework;
}

/** Words that set a port, such as `--port 3333`, `-p=$PORT` or `PORT=3333`. */
export interface PortArgument {
  words: Word[];
  value: string;
  /** The port, if it is a number. */
  fixed: number | undefined;
}

/** A package manager takes at most one `--` for itself, and few scripts are nested deeper than this. */
const MOST_DASHES = 4;

const RUNTIMES = ["node", "nodemon", "tsx", "bun", "deno"];

export function frameworkCallOf(line: string, files: Files, folder = "."): FrameworkCall | undefined {
  const calls = callsOf(line, files, folder);
  if (calls.some(({ program }) => program === "port-selector")) return undefined;
  const servers = calls.map(asFrameworkCall);
  const known = servers.filter((server) => server !== undefined);
  const server = servers.at(-1) ?? (known.length === 1 ? known[0] : undefined);
  // What runs beside it may be another server, which would take the same port from PORT.
  const others = calls.filter((_, index) => servers[index] !== server);
  return others.some((call) => (call.background || server?.background) && !isWatcher(call)) ? undefined : server;
}

function asFrameworkCall(call: Call): FrameworkCall | undefined {
  const framework = frameworkOf(call.program, textsOf(call.args));
  return framework && { ...call, framework };
}

function isWatcher({ program, args }: Call): boolean {
  return !RUNTIMES.includes(program) && args.some(({ text }) => text === "--watch" || text === "-w");
}

function textsOf(words: Word[]): string[] {
  return words.map(({ text }) => text);
}

/** What stands after `--` is no flag to the program. */
function optionsOf({ args }: Call): Word[] {
  const dashes = args.findIndex(({ text }) => text === "--");
  return dashes === -1 ? args : args.slice(0, dashes);
}

/** Each use of one of the flags. With no flags, each word that is a port or an address, as Django takes it. */
export function portArgumentsAmong(words: Word[], flags: string[]): PortArgument[] {
  return words.flatMap((word, index) => {
    const { text } = word;
    if (flags.length === 0) return /^(?:[^-]\S*:)?(?:\d{2,}$|[$%{])/.test(text) ? [portArgument([word], text)] : [];
    const next = words[index + 1];
    if (flags.includes(text)) return next ? [portArgument([word, next], next.text)] : [];
    const flag = flags.find((each) => text.startsWith(each) && /^(?:=|\d+$|\{port)/.test(text.slice(each.length)));
    return flag ? [portArgument([word], text.slice(flag.length).replace("=", ""))] : [];
  });
}

function portArgument(words: Word[], value: string): PortArgument {
  return { words, value, fixed: parsePort(value.replace(/^[^${]*:/, "")) };
}

export function portFlagsOf(server: FrameworkCall): PortArgument[] {
  return portArgumentsAmong(optionsOf(server), server.framework.flags);
}

function furtherFlagsOf(server: FrameworkCall): PortArgument[] {
  const { further } = server.framework;
  return further ? portArgumentsAmong(optionsOf(server), [further.flag]) : [];
}

/** The settings that fix the server's port at a number, by a flag or by a variable that it reads. */
export function fixedPortsOf(server: FrameworkCall): PortArgument[] {
  const variables = portArgumentsAmong(server.assignments, server.framework.reads ?? []);
  return [...portFlagsOf(server), ...variables].filter(({ fixed }) => fixed !== undefined);
}

/** A fixed port that a flag of ours could not overrule. */
export function obstacleOf(server: FrameworkCall): PortArgument | undefined {
  if (server.framework.repeatable) return undefined;
  return [...portFlagsOf(server), ...furtherFlagsOf(server)].find(({ fixed }) => fixed !== undefined);
}

/** The flags that the server lacks, with placeholders. */
export function missingFlagsOf(server: FrameworkCall): string[] {
  const { flags, repeatable, variables, strict, further } = server.framework;
  const given = textsOf(optionsOf(server));
  const last = portFlagsOf(server).at(-1);
  const missing: string[] = [];
  if (!variables && (!last || (repeatable && !last.value.includes("{port"))))
    missing.push(...flags.slice(0, 1), "{port}");
  if (strict && !given.includes(strict)) missing.push(strict);
  if (further && (further.onlyWith?.some((flag) => given.includes(flag)) ?? true)) {
    if (repeatable || furtherFlagsOf(server).length === 0) missing.push(further.flag, further.value);
  }
  return missing;
}

/**
 * The line with the missing flags, and as many `--` as it takes for the server to get them. Nothing if it never
 * would.
 */
export function addFlags(line: string, server: FrameworkCall, files: Files, folder = "."): string | undefined {
  const flags = missingFlagsOf(server);
  if (flags.length === 0) return line;
  const { flagsFollow } = server.framework;
  if (flagsFollow) {
    if (!line.startsWith(`${flagsFollow} `)) return undefined;
    return [flagsFollow, ...flags].join(" ") + line.slice(flagsFollow.length).replace(/ --port[= ]\d+/g, "");
  }
  const expected = [...textsOf(server.args), ...flags].join("\n");
  for (let dashes = 0; dashes <= MOST_DASHES; dashes++) {
    const longer = `${line}${" --".repeat(dashes)} ${flags.join(" ")}`;
    const reached = frameworkCallOf(longer, files, folder);
    if (reached && textsOf(optionsOf(reached)).join("\n") === expected) return longer;
  }
  return undefined;
}

export function quoteArgument({ words }: PortArgument): string {
  return excerpt(textsOf(words).join(" "));
}
