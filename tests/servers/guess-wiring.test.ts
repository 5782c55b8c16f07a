// With no project file: real runners over one app, the app's own address, and a script with several servers.
import { expect } from "bun:test";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { testIf, tool } from "../support/needs";
import { concurrently, npm, offer, pnpm, turbo, vite } from "../support/programs";
import { launchFiles, servingBox } from "./support/serving";
import { linesToCopy, twoWorktrees, warningsIn } from "./support/siblings";

const git = tool("git");
const json = (value: object) => JSON.stringify(value, null, 2);

/** Answers with the APP_URL that it was given, else with that of its .env. */
const APP = `
  const dotenv = require("fs").readFileSync(".env", "utf8");
  const address = process.env.APP_URL ?? /APP_URL=(.*)/.exec(dotenv)[1];
  require("http").createServer((_, response) => response.end(address)).listen(process.env.PORT ?? OLD);`;

const RUNNERS = [
  ["turbo dev", "package-lock.json"],
  ["pnpm --filter web dev", "pnpm-lock.yaml"],
  ["bun run --filter web dev", "bun.lock"],
];
for (const [dev, lockfile] of RUNNERS) {
  testIf(
    git,
    npm,
    pnpm,
    turbo,
    vite,
  )(`${dev} over one app works in two worktrees, each at its own address`, () => {
    using box = servingBox();
    offer(box, npm, pnpm, turbo, vite);
    symlinkSync(process.execPath, join(box.bin, "bun"));
    const old = box.ports[0];
    const packageManager = dev.startsWith("turbo") ? "npm@10.0.0" : undefined;
    const { main, fix } = twoWorktrees(box, {
      "package.json": json({ name: "shop", scripts: { dev }, workspaces: ["apps/*"], packageManager }),
      "pnpm-workspace.yaml": "packages: [apps/*]\n",
      "turbo.json": json({ tasks: { dev: { persistent: true, cache: false } } }),
      [lockfile]: "",
      "apps/web/package.json": json({ name: "web", scripts: { dev: `vite --port ${old}` } }),
      "apps/web/.env": `VITE_APP_URL=http://localhost:${old}\n`,
      "apps/web/index.html": "<p>at %VITE_APP_URL%</p>",
    });
    expect(main.run("--start")).toMatchObject({ stdout: `${old}\n`, code: 0 });
    const { stdout, stderr } = fix.run("--with", "--", "page");
    expect(stdout).toContain(`<p>at http://localhost:${fix.port()}</p>`);
    expect(warningsIn({ stderr })).toEqual([]);
    main.ok("--kill");
    expect(box.commands()).toEqual([]);
  });
}

function appWith(dotenv: (old: number) => string) {
  const box = servingBox();
  offer(box, npm);
  const shop = box.dir("shop");
  const old = box.ports.at(-1);
  shop.write("package.json", json({ scripts: { dev: "node app.js" } }));
  shop.write("app.js", APP.replace("OLD", String(old)));
  shop.write(".env", dotenv(old));
  return { box, shop, old, address: `http://localhost:${shop.port()}`, [Symbol.dispose]: () => box[Symbol.dispose]() };
}

testIf(npm)("the server and the command of --with get the app's own address, and we say so once", () => {
  using app = appWith((old) => `APP_URL=http://localhost:${old}\n`);
  const { shop, address } = app;
  const tests = ["--with", "--", "sh", "-c", "page; echo $APP_URL"];
  const [stdout, said] = [`${address}\n${address}\n`, `Setting: APP_URL=${address}\n`];
  expect(shop.run(...tests)).toEqual({ stdout, stderr: `${said}Starting: npm run dev\n`, code: 0 });
  expect(shop.run("--start").stderr).toBe(`${said}Starting: npm run dev\n`);
  shop.ok("--start");
  expect(shop.run(...tests)).toEqual({ stdout, stderr: said, code: 0 });
});

testIf(npm)("an address that is left and leads nowhere gets a warning, whose cure works", () => {
  using app = appWith((old) => `APP_URL=none\nAPI_URL=http://localhost:${old}/api\n`);
  const { shop, old, address } = app;
  const first = shop.run("--with", "--", "page");
  expect(warningsIn(first)).toEqual([
    `.env: line 2: API_URL points at port ${old}, where nothing listens; this app now has port ${shop.port()}`,
  ]);
  shop.write(".port-selector.yaml", `${linesToCopy(first).join("\n")}\n`);
  const second = shop.run("--with", "--", "sh", "-c", "echo $API_URL");
  expect(second).toEqual({ stdout: `${address}/api\n`, stderr: "Starting: npm run dev\n", code: 0 });
});

testIf(npm)("no secret of a dotenv file reaches the terminal or a record", () => {
  using app = appWith(
    (old) => `APP_URL=http://me:hunter2@localhost:${old}\nSITE_URL=http://localhost:${old}?k=hunter2`,
  );
  const started = app.shop.run("--start");
  expect(warningsIn(started)).toEqual([expect.stringContaining("APP_URL, SITE_URL point at port")]);
  const records = launchFiles(app.box, ".json").map((path) => readFileSync(path, "utf8"));
  expect([started.code, records.length]).toEqual([0, 1]);
  expect(started.stderr + records).not.toContain("hunter2");
});

testIf(npm, concurrently)("a script with several servers gets a warning before it starts, and runs as it is", () => {
  using box = servingBox();
  offer(box, npm, concurrently);
  const shop = box.dir("shop");
  const [, web, api] = box.ports;
  shop.write("package.json", json({ scripts: { dev: 'concurrently "node web.js" "node api.js"' } }));
  shop.write("web.js", `require("http").createServer().listen(process.env.PORT ?? ${web});`);
  shop.write("api.js", `require("http").createServer().listen(${api});`);
  const started = shop.run("--start");
  expect(started).toMatchObject({ stdout: `${shop.port()}\n`, code: 0 });
  expect(started.stderr).toMatch(
    /^warning: npm run dev starts 2 servers, .*\nhint: .*\n {4}port-selector --init\nStarting: /,
  );
  shop.ok("--start");
});
