/** What roff would obey, or print as a look-alike that a shell does not understand. */
const ESCAPES: Record<string, string> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  '"': "\\(dq",
  "`": "\\(ga",
  "~": "\\(ti",
  "^": "\\(ha",
};

function escapeOf(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  return ESCAPES[character] ?? (code < 128 ? character : `\\[u${code.toString(16).toUpperCase().padStart(4, "0")}]`);
}

/** One line of text that prints as it is. */
export function plain(text: string): string {
  return [...text].map(escapeOf).join("").replace(/^\./, "\\&.");
}

export function bold(text: string): string {
  return `\\fB${plain(text)}\\fR`;
}

export function section(title: string, lines: string[]): string[] {
  return [`.SH ${plain(title.toUpperCase())}`, ...lines];
}

/** A term with its explanation indented beside or below it. */
export function item(term: string, ...explanation: string[]): string[] {
  return [".TP", term, ...explanation];
}
