// Every runner that we can split. A package manager's own workspace options are in managers.ts.
import { selectPackages, workspacePackages } from "../workspace";
import { type Runner, readOptions, scriptBranches } from "./branch";
import { nx } from "./nx";
import { artisan, concurrently, foreman, npmRunAll } from "./side-by-side";
import { turbo } from "./turbo";

const lerna: Runner = (args, files, folder) => {
  const { operands, valuesOf, rest } = readOptions(args, "--scope --ignore --concurrency --npm-client");
  const [verb, name] = operands;
  if (verb?.text !== "run" || !name) return undefined;
  const filters = [...valuesOf("--scope"), ...valuesOf("--ignore").map((each) => `!${each}`)];
  const packages = selectPackages(filters, workspacePackages(files, folder), files, folder);
  return packages && { branches: scriptBranches(name.text, packages, files), passed: rest };
};

export const RUNNERS = new Map<string, Runner>([
  ["concurrently", concurrently],
  ["conc", concurrently],
  ["npm-run-all", npmRunAll(false)],
  ["npm-run-all2", npmRunAll(false)],
  ["run-s", npmRunAll(false)],
  ["run-p", npmRunAll(true)],
  ["turbo", turbo],
  ["nx", nx],
  ["artisan", artisan],
  ["lerna", lerna],
  ["foreman", foreman],
  ["overmind", foreman],
  ["hivemind", foreman],
  ["honcho", foreman],
  ["nf", foreman],
]);
