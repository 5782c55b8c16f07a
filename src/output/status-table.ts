import { escapeUnprintable } from "../common/escape";
import { tilde } from "../system/home";
import { STDOUT } from "../system/streams";
import { isTerminal, paintFor, type Style, stdoutWidth } from "../system/terminal";
import { lines } from "./report";
import { renderTable } from "./table";

export type State = "running" | "stopped" | "foreign" | "unknown" | "orphan";

export interface StatusRow {
  repository: string;
  worktree: string;
  branch: string | undefined;
  name: string;
  /** A worker has none. */
  address: string | undefined;
  state: State;
  process: string | undefined;
  /** In milliseconds. */
  age: number | undefined;
}

const HEADER = ["WORKTREE", "BRANCH", "NAME", "ADDRESS", "STATE", "PROCESS", "UP"];
const INDENT = "  ";
const COLOURS: Record<State, Style> = {
  running: "green",
  stopped: "dim",
  foreign: "red",
  unknown: "yellow",
  orphan: "yellow",
};
const UNITS = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["m", 60_000],
] as const;

/** A table for each repository. */
export function renderStatus(all: StatusRow[]): string {
  const groups = Map.groupBy(all, ({ repository }) => repository);
  const paint = paintFor(STDOUT);
  const layout = {
    width: stdoutWidth() - INDENT.length,
    flexibleColumns: ["PROCESS", "BRANCH", "WORKTREE"].map((title) => HEADER.indexOf(title)),
    narrowest: 10,
    decorate: (cell: string, row: number, column: number): string =>
      row > 0 && HEADER[column] === "STATE" ? paint(COLOURS[cell as State], cell) : cell,
  };
  return Array.from(groups, ([repository, rows]) => {
    const table = renderTable([HEADER, ...rows.map(toCells)], layout)
      .trimEnd()
      .split("\n");
    return `${paint("bold", escapeUnprintable(tilde(repository)))}\n${table.map((line) => `${INDENT}${line.trimEnd()}\n`).join("")}`;
  }).join("\n");
}

/** Scripts may read this from a pipe, where it stays one line. */
export function renderOrphanAdvice(commands: string[]): string {
  if (commands.length === 0) return "";
  const advice = "To stop the orphans, run:";
  if (!isTerminal(STDOUT)) return lines(["", `${advice} ${commands.join("; ")}`]);
  return lines(["", advice, ...commands.map((command) => `    ${command}`)]);
}

function toCells(row: StatusRow, index: number, rows: StatusRow[]): string[] {
  const { worktree, branch = "-", name, address = "-", state, process = "", age } = row;
  const worktreeCells = rows[index - 1]?.worktree === worktree ? ["", ""] : [worktree, branch];
  return [...worktreeCells, name, address, state, process, age === undefined ? "" : showAge(age)];
}

function showAge(milliseconds: number): string {
  const [unit, size] = UNITS.find(([, each]) => milliseconds >= each) ?? ["s", 1000];
  return `${Math.max(0, Math.floor(milliseconds / size))}${unit}`;
}
