import { isNull, type Node, type Pair, plainScalar } from "./tree";

/** Indentation, then a dash or a key, then a word or a bracketed list, then a comment. All are optional. */
const LINE = /^( *)(?:(?:(-)|([\w~/][\w~/.-]*):)(?: +([\w~/][\w~/.-]*|\[[\w ,-]*\]))? *)?(?:(?<![^ ])#.*)?$/;
const WORD = /^\w[\w-]*$/;

/** Keeps the pattern quick, and keys within YAML's limit of 1024 characters. */
const LONGEST_LINE = 1000;

/**
 * Reads the YAML that settings are nearly always written in: `key: word` and `key: [a, b]`, with
 * one level of `- word` or `key: word` below a key. Gives nothing for any other text.
 */
export function parseSimple(text: string): Node | undefined {
  const pairs: Pair[] = [];
  let nesting: { parent: Pair; indent?: string } | undefined;
  let line = 0;

  for (const source of text.split("\n")) {
    line++;
    const match = source.length <= LONGEST_LINE && LINE.exec(source);
    if (!match) return undefined;
    const [, indent, dash, key, written = ""] = match;
    if (!dash && !key) continue;
    const value = parseValue(written, line);
    if (!value) return undefined;

    if (key && indent === "") {
      const pair = { key: plainScalar(key, line), value };
      pairs.push(pair);
      nesting = written === "" ? { parent: pair } : undefined;
    } else {
      if (!nesting) return undefined;
      nesting.indent ??= indent;
      if (indent !== nesting.indent || !nest(nesting.parent, key, value)) return undefined;
    }
  }
  return pairs[0] ? { kind: "mapping", line: pairs[0].key.line, pairs } : plainScalar("", 1);
}

/** Adds a pair, or else an item, to its parent's value, unless that holds the other kind. */
function nest(parent: Pair, key: string | undefined, value: Node): boolean {
  const { line } = value;
  if (isNull(parent.value))
    parent.value = key ? { kind: "mapping", line, pairs: [] } : { kind: "list", line, items: [] };
  if (key && parent.value.kind === "mapping") parent.value.pairs.push({ key: plainScalar(key, line), value });
  else if (!key && parent.value.kind === "list") parent.value.items.push(value);
  else return false;
  return true;
}

function parseValue(text: string, line: number): Node | undefined {
  if (text[0] !== "[") return plainScalar(text, line);
  const words =
    text === "[]"
      ? []
      : text
          .slice(1, -1)
          .split(",")
          .map((word) => word.trim());
  if (!words.every((word) => WORD.test(word))) return undefined;
  return { kind: "list", line, items: words.map((word) => plainScalar(word, line)) };
}
