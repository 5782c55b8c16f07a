import type { EnvFormat, FLAGLESS_ACTIONS, FlagName, OptionName, Shell } from "./flags";

/** The actions that work with allocations. `names` feeds the completion scripts. */
export type Action =
  Exclude<FlagName, OptionName | "help" | "version" | "completions"> | keyof typeof FLAGLESS_ACTIONS | "names";

export interface Command {
  action: Action;
  /** As given, so empty when there was no `--name`. */
  names: string[];
  directory: string | undefined;
  /** Of `--lock` and `--unlock`. */
  port: number | undefined;
  envFile: string;
  format: EnvFormat;
  /** In milliseconds. */
  timeout: number | undefined;
  /** What follows `--`. */
  argv: string[];
  force: boolean;
  json: boolean;
  dryRun: boolean;
  verbose: boolean;
}

/** A request for text that is built into the program. It touches no file. */
export type Query = { verbose: boolean } & ({ action: "help" | "version" } | { action: "completions"; shell: Shell });
