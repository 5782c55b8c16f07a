// The port that a server takes without us, which is also how the rest of the repository finds it.
import { parsePort } from "../allocation/ports";
import type { Source } from "../common/source";
import type { Call } from "./calls";
import { type Code, withoutComments } from "./comments";
import { dotenvEntryFor } from "./dotenv-files";
import { type Files, filesNamed, pathIn, readOrEmpty } from "./files";
import { type FrameworkCall, fixedPortsOf, type PortArgument, portArgumentsAmong, usesOf } from "./framework-call";
import { LOOPBACK, mentionsIn } from "./mentions";
import type { OwnProgram } from "./own-program";
import { expressionAt, isOwnPortVariable, type PortTrace, sourceAt, tracePort, variablesIn } from "./trace-port";

export interface OldPort {
  port: number;
  /** Where the number stands. A framework's or a runtime's default stands nowhere. */
  source: Source | undefined;
  /** The variable that overrules it, such as `PORT`. */
  variable: string | undefined;
  /** The project's own code or script has this number, so that neither a flag nor a variable of ours moves it. */
  isFixed: boolean;
}

/** How a program takes its port. One that only reads a variable, which nothing sets, has no old port. */
export interface PortChoice {
  oldPort: OldPort | undefined;
  variable: string | undefined;
}

/** The keys of a config file under which `port` is the dev server's. */
const SERVER_KEYS = /^(?:server|devServer|dev|serve|options|development)$/;

export function oldPortOfFramework(server: FrameworkCall, files: Files): OldPort {
  const { framework, folder = "." } = server;
  const given = givenPort([...fixedPortsOf(server), ...portArgumentsAmong(server.args, framework)]);
  if (given) return { ...given, variable: undefined, isFixed: false };

  // Next.js opens its port before it loads its dotenv files.
  const reads = server.hasLoader || framework.name !== "Next.js" ? (framework.reads ?? []) : [];
  const configured = configsOf(server, files).map(portInConfig).find(Boolean);
  const origin = { variables: [...(configured?.variables ?? []), ...reads], number: configured?.number };
  const found = portFrom(origin, server, files, server.hasLoader || configured ? [folder, "."] : [folder]);
  return { port: framework.defaultPort, source: undefined, variable: undefined, ...found, isFixed: false };
}

/** The number in a flag or an assignment, also as the default in `${PORT:-3000}`. */
function givenPort(candidates: PortArgument[]): Pick<OldPort, "port" | "source" | "isFixed"> | undefined {
  for (const { fixed, value, words } of candidates) {
    const port = fixed ?? parsePort(/:-(\d+)\}/.exec(value)?.[1] ?? "");
    if (port) return { port, source: words[0]?.source, isFixed: fixed !== undefined && words[0]?.source !== undefined };
  }
  return undefined;
}

export function configsOf({ program, args, framework, folder = "." }: FrameworkCall, files: Files): Code[] {
  const [given] = usesOf(["--config", "-c"], args);
  const stems = [
    program.split("-")[0],
    framework.name.toLowerCase(),
    ...(framework.strict === "--strictPort" ? ["vite"] : []),
  ];
  const usual = filesNamed(
    /\.config\.[cm]?[jt]s$|^(?:angular|project|wrangler)\.(?:jsonc?|toml)$/,
    files,
    folder,
  ).filter((file) => [...stems, "project"].some((stem) => `/${file}`.includes(`/${stem}.`)));
  const paths = given && files.exists(pathIn(folder, given.value)) ? [pathIn(folder, given.value)] : usual;
  return paths.map((file) => ({ file, text: withoutComments(file, readOrEmpty(files, file)) }));
}

function portInConfig(config: Code): PortTrace | undefined {
  const keys = config.text.matchAll(/(?<![\w.$])port(?:["']?\s*[:=]\s*|(?=\s*[,}]))/g).take(20);
  const key = keys.find(({ index }) => SERVER_KEYS.test(keyAround(config, index)));
  return key && tracePort(config, key[0] === "port" ? key.index : key.index + key[0].length, () => [config]);
}

/** The key of the object, or the heading of the TOML table, in which a position lies. */
function keyAround({ file, text }: Code, position: number): string {
  if (file.endsWith(".toml")) return [...text.slice(0, position).matchAll(/^\[(.*)\]/gm)].at(-1)?.[1] ?? "";
  let opening = position;
  for (let depth = 1; depth > 0 && --opening > 0; ) depth += { "{": -1, "}": 1 }[text.charAt(opening)] ?? 0;
  return /(\w+)["']?\s*[:=]\s*$/.exec(text.slice(Math.max(0, opening - 40), opening))?.[1] ?? "";
}

/** For a server of which we know only the variable that it obeys, and its default. */
export function oldPortByVariable(call: Call, variable: string, usual: number, files: Files): OldPort {
  const folder = call.folder ?? ".";
  const springFiles = filesNamed(/^application\.(?:properties|ya?ml)$/, files, pathIn(folder, "src/main/resources"));
  const [configured] = springFiles.flatMap((file) => {
    const text = withoutComments(file, readOrEmpty(files, file));
    const match = /^server(?:\.|:\s+)port *[=:] *(?:\$\{\w+:)?(\d+)/m.exec(text);
    const port = parsePort(match?.[1] ?? "");
    return match && port ? { ...sourceAt({ file, text }, match.index + match[0].length), port } : [];
  });
  const found =
    flaggedPort(call) ?? portFrom({ variables: [variable], number: configured }, call, files, [folder, "."]);
  return found ?? { port: usual, source: undefined, variable, isFixed: false };
}

function flaggedPort({ args }: Call): OldPort | undefined {
  const flags = usesOf(["--port", "-p", "--bind", "-b", "--listen", "-l"], args);
  const given = givenPort(flags.filter(({ value }) => /\d{4}/.test(value)));
  return given && { ...given, variable: undefined };
}

/** For a call to no framework that we know. `program` is its source, if it is the project's own. */
export function portChoiceOf(call: Call, program: OwnProgram | undefined, files: Files): PortChoice {
  const flagged = /^(?:docker|podman|ssh|psql|redis-cli|ngrok|lt|localtunnel|smee|wait-)/.test(call.program)
    ? undefined
    : flaggedPort(call);
  if (flagged) return { oldPort: flagged, variable: undefined };

  const origin = program ? traceOf(program) : { variables: ["PORT"] };
  const [variable] = origin.variables;
  const found = portFrom(origin, call, files, [call.folder ?? ".", "."]);
  if (found || !variable) return { oldPort: found, variable: found?.variable ?? variable };
  const sources = Iterator.from(program?.sources() ?? []).filter(({ text }) => text.includes(variable));
  const usual = sources.flatMap(({ file, text }) => mentionsIn(file, text)).find((each) => each.variable === variable);
  return { variable, oldPort: usual && { port: usual.port, source: usual, variable, isFixed: false } };
}

function traceOf({ listens, sources }: OwnProgram): PortTrace {
  if (listens) {
    const { code, position, usual } = listens;
    const key = /(?<![\w.])port(?:\s*[:=]\s*|(?=\s*[,}]))/.exec(argumentsAt(code, position));
    const at = key ? position + key.index + (key[0] === "port" ? 0 : key[0].length) : position;
    const traced =
      key || !usual || /^["']|^\w*(?:port|addr)/i.test(expressionAt(code, at))
        ? tracePort(code, at, sources)
        : undefined;
    if (traced) return traced;
    if (usual && !key) {
      return {
        variables: usual.variable ? [usual.variable] : [],
        number: { ...sourceAt(code, position), port: usual.port },
      };
    }
  }
  // An API may read PORT to learn the front end's, so a variable of its own is the likelier.
  const read = [...sources()].flatMap(({ text }) => variablesIn(text)).filter(isOwnPortVariable);
  const own = read.find((variable) => /API|BACKEND|SERVER/.test(variable));
  return { variables: [own ?? (read.includes("PORT") || new Set(read).size !== 1 ? "PORT" : (read[0] ?? "PORT"))] };
}

/** A call's arguments, up to the callback among them. */
function argumentsAt(code: Code, position: number): string {
  let end = position + expressionAt(code, position).length;
  for (let count = 0; count < 5 && code.text[end] === ","; count++) end += 1 + expressionAt(code, end + 1).length;
  const text = code.text.slice(position, end);
  return text.trimStart().startsWith("{") ? expressionAt(code, position) : text.replace(/(?:=>|function)[\s\S]*/, "");
}

/** What the script or a dotenv file gives one of the variables, or else the number behind them. */
function portFrom({ variables, number }: PortTrace, call: Call, files: Files, folders: string[]): OldPort | undefined {
  for (const variable of variables) {
    const assigned = givenPort(usesOf([variable], call.assignments).toReversed());
    if (assigned) return { ...assigned, variable };
    const entry = dotenvEntryFor(variable, files, folders);
    const port = entry && parsePort([...entry.value.matchAll(LOOPBACK)][0]?.[1] ?? entry.value);
    if (entry && port) return { port, source: { file: entry.file, line: entry.line }, variable, isFixed: false };
  }
  if (!number) return undefined;
  const { port, ...source } = number;
  return { port, source, variable: variables[0], isFixed: variables.length === 0 };
}
