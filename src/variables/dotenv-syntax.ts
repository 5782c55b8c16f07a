export interface Span {
  start: number;
  end: number;
}

export interface Assignment {
  variable: string;
  exported: boolean;
  /**
   * Inside its quotes, if it has any. Absent for `B` in `A=1 B=2`, which a shell takes for an
   * assignment, and a dotenv loader for a part of A's value.
   */
  value?: Span;
}

/** Docker Compose and the `dotenv` package also take `NAME: value`. */
const LEFT_SIDE = /[ \t]*(export[ \t]+)?([\w.-]+)(?:[ \t]*=|:(?=[ \t]))/y;
/** How `$GITHUB_ENV` holds a value of several lines. */
const HEREDOC = /[\w.-]+<<(\S+)/y;
const LINE = /[^\r\n]*/y;
const AFTER_QUOTE = /[ \t]*(?:[#;&\r\n]|$)|[ \t]+\w+=/y;
/** A comment, or the next command or assignment of a line that is meant for a shell. */
const AFTER_BARE_VALUE = /[ \t]#|#(?<=^[ \t]*\d*#)|;|&&|[ \t]\w+=/;

export function findAssignments(text: string): Assignment[] {
  const found: Assignment[] = [];
  for (let position = 0; position < text.length; ) {
    const [leftSide, exported, variable] = matchAt(LEFT_SIDE, text, position) ?? [];
    if (leftSide && variable) {
      const from = position + leftSide.length;
      const value = quotedValue(text, from) ?? bareValue(text, from);
      found.push({ variable, exported: exported !== undefined, value });
      position = value.end;
    } else {
      position = pastHeredoc(text, position);
    }
    const rest = restOfLine(text, position);
    for (const [, later = ""] of (rest.split("#")[0] ?? "").matchAll(/[ \t;&](\w+)=/g)) {
      found.push({ variable: later, exported: true });
    }
    position += rest.length + 1;
  }
  return found;
}

/** It may span lines. As loaders have it, a quote that nothing closes cleanly is just a character. */
function quotedValue(text: string, from: number): Span | undefined {
  const opening = from + indentOf(restOfLine(text, from));
  const quote = text[opening];
  if (quote !== '"' && quote !== "'" && quote !== "`") return undefined;

  let value: Span | undefined;
  for (let end = text.indexOf(quote, opening + 1); end !== -1; end = text.indexOf(quote, end + 1)) {
    if (matchAt(AFTER_QUOTE, text, end + 1)) value = { start: opening + 1, end };
    // An escaped quote closes the value only if no later one does, as in 'C:\'.
    if (!isEscaped(text, end)) break;
  }
  return value;
}

function bareValue(text: string, from: number): Span {
  const line = restOfLine(text, from);
  // Nothing inside `$(...)` ends the value.
  const masked = line.replace(/\$\([^)]*\)+/g, (command) => "$".repeat(command.length));
  const value = line.slice(0, AFTER_BARE_VALUE.exec(masked)?.index);
  const start = from + (value.trim() === "" && text[from - 1] === "=" ? 0 : indentOf(value));
  return { start, end: Math.max(start, from + value.trimEnd().length) };
}

function pastHeredoc(text: string, position: number): number {
  const [opening, delimiter] = matchAt(HEREDOC, text, position) ?? [];
  const closing = opening ? text.indexOf(`\n${delimiter}`, position) : -1;
  return closing === -1 ? position : closing + 1;
}

function isEscaped(text: string, position: number): boolean {
  let backslashes = 0;
  while (text[position - backslashes - 1] === "\\") backslashes++;
  return backslashes % 2 === 1;
}

function indentOf(text: string): number {
  return text.length - text.trimStart().length;
}

function restOfLine(text: string, from: number): string {
  return matchAt(LINE, text, from)?.[0] ?? "";
}

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}
