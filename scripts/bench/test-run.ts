import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Case, Suite, Workshop } from "./case";
import { FIRST_PORT, fetchRivals, newHome, toolsIn } from "./home";
import { addingAtMost } from "./limits";

const RIVALS = ["start-server-and-test@2.1.5", "wait-on@9.5.1"];
const SERVER =
  'require("node:http").createServer((_, response) => response.end("up")).listen(process.env.PORT, "127.0.0.1");\n';

/** A directory, and the port that it has or will get. */
type Site = Pick<Case, "cwd" | "env"> & { port: number };

/** Beside the tools that people use for the same. */
export function testRun({ binary, scratch }: Workshop): Suite {
  const { home } = newHome(scratch);
  const site = { cwd: home, env: { HOME: home, PATH: nodeAndCurlIn(toolsIn(home)) }, port: FIRST_PORT };
  const cases: Case[] = loopAndWith(binary, site);
  const rivals = fetchRivals(scratch, ...RIVALS);
  if (rivals) {
    const withRivals = { ...site, env: { ...site.env, PATH: `${rivals}:${site.env.PATH}:/usr/bin:/bin` } };
    const url = urlOf(site);
    cases.push(
      runOf(`${RIVALS[1]} in a shell`, withRivals, inShell(`wait-on ${url}`, site)),
      runOf(`${RIVALS[0]}`, withRivals, [
        join(rivals, "start-server-and-test"),
        "node server.js",
        url,
        `curl -s ${url}`,
      ]),
    );
  }
  return {
    title: "A whole test run",
    about: "Start a small Node server, wait for it, fetch a page, and stop it.",
    cases,
  };
}

/** The quickest that a script can do it by itself, and then `--with`. */
export function loopAndWith(binary: string, site: Site): [loop: Case, ours: Case] {
  writeFileSync(join(site.cwd, "server.js"), SERVER);
  const url = urlOf(site);
  const loop = runOf("a bare shell loop", site, inShell(`until curl -so /dev/null ${url}; do sleep 0.01; done`, site));
  const ours = runOf("--with", site, [binary, "--with", "node server.js", "--", "curl", "-s", url]);
  return [loop, { ...ours, limit: addingAtMost(100, loop) }];
}

/** Adds what a test run needs to that folder of programs. */
export function nodeAndCurlIn(folder: string): string {
  for (const name of ["node", "curl", "sleep"]) {
    const path = Bun.which(name);
    if (!path) throw new Error(`a test run needs ${name}: install it, or choose other suites`);
    symlinkSync(path, join(folder, name));
  }
  return folder;
}

function runOf(label: string, { cwd, env, port }: Site, command: string[]): Case {
  return { label, command, cwd, env: { ...env, PORT: String(port) }, expected: /^up/m };
}

function inShell(wait: string, site: Site): string[] {
  return ["/bin/sh", "-c", `node server.js & ${wait}; curl -s ${urlOf(site)}; kill $!; wait`];
}

function urlOf({ port }: Site): string {
  return `http://127.0.0.1:${port}`;
}
