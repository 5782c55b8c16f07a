import { join } from "node:path";
import { nameProblem } from "../allocation/names";
import { A_PORT, type PortRange, parsePort } from "../allocation/ports";
import type { PortSettings, Project } from "../allocation/workspace";
import { excerpt } from "../common/escape";
import { Failure, Flaw, reasonOf } from "../common/failure";
import { debug } from "../system/diagnostics";
import { tilde } from "../system/home";
import {
  hasCurlyQuotes,
  itemsOf,
  mismatch,
  type Node,
  type Pair,
  plainScalar,
  readValue,
  type Scalar,
  textOf,
} from "../yaml/tree";
import { PROJECT_FILE } from "./locations";
import { A_READY_PATH, parseReadyPath } from "./ready-path";
import { knownSettings, rangeOf, readSettings, type Settings, warnOfLine } from "./settings-file";

/**
 * The file comes with repositories that were merely cloned. So it can name no path, and its only
 * commands are the `run` lines, which nothing runs unless the user starts a server without giving one.
 */
const KEYS = ["ports", "tasks", "workers", "env", "portStart", "portEnd"] as const;

export function loadProject(root: string, configuredRange: PortRange): Project | undefined {
  const path = join(root, PROJECT_FILE);
  debug("project", `reading ${path}`);
  const interpret = (settings: Settings<(typeof KEYS)[number]>): Project => ({
    ports: settings.ports ? portListOf(settings.ports, path) : new Map(),
    tasks: settings.tasks,
    workers: settings.workers,
    env: settings.env,
    range: rangeOf(settings, configuredRange),
  });
  try {
    return readSettings(path, KEYS, interpret, withRunLinesQuoted);
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot read ${tilde(path)}: ${reasonOf(error)}`, "make it readable, or remove it");
  }
}

/** Every lookup reads the file, so one with no command does not load the code for it. */
function withRunLinesQuoted(text: string): string {
  const lowerCase = text.toLowerCase();
  if (!["run", "tasks", "workers"].some((key) => lowerCase.includes(key))) return text;
  return (require("./run-lines") as typeof import("./run-lines")).quoteRunLines(text);
}

const PORT_KEYS = ["variable", "prefer", "ready", "run", "needs", "timeout"] as const;

/** Far more than any project has, and few enough that a cloned one cannot hog the lock. */
const MOST_PORTS = 1000;

const A_VARIABLE = "a variable whose name contains PORT, such as PGPORT";
const A_VARIABLE_OR_SETTINGS = `${A_VARIABLE}, or settings such as { run: npm start } or { prefer: 5173 }`;

/** Reads `ports` of the project file at `path`. */
function portListOf(node: Node, path: string): Map<string, PortSettings> {
  // YAML would join names on separate lines, with no dash or colon, into a single name.
  if (node.kind === "scalar" && /:|[^,\s]\s/.test(node.text))
    throw mismatch(node, "ports", "a list such as [web, api]");
  const ports = new Map<string, PortSettings>();
  for (const { key, value } of itemsOf(node).flatMap(asPairs)) {
    const name = key.text;
    const problem = name === "" ? "a port's name is empty" : nameProblem(name);
    if (problem) throw new Flaw(key.line, problem);
    if (ports.size === MOST_PORTS) throw new Flaw(key.line, `a project may have at most ${MOST_PORTS} ports`);
    if (ports.has(name)) throw new Flaw(key.line, `${excerpt(name)} is listed twice`);
    const advice = adviceOnName(key);
    if (advice) warnOfLine(path, key.line, `${excerpt(name)} is taken for a port's name; ${advice}`);
    ports.set(name, { line: key.line, ...portSettingsOf(name, value, path) });
  }
  return ports;
}

/** What to write instead, if this was probably not meant as one name. */
function adviceOnName({ text }: Scalar): string | undefined {
  if (hasCurlyQuotes(text)) return `write it without the curly quotes: ${text.replace(/[“”‘’„‚«»]/g, "")}`;
  // Every lookup comes here, and most names are a word that needs none of the patterns below.
  if (/^[A-Za-z][\w-]*$/.test(text)) return undefined;
  // A number, a range, or Compose's [ADDRESS:]HOST:CONTAINER[/tcp].
  const number = /^(?:[\d.]+:(?=\d+:))?(\d+)(?:[-:]\d+)*(?:\/(?:tcp|udp))?$/.exec(text)?.[1];
  if (number) return `to ask for that number, write web: { prefer: ${number} }`;
  const [, name, preferred] = /^([\w-]+)(?::| ?= ?)(\d{4,5})$/.exec(text) ?? [];
  if (name) return `to ask for that number, write ${name}: { prefer: ${preferred} }`;
  const names = text.split(/[;，、] ?/).filter((part) => part !== "");
  return names.length > 1 ? `for several, write [${names.join(", ")}]` : undefined;
}

/** A bare name in a list is a name with no settings. */
function asPairs(item: Node): Pair[] {
  if (item.kind === "mapping") return item.pairs;
  return [{ key: plainScalar(textOf(item, "each of ports"), item.line), value: plainScalar("", item.line) }];
}

function portSettingsOf(name: string, node: Node, path: string): Omit<PortSettings, "line"> {
  if (node.kind !== "mapping") {
    return { variable: readValue(node, `the value of ${excerpt(name)}`, A_VARIABLE_OR_SETTINGS, parseVariable) };
  }
  // YAML takes `{prefer:5173}` for one key.
  const cramped = node.pairs.find(({ key }) => key.text.includes(":"))?.key;
  if (cramped) throw new Flaw(cramped.line, `put a space after the colon in ${excerpt(cramped.text)}`);
  const { variable, prefer, ready, ...unread } = knownSettings(node.pairs, PORT_KEYS, path);
  return {
    variable: readValue(variable, "variable", A_VARIABLE, parseVariable),
    prefer: readValue(prefer, "prefer", A_PORT, parsePort),
    ready: readValue(ready, "ready", A_READY_PATH, parseReadyPath),
    ...unread,
  };
}

/** Requiring PORT keeps a cloned repository away from PATH, LD_PRELOAD and their like. */
function parseVariable(text: string): string | undefined {
  return /^[A-Za-z_]\w*$/.test(text) && text.includes("PORT") ? text : undefined;
}
