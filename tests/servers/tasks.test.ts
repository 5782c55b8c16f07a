// Services with no port: tasks, which run to their end, and workers, which go on.

import { describe, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { killOutright } from "./support/keepers";
import { naming, withLine } from "./support/output";
import {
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
import { servingBox, sh, waiting } from "./support/serving";

const STACK = `ports:
  web: { run: app web, needs: [api, queue] }
  api: { run: app api, needs: migrate }
  db: { run: app db }
tasks:
  install: step install
  migrate: { run: step migrate, needs: [install, db] }
workers:
  queue: { run: app queue 0, needs: migrate }
  mail: app mail 0
`;

/** Its lines may also run `step NAME`, which waits while NAME is held, and exits with the code in `exit-NAME`. */
function stackIn(box, file = STACK) {
  box.script(
    "step",
    `echo "$1 runs" | tee -a events
    while [ -e "hold-$1" ]; do sleep 0.02; done
    exit "$(cat "exit-$1" 2>/dev/null || echo 0)"`,
  );
  return projectIn(box, file);
}

const runsIn = (shop) => takeEvents(shop).filter((event) => event.endsWith(" runs"));

describe("a task", () => {
  test("runs once, after its needs and before all that need it, and not at a second start", () => {
    using box = servingBox();
    const shop = stackIn(box);
    const { stdout, stderr, code } = shop.run("--start");
    expect([stdout, code, stderr]).toEqual([portsOf(shop, "web"), 0, withLine("Running", "step migrate")]);
    const events = takeEvents(shop);
    const [before, after] = [events.slice(0, 3), events.slice(4, -2)];
    expect([before.sort(), events[3], after.sort(), events.slice(-2)]).toEqual([
      ["db listens", "db starts", "install runs"],
      "migrate runs",
      starting("api", "queue").sort(),
      starting("web"),
    ]);
    expect([shop.ok("--start"), eventsIn(shop)]).toEqual([stdout, []]);
    expect(Object.values(box.entries()).map(({ name }) => name)).toEqual(["web", "api", "db"]);
  });

  test("does not run under another service that needs it, however that was started", async () => {
    using box = servingBox();
    const shop = stackIn(box);
    await shop.serve(shop.port("--name", "api"));
    expect([shop.run("--start", "--name", "queue").code, runsIn(shop)]).toEqual([0, []]);
  });

  test("runs whenever it is asked for by name, which prints no port", () => {
    using box = servingBox();
    const shop = stackIn(box);
    expect(shop.run("--start", "--name", "api").code).toBe(0);
    takeEvents(shop);
    expect(shop.run("--start", "--name", "migrate")).toMatchObject({ stdout: "", code: 0 });
    expect(runsIn(shop)).toEqual(["migrate runs"]);
  });

  test("runs again at a restart, once the old server has stopped", () => {
    using box = servingBox();
    const shop = stackIn(box);
    expect(shop.run("--start", "--name", "api").code).toBe(0);
    takeEvents(shop);
    expect(shop.run("--restart", "--name", "api").code).toBe(0);
    expect(eventsIn(shop)).toEqual([...stopping("api"), "install runs", "migrate runs", ...starting("api")]);
  });

  test("is shared by starts that overlap, while it runs and after it has ended", async () => {
    using box = servingBox();
    const file = `ports:
      web: { run: app web, needs: [build, db] }
      docs: { run: app docs, needs: build }
      db: { run: app db }\ntasks: { build: step build }`;
    const shop = stackIn(box, file);
    const [finishBuild, finishDb] = [hold(shop, "build"), hold(shop, "db")];
    const first = shop.start("--start");
    await untilEvent(shop, "build runs");
    const second = await waiting(shop, "--start", "--name", "build");
    finishBuild();
    expect((await second.finished).code).toBe(0);
    expect(shop.run("--start", "--name", "docs").code).toBe(0);
    finishDb();
    expect([(await first.finished).code, runsIn(shop)]).toEqual([0, ["build runs"]]);
  });

  test("that fails shows its log, and leaves nothing running", async () => {
    using box = servingBox();
    const shop = stackIn(box);
    shop.write("exit-migrate", "7");
    const { stdout, stderr, code } = shop.run("--start");
    expect([stdout, code, stderr]).toEqual(["", 5, withLine("error", "task 'migrate'", "code 7", "step migrate")]);
    expect(stderr).toContain("  | migrate runs\n");
    expect(eventsIn(shop).slice(-3)).toEqual(["migrate runs", ...stopping("db")]);
    await expectLeft(box, []);
  });

  test("that takes too long is exit 2, and is stopped", async () => {
    using box = servingBox();
    const shop = stackIn(box, "tasks:\n  seed: { run: step seed, timeout: 0.3 }\n");
    hold(shop, "seed");
    expect(shop.run("--start", "--name", "seed")).toMatchObject({ code: 2, stderr: naming("0.3s", "workers") });
    await expectLeft(box, []);
  });

  test.each(["SIGINT", "SIGKILL"])("leaves nothing if its start gets %s", async (signal) => {
    using box = servingBox();
    const shop = stackIn(box);
    hold(shop, "migrate");
    const start = shop.start("--start");
    await untilEvent(shop, "migrate runs");
    box.signal(box.pidOf(start), signal);
    await start.finished;
    await expectLeft(box, []);
  });

  test("that is stopped has failed, even if it then exits 0", async () => {
    using box = servingBox();
    const shop = stackIn(box, "ports: { web: { run: app web, needs: seed } }\ntasks: { seed: app seed 0 }");
    const start = shop.start("--start");
    await untilEvent(shop, "seed listens");
    shop.run("--kill");
    expect(await start.finished).toMatchObject({ code: 5, stderr: withLine("error", "'seed'", "stopped") });
    expect(eventsIn(shop)).not.toContain("web starts");
  });
});

describe("a worker", () => {
  test("starts with --all, is left if it is running, and --restart takes its name", () => {
    using box = servingBox();
    const shop = stackIn(box);
    expect(shop.run("--start", "--all")).toMatchObject({ stdout: portsOf(shop, "web", "api", "db"), code: 0 });
    expect(runningIn(box)).toEqual(["api", "db", "mail", "queue", "web"]);
    takeEvents(shop);
    expect([shop.ok("--start", "--name", "mail"), eventsIn(shop)]).toEqual(["", []]);
    expect(shop.run("--restart", "--name", "queue")).toMatchObject({ stdout: "", code: 0 });
    expect(eventsIn(shop)).toEqual([...stopping("queue"), ...starting("queue")]);
  });

  test("that has crashed is started again by the next start that needs it", async () => {
    using box = servingBox();
    const shop = stackIn(box, "ports: { web: { run: app web, needs: queue } }\nworkers: { queue: app queue 0 }");
    expect(shop.run("--start").code).toBe(0);
    await killOutright(box, box.processes(/^\S*devserver .* queue/)[0].pid);
    await until(() => box.keepers().length === 1);
    takeEvents(shop);
    expect([shop.run("--start").code, runningIn(box)]).toEqual([0, ["queue", "web"]]);
  });

  test.each([0, 3])("that exits %d at once is exit 5, with its log", (exit) => {
    using box = servingBox();
    const shop = stackIn(box, `workers:\n  queue: echo no broker; exit ${exit}\n`);
    const { stderr, code } = shop.run("--start", "--name", "queue");
    expect([code, stderr]).toEqual([5, naming("worker 'queue'", `code ${exit}`, "| no broker")]);
  });

  test("stops with the --with that started it, in reverse", async () => {
    using box = servingBox();
    const shop = stackIn(box, STACK.replace("[api, queue]", "queue"));
    expect(shop.run("--with", ...sh("echo tested >events")).code).toBe(0);
    expect(eventsIn(shop)).toEqual(["tested", ...stopping("web", "queue", "db")]);
    await expectLeft(box, []);
  });
});

test("both get every variable but PORT, and only a worker's stdin stays open", async () => {
  using box = servingBox();
  const line = (name: string) =>
    `echo ${name} "[$PORT]" $WEB_PORT {port} $API_URL >>events; cat; echo ${name} read >>events`;
  const shop = stackIn(
    box,
    `ports: [web]\nenv: { API_URL: "http://localhost:{port}" }
tasks:\n  seed: ${line("seed")}\nworkers:\n  queue:\n    run: ${line("queue")}\n    needs: seed\n`,
  );
  const port = shop.port();
  expect(shop.with({ env: { PORT: "80" } }).run("--start", "--name", "queue").code).toBe(0);
  const variables = `[] ${port} ${port} http://localhost:${port}`;
  await untilEvent(shop, `queue ${variables}`);
  expect(eventsIn(shop)).toEqual([`seed ${variables}`, "seed read", `queue ${variables}`]);
});

test("--logs and --status know both", async () => {
  using box = servingBox();
  const shop = stackIn(box);
  shop.run("--start");
  expect(["migrate", "queue"].map((name) => shop.ok("--logs", "--name", name))).toEqual([
    "migrate runs\n",
    "queue starts\nqueue listens\n",
  ]);
  expect(shop.ok("--logs", "--follow", "--name", "install")).toBe("install runs\n");
  expect(shop.ok("--logs")).toStartWith("web starts\n");
  expect(shop.ok("--logs", "--all")).toMatch(/^migrate \| migrate runs$.*^queue +\| queue starts$/ms);

  const status = () => JSON.parse(shop.ok("--status", "--json"));
  const { allocations, workers } = status();
  expect(allocations.map(({ name }) => name)).toEqual(["web", "api", "db"]);
  expect(workers).toMatchObject([{ name: "queue", directory: shop.path, state: "running", phase: "up" }]);
  expect(box.isAlive(workers[0].launch.pid)).toBe(true);
  expect(shop.ok("--status")).toMatch(/ queue +- +running +\w+ \d+ +\d+s\n$/);

  shop.write("exit-queue", "7");
  await until(() => status().workers[0].phase === "crashed");
  expect(shop.ok("--status")).toMatch(/ queue +- +stopped +exit 7\n$/);
  rmSync(join(shop.path, "exit-queue"));
  shop.run("--restart", "--name", "queue");
  shop.run("--kill");
  expect(status().workers).toEqual([]);
});

test("neither gets a port", () => {
  using box = servingBox();
  const shop = stackIn(box);
  for (const args of [[], ["--wait"], ["--check"], ["--start", "--", "cat"]]) {
    expect(shop.fails("--name", "queue", ...args)).toContain("'queue' is a worker, so it has no port");
  }
  expect(shop.fails("--", "cat", "{port:migrate}")).toContain("'migrate' is a task");
});

test.each([
  ["tasks:\n  job: a\nworkers:\n  job: b", 5, "listed twice (first on line 3)"],
  ["  job: { run: a }\nworkers:\n  job: b", 4, "listed twice (first on line 2)"],
  ["workers:\n  job: a\n  job: b", 4, "listed twice"],
  ["workers:\n  job:\n    run: a\n    ready: /health", 5, "move 'job' to ports"],
  ["tasks:\n  job: { run: a, needs: job }", 3, "circle"],
  ["tasks:\n  job: { run: a, needs: dv }", 3, "needs 'dv'"],
  ["tasks:\n  job:", 3, "has no run"],
  ["tasks:\n  job: a\n    needs: web", 3, "{ run: COMMAND"],
  ["tasks:\n  job: [npm, install]", 3, "a line for the shell"],
  ["tasks:\n  job: { run: a, timeout: soon }", 3, "timeout"],
  ["tasks:\n  job:\n    run: a\n    run: b", 5, "set twice"],
])("the slip %j names its line, and fails only a start of that name", (section, line, words) => {
  using box = servingBox();
  const ports = section.startsWith(" ") ? "ports:" : "ports: [web]";
  const shop = stackIn(box, `${ports}\n${section}\n`);
  expect(shop.fails("--start", "--name", "job")).toEqual(naming(`line ${line}:`, words, "hint:"));
  expect([shop.run().code, shop.run("--kill").code]).toEqual([0, 0]);
});
