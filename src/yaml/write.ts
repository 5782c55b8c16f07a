import { quote } from "../common/escape";
import { encodeBinary } from "./binary";
import type { Node, Pair, Scalar } from "./tree";

export const INDENT = "    ";

/** What YAML 1.1, which Go follows in part, reads as a boolean or as null. */
const KEYWORDS = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

const WORDS = /^[\w/(~.+\u00c0-\u1fff-][ !$-9;-~\u00c0-\u1fff]*(?::[!$-9;-~]+)*$/;

/** Whether the text can be written without quotes and be read back whole, as some type or other. */
function canBePlain(text: string): boolean {
  return WORDS.test(text) && !text.endsWith(" ") && text !== "-" && !text.startsWith("- ");
}

/** Writes text so that every YAML reader takes it for this very string. */
export function writeText(text: string): string {
  if (!text.isWellFormed()) return `!!binary ${encodeBinary(text)}`;
  const mayBeOtherType = "0123456789+-._~".includes(text.charAt(0)) || KEYWORDS.includes(text.toLowerCase());
  return canBePlain(text) && !mayBeOtherType ? text : quote(text);
}

/** Writes fields that we do not know, each value with the type that its spelling gave it. */
export function writePairs(pairs: Pair[], indent: string): string {
  return pairs.map(({ key, value }) => `${indent}${writeKey(key)}:${writeNested(value, indent)}`).join("");
}

function writeKey(key: Scalar): string {
  return key.plain && /^\w+$/.test(key.text) ? key.text : writeText(key.text);
}

/** What follows a key's colon or an item's dash. */
function writeNested(node: Node, indent: string): string {
  const deeper = indent + INDENT;
  switch (node.kind) {
    case "scalar":
      if (node.plain && node.text === "") return " null\n";
      return ` ${node.plain && canBePlain(node.text) ? node.text : writeText(node.text)}\n`;
    case "list":
      if (node.items.length === 0) return " []\n";
      return `\n${node.items.map((item) => `${deeper}-${writeNested(item, deeper)}`).join("")}`;
    case "mapping":
      return node.pairs.length === 0 ? " {}\n" : `\n${writePairs(node.pairs, deeper)}`;
  }
}
