// Whether the shell that runs a line has anything left to do once its server has ended.
import { type Command, parseShellLine } from "./parse";

/** Words that may stand before a command's name. */
const KEYWORDS = ["{", "!", "if", "then", "else", "elif", "while", "until", "do"];

/** As in `trap cleanup EXIT`, also inside brackets. An argument that is spelt `trap` does not count. */
export function setsTrap(line: string): boolean {
  return parseShellLine(line).commands.some(
    (command) => wordsOf(command)[0] === "trap" || command.inner.some(setsTrap),
  );
}

/**
 * Whether the shell goes on to another command when its child, which has these arguments, ends. If the child is
 * not found in the line, any step but the first may be such a one. The rest of a pipeline is not.
 */
export function hasStepAfter(line: string, childArgs: readonly string[]): boolean {
  const { commands } = parseShellLine(line);
  const running = childArgs.flatMap((arg) => arg.split(" ")).map(baseName);
  const likeness = commands.map(
    (command) => wordsOf(command).filter((word) => running.includes(baseName(word))).length,
  );
  const child = likeness.indexOf(likeness.reduce((most, each) => Math.max(most, each), 0));
  return commands.slice(child, -1).some(({ operator }) => operator !== "|");
}

function wordsOf({ words }: Command): string[] {
  const texts = words.map(({ text }) => text);
  return texts.slice(texts.findIndex((text) => !KEYWORDS.includes(text)));
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}
