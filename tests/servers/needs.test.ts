// Servers that need each other: the order in which they start and stop.
import { describe, expect, test } from "bun:test";
import { until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { killOutright, statusOf } from "./support/keepers";
import { naming, stoppedPorts, withLine } from "./support/output";
import {
  CHAIN,
  eventsIn,
  hold,
  portsOf,
  projectIn,
  runningIn,
  starting,
  stopping,
  takeEvents,
  untilEvent,
} from "./support/project";
import { GATE, MOODY_SERVER, servingBox, sh, untilLines } from "./support/serving";

describe("a start", () => {
  test("brings its needs up first, each as a launch of its own, and prints only its own port", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const { stdout, stderr, code } = shop.run("--start");
    expect([stdout, code, eventsIn(shop)]).toEqual([portsOf(shop, "web"), 0, starting("db", "api", "web")]);
    expect(stderr).toMatch(/^Starting:.*app db\nStarting:.*app api\nStarting:.*app web\n$/);
    expect([box.keepers().length, shop.ok("--logs", "--name", "api")]).toEqual([3, "api starts\napi listens\n"]);
    expect(shop.json("--start").map(({ name }) => name)).toEqual(["web"]);
  });

  test("waits for a need's `ready`", async () => {
    using box = servingBox();
    const api = `{ run: "devserver '${MOODY_SERVER}'", ready: /health }`;
    const shop = projectIn(box, `ports:\n  web: { run: app web, needs: api }\n  api: ${api}\n`);
    shop.write("mood", "503");
    const start = shop.start("--start");
    await untilLines(shop, "requests", 3);
    expect(eventsIn(shop)).toEqual([]);
    shop.write("mood", "200");
    expect([(await start.finished).code, eventsIn(shop)]).toEqual([0, starting("web")]);
  });

  test("starts together what does not need each other, and a shared need once", async () => {
    using box = servingBox();
    const shop = projectIn(
      box,
      `ports:
        web: { run: app web, needs: [api, jobs] }
        api: { run: app api, needs: db }
        jobs: { run: app jobs, needs: db }
        db: { run: app db }
        docs: { run: app docs }`,
    );
    const [api, jobs, docs] = ["api", "jobs", "docs"].map((name) => hold(shop, name));
    const start = shop.start("--start", "--name", "docs", "--name", "web");
    for (const name of ["api", "jobs", "docs"]) await untilEvent(shop, `${name} starts`);
    api();
    await untilEvent(shop, "api listens");
    expect(runningIn(box)).toEqual(["api", "db", "docs", "jobs"]);
    jobs();
    await untilEvent(shop, "web listens");
    docs();
    expect(await start.finished).toMatchObject({ stdout: portsOf(shop, "docs", "web"), code: 0 });
    expect(eventsIn(shop).filter((event) => event.startsWith("db"))).toEqual(starting("db"));
  });

  test("--all is every name that has a run, after those of --name", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    expect(shop.run("--start", "--all")).toMatchObject({ stdout: portsOf(shop, "web", "api", "db", "docs"), code: 0 });
    expect(runningIn(box)).toEqual(["api", "db", "docs", "web"]);
    expect(shop.ok("--start", "--name", "docs", "--all")).toBe(portsOf(shop, "docs", "web", "api", "db"));
  });

  test("uses a need that is running, however that was started, and starts one that has gone", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const db = await shop.serve(shop.port("--name", "db"));
    expect([shop.run("--start").code, takeEvents(shop)]).toEqual([0, starting("api", "web")]);
    await killOutright(box, box.pidOf(db));
    expect([shop.run("--start").code, takeEvents(shop)]).toEqual([0, starting("db")]);
  });

  test("by many at once starts each server once", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const names = ["web", "api", "db", "web", "api", "web"];
    const outcomes = await Promise.all(names.map((name) => shop.start("--start", "--name", name).finished));
    expect(outcomes).toMatchObject(names.map((name) => ({ stdout: portsOf(shop, name), code: 0 })));
    expect(eventsIn(shop)).toEqual(starting("db", "api", "web"));
  });
});

describe("a need that has no run", () => {
  const BOTH = "ports:\n  web: { run: 'app api $API_PORT & app web', needs: api }\n  api:\n";

  test("is served by the command that needs it, and is awaited with it", async () => {
    using box = servingBox();
    const shop = projectIn(box, BOTH);
    const release = hold(shop, "api");
    const run = shop.start("--with", ...sh("echo tested >>events"));
    await until(() => shop.run("--check").code === 0);
    release();
    expect((await run.finished).code).toBe(0);
    expect(eventsIn(shop).filter((event) => /listens|tested/.test(event))).toEqual([
      "web listens",
      "api listens",
      "tested",
    ]);
    expect(box.commands()).toEqual([]);
    expect(shop.run("--start")).toMatchObject({ stdout: portsOf(shop, "web"), code: 0 });
  });

  test("is left as it is if it is mine already", async () => {
    using box = servingBox();
    const shop = projectIn(box, "ports:\n  web: { run: app web, needs: api }\n  api:\n");
    await shop.serve(shop.port("--name", "api"));
    const running = box.processes();
    expect([shop.run("--with", "--", "page").stdout, box.processes()]).toEqual(["web\n", running]);
    expect([shop.run("--start").code, shop.run("--restart").code, box.isAlive(running[0].pid)]).toEqual([0, 0, true]);
  });

  test("is named when it does not come", () => {
    using box = servingBox();
    const shop = projectIn(box, "ports:\n  web: { run: app web, needs: cache }\n  cache:\n");
    const port = shop.port("--name", "cache");
    const outcome = shop.run("--start", "--timeout", "1");
    expect([outcome, box.commands()]).toEqual([{ stdout: "", stderr: naming("cache", port), code: 2 }, []]);
  });
});

describe("a failure", () => {
  test("names the name, starts nothing that needs it, and stops all that this command started", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN.replace("app api", `"echo no schema; exit 9"`));
    hold(shop, "docs");
    const outcome = shop.run("--start", "--all", "--timeout", "600");
    expect(outcome).toEqual({ stdout: "", stderr: withLine("error", "api", 9), code: 5 });
    expect([outcome.stderr, box.commands()]).toEqual([naming("| no schema"), []]);
    expect(eventsIn(shop).filter((event) => /^(db|web)/.test(event))).toEqual([...starting("db"), ...stopping("db")]);
  });

  test("stops them in reverse, and spares a need that was there before", () => {
    using box = servingBox();
    const file = CHAIN.replace("app web", "exit 9").replace("app db", "app db, needs: docs");
    const shop = projectIn(box, file);
    shop.run("--start", "--name", "docs");
    takeEvents(shop);
    expect([shop.run("--start").code, runningIn(box)]).toEqual([5, ["docs"]]);
    expect(eventsIn(shop)).toEqual([...starting("db", "api"), ...stopping("api", "db")]);
  });

  test("is exit 3 before anything starts if a stranger holds a need's port", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    await box.dir("blog").serve(shop.port("--name", "api"));
    expect([shop.run("--start", "--name", "web").code, eventsIn(shop)]).toEqual([3, []]);
  });

  test("by Ctrl-C stops the needs too", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    hold(shop, "web");
    const start = shop.start("--start");
    await untilEvent(shop, "web starts");
    takeEvents(shop);
    box.signal(box.pidOf(start), "SIGINT");
    expect(await start.finished).toMatchObject({ stdout: "", code: "SIGINT" });
    expect([eventsIn(shop), box.commands()]).toEqual([stopping("web", "api", "db"), []]);
  });
});

describe("stopping", () => {
  test("by --with is in reverse, and leaves what was kept", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    expect(shop.run("--with", "--", "page")).toMatchObject({ stdout: "web\n", code: 0 });
    expect([takeEvents(shop), box.commands()]).toEqual([
      [...starting("db", "api", "web"), ...stopping("web", "api", "db")],
      [],
    ]);
    shop.run("--start", "--name", "api");
    expect([shop.run("--with", "--", "page").code, runningIn(box)]).toEqual([0, ["api", "db"]]);
  });

  test("by --with spares a server that a --start has kept meanwhile, with its needs", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const run = shop.start("--with", ...sh(GATE));
    await untilLines(shop, "gated");
    shop.port("--start", "--name", "api");
    shop.write("go", "");
    expect([(await run.finished).code, runningIn(box)]).toEqual([0, ["api", "db"]]);
  });

  test("after a kill -9 of --with leaves none of them", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const run = shop.start("--with", ...sh("echo >>testing; exec sleep 601"));
    await untilLines(shop, "testing");
    await killOutright(box, box.pidOf(run));
    await expectLeft(box, ["sleep 601"]);
  });

  test.each([[[]], [["--all"]], [["--name", "db", "--name", "web", "--name", "api"]]])(
    "by --kill %j is in reverse",
    (options) => {
      using box = servingBox();
      const shop = projectIn(box, CHAIN);
      shop.run("--start");
      takeEvents(shop);
      expect(stoppedPorts(shop.ok("--kill", ...options))).toHaveLength(3);
      expect([eventsIn(shop), box.commands()]).toEqual([stopping("web", "api", "db"), []]);
    },
  );

  test("by --kill --name never takes its needs along, nor what needs it", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    shop.run("--start");
    expect(stoppedPorts(shop.ok("--kill", "--name", "api"))).toEqual([shop.port("--name", "api")]);
    expect(runningIn(box)).toEqual(["db", "web"]);
  });

  test.each([
    ["a circle", CHAIN.replace("app db", "app db, needs: web")],
    ["a need that is not listed", CHAIN.replace("needs: db", "needs: cache")],
    ["settings of the wrong kind", CHAIN.replace("run: app api, needs: db", "run: [], needs: {a: 1}, timeout: x")],
  ])("by --kill works though the file has since got %s", (_, file) => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    shop.run("--start");
    shop.write(".port-selector.yaml", file);
    const { stdout, code } = shop.run("--kill");
    expect([stoppedPorts(stdout).length, code, box.commands()]).toEqual([3, 0, []]);
  });
});

describe("--restart", () => {
  test("restarts only its names, and starts what they need", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    shop.run("--start");
    takeEvents(shop);
    expect(shop.run("--restart")).toMatchObject({ stdout: portsOf(shop, "web"), code: 0 });
    expect(takeEvents(shop)).toEqual([...stopping("web"), ...starting("web")]);
    expect(shop.run("--restart", "--name", "api")).toMatchObject({ stdout: portsOf(shop, "api"), code: 0 });
    expect(takeEvents(shop)).toEqual([...stopping("api"), ...starting("api")]);

    shop.ok("--kill", "--name", "db");
    takeEvents(shop);
    expect(shop.run("--restart", "--name", "api").code).toBe(0);
    expect(takeEvents(shop).filter((event) => !event.includes("stop"))).toEqual(starting("db", "api"));
    expect([runningIn(box), statusOf(shop, "db").phase]).toEqual([["api", "db", "web"], "up"]);
  });

  test("of several stops them in reverse, and starts them in order", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN.replace(/ {2}docs.*\n/, ""));
    shop.run("--start", "--all");
    takeEvents(shop);
    expect(shop.run("--restart", "--all")).toMatchObject({ stdout: portsOf(shop, "web", "api", "db"), code: 0 });
    expect(eventsIn(shop)).toEqual([...stopping("web", "api", "db"), ...starting("db", "api", "web")]);
  });

  test("costs no server when the file has since got a fault", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    shop.run("--start");
    const running = box.processes();
    shop.write(".port-selector.yaml", CHAIN.replace("needs: api", "needs: cache"));
    expect([shop.run("--restart").code, box.processes()]).toEqual([1, running]);
  });
});

test("--restart --all beside a --start that is waiting fails neither", async () => {
  using box = servingBox();
  const shop = projectIn(box, CHAIN);
  const release = hold(shop, "web");
  const start = shop.start("--start");
  await untilEvent(shop, "web starts");
  takeEvents(shop);
  const restart = shop.start("--restart", "--all");
  await untilEvent(shop, "web starts");
  release();
  expect([(await start.finished).code, (await restart.finished).code]).toEqual([0, 0]);
  expect(runningIn(box)).toEqual(["api", "db", "docs", "web"]);
});

test("a command that uses a server keeps the needs of its needs up too", async () => {
  using box = servingBox();
  const shop = projectIn(box, CHAIN);
  const gate = (id: string) => sh(`echo >${id}; until [ -e ${id}.go ]; do sleep 0.02; done`);
  const first = shop.start("--with", ...gate("first"));
  await untilLines(shop, "first");
  // A typed command has no needs of its own, so only the running launches' records tell of them.
  const second = shop.start("--with", "app web", ...gate("second"));
  await untilLines(shop, "second");
  shop.write("first.go", "");
  await first.finished;
  expect(runningIn(box)).toEqual(["api", "db", "web"]);
  shop.write("second.go", "");
  await second.finished;
  expect(runningIn(box)).toEqual([]);
});
