import { existsSync } from "node:fs";
import { join } from "node:path";
import { nameProblem } from "../allocation/names";
import { A_PORT, type PortRange, parsePort } from "../allocation/ports";
import { excerpt } from "../common/escape";
import { Failure, Flaw, reasonOf } from "../common/failure";
import { debug } from "../system/diagnostics";
import { realHomeFolder, tilde } from "../system/home";
import { lineage } from "../system/paths";
import { fieldsOf } from "../yaml/fields";
import { itemsOf, mismatch, type Node, type Pair, plainScalar, readValue, textOf } from "../yaml/tree";
import { PROJECT_FILE } from "./locations";
import { A_READY_PATH, parseReadyPath } from "./ready-path";
import { rangeOf, readSettings } from "./settings-file";

/** What the project file says of one name. */
export interface PortSettings {
  variable?: string;
  /** The port that the main checkout gets, if it can. */
  prefer?: number;
  /** The path that answers once the server is up. */
  ready?: string;
}

export interface Project {
  /** Each name, in the file's order. */
  ports: ReadonlyMap<string, PortSettings>;
  range: PortRange;
}

/** The file comes with repositories that were merely cloned, so it can name no path and no command. */
const KEYS = ["ports", "portStart", "portEnd"] as const;

/** Far more than any project has, and few enough that a cloned one cannot hog the lock. */
const MOST_PORTS = 1000;

const A_VARIABLE = "a variable whose name contains PORT, such as PGPORT";

/** A worktree or a submodule has a `.git` file where a clone has a folder. */
export function isCheckoutRoot(directory: string): boolean {
  return existsSync(join(directory, ".git"));
}

export function isProjectRoot(directory: string): boolean {
  return existsSync(join(directory, PROJECT_FILE));
}

/** The nearest folder with a project file, looking no higher than the checkout, and never in the home folder. */
export function findProjectRoot(directory: string): string | undefined {
  for (const folder of lineage(directory)) {
    if (folder === realHomeFolder()) break;
    if (isProjectRoot(folder)) return folder;
    if (isCheckoutRoot(folder)) break;
  }
  return undefined;
}

export function loadProject(root: string, configuredRange: PortRange): Project | undefined {
  const path = join(root, PROJECT_FILE);
  debug("project", `reading ${path}`);
  try {
    return readSettings(path, KEYS, (settings) => ({
      ports: settings.ports ? portListOf(settings.ports) : new Map(),
      range: rangeOf(settings, configuredRange),
    }));
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot read ${tilde(path)}: ${reasonOf(error)}`, "make it readable, or remove it");
  }
}

function portListOf(node: Node): Project["ports"] {
  // YAML folds names on lines of their own, with no dash or colon, into one odd name.
  if (node.kind === "scalar" && /:|[^,\s]\s/.test(node.text))
    throw mismatch(node, "ports", "a list such as [web, api]");
  const ports = new Map<string, PortSettings>();
  for (const { key, value } of itemsOf(node).flatMap(asPairs)) {
    const name = key.text;
    const problem = name === "" ? "a port's name is empty" : nameProblem(name);
    if (problem) throw new Flaw(key.line, problem);
    if (ports.size === MOST_PORTS) throw new Flaw(key.line, `a project may have at most ${MOST_PORTS} ports`);
    if (ports.has(name)) throw new Flaw(key.line, `${excerpt(name)} is listed twice`);
    ports.set(name, portSettingsOf(name, value));
  }
  return ports;
}

function portSettingsOf(name: string, node: Node): PortSettings {
  if (node.kind !== "mapping") {
    return { variable: readValue(node, `the value of ${excerpt(name)}`, A_VARIABLE, parseVariable) };
  }
  const { variable, prefer, ready } = fieldsOf(node.pairs, ["variable", "prefer", "ready"]).known;
  return {
    variable: readValue(variable, "variable", A_VARIABLE, parseVariable),
    prefer: readValue(prefer, "prefer", A_PORT, parsePort),
    ready: readValue(ready, "ready", A_READY_PATH, parseReadyPath),
  };
}

/** A bare name in a list is a name that chooses no variable. */
function asPairs(item: Node): Pair[] {
  if (item.kind === "mapping") return item.pairs;
  return [{ key: plainScalar(textOf(item, "each of ports"), item.line), value: plainScalar("", item.line) }];
}

/** Requiring PORT keeps a cloned repository away from PATH, LD_PRELOAD and their like. */
function parseVariable(text: string): string | undefined {
  return /^[A-Za-z_]\w*$/.test(text) && text.includes("PORT") ? text : undefined;
}
