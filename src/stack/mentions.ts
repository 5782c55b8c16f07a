// The ports that one file's text mentions: its settings and its fixed addresses.
import { parsePort } from "../allocation/ports";
import type { Source } from "../common/source";
import { findStatements } from "../variables/dotenv-syntax";
import { kindOfFile, withoutComments } from "./comments";

export interface Mention extends Source {
  port: number;
  /** An address is dialled, unless a server binds it. A bare number counts as a port to listen on. */
  use: "dial" | "listen";
  /** `localhost:4001` or `4001`. It holds no secret, and so may be shown. */
  text: string;
  /** The whole address, list of addresses or number. From a local dotenv file it may hold a password. */
  value: string;
  /** The variable of a setting, which the environment overrules. A fixed address has none. */
  variable: string | undefined;
}

export type Setting = Mention & { variable: string };

export function isSetting(mention: Mention): mention is Setting {
  return mention.variable !== undefined;
}

export const LOOPBACK_HOST = String.raw`(?<![\w-])(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\])`;

/** A loopback host, and its port as the first group. */
export const LOOPBACK = new RegExp(String.raw`${LOOPBACK_HOST}:(\d{2,5})(?!\w)`, "g");

const ADDRESS_OR_NUMBER = new RegExp(String.raw`${LOOPBACK.source}|(?<![\w.#]|(?<!:)-)\d{4,5}(?![\w.%-])`, "g");
const ENDS_IN_HOST = new RegExp(String.raw`${LOOPBACK_HOST}:(?:\$?\{|["'] *\+)[^\n{}]*$`);
/** Most files have none of these, and are not looked at further. */
const SIGN =
  /localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\]|(?<![a-z])port|Port|PORT|[lL]isten|":\d{4}|location\.hostname|runserver| -p/;

/** How far before a port its variable or its call may stand. */
const REACH = 240;

const NAME = "([A-Z][A-Z\\d_]+)";
/** `process.env.A`, `env["A"]`, `getenv("A")` or `config.get("A")`. */
const READ = String.raw`(?:\benv\??\.([A-Za-z_]\w*)|[\w)]\??\.${NAME}|[[(] *["']${NAME}["'])`;
/** What may close a read: `)`, `, 10)`, `as string` or `?.trim()`. */
const CLOSING = String.raw`(?:[\])! ]|, *10\)|as \w+|\??\.\w+\((?:["'].?["'])?\))*`;
const OR = String.raw`\s*(?:\|\||\?\?|\?:|\bor\b)\s*`;

/** The ways to give a variable a default, each up to where the default begins. A group holds the variable's name. */
const DEFAULTS = [
  // process.env.A || process.env.B || …
  String.raw`${READ}${CLOSING}(?:${OR}[\w.?[\]()"']+)*${OR}`,
  // process.env.A ? Number(process.env.A) : …
  String.raw`${READ}${CLOSING}\s*\?[^?:;]*\b\1\2\3\b[^?:;]*:\s*`,
  // getenv("A", …), env("A", default=…), ENV.fetch("A") { … }, var("A").unwrap_or(…)
  String.raw`\(\s*["']${NAME}["']\s*(?:,\s*(?:\w+=\w+,\s*)?(?:default *[=:] *)?|\) *\{ *|\)\.unwrap_or\w*\((?:\|_\| *)?)`,
  // A: z.string().default(…), A: port({ default: … }), A: v.optional(v.string(), …)
  String.raw`\b${NAME}["']?: *[\w.]+\s*[(.](?:(?![A-Z_]{3}\w*:)[^;])*(?:[dD]efault\w*(?:\(|: *)|optional\([^;]*, *|catch\()\s*`,
  // ${A:-…} in a shell, and ${A:…} in Spring
  String.raw`\$\{${NAME}:[-=]?`,
  // const { A = … } = process.env
  String.raw`(?:const|let|var) *\{[^{}]*\b${NAME}(?:: *\w+)? *= *`,
].map((way) => new RegExp(String.raw`${way}[[("'\`:]*$`));

/** Each field of one of Pydantic's settings classes is read from the variable of its name. */
const PYDANTIC_FIELD = /\n +(\w+): [^=\n]+= *(?:Field\((?:default=)?)?[[("'\s]*$/;
const CONSTANT = /\b(\w+)(?:: *\w+)? *:?= *["'`]?$/;

/** What stands before a number that is a port. */
const BEFORE_PORT = [
  /(?:[lL]isten\w*|\.(?:Run|Start))\(\s*["']?:?$/,
  /(?:(?<![A-Za-z])(?:port|PORT)|[a-z]Port)["']?(?:: *(?:number|int))? *(?:=>|:=|[:=]) *["']?:?$/,
  /\(["']port["'], *$/,
  /(?:--(?:[a-z]+-)?port[= ]| -p[= ]?|runserver )$/,
];
/** In development, the host of the page itself is this machine. */
const AFTER_PAGES_HOST = /\blocation\.hostname(?:\}| *\+ *["'`]):$/;
const BEFORE_BOUND_ADDRESS = /(?:(?:[lL]isten\w*|bind|\.Run)\(\s*["']|(?:--bind|--listen| -b|runserver)[= ])$/;
/** An address in a message is prose, but not one in a Content-Security-Policy. */
const BEFORE_PROSE =
  /(?<!-src [^;\n]*)[\p{L}:!>] +$|(?:console\.\w+|log(?:ger)?\.\w+|print\w*)\([^()\n]*$|placeholder=.{1,2}$/u;

/** `PORT`, `API_PORT` and `PGPORT`, but not `REPORT_LIMIT`. */
export function isPortVariable(variable: string): boolean {
  return /(?<!IM|EX|RE|SUP|VIEW|TRANS|PASS|AIR)PORT(?![A-Z])/i.test(variable);
}

/** In the order of the text, without what stands in comments. The file's name says how it is written. */
export function mentionsIn(file: string, text: string): Mention[] {
  const kind = kindOfFile(file);
  if (!kind || !SIGN.test(text)) return [];
  const lineAt = lineCounter(text);
  const found = kind === "dotenv" ? inDotenv(text) : inCode(withoutComments(file, text), kind === "code");
  return found.map(({ position, ...mention }) => ({ ...mention, file, line: lineAt(position) }));
}

type Found = Omit<Mention, keyof Source> & { position: number };

function inDotenv(text: string): Found[] {
  return findStatements(text).flatMap(({ assignment }): Found[] => {
    if (!assignment) return [];
    const { variable, value: span } = assignment;
    const value = text.slice(span.start, span.end);
    const common = { variable, value, position: span.start };
    const number = isPortVariable(variable) ? parsePort(value) : undefined;
    if (number) return [{ ...common, port: number, use: "listen", text: value }];
    return [...value.matchAll(LOOPBACK)].flatMap(([text, digits = ""]) => {
      const port = parsePort(digits);
      return port ? { ...common, port, use: "dial", text } : [];
    });
  });
}

function inCode(code: string, hasProse: boolean): Found[] {
  const found: Found[] = [];
  for (const { 0: text, 1: digits, index: position } of code.matchAll(ADDRESS_OR_NUMBER)) {
    const port = parsePort(digits ?? text);
    if (!port) continue;
    const { start, end } = digits ? addressAround(code, position) : { start: position, end: position + text.length };
    const before = code.slice(Math.max(0, start - REACH), start);
    if (!digits && AFTER_PAGES_HOST.test(before)) {
      found.push({ port, text: `:${port}`, value: `:${port}`, position, variable: undefined, use: "dial" });
      continue;
    }
    if (digits ? hasProse && BEFORE_PROSE.test(before) : !/port|listen|run|start| -p/i.test(before)) continue;

    const variable = variableBefore(before, code);
    const common = { port, text, value: code.slice(start, end), position };
    if (digits) found.push({ ...common, variable, use: BEFORE_BOUND_ADDRESS.test(before) ? "listen" : "dial" });
    else if (variable && isPortVariable(variable)) {
      found.push({ ...common, variable, use: ENDS_IN_HOST.test(before) ? "dial" : "listen" });
    } else if (BEFORE_PORT.some((way) => way.test(before))) {
      found.push({ ...common, variable: undefined, use: "listen" });
    }
  }
  return found;
}

/** From the scheme to the path's end, with the other addresses of a list that has only commas between them. */
function addressAround(code: string, position: number): { start: number; end: number } {
  const [head = ""] =
    /(?:[a-z][\w+:]*:\/\/[\w.:@%,/-]*)?$/.exec(code.slice(Math.max(0, position - REACH), position)) ?? [];
  const [tail = ""] = /^(?:\[::1\])?[^\s"'`$\\(){}<>;\]]*/.exec(code.slice(position, position + REACH)) ?? [];
  return { start: position - head.length, end: position + tail.replace(/,$/, "").length };
}

/** The variable whose default follows that text, also by way of a constant such as `DEFAULT_PORT`. */
function variableBefore(before: string, code: string): string | undefined {
  const direct = defaultedBefore(before);
  if (direct) return direct;
  const field = PYDANTIC_FIELD.exec(before)?.[1];
  if (field && code.includes("(BaseSettings)")) {
    return `${/env_prefix *= *["'](\w*)/.exec(code)?.[1] ?? ""}${field}`.toUpperCase();
  }
  const constant = CONSTANT.exec(before)?.[1];
  if (!constant || !/default|fallback/i.test(constant)) return undefined;
  const uses = code.matchAll(new RegExp(String.raw`\b${constant}\b`, "g"));
  return uses.map(({ index }) => defaultedBefore(code.slice(Math.max(0, index - REACH), index))).find(Boolean);
}

function defaultedBefore(before: string): string | undefined {
  return DEFAULTS.values()
    .map((way) => way.exec(before)?.slice(1).find(Boolean))
    .find(Boolean);
}

/** The line of each position. They must be asked for in order. */
export function lineCounter(text: string): (position: number) => number {
  let line = 1;
  let next = text.indexOf("\n");
  return (position) => {
    for (; next !== -1 && next < position; next = text.indexOf("\n", next + 1)) line++;
    return line;
  };
}
