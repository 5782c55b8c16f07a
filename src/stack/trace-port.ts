// Follows an expression in a program's source back to the variables and the number that it takes a port from.

import { parsePort } from "../allocation/ports";
import type { Source } from "../common/source";
import type { Code } from "./comments";
import { isPortVariable, lineCounter, mentionsIn } from "./mentions";

export interface PortTrace {
  /** Those that it reads, in order. */
  variables: string[];
  /** What it takes if none of them is set. */
  number?: Source & { port: number };
}

const VARIABLE = /\b(?:process\.env\??\.(\w+)|\w*[eE]nv\w*\??\.([A-Z][A-Z\d_]+))|[[(]\s*["']([A-Z][A-Z\d_]+)["']/g;
/** A port of something that the program dials. */
const FOREIGN = /DB|DATABASE|PG|POSTGRES|SQL|MONGO|REDIS|CACHE|SMTP|MAIL|MINIO|S3|RABBIT|KAFKA|ELASTIC|PROXY/i;
/** A port that the program opens beside its own. */
const SECONDARY = /METRIC|PROM|HEALTH|DEBUG|INSPECT|HMR|RELOAD/i;
const LONGEST_EXPRESSION = 300;
/** How many expressions one trace may look at. */
const MOST_EXPRESSIONS = 50;

/** The variables that a text reads. */
export function variablesIn(text: string): string[] {
  return [...text.matchAll(VARIABLE)].flatMap((match) => match.slice(1).find(Boolean) ?? []);
}

/** Those of a program's variables that may hold the port which it listens on. */
export function isOwnPortVariable(variable: string): boolean {
  return isPortVariable(variable) && !FOREIGN.test(variable) && !SECONDARY.test(variable);
}

export function sourceAt({ file, text }: Code, position: number): Source {
  return { file, line: lineCounter(text)(position) };
}

/** Up to the comma, bracket or line break that ends it. */
export function expressionAt({ text }: Code, start: number): string {
  const rest = text.slice(start, start + LONGEST_EXPRESSION);
  let depth = 0;
  for (const { 0: mark, index } of rest.matchAll(/[()[\]{},;]|(?<![|?:=&\s]\s*|^\s*)\n(?!\s*[|?:.])/g)) {
    if ("([{".includes(mark)) depth++;
    else if (depth === 0) return rest.slice(0, index);
    else if (")]}".includes(mark)) depth--;
  }
  return rest;
}

/** `sources` are all the program's files, in which a name that this file imports may be defined. */
export function tracePort(start: Code, position: number, sources: () => Iterable<Code>): PortTrace | undefined {
  const visited = new Set<string>();

  function trace(code: Code, at: number): PortTrace | undefined {
    const place = `${at} ${code.file}`;
    if (visited.has(place) || visited.add(place).size > MOST_EXPRESSIONS) return undefined;
    const expression = expressionAt(code, at);
    const variables = variablesIn(expression).filter((name) => isPortVariable(name) || /URL|ORIGIN|ADDR/.test(name));
    const digits = /(?<![\w.])\d{4,5}\b/.exec(expression);
    const port = parsePort(digits?.[0] ?? "");
    if (digits && port) {
      const number = { ...sourceAt(code, at + digits.index), port };
      // The number may be a default in a schema or a destructuring.
      const mention = mentionsIn(code.file, code.text).find(
        ({ line, port }) => line === number.line && port === number.port,
      );
      return { variables: variables.length > 0 || !mention?.variable ? variables : [mention.variable], number };
    }
    const names = expression.replace(VARIABLE, "").match(/[\w$]*(?:port|url|addr)\w*/gi) ?? [];
    const behind = [...new Set(names)]
      .values()
      .map((name) => lookUp(name, code))
      .find(Boolean);
    if (!behind && variables.length === 0) return undefined;
    return { variables: [...variables, ...(behind?.variables ?? [])], number: behind?.number };
  }

  function lookUp(name: string, user: Code): PortTrace | undefined {
    if (/^(?:import|export|URL)$/.test(name)) return undefined;
    const word = RegExp.escape(name);
    const declaration = new RegExp(
      String.raw`(?<![\w.])${word}(?:: *[\w |]+)? *:?=(?![=>]) *|set\(["']${word}["'], *`,
      "g",
    );
    const key = new RegExp(String.raw`\b${word}["']?: *`, "g");
    const origins = (pattern: RegExp, code: Code): PortTrace[] =>
      [...code.text.matchAll(pattern)].flatMap(({ 0: text, index }) => trace(code, index + text.length) ?? []);

    const [near] = origins(declaration, user);
    if (near) return near;
    // Elsewhere a name such as `port` may well be a database's.
    const fixed: PortTrace[] = [];
    for (const code of sources()) {
      for (const origin of [...origins(declaration, code), ...origins(key, code)]) {
        if (origin.variables.some(isOwnPortVariable)) return origin;
        if (origin.variables.length === 0 && !FOREIGN.test(code.file)) fixed.push(origin);
      }
    }
    if (fixed.length === 1) return fixed[0];
    return /^[A-Z_]+$/.test(name) && isPortVariable(name) ? { variables: [name] } : undefined;
  }

  return trace(start, position);
}
