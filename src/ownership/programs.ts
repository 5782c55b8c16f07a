import type { Process, StopSignal } from "../platform/types";
import { programName, type Reading, readArguments, SHELLS } from "./arguments";

/**
 * - `supervisor`: restarts a server, or runs several tasks.
 * - `wrapper`: a package manager or the like, which runs one command and ends with it.
 * - `engine client`: stays attached to containers, and stops them when it is stopped.
 * - `manager`: a process manager or a proxy, which may serve several directories at once.
 * - `keeper`: one of ours, which ends by itself when its server has.
 * - `shell`: one that runs a line or a script.
 * - `workplace`: a prompt, a multiplexer or an editor, from which anything may be started.
 */
export type Role =
  "supervisor" | "wrapper" | "engine client" | "manager" | "keeper" | "shell" | "workplace" | "browser";

/** Programs, what holds for them, and a pattern that their arguments must match for it. */
type Row<Value> = readonly [names: string, value: Value, when?: RegExp];

/** The first row that fits decides. A package's name counts for the scripts inside it. */
const PROGRAMS: Row<Role>[] = [
  ["port-selector", "keeper", /^--keeper\b/],

  // Watchers
  ["nodemon node-dev ts-node-dev tsnd tsc-watch onchange chokidar-cli chokidar", "supervisor"],
  ["watchexec entr air reflex modd gow wgo CompileDaemon cargo-watch bacon watchfiles watchmedo rerun", "supervisor"],
  ["tsx cargo dotnet node", "supervisor", /^(?!.*--test\b)(?:watch\b|.*--watch\b)/],
  ["next nuxt nuxi wrangler fastapi", "supervisor", /^dev\b/],
  ["nest @nestjs/cli", "supervisor", /--watch\b| -w\b/],
  ["uvicorn hypercorn flask", "supervisor", /--reload\b|--debug\b/],
  ["manage.py django-admin django", "supervisor", /^runserver/],
  // Runners of several tasks
  ["concurrently conc npm-run-all npm-run-all2 run-p run-s turbo nx lerna wireit", "supervisor"],
  ["foreman nf honcho goreman forego hivemind overmind mprocs process-compose", "supervisor"],
  ["pnpm bun", "supervisor", /(?:^| )(?:-r|--recursive|--parallel|--filter)\b/],

  ["npm npx pnpm pnpx yarn corepack bunx uv uvx poetry pipenv pdm bundle composer", "wrapper"],
  ["tsx cross-env dotenv dotenv-cli dotenvx env-cmd port-selector", "wrapper"],
  ["bun", "wrapper", /^(?:run |x )?(?!(?:test|run|x)\b)[\w:-]+(?: |$)/],
  ["deno", "wrapper", /^task\b/],
  ["go cargo dotnet", "wrapper", /^run\b/],

  ["pm2 pm2-runtime supervisord circusd pitchfork", "manager"],
  ["caddy nginx traefik haproxy envoy httpd apache2 portless puma-dev", "manager"],

  ["docker podman docker-compose podman-compose", "engine client", /(?:^| )(?:up|run|start|watch)(?: |$)/],

  [SHELLS, "shell", /(?:^| )(?:-[a-z]*c\b|--command\b|(?<!(?:-o|--rcfile|--init-file) )[^-+ ])/],
  ["cmd", "shell", /\/c\b/i],
  ["powershell pwsh", "shell", /^(?!.*-noexit).*(?:-(?:c|command|f|file|e|encodedcommand) |\.ps1)/i],
  [`${SHELLS} cmd powershell pwsh`, "workplace"],
  ["tmux screen zellij byobu", "workplace"],
  ["vi vim nvim gvim mvim emacs emacsclient nano micro hx kak subl zed zeditor", "workplace"],
  ["code code-insiders codium cursor windsurf idea webstorm pycharm goland phpstorm rubymine rider", "workplace"],
  ["chrome chromium chromium-browser msedge firefox firefox-esr brave opera vivaldi", "browser", /^(?!.*--headless)/],
];

/** How a program is asked to end, where SIGTERM to the listener itself will not do. */
interface StopRule {
  signal?: StopSignal;
  /** It is a helper that its parent starts again, so the parent counts as the listener. */
  throughParent?: boolean;
  /** It stops containers of its own, which takes longer than a server has. */
  isCompose?: boolean;
}

const STOP_RULES: Row<StopRule>[] = [
  // On SIGTERM it waits for its clients to leave. SIGINT is its fast shutdown, which is just as clean.
  ["postgres postmaster", { signal: "SIGINT" }],
  // On SIGTERM it closes the listener and goes on watching.
  ["deno", { signal: "SIGINT" }, /(?:^| )--(?:watch|watch-hmr|hmr|unstable-hmr)(?:[ =]|$)/],
  ["workerd", { throughParent: true }],
  // `docker compose` runs this program too, as its child.
  ["docker-compose", { isCompose: true }],
];

/** Nothing for a program that we do not know, which may be a test runner or an agent. */
export function roleOf(args: readonly string[] | undefined): Role | undefined {
  return readArguments(args).flatMap((reading) => lookUp(PROGRAMS, reading) ?? [])[0];
}

/** It goes by the process's name, which is there even if the arguments are hidden. */
export function stopRuleOf({ name = "", args }: Process): StopRule {
  return lookUp(STOP_RULES, { ...readArguments(args)[0], program: programName(name) }) ?? {};
}

function lookUp<Value>(table: Row<Value>[], { program, args }: Reading): Value | undefined {
  // Windows keeps a name as it was typed or installed, as in `CMD` and `Code.exe`.
  const isAmong = (names: string): boolean => names.toLowerCase().split(" ").includes(program.toLowerCase());
  return table.find(([names, , when]) => isAmong(names) && (when?.test(args.join(" ")) ?? true))?.[1];
}
