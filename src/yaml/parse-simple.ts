import { isNull, type Node, type Pair, plainScalar } from "./tree";

const WORD = /^[\w~/][\w~/.-]*$/;

/**
 * Reads the YAML that settings are nearly always written in: `key: word` and `key: [a, b]`, with
 * one level of `- word` or `key: word` below a key. Gives nothing for any other text.
 */
export function parseSimple(text: string): Node | undefined {
  const pairs: Pair[] = [];
  let nesting: { parent: Pair; indent?: number } | undefined;

  for (const [index, source] of text.split("\n").entries()) {
    const line = index + 1;
    const { indent, content } = splitLine(source);
    if (content === "") continue;

    if (indent === 0 && !content.startsWith("- ")) {
      const pair = parsePair(content, line);
      if (!pair) return undefined;
      pairs.push(pair);
      nesting = content.endsWith(":") ? { parent: pair } : undefined;
    } else {
      if (!nesting) return undefined;
      nesting.indent ??= indent;
      if (indent !== nesting.indent || !nest(nesting.parent, content, line)) return undefined;
    }
  }
  return pairs[0] ? { kind: "mapping", line: pairs[0].key.line, pairs } : plainScalar("", 1);
}

function splitLine(source: string): { indent: number; content: string } {
  const comment = ` ${source}`.indexOf(" #");
  const code = comment === -1 ? source : source.slice(0, comment);
  return { indent: code.length - withoutLeadingSpaces(code).length, content: withoutSpaces(code) };
}

/** Adds an indented line to its parent's value, unless the two do not fit together. */
function nest(parent: Pair, content: string, line: number): boolean {
  const isItem = content.startsWith("- ");
  if (isNull(parent.value)) {
    parent.value = isItem ? { kind: "list", line, items: [] } : { kind: "mapping", line, pairs: [] };
  }
  if (isItem && parent.value.kind === "list") {
    const item = parseValue(withoutSpaces(content.slice(2)), line);
    if (item) parent.value.items.push(item);
    return item !== undefined;
  }
  const pair = parsePair(content, line);
  if (!pair || parent.value.kind !== "mapping") return false;
  parent.value.pairs.push(pair);
  return true;
}

function parsePair(content: string, line: number): Pair | undefined {
  const colon = `${content} `.indexOf(": ");
  const key = content.slice(0, colon);
  // YAML allows a key 1024 characters; no real one comes near.
  if (colon === -1 || colon > 200 || !WORD.test(key)) return undefined;
  const value = parseValue(withoutSpaces(content.slice(colon + 1)), line);
  return value && { key: plainScalar(key, line), value };
}

function parseValue(text: string, line: number): Node | undefined {
  if (text === "" || WORD.test(text)) return plainScalar(text, line);
  if (!text.startsWith("[") || !text.endsWith("]")) return undefined;
  const words = text === "[]" ? [] : text.slice(1, -1).split(",").map(withoutSpaces);
  if (!words.every((word) => WORD.test(word))) return undefined;
  return { kind: "list", line, items: words.map((word) => plainScalar(word, line)) };
}

/** Unlike `trim`, these leave tabs and exotic spaces, which YAML treats differently. */
function withoutSpaces(text: string): string {
  let end = text.length;
  while (text[end - 1] === " ") end--;
  return withoutLeadingSpaces(text.slice(0, end));
}

function withoutLeadingSpaces(text: string): string {
  let start = 0;
  while (text[start] === " ") start++;
  return text.slice(start);
}
