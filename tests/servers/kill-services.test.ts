// Stopping tasks and workers, which have no port, and stopping in the reverse order of `needs`.
import { describe, expect, test } from "bun:test";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import type { Enclosure } from "../support/processes";
import { type Directory, until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { naming, stoppedPorts } from "./support/output";
import { eventsIn, projectIn, runningIn, stopping, takeEvents, untilEvent } from "./support/project";
import { servingBox } from "./support/serving";

const STACK = `ports:
  web: { run: app web, needs: queue }
  db: { run: app db }
tasks:
  migrate: { run: "true", needs: db }
  seed: { run: app seed 0, needs: db }
workers:
  queue: { run: app queue 0, needs: migrate }
`;

const stopped = (what: string, verb = "Stopped") =>
  expect.stringMatching(new RegExp(`^${verb} ${what} \\(pid=\\d+, cwd=~/[\\w/]+\\)$`, "m"));

async function started(directory: Directory): Promise<Directory> {
  expect(await directory.start("--start").finished).toMatchObject({ code: 0 });
  takeEvents(directory);
  return directory;
}

const stackIn = (box: Enclosure) => started(projectIn(box, STACK));

describe.concurrent("--kill", () => {
  test("stops each service before those that it needs, also through a task that has ended", async () => {
    using box = servingBox();
    const shop = await stackIn(box);
    const stdout = shop.ok("--kill");
    expect([stdout, stoppedPorts(stdout)]).toEqual([stopped("worker 'queue'"), box.ports.slice(0, 2)]);
    expect([eventsIn(shop), box.commands()]).toEqual([stopping("web", "queue", "db"), []]);
  });

  test("--name stops only that worker, and a second time says that it is not running", async () => {
    using box = servingBox();
    const shop = await stackIn(box);
    expect([shop.ok("--kill", "--name", "queue"), runningIn(box)]).toEqual([stopped("worker 'queue'"), ["db", "web"]]);
    expect(shop.ok("--kill", "--name", "queue", "--name", "seed")).toBe(
      "The worker 'queue' is not running\nThe task 'seed' is not running\n",
    );
    expect([shop.json("--kill", "--name", "queue"), runningIn(box)]).toEqual([[], ["db", "web"]]);
  });

  test("--name stops a task that is running, and a worker that the project file no longer lists", async () => {
    using box = servingBox();
    const shop = await stackIn(box);
    const seed = shop.start("--start", "--name", "seed");
    await untilEvent(shop, "seed listens");
    shop.write(".port-selector.yaml", "ports: [web, db]");
    const stdout = shop.ok("--kill", "--name", "seed", "--name", "queue");
    expect([stdout, stdout]).toEqual([stopped("task 'seed'"), stopped("worker 'queue'")]);
    expect([(await seed.finished).code, runningIn(box)]).toEqual([5, ["db", "web"]]);
  });

  test("--dry-run names them, and signals nothing", async () => {
    using box = servingBox();
    const shop = await stackIn(box);
    const running = box.processes();
    expect(shop.ok("--kill", "--dry-run")).toEqual(stopped("worker 'queue'", "Would stop"));
    expect(shop.ok("--kill", "--dry-run", "--name", "db")).toMatch(/^Would stop .* on port \d+\n/);
    expect([box.processes(), eventsIn(shop)]).toEqual([running, []]);
    shop.ok("--kill");
    expect(shop.ok("--kill", "--dry-run")).toBe("Nothing to stop.\n");
  });

  test("is exit 2 for a worker that ignores it, until --force", async () => {
    using box = servingBox();
    const shop = await started(
      projectIn(box, "ports: { web: { run: app web, needs: deaf } }\nworkers: { deaf: trap '' TERM; sleep 600 }"),
    );
    const kill = (...flags: string[]) => shop.start("--kill", "--name", "deaf", "--timeout", "0.2", ...flags).finished;
    expect(await kill()).toEqual({ stdout: "", stderr: naming("still running", "sleep", "--force"), code: 2 });
    expect(await kill("--force")).toEqual({ stdout: stopped("worker 'deaf'"), stderr: naming("SIGKILL"), code: 0 });
    expect(box.commands(/sleep/)).toEqual([]);
  });

  test("where nothing ever ran says so, with exit 1", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    expect(shop.fails("--kill")).toEqual(naming("nothing runs in ~/shop\n", "\n    port-selector --status\n"));
    shop.port();
    expect(shop.fails("--kill", "--name", "api")).toContain("nothing runs in ~/shop under the name 'api'");
  });
});

test("24 names that each need all later ones stop in order, and SIGTERM ends that stop", async () => {
  using box = servingBox({ size: 24 });
  box.script("server", `exec '${box.bin}/devserver' server.js "$@"`);
  const names = box.ports.map((_, index) => `s${index}`);
  const lines = names.map((name, at) => `  ${name}: { run: server ${name}, needs: [${names.slice(at + 1)}] }`);
  const shop = projectIn(box, `ports:\n${lines.join("\n")}\n`);
  shop.write(
    "server.js",
    `const [fs, name] = [require("node:fs"), process.argv[2]];
    process.on("SIGTERM", async () => {
      fs.appendFileSync("events", name + "\\n");
      while (fs.existsSync("hold-" + name)) await Bun.sleep(10);
      process.exit();
    });
    Bun.serve({ hostname: "127.0.0.1", fetch() {} });`,
  );
  await started(shop);
  shop.write("hold-s12", "");
  const kill = shop.start("--kill", "--timeout", "600");
  await untilEvent(shop, "s12");
  box.signal(box.pidOf(kill), "SIGTERM");
  expect([(await kill.finished).code === 0, takeEvents(shop)]).toEqual([false, names.slice(0, 13)]);

  box.signal(box.processes(/server\.js s12$/).at(-1).pid, "SIGKILL");
  shop.ok("--kill");
  expect([eventsIn(shop), box.commands()]).toEqual([names.slice(13), []]);
});

describe.concurrent("in a worktree that has been removed", () => {
  /** The events go to `~/events`, which outlives the worktree. */
  async function removedStack(box: Enclosure, ...beforeRemoval: string[]) {
    projectIn(box, "");
    const file = STACK.replaceAll("run: app", "run: cd ~ && app");
    const { main, worktree } = repository(box, "repo", { ".port-selector.yaml": file });
    const tree = await started(worktree("tree"));
    if (beforeRemoval.length > 0) tree.ok(...beforeRemoval);
    takeEvents(box.dir("."));
    git(box, main.path, "worktree", "remove", "--force", tree.path);
    return box.dir(".");
  }

  const withGit = testIf(tool("git"));

  withGit("--prune --kill stops them in order, and its dry run names the worker", async () => {
    using box = servingBox();
    const home = await removedStack(box);
    expect(home.ok("--prune", "--kill", "--dry-run")).toEqual(stopped("worker 'queue'", "Would stop"));
    expect(home.ok("--prune", "--kill")).toEqual(stopped("worker 'queue'"));
    expect([eventsIn(home), box.commands()]).toEqual([stopping("web", "queue", "db"), []]);
  });

  withGit("it stops the worker beside a locked port, whose server stays", async () => {
    using box = servingBox();
    const home = await removedStack(box, "--lock", "--name", "db");
    home.ok("--prune", "--kill");
    expect([eventsIn(home), runningIn(box)]).toEqual([stopping("web", "queue"), ["db"]]);
  });

  withGit("--kill -C takes a worker's name", async () => {
    using box = servingBox();
    const home = await removedStack(box);
    expect(home.ok("--kill", "-C", "tree", "--name", "queue")).toEqual(stopped("worker 'queue'"));
  });

  withGit("their keepers stop them in order", async () => {
    using box = servingBox();
    const home = await removedStack(box);
    await until(() => runningIn(box).length === 0);
    expect(eventsIn(home)).toEqual(stopping("web", "queue", "db"));
    await expectLeft(box, []);
  });
});
