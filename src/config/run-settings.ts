import { join } from "node:path";
import { canonicalName } from "../allocation/lookup";
import type { Workspace } from "../allocation/workspace";
import { excerpt } from "../common/escape";
import { Failure, Flaw, type Hint } from "../common/failure";
import { slipOf } from "../common/nearest";
import { tilde } from "../system/home";
import { isNull, itemsOf, mismatch, type Node, readValue } from "../yaml/tree";
import { A_TIMEOUT, parseTimeout } from "./duration";
import { PROJECT_FILE } from "./locations";

/** How the project file says that a name's server is started. */
export interface RunSettings {
  run?: { text: string; line: number };
  needs: { name: string; line: number }[];
  /** In milliseconds. */
  timeout?: number;
}

const A_LINE = "a line for the shell, such as npm run dev -- --port {port}";

/** A name's `run`, `needs` and `timeout`, checked. A name that the file does not list has none. */
export function runSettingsOf(name: string, workspace: Workspace): RunSettings {
  const { run, needs, timeout } = workspace.project?.ports.get(canonicalName(workspace, name)) ?? {};
  try {
    return {
      run: run && runOf(run),
      needs: needs ? needsOf(needs, workspace) : [],
      timeout: readValue(timeout, "timeout", A_TIMEOUT, parseTimeout),
    };
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    const hint = "fix that line, or give the command yourself: port-selector --start -- COMMAND";
    throw projectFailure(workspace, error.line, error.problem, hint);
  }
}

/** An error that points at a line of the workspace's project file. */
export function projectFailure(workspace: Workspace, line: number, cause: string, hint: Hint): Failure {
  return new Failure(`${tilde(join(workspace.directory, PROJECT_FILE))}: line ${line}: ${cause}`, hint);
}

function runOf(node: Node): RunSettings["run"] {
  // Compose takes `[npm, start]`, which the shell would not. And no argument of a program can hold a NUL.
  const isLine = (text: string): boolean => !/^\[[^\],]*,[^\]]*\]$|\0/.test(text);
  const text = readValue(node, "run", A_LINE, (text) => (isLine(text) ? text : undefined));
  if (text?.includes("\ufffd")) throw new Flaw(node.line, "this line is not UTF-8; save the file as UTF-8");
  return text === undefined ? undefined : { text: withoutNoBreakSpaces(text), line: node.line };
}

/** A line from a web page may have no-break spaces, which do not part words for a shell. In quotes they stay. */
function withoutNoBreakSpaces(line: string): string {
  return line.replace(/"[^"]*"|'[^']*'|\u00a0/g, (found) => (found === "\u00a0" ? " " : found));
}

function needsOf(node: Node, workspace: Workspace): RunSettings["needs"] {
  const listed = [...(workspace.project?.ports.keys() ?? [])];
  const needs = new Map<string, number>();
  for (const item of itemsOf(node)) {
    if (item.kind !== "scalar") throw mismatch(item, "needs", "a name, or a list such as [api, db]");
    if (isNull(item)) continue;
    const name = canonicalName(workspace, item.text);
    if (!listed.includes(name)) {
      const cause = `needs ${excerpt(name)}, which ports does not list`;
      throw projectFailure(workspace, item.line, cause, hintForUnlisted(name, listed));
    }
    needs.getOrInsert(name, item.line);
  }
  return Array.from(needs, ([name, line]) => ({ name, line }));
}

function hintForUnlisted(name: string, listed: string[]): string {
  const words = name.split(/\s+/);
  if (words.every((word) => listed.includes(word))) return `write needs: [${words.join(", ")}]`;
  const meant = slipOf(name, listed);
  return meant ? `did you mean ${excerpt(meant)}?` : "add it to ports, or remove it from needs";
}
