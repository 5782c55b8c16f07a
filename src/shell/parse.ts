// Enough of the shell's grammar to tell which commands a line holds. Nothing is expanded or run.
import type { Source } from "../common/source";

export interface Word {
  /** Without its quotes. `$PORT` and `$(…)` stand as they were written. */
  text: string;
  start: number;
  end: number;
  /** The script that it stands in. A word of the line that we were asked about has none. */
  source: Source | undefined;
}

export interface Command {
  /** Redirections are left out. */
  words: Word[];
  /** The lines inside its `$(…)`, backticks and `(…)`. */
  inner: string[];
  /** Followed by a single `&`. */
  background: boolean;
  /** What follows it: `&&`, `||`, `|`, `&`, `;` or a line break. */
  operator?: string;
  /** Where it stands in the line, with its redirections and without the operator. */
  start: number;
  end: number;
}

export interface ShellLine {
  commands: Command[];
  /** Whether words put after the line become arguments of its last command. */
  takesArguments: boolean;
}

export function parseShellLine(line: string, source?: Source): ShellLine {
  const operator = /&&|\|\||[;|&\n)]/y;
  const redirection = /(?:\d*[<>]+[&|]?|&>>?)[ \t]*/y;
  const blank = /[ \t]+|\\\n/y;
  const comment = /#.*/y;

  let command = emptyCommand();
  const commands = [command];
  let takesArguments = false;
  let position = 0;

  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = position;
    const [text] = pattern.exec(line) ?? [];
    position += text?.length ?? 0;
    return text;
  };

  while (position < line.length) {
    if (take(blank)) continue;
    takesArguments = false;
    if (take(comment)) continue;
    const from = position;
    const isRedirection = take(redirection) !== undefined;
    const separator = isRedirection ? undefined : take(operator);
    if (separator) {
      command.background = separator === "&";
      command.operator = separator;
      command = emptyCommand();
      commands.push(command);
      continue;
    }
    const start = position;
    const { text, end } = readWord(line, start, command.inner);
    position = end;
    if (command.end === 0) command.start = from;
    command.end = Math.min(end, line.length);
    if (line[start] === "(") continue;
    if (!isRedirection) command.words.push({ text, start, end, source });
    takesArguments = end > start && end <= line.length;
  }
  return { commands: commands.filter(({ words, inner }) => words.length + inner.length > 0), takesArguments };
}

/** The words, redirections and operators of a line. Two lines that differ only in quotes and spaces give the same. */
export function wordsOfLine(line: string): string[] {
  const words: string[] = [];
  for (let position = 0; position < line.length; ) {
    const { text, end } = readWord(line, position, []);
    if (end > position) words.push(text);
    else if (!/[ \t]/.test(line.charAt(position))) words.push(line.charAt(position));
    position = Math.max(end, position + 1);
  }
  return words;
}

function emptyCommand(): Command {
  return { words: [], inner: [], background: false, start: 0, end: 0 };
}

/** With a quote or a bracket left open, the word ends past the line's end. */
function readWord(line: string, start: number, inner: string[]): { text: string; end: number } {
  let text = "";
  let quoted = false;
  let position = start;
  while (position < line.length) {
    const character = line.charAt(position);
    let next = position + 1;
    if (!quoted && " \t\n;&|<>)".includes(character)) break;
    if (character === '"') quoted = !quoted;
    else if (character === "\\" && isEscape(line.charAt(next))) {
      const escaped = line.charAt(next++);
      if (escaped !== "\n") text += quoted && !'$`"\\'.includes(escaped) ? `\\${escaped}` : escaped;
    } else if (character === "'" && !quoted) {
      next = closingOf(line, position) + 1;
      text += line.slice(position + 1, next - 1);
    } else if (character === "`" || (character === "(" && (!quoted || line[position - 1] === "$"))) {
      next = closingOf(line, position) + 1;
      inner.push(line.slice(position + 1, next - 1));
      text += line.slice(position, next);
    } else text += character;
    position = next;
  }
  return { text, end: quoted ? line.length + 1 : position };
}

/** On Windows a backslash parts the folders of a path, and escapes only a quote. */
function isEscape(following: string): boolean {
  return process.platform !== "win32" || following === '"';
}

/** Where the quote or bracket at `opening` closes, or the line's length if it never does. */
function closingOf(line: string, opening: number): number {
  const mark = line.charAt(opening);
  let depth = 1;
  for (let position = opening + 1; position < line.length; position++) {
    const character = line[position];
    if (mark === "(" && character === "(") depth++;
    else if (character === (mark === "(" ? ")" : mark) && --depth === 0) return position;
  }
  return line.length;
}
