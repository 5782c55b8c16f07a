import type { EnvFormat } from "../variables/quoting";

export const ENV_FORMATS = ["sh", "fish", "powershell", "dotenv"] as const satisfies readonly EnvFormat[];
export const SHELLS = ["bash", "zsh", "fish"] as const;

export type Shell = (typeof SHELLS)[number];

export type OptionName =
  | "name"
  | "all"
  | "dir"
  | "force"
  | "json"
  | "format"
  | "ready"
  | "strict"
  | "timeout"
  | "follow"
  | "dry-run"
  | "verbose";

export interface FlagValue {
  label: string;
  optional?: boolean;
  /** What a shell offers for it. */
  complete?: "names" | "directories" | "files" | readonly string[];
}

export interface Flag {
  long: string;
  short?: string;
  value?: FlagValue;
  group: "Run a server" | "Get a port" | "Options" | "Lock, list and clean up";
  summary: string;
  /** Marks an action, and lists the options that it heeds. `--kill` is an action, and also an option of `--prune`. */
  takes?: readonly (OptionName | "kill")[];
  /** Whether `-- COMMAND` follows. */
  command?: "required" | "optional";
}

const PORT = { label: "PORT", optional: true };

const WAITING = ["name", "all", "ready", "strict", "timeout"] as const;

/** The one table behind parsing, the help and the completions. */
const FLAGS = [
  {
    long: "start",
    group: "Run a server",
    summary: "Start the dev server and what it needs, or COMMAND",
    takes: [...WAITING, "json", "follow"],
    command: "optional",
  },
  {
    long: "with",
    value: { label: "SERVER", optional: true },
    group: "Run a server",
    summary: "Start the server if needed, run COMMAND, then clean up",
    takes: WAITING,
    command: "required",
  },
  { long: "status", group: "Run a server", summary: "Show what runs in every project and worktree", takes: ["json"] },
  {
    long: "logs",
    group: "Run a server",
    summary: "Print the log of a server, task or worker",
    takes: ["name", "all", "follow"],
  },
  {
    long: "restart",
    group: "Run a server",
    summary: "Stop a server or worker, and start it again",
    takes: [...WAITING, "json"],
    command: "optional",
  },
  {
    long: "kill",
    group: "Run a server",
    summary: "Stop this directory's servers, tasks and workers",
    takes: ["name", "all", "json", "timeout", "dry-run"],
  },
  {
    long: "check",
    group: "Run a server",
    summary: "Who listens? Exit 0 mine, 2 free, 3 foreign, 4 unknown",
    takes: ["name", "all", "json"],
  },
  {
    long: "wait",
    group: "Run a server",
    summary: "Wait for this directory's server, then print its port",
    takes: [...WAITING, "json"],
  },
  { long: "init", group: "Run a server", summary: "Write .port-selector.yaml for this project", takes: ["dry-run"] },
  {
    long: "peek",
    group: "Get a port",
    summary: "Print the port if there is one; never allocate",
    takes: ["name", "json"],
  },
  {
    long: "env",
    group: "Get a port",
    summary: "Print the port variables, for eval",
    takes: ["name", "all", "json", "format"],
  },
  {
    long: "env-file",
    value: { label: "PATH", complete: "files" },
    group: "Get a port",
    summary: "Set the port variables in a dotenv file",
    takes: ["name", "all", "json"],
  },
  {
    long: "name",
    value: { label: "NAME", complete: "names" },
    group: "Options",
    summary: "Which port, task or worker; can be repeated",
  },
  { long: "all", group: "Options", summary: "Also every other name in the project file" },
  { long: "follow", group: "Options", summary: "For --start and --logs: print logs until the servers end" },
  {
    long: "ready",
    value: { label: "PATH" },
    group: "Options",
    summary: "Wait for GET PATH: no 5xx, and no 404 unless PATH is /",
  },
  { long: "strict", group: "Options", summary: "Fail if the listener may not be this directory's" },
  {
    long: "timeout",
    value: { label: "TIME" },
    group: "Options",
    summary: "How long to wait: --start 60s, --wait 30s, --kill 5s",
  },
  {
    long: "dir",
    short: "C",
    value: { label: "PATH", complete: "directories" },
    group: "Options",
    summary: "Act as if run in PATH",
  },
  { long: "force", short: "f", group: "Options", summary: "Use SIGKILL, overwrite files, override locks" },
  { long: "json", group: "Options", summary: "Print the allocations as JSON" },
  {
    long: "format",
    value: { label: "FORMAT", complete: ENV_FORMATS },
    group: "Options",
    summary: "For --env: sh, fish, powershell or dotenv",
  },
  { long: "dry-run", group: "Options", summary: "Only show what --init, --kill or --prune would do" },
  { long: "verbose", group: "Options", summary: "Explain each step on stderr" },
  {
    long: "completions",
    value: { label: "SHELL", complete: SHELLS },
    group: "Options",
    summary: "Print completions for bash, zsh or fish",
    takes: [],
  },
  { long: "help", short: "h", group: "Options", summary: "Show this help", takes: [] },
  { long: "version", short: "v", group: "Options", summary: "Show the version", takes: [] },
  {
    long: "prune",
    group: "Lock, list and clean up",
    summary: "Free removed directories' ports; --kill stops servers too",
    takes: ["json", "dry-run", "kill", "timeout"],
  },
  {
    long: "kill-all",
    group: "Lock, list and clean up",
    summary: "Stop what --start and --with started, in every directory",
    takes: ["json", "dry-run", "timeout"],
  },
  {
    long: "list",
    short: "l",
    group: "Lock, list and clean up",
    summary: "Show every allocation and who listens on it",
    takes: ["name", "json"],
  },
  {
    long: "lock",
    short: "c",
    value: PORT,
    group: "Lock, list and clean up",
    summary: "Reserve a port for this directory until --unlock",
    takes: ["name", "json"],
  },
  {
    long: "unlock",
    short: "u",
    value: PORT,
    group: "Lock, list and clean up",
    summary: "Remove a lock",
    takes: ["name", "json"],
  },
  {
    long: "scan",
    group: "Lock, list and clean up",
    summary: "Record the ports that other programs use as external",
    takes: ["json"],
  },
  {
    long: "refresh",
    group: "Lock, list and clean up",
    summary: "Forget external ports that are free again",
    takes: ["json"],
  },
  {
    long: "forget",
    group: "Lock, list and clean up",
    summary: "Give up this directory's ports",
    takes: ["name", "json"],
  },
  {
    long: "forget-all",
    group: "Lock, list and clean up",
    summary: "Give up the ports of every directory",
    takes: ["json"],
  },
] as const satisfies readonly Flag[];

export type FlagName = (typeof FLAGS)[number]["long"];

/** The table without its literal types, for code that treats all flags alike. */
export const ALL_FLAGS: readonly (Flag & { long: FlagName })[] = FLAGS;

/** The two actions that have no flag: a bare `port-selector`, and `-- COMMAND`. */
export const FLAGLESS_ACTIONS = { get: ["name", "json"], run: ["name", "all"] } as const;

/** Every release accepts `--force` with any action, so scripts may pass it where it does nothing. */
export const ALWAYS_ALLOWED = ["dir", "force", "verbose"] as const;

export type TakenBy<Action> =
  | (typeof ALWAYS_ALLOWED)[number]
  | (Action extends keyof typeof FLAGLESS_ACTIONS
      ? (typeof FLAGLESS_ACTIONS)[Action][number]
      : Extract<(typeof FLAGS)[number], { long: Action; takes: unknown }>["takes"][number]);

export function needsValue({ value }: Flag): boolean {
  return value !== undefined && !value.optional;
}

/** `-c, --lock [PORT]`, which is how both the help and `cac` spell a flag. */
export function usageOf({ long, short, value }: Flag, required = "<>"): string {
  const [open = "", close = ""] = value?.optional ? "[]" : required;
  return `${short ? `-${short}, ` : ""}--${long}${value ? ` ${open}${value.label}${close}` : ""}`;
}
