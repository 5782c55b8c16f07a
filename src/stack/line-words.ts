// How a name or a value from the repository is written into a line, so that it stays text.
import { escapeUnprintable, shellWord } from "../common/escape";

const WINDOWS = process.platform === "win32";

/** No line can hold a line break, and cmd.exe has no quotes in which `%` and our placeholders are text. */
export function fitsInLine(text: string): boolean {
  return text.isWellFormed() && escapeUnprintable(text) === text && !(WINDOWS && /[%!{"]/.test(text));
}

/** A project file is shared between systems, so where it can, the word suits both sh and cmd.exe. */
export function lineWord(text: string): string {
  if (/^[\w@.:=/-]+$/.test(text)) return text;
  if (WINDOWS || !/["$`\\!{]/.test(text)) return `"${text}"`;
  // Closing the quotes after a brace keeps `{port}` in a name from being filled.
  return shellWord(text).replaceAll("{", "{''");
}

export function folderWord(folder: string): string {
  return lineWord(folder.startsWith("-") ? `./${folder}` : folder);
}
