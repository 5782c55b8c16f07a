// Writes the table of frameworks into the manual.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FRAMEWORKS, type Framework } from "../src/stack/frameworks";

export const PAGE = join(import.meta.dir, "../docs/frameworks.md");

const HEAD = ["| Framework | Its command | Its own port | What we add |", "|---|---|---|---|"];

const code = (text: string): string => `\`${text}\``;
const listOf = (items: string[], separator: string): string => [...new Set(items)].join(separator);

/** A command in the first of its spellings. */
export function exampleOf(command: string): string {
  return command.replace(/\|\S+/g, "");
}

function additionsOf({ flags, portIsArgument, host, variables, strict, further, ready }: Framework): string {
  if (variables) return Object.keys(variables).map(code).join(", ");
  if (flags.length === 0 && !portIsArgument) return `Nothing: it reads ${code("PORT")}`;
  const words = [flags[0], host ? `${host}:{port}` : "{port}", strict].filter(Boolean).join(" ");
  const more = further && `${further.flag} ${further.value}`;
  const added = further?.onlyWith
    ? `${code(words)}, and ${code(`${more}`)} with ${code(`${further.onlyWith[0]}`)}`
    : code([words, more].filter(Boolean).join(" "));
  return ready ? `${added}, and we wait for ${code(ready)}` : added;
}

function rowOf([name, kinds = []]: [string, Framework[] | undefined]): string {
  const mark = kinds.some(({ repeatable }) => repeatable) ? "" : kinds[0]?.refusesFixedPort ? " †" : " ‡";
  const commands = kinds.flatMap((kind) => kind.commands.map(exampleOf).map(code));
  const ports = kinds.map(({ defaultPort }) => String(defaultPort));
  const cells = [name + mark, listOf(commands, ", "), listOf(ports, ", "), listOf(kinds.map(additionsOf), ", or ")];
  return `| ${cells.join(" | ")} |`;
}

export function withFrameworks(page: string): string {
  const rows = Object.entries(Object.groupBy(FRAMEWORKS, ({ name }) => name)).map(rowOf);
  return page.replace(/^\| Framework \|.*\n(?:\|.*\n)+/m, () => `${[...HEAD, ...rows].join("\n")}\n`);
}

if (import.meta.main) writeFileSync(PAGE, withFrameworks(readFileSync(PAGE, "utf8")));
