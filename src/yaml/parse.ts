import { parseSimple } from "./parse-simple";
import type { Node } from "./tree";

/** Loading the `yaml` package costs more than a whole lookup, so simple files go without it. */
export function parseYaml(text: string): Node {
  return parseSimple(text) ?? (require("./parse-full") as typeof import("./parse-full")).parseFull(text);
}
