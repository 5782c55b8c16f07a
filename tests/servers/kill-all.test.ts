import { expect, test } from "bun:test";
import { renameSync } from "node:fs";
import { repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { answers, launch, SERVE } from "../support/servers";
import { naming, stoppedPorts } from "./support/output";
import { program, reluctant } from "./support/program";
import { eventsIn, projectIn, stopping, takeEvents, untilEvent } from "./support/project";
import { linesIn, servingBox, sh, testing } from "./support/serving";

testIf(tool("git"))("stops ten worktrees side by side", async () => {
  using box = servingBox();
  const { main, worktree } = repository(box, "shop");
  const home = box.dir(".");
  // None ends before all have had their signal.
  const body = `const fs = require("node:fs");
    process.on("SIGTERM", () => {
      fs.appendFileSync("${home.path}/signalled", "\\n");
      setInterval(() => fs.readFileSync("${home.path}/signalled").length === 10 && process.exit(), 20);
    });
    listen(process.env.PORT);`;
  const server = program(home, "server.js", body);
  for (const index of box.ports.keys()) worktree(`tree-${index}`).port("--start", "--", ...server);

  expect([stoppedPorts(main.ok("--kill-all", "--timeout", "30")), box.commands()]).toEqual([box.ports, []]);
  expect([box.recordedPorts(), main.ok("--kill-all")]).toEqual([box.ports, "Nothing to stop.\n"]);
});

test("keeps to the order of needs, and a slow directory holds up no other", async () => {
  using box = servingBox();
  const shop = projectIn(box, "ports: { web: { run: app web, needs: queue } }\nworkers: { queue: app queue 0 }");
  const blog = box.dir("blog");
  expect(shop.run("--start").code).toBe(0);
  blog.port("--start", "--", ...reluctant(blog));
  takeEvents(shop);
  const stop = blog.start("--kill-all", "--timeout", "600");
  await untilEvent(shop, "queue has stopped");
  blog.write("stop", "");
  expect(await stop.finished).toEqual({ stdout: naming("Stopped worker 'queue'", "~/shop"), stderr: "", code: 0 });
  expect([eventsIn(shop), box.commands()]).toEqual([stopping("web", "queue"), []]);
});

test("spares what was started another way, even beside a service, and calls that no failure", async () => {
  using box = servingBox();
  const [shop, blog, wiki] = ["shop", "blog", "wiki"].map((name) => box.dir(name));
  const started = shop.port("--start", ...sh(SERVE));
  const spared = [shop.port("--name", "api"), shop.port("--name", "db"), blog.port(), wiki.port()];
  await shop.serve(spared[0]);
  await blog.serve(spared[1]);
  await blog.serve(spared[2]);
  await launch(wiki, [spared[3]], "sh", "-c", SERVE);

  expect(wiki.ok("--kill-all", "--force")).toMatch(new RegExp(`^Stopped .* on port ${started}\n$`));
  expect(await Promise.all(spared.map(answers))).toEqual([true, true, true, true]);
});

test("finds the server of a --with, and of a directory that was moved, deleted or forgotten", async () => {
  using box = servingBox();
  const [moved, deleted, forgotten, tested] = ["moved", "deleted", "forgotten", "tested"].map((name) => box.dir(name));
  for (const each of [moved, deleted, forgotten]) each.port("--start", ...sh(SERVE));
  const run = await testing(tested, "test");
  renameSync(moved.path, `${moved.path}-here`);
  deleted.remove();
  expect(forgotten.run("--forget").code).toBe(0);

  box.dir(".").ok("--kill-all");
  expect(box.commands(/^\S*devserver /)).toEqual([]);
  await run.finish();
});

test("takes --dry-run, --timeout and --force", () => {
  using box = servingBox();
  const [shop, home] = [box.dir("shop"), box.dir(".")];
  const port = shop.port("--start", "--", ...reluctant(shop));
  expect([home.ok("--kill-all", "--dry-run"), linesIn(shop, "signalled")]).toEqual([naming("Would stop", port), 0]);
  expect(home.run("--kill-all", "--timeout", "0.2")).toEqual({ stdout: "", stderr: naming(port, "--force"), code: 2 });
  const { stdout, stderr, code } = home.run("--kill-all", "--timeout", "0.2", "--force");
  expect([stoppedPorts(stdout), stderr, code, box.commands()]).toEqual([[port], naming("SIGKILL"), 0, []]);
});
