import { excerpt } from "../common/escape";
import { Flaw } from "../common/failure";
import type { Node, Pair, Scalar } from "../yaml/tree";

interface Token {
  text: string;
  line: number;
}

const DEEPEST = 100;

/**
 * Reads JSON into the tree that YAML gives, because messages name lines and `JSON.parse` knows none.
 * `lenient` allows comments and trailing commas, as Deno does.
 */
export function parseJsonTree(text: string, lenient: boolean): Node {
  const tokens = tokensOf(text).filter((token) => !(lenient && /^\/[/*]/.test(token.text)));
  let position = 0;

  const peek = (): Token => tokens[position] ?? { text: "", line: tokens.at(-1)?.line ?? 1 };
  const unexpected = (expected: string): Flaw => {
    const { text, line } = peek();
    return new Flaw(line, `expected ${expected}, but found ${text ? excerpt(text) : "the end of the file"}`);
  };
  const skip = (text: string): boolean => peek().text === text && ++position > 0;

  function scalar(expected: string): Scalar {
    const { text, line } = peek();
    let value: unknown;
    try {
      value = JSON.parse(text);
    } catch {
      throw unexpected(expected);
    }
    position++;
    return { kind: "scalar", line, text: String(value), plain: typeof value !== "string" };
  }

  function membersUntil<T>(closing: string, member: () => T): T[] {
    const members: T[] = [];
    if (skip(closing)) return members;
    do {
      if (peek().text === closing) {
        if (lenient) break;
        throw new Flaw(tokens[position - 1]?.line ?? 1, `JSON allows no comma before ${closing}`);
      }
      members.push(member());
    } while (skip(","));
    if (!skip(closing)) throw unexpected(`a comma or ${closing}`);
    return members;
  }

  function pair(depth: number): Pair {
    if (!peek().text.startsWith('"')) throw unexpected("a key in double quotes");
    const key = scalar("a key in double quotes");
    if (!skip(":")) throw unexpected("a colon");
    return { key, value: value(depth) };
  }

  function value(depth: number): Node {
    const { line } = peek();
    if (depth > DEEPEST) throw new Flaw(line, "it is nested too deeply");
    if (skip("{")) return { kind: "mapping", line, pairs: membersUntil("}", () => pair(depth + 1)) };
    if (skip("[")) return { kind: "list", line, items: membersUntil("]", () => value(depth + 1)) };
    return scalar("a JSON value");
  }

  const tree = value(0);
  if (position < tokens.length) throw unexpected("the end of the file");
  return tree;
}

function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  let line = 1;
  const pieces =
    /\n|[{}[\]:,]|"[^"\\\n]*(?:\\.[^"\\\n]*)*"?|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|[^ \t\n{}[\]:,"][^ \t\n{}[\]:,"/]*/g;
  for (const [piece] of text.matchAll(pieces)) {
    if (piece !== "\n") tokens.push({ text: piece, line });
    if (piece === "\n" || piece.startsWith("/*")) line += piece.split("\n").length - 1;
  }
  return tokens;
}

/** What stands under those keys. Of a key that is there twice, the last counts. */
export function nodeAt(node: Node | undefined, ...keys: string[]): Node | undefined {
  return keys.reduce((inner, name) => pairsIn(inner).findLast(({ key }) => key.text === name)?.value, node);
}

export function pairsIn(node: Node | undefined): Pair[] {
  return node?.kind === "mapping" ? node.pairs : [];
}

export function textAt(node: Node | undefined, ...keys: string[]): string | undefined {
  const found = nodeAt(node, ...keys);
  return found?.kind === "scalar" ? found.text : undefined;
}

export function itemsAt(node: Node | undefined, ...keys: string[]): Node[] {
  const found = nodeAt(node, ...keys);
  return found?.kind === "list" ? found.items : [];
}

export function textsAt(node: Node | undefined, ...keys: string[]): string[] {
  return itemsAt(node, ...keys).flatMap((item) => textAt(item) ?? []);
}
