// The one known server that a line comes down to, and how that line can give it our port.
import { parsePort } from "../allocation/ports";
import { excerpt } from "../common/escape";
import type { Word } from "../shell/parse";
import { type Call, callsOf } from "./calls";
import { type Files, pathIn, readOrEmpty } from "./files";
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
  const servers = calls.map((call) => asFrameworkCall(call, files, folder));
  const known = servers.filter((server) => server !== undefined);
  const server = servers.at(-1) ?? (known.length === 1 ? known[0] : undefined);
  // What runs beside it may be another server, which would take the same port from PORT.
  const others = calls.filter((_, index) => servers[index] !== server);
  return others.some((call) => (call.background || server?.background) && !isWatcher(call)) ? undefined : server;
}

/** The call with its framework's row, adapted to the project. Nothing unless it serves with a known one. */
function asFrameworkCall(call: Call, files: Files, folder = "."): FrameworkCall | undefined {
  const args = textsOf(call.args);
  const row = frameworkOf(call.program, args);
  const home = call.source ? pathIn(call.source.file, "..") : folder;
  const read = (path: string): string => readOrEmpty(files, pathIn(home, path));
  return row && { ...call, framework: { ...row, ...row.adapt?.(args, read) } };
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

/** The words that give this framework a port. */
export function portArgumentsAmong(words: Word[], { flags, portIsArgument }: Framework): PortArgument[] {
  if (!portIsArgument) return usesOf(flags, words);
  return words
    .filter(({ text }) => /^(?:[^-]\S*:)?(?:\d{2,}$|[$%{])/.test(text))
    .map((word) => portArgument([word], word.text));
}

/** Each use of one of these flags or variables. */
export function usesOf(flags: string[], words: Word[]): PortArgument[] {
  return words.flatMap((word, index) => {
    const { text } = word;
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
  const swallowed = swallowedFlagOf(server)?.[1];
  return portArgumentsAmong(optionsOf(server), server.framework).filter(({ words }) => words[0] !== swallowed);
}

/** A greedy flag, and the port flag right after it, which the framework takes for its value. */
function swallowedFlagOf({ args, framework }: FrameworkCall): [greedy: Word, port: Word] | undefined {
  for (const { words } of portArgumentsAmong(args, framework)) {
    const [flag] = words;
    const before = flag && args[args.indexOf(flag) - 1];
    if (flag && before && framework.greedyFlags?.includes(before.text)) return [before, flag];
  }
  return undefined;
}

function furtherFlagsOf(server: FrameworkCall): PortArgument[] {
  const { further } = server.framework;
  return further ? usesOf([further.flag], optionsOf(server)) : [];
}

/** The settings that fix the server's port at a number, by a flag or by a variable that it reads. */
export function fixedPortsOf(server: FrameworkCall): PortArgument[] {
  const variables = usesOf(server.framework.reads ?? [], server.assignments);
  return [...portFlagsOf(server), ...variables].filter(({ fixed }) => fixed !== undefined);
}

/** A fixed port that a flag of ours could not overrule. */
export function obstacleOf(server: FrameworkCall): PortArgument | undefined {
  const { repeatable, flags, portIsArgument } = server.framework;
  if (repeatable) return undefined;
  if (flags.length === 0 && !portIsArgument) return fixedPortsOf(server).at(-1);
  return [...portFlagsOf(server), ...furtherFlagsOf(server)].find(({ fixed }) => fixed !== undefined);
}

/** The flags that the server lacks, with placeholders. An empty word is the value of a greedy flag that ends its line. */
function missingFlagsOf(server: FrameworkCall): string[] {
  const { repeatable, strict, further, greedyFlags } = server.framework;
  const given = textsOf(optionsOf(server));
  const missing = missingPortOf(server);
  if (strict && !given.includes(strict)) missing.push(strict);
  if (further && (further.onlyWith?.some((flag) => given.includes(flag)) ?? true)) {
    if (repeatable || furtherFlagsOf(server).length === 0) missing.push(further.flag, further.value);
  }
  return missing.length > 0 && greedyFlags?.includes(given.at(-1) ?? "") ? ["", ...missing] : missing;
}

/** The words that give the server our port, unless it has them, or could not take them. */
export function missingPortOf(server: FrameworkCall): string[] {
  const { flags, portIsArgument, host, repeatable, variables } = server.framework;
  const last = portFlagsOf(server).at(-1);
  if (variables || (last && (!repeatable || isOurPort(last, server)))) return [];
  const port = host ? `${/^([\w.-]+):/.exec(last?.value ?? "")?.[1] ?? host}:{port}` : "{port}";
  if (portIsArgument) return [port];
  return flags[0] ? [flags[0], port] : [];
}

/** Two flags are more than some versions of a framework can take, so one that says `$PORT` is left to stand alone. */
function isOurPort({ value }: PortArgument, { assignments, framework }: FrameworkCall): boolean {
  const isInherited = !assignments.some(({ text }) => text.startsWith("PORT="));
  const isVariable = /^\$(?:PORT|\{PORT(?::?-\d+)?\})$/.test(value) && process.platform !== "win32";
  return value.includes("{port") || (isVariable && isInherited && framework.reads?.includes("PORT") === true);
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
    const longer = `${line}${" --".repeat(dashes)} ${flags.map((flag) => flag || '""').join(" ")}`;
    const reached = frameworkCallOf(longer, files, folder);
    if (reached && textsOf(optionsOf(reached)).join("\n") === expected) return longer;
  }
  return undefined;
}

export function quoteArgument({ words }: PortArgument): string {
  return excerpt(textsOf(words).join(" "));
}
