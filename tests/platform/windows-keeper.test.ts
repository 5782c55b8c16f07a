// The built program's keepers. Runs on Windows itself in the workflow, and elsewhere under Wine, by windows-wine.test.ts.
import { expect, test } from "bun:test";
import * as fs from "node:fs";
import { delimiter, join } from "node:path";
import { type Directory, Program } from "../../scripts/release/smoke/program";
import { attempt } from "../../src/common/attempt";
import { platform } from "../../src/platform";
import { until } from "./stage";

const BINARY = process.env.PORT_SELECTOR_TEST_BINARY ?? join(import.meta.dir, "../../dist/port-selector.exe");
const MIB = 1024 * 1024;

/** `/` tells of it, `/print/N` prints N numbered MiB, and `/crash` ends it. Like esbuild, it may end with its stdin. */
const SERVER = String.raw`
  const { writeSync } = require("node:fs");
  const args = process.argv.slice(2);
  const port = Number(args.includes("--port") ? args[args.indexOf("--port") + 1] : process.env.PORT);
  if (args.includes("--watch")) Bun.stdin.text().then(() => process.exit(0));
  setTimeout(() => process.exit(1), 170_000);
  writeSync(1, "out\n");
  writeSync(2, "err\n");
  let printed = 0;
  Bun.serve({ hostname: "127.0.0.1", port, idleTimeout: 0, fetch({ url }) {
    const [, order, count] = new URL(url).pathname.split("/");
    for (let left = order === "print" ? count : 0; left > 0; left--) writeSync(1, String(++printed).padStart(${MIB - 1}) + "\n");
    if (order === "crash") setTimeout(() => (writeSync(2, "last words\n"), process.exit(9)), 100);
    return Response.json({ pid: process.pid, parent: process.ppid, args, env: process.env });
  } });`;

function check(name: string, body: (shop: Directory) => Promise<void>, binaryIn = (_folder: string) => BINARY) {
  if (process.platform !== "win32") return;
  test(name, async () => {
    await using outer = new Program(BINARY);
    await using program = new Program(binaryIn(outer.home));
    const shop = program.dir("my shop");
    write(shop, "server.js", SERVER);
    program.cleanups.defer(async () => void (await shop.outcome(["--kill", "--force"])));
    await body(shop);
  });
}

function write(shop: Directory, name: string, text: string): string {
  fs.writeFileSync(join(shop.path, name), text);
  return join(shop.path, name);
}

const serverOf = (shop: Directory) => [process.execPath, join(shop.path, "server.js")];
const lineOf = (shop: Directory) => `"${serverOf(shop).join('" "')}"`;
const start = (shop: Directory, ...args: string[]) => shop.port("--start", "--", ...serverOf(shop), ...args);
const ask = async (port: number, path = "") =>
  (await fetch(`http://127.0.0.1:${port}/${path}`, { keepalive: false })).json();
const find = (pid: number) => platform.readMachine(false).process(pid);

/** Asks about these very processes, since Windows soon gives an ID to another. */
function watch(...pids: number[]): () => number[] {
  const processes = pids.map(find);
  return () => processes.filter(({ pid, started }) => find(pid)?.started === started).map(({ pid }) => pid);
}

function logFiles({ program }: Directory): string[] {
  const folder = join(program.home, "store", "launches");
  return fs.readdirSync(folder).flatMap((name) => (name.includes(".log") ? join(folder, name) : []));
}

function renamedCopy(folder: string): string {
  const copy = join(folder, "port-selector-windows-amd64 (1).exe");
  fs.copyFileSync(BINARY, copy);
  return copy;
}

check(
  "a keeper is the server's parent, whatever our file is called, and has gone when --kill returns",
  async (shop) => {
    const { pid, parent, env } = await ask(await start(shop));
    const keeper = find(parent);
    expect(keeper.args).toEqual(["port-selector", "--keeper", expect.stringMatching(/^\w+-\w+$/)]);
    expect(keeper.directory.path).toMatch(/^\w:\\$/);
    expect(Object.keys(env).filter((name) => name.startsWith("PORT_SELECTOR_KEEPER"))).toEqual([]);
    expect([env.PYTHONUNBUFFERED, env.PYTHONIOENCODING]).toEqual(["1", "utf-8"]);
    expect(platform.wake(keeper)).toBe(true);

    const living = watch(pid, parent);
    await shop.run(["--kill"]);
    expect(living()).toEqual([]);
    expect(await shop.run(["--logs"])).toBe("out\nerr");
  },
  renamedCopy,
);

check("a log keeps its newest part, even while a reader has its oldest open", async (shop) => {
  const port = await start(shop);
  await ask(port, "print/17");
  // Until it is whole, the older file has another name.
  await until(() => logFiles(shop).some((path) => path.endsWith(".log.1")));
  const readers = logFiles(shop).map((path) => fs.openSync(path, "r"));
  await ask(port, "print/35");
  const { stdout, stderr } = await shop.outcome(["--logs"]);
  for (const reader of readers) fs.closeSync(reader);

  const numbers = stdout.match(/\d+/g).map(Number);
  expect(numbers.length).toBeGreaterThan(16);
  expect(numbers).toEqual(numbers.map((_, index) => 53 - numbers.length + index));
  expect(stderr).toContain("output");
  await until(() => logFiles(shop).length === 2);
  for (const path of logFiles(shop)) expect(fs.statSync(path).size).toBeLessThanOrEqual(16 * MIB);
});

check("a crash is known to --status, and its last words to --logs", async (shop) => {
  const port = await start(shop);
  const living = watch((await ask(port)).parent);
  await ask(port, "crash");
  await until(() => living().length === 0);
  expect(await shop.run(["--status"])).toContain("exit 9");
  expect(JSON.parse(await shop.run(["--status", "--json"])).allocations[0].phase).toBe("crashed");
  expect(await shop.run(["--logs"])).toBe("out\nerr\nlast words");
});

check("a --with that is killed leaves no server", async (shop) => {
  const port = await shop.port();
  const told = join(shop.path, "parent");
  const tests = `require("node:fs").writeFileSync(${JSON.stringify(told)}, String(process.ppid)); await Bun.sleep(100_000)`;
  const finished = shop.outcome(["--with", lineOf(shop), "--", process.execPath, write(shop, "tests.js", tests)]);
  await until(() => attempt(() => fs.readFileSync(told, "utf8")));
  const { pid, parent: shell } = await ask(port);
  const living = watch(pid, shell, find(shell).parent);

  process.kill(Number(fs.readFileSync(told, "utf8")), "SIGKILL");
  await until(() => living().length === 0);
  await finished;
  expect(await shop.run(["--logs"])).toEndWith("because no command uses it any more");
});

check("a run line goes through cmd.exe, with its stdin open", async (shop) => {
  write(shop, ".port-selector.yaml", `ports:\n  web:\n    run: 'echo a&& ${lineOf(shop)} --watch %PORT% {port}'\n`);
  const port = await shop.port("--start");
  await Bun.sleep(500);
  const { args, parent } = await ask(port);
  expect([args, find(parent).name]).toEqual([["--watch", `${port}`, `${port}`], "cmd.exe"]);
  expect(await shop.run(["--logs"])).toMatch(/^a\r?\nout\nerr$/);
});

check("the guess runs npm's batch file, with the framework's flags", async (shop) => {
  const tools = shop.program.dir("tools");
  write(tools, "npm.cmd", `@${lineOf(shop)} %*\r\n`);
  write(shop, "package.json", JSON.stringify({ scripts: { dev: "vite" } }));
  const { PATH } = process.env;
  shop.program.cleanups.defer(() => void Object.assign(process.env, { PATH }));
  process.env.PATH = tools.path + delimiter + PATH;
  const port = await shop.port("--start");
  expect((await ask(port)).args).toEqual(["run", "dev", "--", "--port", `${port}`, "--strictPort"]);
});

check("a command may be as long as Windows allows, though a variable may be no longer", async (shop) => {
  // Each backslash is two in the keeper's order.
  const long = "я\\🛒".repeat(7500);
  expect((await ask(await start(shop, long))).args).toEqual([long]);
});

check("a server stops once its worktree has lost its .git, and the folder can then be removed", async (shop) => {
  const registration = shop.program.dir("main/.git/worktrees/shop");
  write(registration, "gitdir", `${join(shop.path, ".git")}\n`);
  write(registration, "commondir", "../..\n");
  const link = write(shop, ".git", `gitdir: ${registration.path}\n`);
  const { pid, parent } = await ask(await start(shop));
  const living = watch(pid, parent);

  // As far as `git worktree remove` gets while a process works in the folder.
  for (const file of [link, join(shop.path, "server.js")]) fs.unlinkSync(file);
  await until(() => living().length === 0);
  await until(() => attempt(() => fs.rmdirSync(shop.path) ?? true));
  fs.mkdirSync(shop.path);
  expect(fs.readFileSync(logFiles(shop)[0], "utf8")).toEndWith("because its worktree was removed\n");
});
