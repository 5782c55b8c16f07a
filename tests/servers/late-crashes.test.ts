// A service that has come up, and goes down while the rest of the stack is starting.
import { expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { until } from "../support/sandbox";
import { answers } from "../support/servers";
import { killOutright } from "./support/keepers";
import { naming, withLine } from "./support/output";
import { hold, portsOf, projectIn, runningIn, untilEvent } from "./support/project";
import { servingBox } from "./support/serving";

/** Gives a start whose `api` is up, and whose `web` listens once `release` is called. */
async function halfStarted(box, api: string, section = "  ") {
  const shop = projectIn(box, `ports:\n  web: { run: app web, needs: api }\n${section}api: { run: ${api} }\n`);
  const release = hold(shop, "web");
  const start = shop.start("--start");
  await untilEvent(shop, "web starts");
  return { shop, release, start };
}

for (const [kind, line, section, code] of [
  ["server", "app api", "  ", "7"],
  ["server", "app api", "  ", "0"],
  ["worker", "app api 0", "workers:\n  ", "7"],
]) {
  test(`a ${kind} that exits ${code} meanwhile fails the start, with its log`, async () => {
    using box = servingBox();
    const { shop, release, start } = await halfStarted(box, line, section);
    shop.write("exit-api", code);
    // A failure is noticed without waiting for `web`.
    if (code === "0") await until(() => !runningIn(box).includes("api")).then(release);
    const stderr = naming(`'api' came up, but then exited with code ${code}`, "| api listens");
    expect(await start.finished).toEqual({ stdout: "", stderr, code: 5 });
    expect(box.commands()).toEqual([]);
  });
}

test("a need that is reloading is waited for", async () => {
  using box = servingBox();
  box.script("watcher", `while :; do '${box.bin}/app' api; done`);
  const { shop, release, start } = await halfStarted(box, "watcher");
  hold(shop, "api");
  await killOutright(box, box.processes(/noting-server.ts api/)[0].pid);
  release();
  await untilEvent(shop, "web listens");
  rmSync(join(shop.path, "hold-api"));
  expect(await start.finished).toMatchObject({ stdout: portsOf(shop, "web"), code: 0 });
  expect(await answers(shop.port("--name", "api"))).toBe(true);
});

test("a need whose command runs on without listening gets a warning", async () => {
  using box = servingBox();
  box.script("watcher", `'${box.bin}/app' api; exec sleep 600`);
  const { shop, release, start } = await halfStarted(box, "watcher");
  await killOutright(box, box.processes(/noting-server.ts api/)[0].pid);
  release();
  expect(await start.finished).toEqual({
    stdout: portsOf(shop, "web"),
    stderr: withLine("warning", "'api' has stopped listening"),
    code: 0,
  });
});

test("a need that has crashed under its watcher fails the start", async () => {
  using box = servingBox();
  box.script("watcher", `'${box.bin}/app' api; echo '[nodemon] app crashed'; exec sleep 600`);
  const { shop, release, start } = await halfStarted(box, "watcher");
  shop.write("exit-api", "1");
  await until(() => !runningIn(box).includes("api")).then(release);
  const stderr = naming("the log of the server of 'api' says that the app has crashed", "| api listens");
  expect(await start.finished).toEqual({ stdout: "", stderr, code: 5 });
  expect(box.commands()).toEqual([]);
});

test("a worker that has crashed under its watcher gets a warning", () => {
  using box = servingBox();
  const shop = projectIn(box, "ports: [web]\nworkers:\n  queue: echo '[nodemon] app crashed'; sleep 600\n");
  const stderr = withLine("warning", "the worker 'queue' says that the app has crashed");
  expect(shop.run("--start", "--name", "queue")).toEqual({ stdout: "", stderr, code: 0 });
});

test("a worker that crashes during --with gets a warning, with its log", () => {
  using box = servingBox();
  const shop = projectIn(box, "ports:\n  web: { run: app web, needs: queue }\nworkers:\n  queue: app queue 0\n");
  const crash = `echo 3 >exit-queue; until port-selector --status --json | grep -q crashed; do sleep 0.05; done`;
  box.provide("grep");
  const stderr = naming("the worker 'queue' ended while the command ran", "| queue listens");
  expect(shop.run("--with", "--", "sh", "-c", crash)).toEqual({ stdout: "", stderr, code: 0 });
});
