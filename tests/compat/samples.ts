// The folder of a release in tests/samples/released.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { initializing, reopeningInit } from "./init";
import { FILES, type Files, PORT_SCENARIOS, reopening } from "./ports";
import { reopeningServers, SERVER_SCENARIOS } from "./servers";
import type { Scenario } from "./session";
import { reopeningStack, STACK_SCENARIOS } from "./stacks";
import { STOPPING_SCENARIOS } from "./stopping";

const SCENARIOS: Record<string, Scenario> = {
  ...PORT_SCENARIOS,
  ...SERVER_SCENARIOS,
  ...STOPPING_SCENARIOS,
  ...STACK_SCENARIOS,
  initializing,
};

/** Each file below the folder, by its path from there. */
export function readFolder(folder: string): Record<string, string> {
  const entries = existsSync(folder) ? readdirSync(folder, { recursive: true, withFileTypes: true }) : [];
  const paths = entries.filter((entry) => entry.isFile()).map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(paths.sort().map((path) => [relative(folder, path), readFileSync(path, "utf8")]));
}

export function writeFolder(folder: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

export function filesOf(release: string): Files {
  return Object.fromEntries(FILES.map((name) => [name, readFileSync(join(release, name), "utf8")])) as Files;
}

/** With those that begin from the files in the release's folder. */
export function scenariosOf(release: string): Record<string, Scenario> {
  return {
    ...SCENARIOS,
    reopening: reopening(filesOf(release)),
    reopeningServers: reopeningServers(readFolder(join(release, "servers"))),
    reopeningStack: reopeningStack(readFolder(join(release, "stack"))),
    reopeningInit: reopeningInit(readFolder(join(release, "init"))),
  };
}
