// Each terminal session of the README, typed into a real terminal.
import { expect } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { concurrently, linkPackages, npm, offer, vite } from "../support/programs";
import { until } from "../support/sandbox";
import { inTerminal } from "../support/terminal";
import { servingBox } from "./support/serving";

const README = readFileSync(join(import.meta.dir, "../../README.md"), "utf8");
const SESSIONS = README.match(/(?<=^```console\n)[\s\S]*?(?=^```)/gm);

const FIRST_PORT = 3000;

const withScripts = (scripts: object) => JSON.stringify({ scripts, type: "module" }, null, 2);
const APP = {
  ".npmrc": "loglevel=silent\n",
  "package.json": withScripts({ dev: "vite", test: "node test.js" }),
  "index.html": "<h1>Shop</h1>",
  "test.js": 'if ((await fetch("http://localhost:" + process.env.PORT)).ok) console.log("1 passed");',
};

/** The repository of each session, in the README's order, given the port that stands for 3000. */
const REPOSITORIES = {
  "two worktrees": () => APP,
  "a single app": () => APP,
  "a stack": () => ({
    ...APP,
    "package.json": withScripts({ dev: "concurrently npm:web npm:api", web: "vite", api: "node api.js" }),
    "api.js": 'import http from "node:http";\nhttp.createServer().listen(process.env.PORT ?? 4001);',
    ".env.example": "VITE_API_URL=http://localhost:4001\n",
  }),
  "the wrong worktree": (port: number) => ({
    ...APP,
    "vite.config.js": `export default { server: { port: ${port} } };`,
    "playwright.config.js": `export default {\n  use: { baseURL: "http://localhost:${port}" },\n};`,
  }),
  "just a port": () => APP,
};

/** What stays on the screen, without what changes from run to run: process IDs, ages, and the columns' widths. */
function steady(screen: string): string {
  const lines = screen.split(/\r?\n/).map((line) => Bun.stripANSI(line.split("\r").at(-1)));
  return lines
    .join("\n")
    .replace(/(?<=node |pid=)\d+|\b\d+[sm]$/gm, "N")
    .replace(/(?<=\S) {2,}/g, "  ");
}

for (const [index, [name, filesFor]] of Object.entries(REPOSITORIES).entries()) {
  testIf(
    tool("git"),
    npm,
    vite,
    concurrently,
  )(`the README's session of ${name} is what the terminal shows`, async () => {
    expect(SESSIONS).toHaveLength(Object.keys(REPOSITORIES).length);
    using box = servingBox();
    offer(box, npm);
    const [port] = box.ports;
    const { main, worktree } = repository(box, "shop", filesFor(port));
    const fix = worktree("shop-fix");
    git(box, main.path, "checkout", "-qB", "main");
    git(box, fix.path, "checkout", "-qb", "fix");
    for (const tree of [main, fix]) linkPackages(tree);
    box.dir("blog");
    if (name === "the wrong worktree") main.run("--start");

    const session = SESSIONS[index];
    const commands = session.match(/(?<=^\$ ).*/gm);
    const script = commands.map((command) => `cat <<'END'\n$ ${command}\nEND\n${command}\n`).join("");
    const terminal = inTerminal(main, ["/bin/sh", "-c", `${script}echo THE END`]);
    await until(() => terminal.screen().includes("THE END"), terminal.screen);
    const shown = terminal
      .screen()
      .replace(/THE END\s*/, "")
      .replace(/\b\d{5}\b/g, (digits) => String(box.ports.includes(+digits) ? digits - port + FIRST_PORT : digits));
    expect(steady(shown)).toBe(steady(session));
  });
}
