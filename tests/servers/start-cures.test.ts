// A start that goes wrong says why, and gives the cure that works for that script.
import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { concurrently, linkPackages, nodemon, npm, offer, vite } from "../support/programs";
import { until } from "../support/sandbox";
import { startServing } from "../support/servers";
import { projectIn } from "./support/project";
import { SERVE, servingBox } from "./support/serving";
import { linesToCopy, twoWorktrees, warningsIn } from "./support/siblings";

const git = tool("git");
const withDev = (dev: string, rest = {}) => JSON.stringify({ scripts: { dev }, ...rest });
const listeningOn = (port: string | number) =>
  `require("http").createServer((_, r) => r.end("app")).listen(${port});\n`;

testIf(npm, nodemon)(
  "a watched app whose fixed port is taken: the holder and the edit at once, and no minute's wait",
  async () => {
    using box = servingBox();
    offer(box, npm, nodemon);
    const fixed = box.ports.at(-1);
    await box.dir("other").serve(fixed, { host: "0.0.0.0" });
    const shop = box.dir("shop");
    shop.write("package.json", withDev("nodemon app.js"));
    shop.write("app.js", `\n${listeningOn(fixed)}`);

    const failed = shop.run("--start");
    expect(failed.code).toBe(5);
    expect(warningsIn(failed)).toEqual([
      `the log of the server of 'main' says that port ${fixed} is in use; devserver (pid=N, cwd=~/other) has it`,
    ]);
    const read = `Number(process.env.PORT ?? ${fixed})`;
    expect(failed.stderr).toContain(
      `hint: make the code read PORT: in app.js, line 2, use ${read} in place of ${fixed}\n`,
    );
    expect(failed.stderr).toContain("has failed to start, and has been silent for 10s");
    expect(box.commands(/nodemon/)).toEqual([]);

    // Whoever gives a time-out may know that something else will mend it.
    expect(shop.run("--start", "--timeout", 13)).toMatchObject({ code: 2 });

    shop.write("app.js", listeningOn(read));
    expect(shop.run("--with", "--", "page")).toMatchObject({ stdout: "app\n", code: 0 });
  },
);

testIf(npm, nodemon)("a crash under a watcher is told at once, and the start succeeds once it is mended", async () => {
  using box = servingBox();
  offer(box, npm, nodemon);
  const shop = box.dir("shop");
  shop.write("package.json", withDev("nodemon app.js"));
  shop.write("app.js", 'throw new TypeError("no such table");');
  const start = shop.start("--start", "--timeout", 50);
  await until(
    () => start.output.stderr.includes("says that the app has crashed: 'TypeError: no such table'"),
    () => start.output.stderr,
  );
  shop.write("app.js", listeningOn("process.env.PORT"));
  expect(await start.finished).toMatchObject({ stdout: `${shop.port()}\n`, code: 0 });
});

test("a start that succeeds still says that a second port was taken", async () => {
  using box = servingBox();
  const taken = box.ports.at(-1);
  await box.dir("other").serve(taken);
  const line = `echo 'WebSocket server error: Port ${taken} is already in use'; ${SERVE}`;
  const started = box.dir("shop").run("--start", "--", "sh", "-c", line);
  expect(started.code).toBe(0);
  expect(warningsIn(started)).toEqual([
    `the log of the server says that port ${taken} is in use; devserver (pid=N, cwd=~/other) has it`,
  ]);
  expect(started.stderr).toContain("each worktree needs its own");
});

testIf(
  npm,
  concurrently,
  vite,
)("a framework under a runner on its old port: --init is the cure, and works", () => {
  using box = servingBox();
  offer(box, npm);
  const shop = box.dir("shop");
  box.provide("npx");
  linkPackages(shop);
  const old = box.ports.at(-1);
  shop.write("package.json", withDev(`concurrently "vite --port ${old}" "vite build --watch"`));
  shop.write("index.html", "<p>shop</p>");

  const failed = shop.run("--start");
  expect(failed.code).toBe(2);
  expect(warningsIn(failed)).toEqual([`Vite listens on port ${old}, not on ${shop.port()}`]);
  const [cure] = linesToCopy(failed);
  expect(cure).toBe("port-selector --init && port-selector --start");
  expect(shop.exec(["sh", "-c", cure]).code).toBe(0);
  expect(shop.run("--with", "--", "page").stdout).toContain("<p>shop</p>");
});

for (const [lockfile, install] of [
  ["package-lock.json", "npm install"],
  ["pnpm-lock.yaml", "pnpm install"],
]) {
  test(`with no dependencies and ${lockfile}, the hint is ${install}`, () => {
    using box = servingBox();
    const shop = projectIn(box, "ports:\n  web: { run: 'vite --port {port}' }\n");
    shop.write("package.json", withDev("vite", { devDependencies: { vite: "8" } }));
    shop.write(lockfile, "");
    const failed = shop.run("--start");
    expect(failed.code).toBe(5);
    expect(linesToCopy(failed)).toEqual([install]);

    expect(linesToCopy(shop.run("--start", "--timeout", 1, "--", "sleep", 100))).toEqual([install]);

    shop.write("node_modules/vite/package.json", "{}");
    expect(linesToCopy(shop.run("--start"))).toEqual([]);
  });
}

testIf(git)("a dotenv file that only the main checkout has is named at the first start, and on a failure", () => {
  using box = servingBox();
  box.provide("cp");
  const { main, fix } = twoWorktrees(box, { ".gitignore": ".env*\n", "package.json": "{}" });
  main.write(".env.local", "TOKEN=hunter2\n");
  const copy = `cp ${main.path}/.env.local .env.local`;

  const first = fix.run("--start", "--", "sh", "-c", SERVE);
  expect(first.code).toBe(0);
  expect(linesToCopy(first)).toEqual([copy]);
  expect(first.stderr).not.toContain("hunter2");
  expect(fix.run("--restart").stderr).toBe("");

  const crash = ["--restart", "--", "sh", "-c", "exit 1"];
  expect(linesToCopy(fix.run(...crash))).toEqual([copy]);
  fix.exec(["sh", "-c", copy]);
  expect(existsSync(join(fix.path, ".env.local"))).toBe(true);
  expect(linesToCopy(fix.run(...crash))).toEqual([]);
  expect(linesToCopy(main.run("--start", "--", "sh", "-c", "exit 1"))).toEqual([]);
});

testIf(npm)("an app that was started by hand gets a warning, and can be adopted outside the range", async () => {
  using box = servingBox();
  offer(box, npm);
  const old = box.ports.pop();
  box.configure("");
  const [shop, blog] = [box.dir("shop"), box.dir("blog")];
  for (const each of [shop, blog]) {
    each.write("package.json", withDev("node app.js"));
    each.write("app.js", listeningOn(`process.env.PORT ?? ${old}`));
  }
  await startServing(shop, [old], "node", "app.js");
  expect(warningsIn(blog.run("--start"))).toEqual([]);
  expect(blog.fails("--lock", old)).toContain("outside configured range");

  const second = shop.run("--start");
  expect(warningsIn(second)).toEqual([`this app seems to be running already, on port ${old}: node (pid=N)`]);
  const [adopt, stop] = linesToCopy(second);
  expect(stop).toBe(`kill ${box.processes(/^\S*node app\.js/)[0].pid}`);
  expect(shop.exec(["sh", "-c", adopt]).code).toBe(0);
  expect(shop.run("--start")).toEqual({ stdout: `${old}\n`, stderr: "", code: 0 });
  expect(await fetchText(old)).toBe("app");
});

test.each([
  ["echo migrated", "tasks"],
  ["sleep 100", "workers"],
])("a name under ports that runs %j is pointed to %s, and the lines to copy work", (run, section) => {
  using box = servingBox();
  const web = "ports:\n  web: { run: app web, needs: extra }\n";
  const shop = projectIn(box, `${web}  extra: { run: ${run}, timeout: 1 }\n`);
  const failed = shop.run("--start");
  expect(failed.code).toBe(2);
  expect(linesToCopy(failed)).toEqual([`${section}:`, `  extra: ${run}`]);
  shop.write(".port-selector.yaml", `${web}${linesToCopy(failed).join("\n")}\n`);
  expect(shop.run("--start").code).toBe(0);
});
