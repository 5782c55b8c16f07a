// The loopback addresses that the files in use would have a program dial.

import type { Code } from "../stack/comments";
import { readOrEmpty } from "../stack/files";
import { LOOPBACK_HOST, lineCounter, type Mention, mentionsIn } from "../stack/mentions";
import { expressionAt, tracePort, variablesIn } from "../stack/trace-port";
import { findStatements } from "../variables/dotenv-syntax";
import { variableProblem } from "../variables/safety";
import type { InUse, Passage } from "./in-use";

export interface Address extends Omit<Mention, "use"> {
  isInScript: boolean;
}

/** A place where a port is dialled. */
interface Dialling {
  position: number;
  /** Absent if only variables give the port. */
  mention: Omit<Mention, "use"> | undefined;
  /** Any of these would overrule the mention, if it were set. */
  variables: string[];
}

/** `localhost:${` or `"localhost:" + `, where the port is an expression. */
const BEFORE_COMPUTED_PORT = new RegExp(String.raw`${LOOPBACK_HOST}:(?:\$\{|["'] *\+ *)`, "g");

/** Such a list says who may call us, and nothing dials its entries. */
const ALLOWING = /cors|allow|trusted|whitelist|stateful|csp/i;
const BEFORE_UNDIALLED = new RegExp(
  [
    // allowedOrigins: ["…", cors: { origin: "…" }, { key: "Access-Control-Allow-Origin", value: "…" }
    String.raw`(?:${ALLOWING.source})[\w-]*["']?\s*[:=,]\s*(?:\{?\s*(?:origin|value):\s*)?(?:\[[^\]]*|["'\`][^"'\`]*)$`,
    // A Content-Security-Policy, and a message
    String.raw`-src [^;\n]*$|console\.\w+\([^()\n]*$`,
  ].join("|"),
  "i",
);

/** How far before an address the expression that it belongs to may begin. */
const REACH = 300;
const MOST_TRACES = 20;

/** Those that take effect. A default does not if something sets its variable, nor does a dotenv entry if we do. */
export function dialledAddresses(inUse: InUse): Address[] {
  const { settings, variables: inDotenvFiles } = readDotenvFiles(inUse);
  // direnv may have loaded the same dotenv file into our environment.
  const isSetOtherwise = (variable: string, port: number): boolean =>
    inUse.variables.has(variable) || process.env[variable]?.includes(String(port)) === false;

  const addresses: Address[] = [];
  const dialledVariables = new Set<string>();
  for (const passage of [...inUse.configs(), ...inUse.scripts]) {
    const { file, firstLine, isScript } = passage;
    for (const { mention, variables } of diallingsIn(passage)) {
      for (const variable of variables) dialledVariables.add(variable);
      if (!mention || variables.some((each) => inDotenvFiles.has(each) || isSetOtherwise(each, mention.port))) continue;
      addresses.push({ ...mention, file, line: firstLine + mention.line - 1, isInScript: isScript });
    }
  }
  for (const { use, variable = "", ...setting } of settings) {
    // A bare number is a port to listen on, unless a config file makes an address of it.
    const isDialled = use === "dial" || dialledVariables.has(variable);
    if (isDialled && !isSetOtherwise(variable, setting.port))
      addresses.push({ ...setting, variable, isInScript: false });
  }
  return addresses.filter(({ variable = "" }) => !ALLOWING.test(variable));
}

/** The settings that no stronger file overrules, and the names of all the variables. */
function readDotenvFiles(inUse: InUse): { settings: Mention[]; variables: Set<string> } {
  const settings: Mention[] = [];
  const variables = new Set<string>();
  for (const group of inUse.dotenvFiles()) {
    const stronger = new Set<string | undefined>();
    for (const file of group) {
      const text = readOrEmpty(inUse.files, file);
      const mentions = mentionsIn(".env", text).map((mention) => ({ ...mention, file }));
      // Of two lines for one variable, the later counts.
      const lastLines = new Map(assignmentsIn(text));
      const counts = ({ variable = "", line }: Mention): boolean =>
        !stronger.has(variable) && lastLines.get(variable) === line;
      for (const mention of mentions.filter(counts)) settings.push(mention);
      for (const variable of lastLines.keys()) for (const set of [stronger, variables]) set.add(variable);
    }
  }
  return { settings, variables };
}

function assignmentsIn(text: string): [variable: string, line: number][] {
  const lineAt = lineCounter(text);
  return findStatements(text).flatMap(({ assignment }) =>
    assignment ? [[assignment.variable, lineAt(assignment.value.start)]] : [],
  );
}

function diallingsIn({ file, text, isScript }: Passage): Dialling[] {
  const code = { file: isScript ? ".sh" : file, text };
  return [...writtenPorts(code), ...computedPorts(code)]
    .filter(({ position }) => !BEFORE_UNDIALLED.test(text.slice(Math.max(0, position - REACH), position)))
    .map((found) => ({ ...found, variables: [...found.variables, ...variablesBefore(code, found.position)] }));
}

function writtenPorts({ file, text }: Code): Dialling[] {
  const rowStarts = [0, ...text.matchAll(/\n/g).map(({ index }) => index + 1)];
  return mentionsIn(file, text).flatMap((mention) => {
    const rowStart = rowStarts[mention.line - 1];
    const position = text.indexOf(mention.text, rowStart);
    // Playwright goes to the port of its `webServer`, whoever serves it.
    const isDialled =
      mention.use === "dial" || (/playwright[^/]*$/.test(file) && /\bport: /.test(text.slice(rowStart, position)));
    return isDialled ? { position, mention, variables: mention.variable ? [mention.variable] : [] } : [];
  });
}

/** As in `const port = 3000`, and further down `http://localhost:${port}`. */
function computedPorts(code: Code): Dialling[] {
  return Array.from(code.text.matchAll(BEFORE_COMPUTED_PORT).take(MOST_TRACES), ({ 0: host, index: position }) => {
    const { number, variables = [] } = tracePort(code, position + host.length, () => []) ?? {};
    const text = String(number?.port);
    return { position, mention: number && { ...number, text, value: text, variable: variables[0] }, variables };
  });
}

/** Those that the same expression reads first, as in `env.A || env.B || "…"` and `env.PORT ? … : "…"`. */
function variablesBefore(code: Code, position: number): string[] {
  const start = Math.max(0, position - REACH);
  return [...code.text.slice(start, position).matchAll(/(?:process\.)?env\b/g)]
    .map(({ index }) => ({ at: start + index, expression: expressionAt(code, start + index) }))
    .flatMap(({ at, expression }) =>
      at + expression.length > position ? variablesIn(code.text.slice(at, position)) : [],
    )
    .filter((variable) => !variableProblem(variable));
}
