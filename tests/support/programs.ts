// Real programs that users run with ours. `bun run programs` installs npm's, and .ci/run the rest.
import { existsSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { ability, type Need, notOnMac, tool } from "./needs";
import type { Directory, Sandbox } from "./sandbox";

/** Give it to `testIf`, and then run its `path` or put it on a sandbox's PATH with `offer`. */
export interface Program extends Need {
  path: string;
}

export const NODE_MODULES = resolve(
  process.env.PORT_SELECTOR_TEST_PROGRAMS || join(import.meta.dir, "../programs"),
  "node_modules",
);

function onPath(name: string): Program {
  return { ...tool(name), path: Bun.which(name) ?? name };
}

function at(path: string, what: string): Program {
  return { met: existsSync(path), what, path };
}

export const node = onPath("node");

function fromNpm(...path: string[]): Program {
  const program = at(join(NODE_MODULES, ...path), `Node and ${path.at(-1)} from \`bun run programs\``);
  return { ...program, met: program.met && node.met };
}

export const concurrently = fromNpm(".bin", "concurrently");
export const esbuild = fromNpm(".bin", "esbuild");
export const next = fromNpm(".bin", "next");
export const nodemon = fromNpm(".bin", "nodemon");
export const npmRunAll = fromNpm(".bin", "npm-run-all");
export const playwright = fromNpm(".bin", "playwright");
export const pm2 = fromNpm(".bin", "pm2");
export const pnpm = fromNpm(".bin", "pnpm");
export const startServerAndTest = fromNpm(".bin", "start-server-and-test");
export const tailwind = fromNpm(".bin", "tailwindcss");
export const tsx = fromNpm(".bin", "tsx");
export const turbo = fromNpm(".bin", "turbo");
export const vite = fromNpm(".bin", "vite");
export const waitOn = fromNpm(".bin", "wait-on");
export const yarn4 = fromNpm("@yarnpkg", "cli-dist", "bin", "yarn.js");

/** The program itself, without the Node script that its package puts before it. */
const DENO_BUILD = `${process.platform}-${process.arch}${process.platform === "linux" ? "-glibc" : ""}`;
export const deno = fromNpm("@deno", DENO_BUILD, "deno");

/** One native program, where pnpm 10 is a Node script. */
export const pnpm12 = fromNpm("@pnpm", `exe.${process.platform}-${process.arch}`, "pnpm");

/** Libraries: the path is what `require` takes. */
export const dotenv = fromNpm("dotenv");
export const dotenvExpand = fromNpm("dotenv-expand");
export const express = fromNpm("express");

export const actionlint = onPath("actionlint");
export const caddy = onPath("caddy");
export const chromium = onPath("chromium");
export const man = onPath("man");
export const npm = onPath("npm");
export const redisServer = onPath("redis-server");
export const tmux = onPath("tmux");
export const time = at("/usr/bin/time", "the time program");

/** Not Debian's Compose 1, which cannot be the plugin behind `docker compose`. */
export const dockerCompose: Program = {
  ...onPath("docker-compose"),
  ...ability("docker-compose 2 or later", ["docker-compose", "docker-cli-plugin-metadata"]),
};

/** Debian's own Python, since another may come first on PATH and lack Debian's modules. */
export const pythonWithDotenv: Program = {
  ...ability("python3-dotenv", ["/usr/bin/python3", "-c", "import dotenv"]),
  path: "/usr/bin/python3",
};

export const rubyWithRails: Program = {
  ...onPath("ruby"),
  ...ability("Rails and Puma", ["ruby", "-e", "gem 'railties'; gem 'puma'"]),
};

/** Debian keeps these off PATH. The server refuses to run as root. */
function fromPostgres(name: string): Program {
  return at(Bun.which(name, { PATH: `/usr/lib/postgresql/15/bin:${process.env.PATH}` }) ?? "", `PostgreSQL's ${name}`);
}

export const initdb = fromPostgres("initdb");
export const pgCtl = fromPostgres("pg_ctl");
export const postgres = fromPostgres("postgres");
export const psql = fromPostgres("psql");

/** Only the throw-away one will do, never the machine's own. It ignores its caller's environment. */
export const podman = notOnMac(
  at(process.env.PORT_SELECTOR_TEST_PODMAN ?? "", "the private, rootful Podman of scripts/with-docker"),
);

/** Otherwise they report their use, or ask for newer versions, over the network. */
const STAY_OFFLINE = {
  DENO_NO_UPDATE_CHECK: "1",
  DO_NOT_TRACK: "1",
  NEXT_TELEMETRY_DISABLED: "1",
  NO_UPDATE_NOTIFIER: "1",
  PM2_DISABLE_VERSION_CHECK: "1",
  PM2_DISCRETE_MODE: "1",
  TURBO_NO_UPDATE_NOTIFIER: "1",
  TURBO_TELEMETRY_DISABLED: "1",
  YARN_ENABLE_NETWORK: "0",
  YARN_ENABLE_TELEMETRY: "0",
  npm_config_offline: "true",
  npm_config_update_notifier: "false",
};

/** Puts programs on the sandbox's PATH. Those from npm bring Node, and the tools that they start. */
export function offer(box: Sandbox, ...programs: Program[]) {
  const fromNode = programs.some(({ path }) => path === npm.path || dirname(path) === join(NODE_MODULES, ".bin"));
  const companions = fromNode ? [node, onPath("sh"), onPath("ps")] : [];
  for (const { path } of [...programs, ...companions]) {
    const link = join(box.bin, basename(path));
    if (!existsSync(link)) symlinkSync(path, link);
  }
  Object.assign(box.env, STAY_OFFLINE);
}

/** Lets a project import the packages, and its scripts find their commands, as after `npm install`. */
export function linkPackages(project: Directory) {
  // The folder is the project's own, since tools such as Vite keep their caches in it.
  const folder = join(project.path, "node_modules");
  mkdirSync(folder);
  for (const name of existsSync(NODE_MODULES) ? readdirSync(NODE_MODULES) : []) {
    if (name === ".bin" || !name.startsWith(".")) symlinkSync(join(NODE_MODULES, name), join(folder, name));
  }
  Object.assign(project.box.env, STAY_OFFLINE);
}
