import { join } from "node:path";
import { canonicalName } from "../allocation/lookup";
import { MAIN, nameProblem } from "../allocation/names";
import type { PortSettings, Workspace } from "../allocation/workspace";
import { excerpt } from "../common/escape";
import { Failure, Flaw, type Hint, toCopy } from "../common/failure";
import { slipOf } from "../common/nearest";
import { tilde } from "../system/home";
import { foldKey } from "../yaml/fields";
import { isNull, itemsOf, mismatch, type Node, readValue } from "../yaml/tree";
import { A_TIMEOUT, parseTimeout } from "./duration";
import { PROJECT_FILE } from "./locations";
import { hasSetting } from "./run-lines";
import { type Listing, namesInProject, tasksAndWorkersOf } from "./service-kinds";
import { knownSettings, warnOfLine } from "./settings-file";

/** How the project file says that a service is started. */
export interface RunSettings {
  run?: { text: string; line: number };
  needs: { name: string; line: number }[];
  /** In milliseconds. */
  timeout?: number;
}

const A_LINE = "a line for the shell, such as npm run dev -- --port {port}";

/** A name's `run`, `needs` and `timeout`, checked. A name that the file does not list has none. */
export function runSettingsOf(name: string, workspace: Workspace): RunSettings {
  const listings = tasksAndWorkersOf(workspace.project).get(name) ?? [];
  try {
    const { run, needs, timeout } =
      listings.length > 0
        ? settingsOfListing(listings, workspace)
        : (workspace.project?.ports.get(canonicalName(workspace, name)) ?? {});
    return {
      run: run && runOf(run),
      needs: needs ? needsOf(needs, workspace) : [],
      timeout: readValue(timeout, "timeout", A_TIMEOUT, parseTimeout),
    };
  } catch (error) {
    if (!(error instanceof Flaw)) throw error;
    const hint = ["fix that line, or give the command yourself:", toCopy("port-selector --start -- COMMAND")];
    throw projectFailure(workspace, error.line, error.problem, hint);
  }
}

/** Warns of what `tasks` or `workers` holds that is no name with a command, and so is never started. */
export function warnOfStrayItems(workspace: Workspace): void {
  const { tasks, workers } = workspace.project ?? {};
  for (const item of [tasks, workers].flatMap((section) => (section ? itemsOf(section) : []))) {
    if (item.kind === "mapping" || isNull(item)) continue;
    const advice = "this is ignored; a task or a worker needs a name and a command, as in queue: node queue.js";
    warnOfLine(pathOf(workspace), item.line, advice);
  }
}

/** A task's or a worker's settings, still unread. */
function settingsOfListing(listings: Listing[], workspace: Workspace): Pick<PortSettings, "run" | "needs" | "timeout"> {
  const [{ kind, key, value }, again] = listings as [Listing, Listing?];
  const name = excerpt(key.text);
  const refuse = (line: number, cause: string, hint: Hint): never => {
    throw projectFailure(workspace, line, cause, hint);
  };
  const problem = nameProblem(key.text);
  if (problem) refuse(key.line, problem, "rename it");
  const rival = workspace.project?.ports.get(key.text)?.line ?? again?.key.line;
  if (rival !== undefined) {
    const cause = `${name} is listed twice (first on line ${Math.min(rival, key.line)})`;
    refuse(Math.max(rival, key.line), cause, "rename or remove one; ports, tasks and workers share their names");
  }
  if (key.text === MAIN)
    refuse(key.line, `${name} stands for the default port, so no ${kind} can have it`, "rename it");
  if (value.kind === "scalar" && hasSetting(value.text)) {
    const example = `${key.text}: { run: COMMAND, needs: NAME }`;
    refuse(key.line, `${name} mixes a bare command with settings`, ["put its command after run:", toCopy(example)]);
  }

  const settings = value.kind === "mapping" ? value.pairs : [];
  const ofServers = settings.find((pair) => ["ready", "prefer", "variable"].includes(foldKey(pair.key.text)))?.key;
  if (ofServers) {
    const cause = `${name} is a ${kind}, which has no port, so ${ofServers.text} does not apply`;
    refuse(ofServers.line, cause, `remove ${ofServers.text}, or move ${name} to ports if it listens`);
  }
  const known =
    value.kind === "mapping" ? knownSettings(settings, ["run", "needs", "timeout"], pathOf(workspace)) : { run: value };
  if (!known.run || !runOf(known.run)) refuse(key.line, `${name} has no run`, "give it a command, or remove it");
  return known;
}

function pathOf({ directory }: Workspace): string {
  return join(directory, PROJECT_FILE);
}

/** An error that points at a line of the workspace's project file. */
export function projectFailure(workspace: Workspace, line: number, cause: string, hint: Hint): Failure {
  return new Failure(`${tilde(pathOf(workspace))}: line ${line}: ${cause}`, hint);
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
  return line.replace(/\\["']|"[^"]*"|'[^']*'|\u00a0/g, (found) => (found === "\u00a0" ? " " : found));
}

function needsOf(node: Node, workspace: Workspace): RunSettings["needs"] {
  const listed = namesInProject(workspace.project);
  const needs = new Map<string, number>();
  for (const item of itemsOf(node)) {
    if (item.kind !== "scalar") throw mismatch(item, "needs", "a name, or a list such as [api, db]");
    if (isNull(item)) continue;
    const name = canonicalName(workspace, item.text);
    if (!listed.includes(name)) {
      const cause = `needs ${excerpt(name)}, which the file does not list`;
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
  return meant ? `did you mean ${excerpt(meant)}?` : "add it to ports, tasks or workers, or remove it from needs";
}
