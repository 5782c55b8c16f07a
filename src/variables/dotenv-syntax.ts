/** A line of a dotenv file, with the further lines of a value that spans several. */
export interface Statement {
  /** Where a line can be put in before it. */
  start: number;
  assignment?: Assignment;
  /** `B` in `A=1 B=2`, which a shell takes for an assignment, and a dotenv loader for a part of A's value. */
  midline: string[];
  /** The variables that it uses, as `$A` or `${A}`. */
  references: string[];
}

export interface Assignment {
  variable: string;
  exported: boolean;
  /** Written as `NAME: value`, which most loaders skip. */
  withColon: boolean;
  value: Value;
}

interface Value {
  start: number;
  end: number;
  /** Whether quotes stand around the span. Backticks are within it, since a shell runs what they hold. */
  quoted: boolean;
}

/** Docker Compose and the `dotenv` package also take `NAME: value`. */
const LEFT_SIDE = /[ \t]*(export[ \t]+)?([\w.-]+)(?:[ \t]*=|:(?=[ \t]))/y;
/** How `$GITHUB_ENV` holds a value of several lines. */
const HEREDOC = /[\w.-]+<<(\S+)/y;
const MIDLINE_ASSIGNMENT = /[ \t;&](\w+)=/g;
const REFERENCE = /\$\{?(\w+)/g;
const LINE = /[^\r\n]*/y;
const AFTER_QUOTE = /[ \t]*(?:[#;&\r\n]|$)|[ \t]+\w+=/y;
/** A comment, or the next command or assignment of a line that is meant for a shell. */
const AFTER_BARE_VALUE = /[ \t]#|#(?<=^[ \t]*\d*#)|;|&&|[ \t]\w+=/;

export function findStatements(text: string): Statement[] {
  const statements: Statement[] = [];
  let continued: number | undefined;
  for (let position = 0; position < text.length; ) {
    const assignment = assignmentAt(text, position);
    const valueEnd = assignment?.value.end ?? pastHeredoc(text, position);
    const rest = restOfLine(text, valueEnd);
    const code = rest.split("#")[0] ?? "";
    const start = continued ?? position;
    statements.push({
      start,
      assignment,
      midline: namesMatching(MIDLINE_ASSIGNMENT, code),
      references: namesMatching(REFERENCE, text.slice(position, valueEnd) + code),
    });
    const end = valueEnd + rest.length;
    // For a shell, a backslash at the end joins the next line to this one.
    continued = code === rest && isEscaped(text, end) ? start : undefined;
    position = end + (text.startsWith("\r\n", end) ? 2 : 1);
  }
  return statements;
}

function assignmentAt(text: string, position: number): Assignment | undefined {
  const [leftSide, exported, variable] = matchAt(LEFT_SIDE, text, position) ?? [];
  if (!leftSide || !variable) return undefined;
  const from = position + leftSide.length;
  const value = quotedValue(text, from) ?? bareValue(text, from);
  return { variable, exported: exported !== undefined, withColon: leftSide.endsWith(":"), value };
}

function namesMatching(pattern: RegExp, text: string): string[] {
  return [...text.matchAll(pattern)].flatMap(([, name]) => name ?? []);
}

/** It may span lines. As loaders have it, a quote that nothing closes cleanly is just a character. */
function quotedValue(text: string, from: number): Value | undefined {
  const opening = from + indentOf(restOfLine(text, from));
  const quote = text[opening];
  if (quote !== '"' && quote !== "'" && quote !== "`") return undefined;

  let value: Value | undefined;
  for (let end = text.indexOf(quote, opening + 1); end !== -1; end = text.indexOf(quote, end + 1)) {
    if (matchAt(AFTER_QUOTE, text, end + 1)) {
      value =
        quote === "`" ? { start: opening, end: end + 1, quoted: false } : { start: opening + 1, end, quoted: true };
    }
    // An escaped quote closes the value only if no later one does, as in 'C:\'.
    if (!isEscaped(text, end)) break;
  }
  return value;
}

function bareValue(text: string, from: number): Value {
  const line = restOfLine(text, from);
  // Nothing inside `$(...)` or backticks ends the value.
  const masked = line.replace(/\$\([^)]*\)+|`[^`]*`/g, (command) => "$".repeat(command.length));
  const value = line.slice(0, AFTER_BARE_VALUE.exec(masked)?.index);
  const start = from + (indentOf(value) === value.length && text[from - 1] === "=" ? 0 : indentOf(value));
  return { start, end: Math.max(start, from + lengthWithoutPadding(value)), quoted: false };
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

/** Not `trimStart`, nor `trimEnd` below: read as Latin-1, the last byte of `à` is a no-break space. */
function indentOf(text: string): number {
  return text.search(/[^ \t]|$/);
}

function lengthWithoutPadding(text: string): number {
  return text.search(/(?<![ \t])[ \t]*$/);
}

function restOfLine(text: string, from: number): string {
  return matchAt(LINE, text, from)?.[0] ?? "";
}

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}
