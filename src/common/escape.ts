/**
 * Whatever is not plainly printable: control characters, Unicode's line separators, the marks
 * that reorder text, the byte-order mark and the non-characters.
 */
const UNPRINTABLE = /[^ -~\u00a0-\u2027\u202f-\u2065\u206a-\ufefe\uff00-\ufffc]/g;

const SHORT_ESCAPES: Record<string, string> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Makes text safe to show on one line. The escapes are valid in JSON and YAML strings too. */
export function escapeUnprintable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A double-quoted string, as the log, YAML and JSON all read it. */
export function quote(text: string): string {
  return escapeUnprintable(JSON.stringify(text));
}

/** One word of a command that a hint offers for pasting. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : singleQuoted(text);
}

/** A program and its arguments as one would type them. A placeholder needs no quotes. */
export function shellLine(words: readonly string[]): string {
  return words.map((word) => (/^[\w=:/.-]*\{port[\w:]*\}$/.test(word) ? word : shellWord(word))).join(" ");
}

/** Text that sh reads as one word, and unchanged. */
export function singleQuoted(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** Quotes a value in an error message, cut short if a whole file ended up in it. */
export function excerpt(text: string): string {
  return `'${text.length > 140 ? `${text.slice(0, 140)}...` : text}'`;
}

/** A command to paste. */
export function commandFor(action: string, ...names: string[]): string {
  const options = names.map((name) => `--name${name.startsWith("-") ? "=" : " "}${shellWord(name)}`);
  return ["port-selector", action, ...options].join(" ");
}
