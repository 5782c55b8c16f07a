import { decodeUtf16, detectUtf16, encodeUtf16 } from "../common/encoding";
import type { Variables } from "./variables";

interface Assignment {
  variable: string;
  exported: boolean;
  /** Where the value lies, inside its quotes if it has any. */
  start: number;
  end: number;
}

/** UTF-16's byte-order mark, and UTF-8's as Latin-1 shows it. */
const BOM = /^(?:\ufeff|\xef\xbb\xbf)/;

/** Docker Compose and the `dotenv` package also take `NAME: value`. */
const LEFT_SIDE = /[ \t]*(export[ \t]+)?([\w.-]+)(?:[ \t]*=|:(?=[ \t]))/y;
const LINE = /[^\r\n]*/y;
const AFTER_QUOTE = /[ \t]*(?:[#;\r\n]|$)|[ \t]+\w+=/y;
/** A comment, or the next command or assignment of a line that is meant for a shell. */
const AFTER_BARE_VALUE = /[ \t]#|(?<=^[ \t]*\d+)#|;|[ \t]\w+=/;

/** Sets the variables in a dotenv file's bytes and keeps every other byte, whatever the encoding. */
export function updateDotenv(bytes: Buffer, variables: Variables): Buffer {
  const utf16 = detectUtf16(bytes);
  // Latin-1 gives each byte a character of its own, so UTF-8 and every code page come back intact.
  const text = utf16 ? decodeUtf16(bytes, utf16) : bytes.toString("latin1");
  const bom = BOM.exec(text)?.[0] ?? "";
  const updated = bom + updateText(text.slice(bom.length), variables);
  return utf16 ? encodeUtf16(updated, utf16) : Buffer.from(updated, "latin1");
}

function updateText(text: string, variables: Variables): string {
  const found = findAssignments(text);
  const missing = new Map(variables);
  let updated = "";
  let copiedTo = 0;
  // Every assignment is set, because some loaders go by the first and some by the last.
  for (const { variable, start, end } of found) {
    if (!variables.has(variable)) continue;
    updated += text.slice(copiedTo, start) + variables.get(variable);
    copiedTo = end;
    missing.delete(variable);
  }
  updated += text.slice(copiedTo);

  const prefix = found.length > 0 && found.every(({ exported }) => exported) ? "export " : "";
  return appendLines(
    updated,
    [...missing].map(([variable, port]) => `${prefix}${variable}=${port}`),
  );
}

/** Follows the file's line ends, and its lack of a last one. */
function appendLines(text: string, added: string[]): string {
  const lineEnd = /\r\n|\r|\n/.exec(text)?.[0] ?? "\n";
  const endsOpen = text !== "" && !text.endsWith("\n") && !text.endsWith("\r");
  return text + added.map((line) => (endsOpen ? lineEnd + line : line + lineEnd)).join("");
}

function findAssignments(text: string): Assignment[] {
  const found: Assignment[] = [];
  for (let position = 0; position < text.length; ) {
    const [leftSide, exported, variable] = matchAt(LEFT_SIDE, text, position) ?? [];
    if (leftSide && variable) {
      const value =
        quotedValue(text, position + leftSide.length) ?? bareValue(text, position + leftSide.length);
      found.push({ variable, exported: exported !== undefined, ...value });
      position = value.end;
    }
    position += restOfLine(text, position).length + 1;
  }
  return found;
}

/** It may span lines. As loaders have it, a quote that nothing closes cleanly is just a character. */
function quotedValue(text: string, from: number): { start: number; end: number } | undefined {
  const opening = from + indentOf(restOfLine(text, from));
  const quote = text[opening];
  if (quote !== '"' && quote !== "'" && quote !== "`") return undefined;

  let value: { start: number; end: number } | undefined;
  for (let end = text.indexOf(quote, opening + 1); end !== -1; end = text.indexOf(quote, end + 1)) {
    if (matchAt(AFTER_QUOTE, text, end + 1)) value = { start: opening + 1, end };
    // An escaped quote closes the value only if no later one does, as in 'C:\'.
    if (!isEscaped(text, end)) break;
  }
  return value;
}

function bareValue(text: string, from: number): { start: number; end: number } {
  const line = restOfLine(text, from);
  const value = line.slice(0, AFTER_BARE_VALUE.exec(line)?.index);
  const length = value.trim().length;
  const start = from + (length === 0 && text[from - 1] === "=" ? 0 : indentOf(value));
  return { start, end: Math.max(start, from + value.trimEnd().length) };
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
