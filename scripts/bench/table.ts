import type { Case, Figure } from "./case";
import { MOST_SLOWDOWN, median, type Samples, slowdownOf } from "./samples";

export const MEGABYTE = 1e6;

export interface Row {
  /** Under their columns' names. */
  cells: Record<string, string>;
  /** A sentence for each rule that it breaks. */
  faults: string[];
}

export function timeRows(results: Map<Case, Samples>, baseline: string): Row[] {
  const timeOf = (each?: Case): number => (each ? median(results.get(each)?.ours ?? []) : 0);
  return [...results].map(([each, samples]) => {
    const { label, limit } = each;
    const slowdown = slowdownOf(samples);
    const isSlower = (slowdown ?? 0) > MOST_SLOWDOWN;
    const isOver = limit !== undefined && timeOf(each) > limit.milliseconds(timeOf(limit.other));
    const cells = {
      Work: label,
      Result: `${timeOf(each).toFixed(1)} ms`,
      Limit: marked(limit?.text ?? "", isOver),
      [`Against ${baseline}`]: slowdown === undefined ? "" : marked(signedPercent(slowdown), isSlower),
      "Peak memory": samples.peakMegabytes ? `${samples.peakMegabytes.toFixed(0)} MB` : "",
    };
    const faults = [
      ...(isSlower ? [`${label}: more than ${100 * MOST_SLOWDOWN}% slower than ${baseline}`] : []),
      ...(isOver ? [`${label}: over its limit (${limit.text})`] : []),
    ];
    return { cells, faults };
  });
}

export async function figureRow({ label, unit, limit, measure }: Figure): Promise<Row> {
  const value = await measure();
  const isOver = limit !== undefined && !(value <= limit);
  const cells = {
    Work: label,
    Result: value.toFixed(value < 1 ? 2 : 1) + unit,
    Limit: limit === undefined ? "" : marked(limit + unit, isOver),
  };
  return { cells, faults: isOver ? [`${label}: over its limit (${limit}${unit})`] : [] };
}

/** Without the columns that are empty. */
export function markdownTable(rows: Row[]): string {
  const names = new Set(rows.flatMap(({ cells }) => Object.keys(cells)));
  const columns = [...names].filter((name) => rows.some(({ cells }) => cells[name]));
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  const body = rows.map(({ cells }) => line(columns.map((column) => cells[column] ?? "")));
  return [line(columns), `|${"---|".repeat(columns.length)}`, ...body].join("\n");
}

function marked(text: string, isMissed: boolean): string {
  return isMissed ? `${text} (missed)` : text;
}

function signedPercent(fraction: number): string {
  const percent = Math.round(100 * fraction);
  return `${percent > 0 ? "+" : ""}${percent}%`;
}
