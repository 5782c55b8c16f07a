// The `env` of a new project file: the examples' addresses, with placeholders for the servers' old ports.
import type { Files } from "../stack/files";
import { valueProblem, variableProblem } from "../variables/safety";
import { parseTemplate } from "../variables/template";
import { type Example, exampleVariables } from "./examples";
import type { Entry } from "./servers";

export interface EnvEntry {
  variable: string;
  value: string;
  /** It mentions a server that is only offered. */
  offered: boolean;
}

const MOST_ENTRIES = 200;
const LONGEST_ASSIGNMENT = 500;

export function envFor(entries: Entry[], files: Files): EnvEntry[] {
  const folders = new Set([".", ...entries.flatMap(({ found }) => found?.folder ?? [])]);
  const examples = [...folders].flatMap((folder) => exampleVariables(files, folder));
  // Every server gets every variable, so one that the packages want in different ways must stay theirs.
  return [...Map.groupBy(examples, ({ variable }) => variable.toUpperCase()).values()]
    .flatMap((group) => {
      const [first, ...others] = group.map((example) => entryFor(example, entries));
      return first && others.every((other) => other?.value === first.value) ? first : [];
    })
    .slice(0, MOST_ENTRIES);
}

function entryFor({ variable, value: address, folder }: Example, entries: Entry[]): EnvEntry | undefined {
  if (variableProblem(variable) || /[{}]/.test(address) || (variable + address).length > LONGEST_ASSIGNMENT)
    return undefined;
  const mentioned: Entry[] = [];
  const value = address.replace(
    /(?<=(?:^|[/@,.])(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\]):)\d+(?=$|[/?,])/g,
    (port) => {
      const entry = entryOnPort(Number(port), folder, entries);
      if (!entry) return port;
      mentioned.push(entry);
      return entry === entries[0] ? "{port}" : `{port:${entry.name}}`;
    },
  );
  const template = parseTemplate(value, (name) => ({ kind: "port", name }));
  if (mentioned.length === 0 || valueProblem(variable, template)) return undefined;
  return { variable, value, offered: mentioned.some(({ offered }) => offered) };
}

/** Where several had the port, a package's own example means its own server. */
export function entryOnPort(port: number, folder: string, entries: Entry[]): Entry | undefined {
  const candidates = entries.filter(({ oldPort }) => oldPort === port);
  return candidates.length === 1 ? candidates[0] : candidates.find(({ found }) => found?.folder === folder);
}
