// The order of the signals: a server gets one, and has time to clean up.
import { describe, expect, test } from "bun:test";
import { join } from "node:path";
import { testIf } from "../support/needs";
import type { Enclosure } from "../support/processes";
import {
  concurrently,
  deno,
  linkPackages,
  node,
  nodemon,
  npm,
  offer,
  type Program,
  pnpm,
  pnpm12,
  turbo,
  yarn4,
} from "../support/programs";
import type { Directory } from "../support/sandbox";
import { expectLeft, serverNamed } from "../support/servers";
import { stoppedPorts } from "./support/output";
import { program } from "./support/program";
import { linesIn, servingBox } from "./support/serving";
import { WAYS } from "./support/ways";

/** A second SIGTERM finds no handler, and so ends the clean-up. */
const APP = `
  require("node:http").createServer((_, response) => response.end()).listen(process.env.PORT, "127.0.0.1");
  process.once("SIGTERM", () => setTimeout(() => {
    require("node:fs").appendFileSync(process.env.HOME + "/shop/cleaned", "\\n");
    process.exit();
  }, 300));`;

const PRIMARY = `
  const cluster = require("node:cluster");
  cluster.setupPrimary({ exec: "app.js" });
  const worker = cluster.fork().on("exit", () => process.exit());
  process.once("SIGTERM", () => worker.process.kill());`;

function project(box: Enclosure, manifest = {}): Directory {
  const shop = box.dir("shop");
  offer(box, npm);
  shop.write("package.json", JSON.stringify({ name: "shop", scripts: { dev: "node app.js" }, ...manifest }));
  shop.write("app.js", APP);
  shop.write("primary.js", PRIMARY);
  return shop;
}

function yarnProject(box: Enclosure): Directory {
  const shop = project(box);
  shop.write("yarn.lock", "");
  shop.write(".yarnrc.yml", "nodeLinker: node-modules\nenableImmutableInstalls: false\n");
  offer(box, yarn4);
  expect(shop.exec([node.path, yarn4.path, "install"])).toMatchObject({ code: 0 });
  return shop;
}

function monorepo(box: Enclosure): Directory {
  const shop = project(box, { scripts: {}, packageManager: "pnpm@10.34.10" });
  offer(box, pnpm);
  linkPackages(shop);
  shop.write("pnpm-workspace.yaml", "packages: [apps/*]\n");
  shop.write("pnpm-lock.yaml", "lockfileVersion: '9.0'\nimporters:\n  .: {}\n  apps/web: {}\n");
  shop.write("turbo.json", JSON.stringify({ tasks: { dev: { cache: false, persistent: true, env: ["PORT"] } } }));
  shop.write("apps/web/package.json", JSON.stringify({ name: "web", scripts: { dev: "node ../../app.js" } }));
  return shop;
}

const RUNNERS: [string, Program, string[], typeof project?][] = [
  ["pnpm 10", pnpm, ["dev"]],
  ["pnpm 12", pnpm12, ["dev"]],
  ["yarn", yarn4, ["dev"], yarnProject],
  ["node --watch", node, ["--watch", "app.js"]],
  ["nodemon", nodemon, ["app.js"]],
  ["concurrently", concurrently, ["node app.js", "sleep 600"]],
  ["Turborepo", turbo, ["run", "dev"], monorepo],
  ["a cluster's primary", node, ["primary.js"]],
];

describe.each(["by -- COMMAND", "by --start"])("started %s", (way) => {
  for (const [name, runner, args, prepare = project] of RUNNERS) {
    testIf(npm, runner)(`a server under ${name} finishes its clean-up, and nothing is left`, async () => {
      using box = servingBox();
      const shop = prepare(box);
      const port = shop.port();
      await WAYS[way](shop, [port], runner.path, ...args);
      const stdout = shop.ok("--kill", "--timeout", "20");
      expect([stoppedPorts(stdout), linesIn(shop, "cleaned")]).toEqual([[port], 1]);
      await expectLeft(box, []);
    });
  }

  testIf(deno)("deno serve --watch, whose watcher outlives SIGTERM, leaves nothing", async () => {
    using box = servingBox();
    offer(box, deno);
    const shop = box.dir("shop");
    const port = shop.port();
    shop.write("main.js", "export default { fetch: () => new Response() };");
    await WAYS[way](shop, [port], "deno", "serve", "--watch", "--host", "127.0.0.1", "--port", port, "main.js");
    expect([stoppedPorts(shop.ok("--kill")), box.commands()]).toEqual([[port], []]);
  });
});

testIf(npm, nodemon)("--with and --restart keep to the same order", () => {
  using box = servingBox();
  offer(box, nodemon);
  const shop = project(box);
  shop.ok("--with", "nodemon app.js", "--", "page");
  expect([linesIn(shop, "cleaned"), box.commands()]).toEqual([1, []]);
  shop.port("--start", "--", "nodemon", "app.js");
  shop.port("--restart");
  expect(linesIn(shop, "cleaned")).toBe(2);
});

describe.concurrent("in a session of --start", () => {
  /** `note` adds a line to the file `events`, and `until` waits for one. */
  const EVENTS = `const fs = require("node:fs");
    const note = (event) => fs.appendFileSync("events", event + "\\n");
    const until = async (event) => { while (!fs.readFileSync("events", "utf8").includes(event)) await Bun.sleep(10); };
    const onTerm = (who, then) => process.on("SIGTERM", async () => {
      note(who + " signalled");
      await then?.();
      note(who + " ends");
      process.exit();
    });
    setInterval(() => {}, 1000);`;

  /**
   * Starts the first of these programs, in which `start(NAME)` runs another. Gives the events of a --kill. One that
   * is called `runner` runs under the name of a runner that we know.
   */
  async function eventsOf(box: Enclosure, programs: Record<string, string>, timeout = 20) {
    const shop = box.dir("shop");
    const start = `const start = (name, as = "devserver") => run(as + " " + name + ".js");`;
    const [first] = Object.entries(programs).map(([name, body]) => program(shop, `${name}.js`, EVENTS + start + body));
    if ("runner" in programs) first[0] = serverNamed(box, "foreman").program;
    shop.write("events", "");
    expect(await shop.start("--start", "--", ...first).finished).toMatchObject({ code: 0 });
    expect(await shop.start("--kill", "--timeout", timeout).finished).toMatchObject({ stderr: "", code: 0 });
    expect(box.commands()).toEqual([]);
    return shop.read("events").trimEnd().split("\n");
  }

  test("the rest get their signal once the listener has gone", async () => {
    using box = servingBox();
    const events = await eventsOf(box, {
      runner: `onTerm("runner"); start("server");`,
      server: `onTerm("server", () => Bun.sleep(300)); listen(process.env.PORT);`,
    });
    expect(events).toEqual(["server signalled", "server ends", "runner signalled", "runner ends"]);
  });

  test("a program that we do not know goes before its listener, and has its time once that has gone", async () => {
    using box = servingBox();
    const programs = {
      parent: `onTerm("parent", async () => { await until("server ends"); await Bun.sleep(300); }); start("server");`,
      server: `onTerm("server"); listen(process.env.PORT);`,
    };
    const events = await eventsOf(box, programs, 3);
    expect(events).toEqual(["parent signalled", "server signalled", "server ends", "parent ends"]);
  });

  test("of two listeners, one above the other, the higher goes first", async () => {
    using box = servingBox();
    box.dir("shop").write(".port-selector.yaml", "ports: [web, api]");
    const events = await eventsOf(box, {
      web: `onTerm("web", () => Bun.sleep(300)); start("api"); await until("api up"); listen(process.env.WEB_PORT);`,
      api: `onTerm("api"); listen(process.env.API_PORT); note("api up");`,
    });
    expect(events).toEqual(["api up", "web signalled", "web ends", "api signalled", "api ends"]);
  });

  test("after half of the time-out they get it all the same, once, and have the whole of it from then", async () => {
    using box = servingBox();
    const programs = {
      runner: `onTerm("runner", () => Bun.sleep(3200)); start("server");`,
      server: `onTerm("server", () => until("runner signalled")); listen(process.env.PORT);`,
    };
    const events = await eventsOf(box, programs, 6);
    expect(events).toEqual(["server signalled", "runner signalled", "server ends", "runner ends"]);
  });

  test("what has appeared meanwhile goes too", async () => {
    using box = servingBox();
    const events = await eventsOf(box, {
      server: `onTerm("server", () => { start("late"); return until("late up"); }); listen(process.env.PORT);`,
      late: `onTerm("late"); note("late up");`,
    });
    expect(events).toEqual(["server signalled", "late up", "server ends", "late signalled", "late ends"]);
  });

  test("the parent of workerd counts as the listener", async () => {
    using box = servingBox();
    const workerd = join(box.bin, serverNamed(box, "workerd").program);
    const events = await eventsOf(box, {
      parent: `onTerm("parent", () => Bun.sleep(300)); start("helper", "${workerd}");`,
      helper: `onTerm("workerd"); listen(process.env.PORT);`,
    });
    expect(events).toEqual(["parent signalled", "parent ends", "workerd signalled", "workerd ends"]);
  });
});
