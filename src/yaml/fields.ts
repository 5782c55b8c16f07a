import { Flaw } from "../common/failure";
import type { Node, Pair } from "./tree";

export interface Fields<Key extends string> {
  known: Partial<Record<Key, Node>>;
  unknown: Pair[];
}

/** `portStart`, `PORT_START` and `port-start` are one key. */
export function foldKey(key: string): string {
  return key.toLowerCase().replace(/[\s_-]/g, "");
}

/** Sorts a mapping's pairs into the fields that we know, however spelled, and the rest. */
export function fieldsOf<Key extends string>(pairs: Pair[], keys: readonly Key[]): Fields<Key> {
  const keysByFold = new Map(keys.map((key) => [foldKey(key), key]));
  const fields: Fields<Key> = { known: {}, unknown: [] };
  const firstLines = new Map<string, number>();
  for (const pair of pairs) {
    const { text, line } = pair.key;
    const known = keysByFold.get(foldKey(text));
    const firstLine = firstLines.get(known ?? text);
    if (firstLine !== undefined) throw new Flaw(line, `${text} is set twice (first on line ${firstLine})`);
    firstLines.set(known ?? text, line);
    if (known) fields.known[known] = pair.value;
    else fields.unknown.push(pair);
  }
  return fields;
}
