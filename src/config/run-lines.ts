import { quote } from "../common/escape";

/** Keys stand this deep: `ports` 1, a name 2, its settings 3. So a port may be named `run`. */
const DEPTH = { section: 1, name: 2, settings: 3 };

const RUN = /^["']?run["']?\s*$/i;
/** The sections where a bare line is short for `run`. */
const TAKES_BARE_LINES = /^["']?(?:tasks|workers)["']?\s*$/i;
/** After a name, what is no bare line: nothing more, or settings between braces. */
const NO_BARE_LINE = /[ \t\u00a0]*(?:#|\r?\n|$|\{(?!port[:}]|worktree\}))/y;

/** A line's indentation with any dashes of lists, and then perhaps a key and an anchor. */
const LINE_START =
  /((?:[ \t\u00a0]|-(?=[ \t\u00a0]))*)(?:([^\s#{[](?:[^:\n]|:(?=\w))*):(?!\S)[ \t\u00a0]*)?(?:&[\w-]+ +)?/y;
/** What matters between braces: a key, a bracket, and what may hide one. */
const FLOW_TOKEN =
  /(?<![^\s{,])(["']?[\w.-]+(?::[\w.-]+)*["']?) ?:\s+|(?<![^\s{[,:])(?:"(?:[^"\\]|\\.)*"|'[^']*')|(?<!\S)#.*|[{}[\]]/gi;
/** What may end a command, and what may hide that. */
const SHELL_TOKEN = /\\.|(?<!\w)"(?:[^"\\\n]|\\.)*"|(?<!\w)'[^'\n]*'|(?<=\s)#.*|[{}[\],\n]/g;

/** After a comma between braces, what shows that the comma is not the command's own. */
const AFTER_SEPARATOR = /\s*(?:[}#]|["']?[\w.-]+(?::[\w.-]+)*["']? ?:(?!\S)|(?:needs|ready|timeout|prefer|variable):)/y;
const SETTING = /\s*(?:needs|ready|timeout|prefer|variable):(?!\S)/y;

/**
 * Values that mean to YAML what they mean to their writer: one quoted text, null, an alias, a tag, a list, a
 * mapping.
 */
const PROPER_YAML =
  /^(?:"(?:[^"\\]|\\["\\/nt\n]|\\u[\da-fA-F]{4})*"|'(?:[^']|'')*'|~|null|\*[\w-]+|)$|^(?:!!|-\s|[\w-]+:(?!\S))/;

/** A command as it was written, and where that ends in the file. */
interface Written {
  command: string | undefined;
  end: number;
}

/**
 * Puts each command of a project file in quotes. People write it as they would for the shell, which is
 * often no valid YAML: `{ run: vite --port {port} }`, or `run: "$BIN" serve`. Lines keep their numbers.
 */
export function quoteRunLines(text: string): string {
  let result = "";
  let copied = 0;
  const replace = (start: number, { command, end }: Written): number => {
    if (command === undefined) return end;
    const lineBreaks = text.slice(start, end).replace(/[^\n]/g, "");
    result += text.slice(copied, start) + quote(command.toWellFormed()) + lineBreaks;
    // What follows on the last line must stay indented.
    if (lineBreaks) result += /^\s*/.exec(text.slice(text.lastIndexOf("\n", end - 1) + 1, end))?.[0];
    copied = end;
    return end;
  };

  let section = "";
  /** Says what kind of command the value at `at` is, if it is one. */
  const noteKey = (key: string, depth: number, at: number): "run" | "bare" | undefined => {
    if (depth === DEPTH.section) section = key;
    if (depth >= DEPTH.settings) return RUN.test(key) ? "run" : undefined;
    return depth === DEPTH.name && TAKES_BARE_LINES.test(section) && !matchAt(NO_BARE_LINE, text, at)
      ? "bare"
      : undefined;
  };

  const passBrackets = (start: number, outerDepth: number): number => {
    let depth = outerDepth;
    let open = 0;
    let at = start;
    do {
      const token = matchAt(FLOW_TOKEN, text, at);
      if (!token) return text.length;
      at = token.index + token[0].length;
      if (token[1] && noteKey(token[1], depth, at)) at = replace(at, readCommand(text, at, text.length, true));
      if (token[0] === "{" || token[0] === "[") open++;
      if (token[0] === "}" || token[0] === "]") open--;
      if (token[0] === "{") depth++;
      if (token[0] === "}") depth--;
    } while (open > 0);
    return at;
  };

  const columns: number[] = [];
  for (let at = 0; at < text.length; at = endOfLine(text, at) + 1) {
    const [start = "", { length: column } = "", key] = matchAt(LINE_START, text, at) ?? [];
    at += start.length;
    if (key) {
      while ((columns.at(-1) ?? -1) >= column) columns.pop();
      columns.push(column);
    }
    const command = key && noteKey(key, columns.length, at);
    if (command) {
      const end = endOfValue(text, at, column);
      const blank = /^(?:\s|#.*)*/.exec(text.slice(at, end))?.[0].length ?? 0;
      const read = command === "bare" ? readBareLine : readCommand;
      at = replace(at + blank, readBlock(text, at + blank, end) ?? read(text, at + blank, end, false));
    } else if (text[at] === "{" || text[at] === "[") {
      at = passBrackets(at, key ? columns.length : columns.filter((outer) => outer < column).length);
    }
  }
  return result + text.slice(copied);
}

/** The end of the last line that is indented beyond the key's column. */
function endOfValue(text: string, start: number, column: number): number {
  let end = endOfLine(text, start);
  for (let at = end + 1; at < text.length; at = endOfLine(text, at) + 1) {
    const indentation = text.slice(at, endOfLine(text, at)).search(/\S/);
    if (indentation > column) end = endOfLine(text, at);
    else if (indentation !== -1) break;
  }
  return end;
}

/** The lines below `|` stay as they are, and those below `>` are joined. */
function readBlock(text: string, start: number, end: number): Written | undefined {
  const [header = "", ...lines] = text.slice(start, end).split("\n");
  if (!/^[|>][-+\d]{0,2}(?:\s+#.*|\s*)$/.test(header)) return undefined;
  const margin = lines.find((line) => /\S/.test(line))?.search(/\S/) ?? 0;
  const body = lines.map((line) => line.replace(/^\s+/, (indentation) => indentation.slice(margin))).join("\n");
  return { command: header.startsWith("|") ? body : joinLines(body), end };
}

/** Settings in or below a bare line are no YAML. They stay in its text, so that only a start of that name fails. */
function readBareLine(text: string, start: number, end: number): Written {
  const value = text.slice(start, end);
  return hasSetting(value) ? { command: value, end } : readCommand(text, start, end, false);
}

export function hasSetting(bareLine: string): boolean {
  return /^\s*(?:run|needs|timeout|ready|prefer|variable):(?!\S)/m.test(bareLine);
}

/** Reads up to `limit`, or between braces up to the next setting or the closing brace, and leaves out comments. */
function readCommand(text: string, start: number, limit: number, inBraces: boolean): Written {
  const rest = text.slice(start, limit);
  let written = "";
  let depth = 0;
  let at = 0;
  let end = start;
  for (;;) {
    const { 0: token = "", index = rest.length } = matchAt(SHELL_TOKEN, rest, at) ?? {};
    const after = index + token.length;
    const isLast =
      token === "" ||
      (token === "\n" && matchAt(SETTING, rest, after)) ||
      (inBraces && depth === 0 && (token === "}" || (token === "," && matchAt(AFTER_SEPARATOR, rest, after))));
    const piece = rest.slice(at, isLast || token.startsWith("#") ? index : after);
    written += piece;
    if (/\S/.test(piece)) end = start + at + piece.trimEnd().length;
    if (isLast) return { command: commandIn(written.trim()), end };
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth = Math.max(0, depth - 1);
    at = after;
  }
}

/** Gives nothing for what the YAML reader can be left to read. */
function commandIn(written: string): string | undefined {
  if (written.isWellFormed() && PROPER_YAML.test(written)) return undefined;
  // Quotes around a Windows path, whose backslashes are no escapes, and those of a word processor.
  return joinLines(/^(?:"[^"]*"|“[^“”]*”|‘[^‘’]*’)$/.test(written) ? written.slice(1, -1) : written);
}

/** As in YAML, only an empty line breaks the text. The shell's ` \` at the end of a line is not needed, and goes. */
function joinLines(text: string): string {
  const lines = text.split("\n").map((line) => line.trim());
  const words = lines.map((line, index) =>
    index < lines.length - 1 && line.endsWith(" \\") ? line.slice(0, -2) : line,
  );
  return words.join("\n").replace(/\n(\n*)/g, (_, emptyLines: string) => emptyLines || " ");
}

function endOfLine(text: string, at: number): number {
  const end = text.indexOf("\n", at);
  return end === -1 ? text.length : end;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}
