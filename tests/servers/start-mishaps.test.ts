// Starts and stops that meet something unusual, and must lose neither a server nor its output.
import { expect, test } from "bun:test";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { linux, testIf, tool } from "../support/needs";
import { node, offer } from "../support/programs";
import { type Directory, SERVER, until } from "../support/sandbox";
import { answers, expectLeft } from "../support/servers";
import { unprivileged } from "../support/system";
import { program } from "./support/program";
import { alsoServe, GATE, launchFiles, linesIn, SERVE, servingBox, sh, untilLines } from "./support/serving";

/** Notes each SIGTERM in `terms`, and ends once it has had one and the file `go` is there. */
function draining(directory: Directory): string {
  const body = `listen(process.env.PORT);
    process.on("SIGTERM", async () => {
      require("node:fs").appendFileSync("terms", "\\n");
      while (!(await Bun.file("go").exists())) await Bun.sleep(10);
      process.exit();
    });`;
  return `exec ${program(directory, "draining.js", body).join(" ")}`;
}

const allocationOf = (directory: Directory, name: string) =>
  directory.json("--status").find((each) => each.name === name);

test("where the port cannot be recorded, nothing starts and no test runs", () => {
  using box = servingBox();
  const shop = unprivileged(box.dir("shop"));
  chmodSync(box.folder, 0o500);
  for (const args of [
    ["--start", ...sh(SERVE)],
    ["--with", SERVE, ...sh("echo ran")],
  ]) {
    expect(shop.run(...args)).toEqual({
      stdout: "",
      stderr: expect.stringMatching(/^error: .*\nhint: .*PORT_SELECTOR_HOME/m),
      code: 1,
    });
  }
});

test("a command longer than any one variable may be starts", () => {
  using box = servingBox();
  const long = "я🙂".repeat(12_000);
  const shop = box.dir("shop");
  shop.port("--start", ...sh(`printf %s "$1$2" >seen; env >variables; ${SERVE}`), "sh", long, long);
  expect([shop.read("seen") === long + long, shop.read("variables").includes("KEEPER")]).toEqual([true, false]);
});

testIf(linux, node)("a burst of output from Node, and from what runs beside it, is logged whole", () => {
  using box = servingBox();
  offer(box, node);
  const shop = box.dir("shop");
  const burst = `console.error("x".repeat(300000)); console.error("the cause"); process.exit(1)`;
  expect(shop.run("--start", "--", "node", "-e", burst).stderr).toEndWith("  | the cause\n");

  shop.write("large", "line\n".repeat(1_000_000));
  const beside = `node -e 'console.log(); require("fs").writeFileSync("go", ""); setInterval(() => {}, 1000)' &`;
  shop.port("--start", ...sh(`${beside} ${GATE}; cat large && { ${SERVE}; }`));
  expect(shop.ok("--logs").length).toBeGreaterThan(5_000_000);
});

test("a server that outlived its crashed command is used, also with --ready", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const line = `${alsoServe("$PORT")} ${GATE}; exit 1`;
  shop.port("--start", "--", "/bin/sh", "-c", line);
  shop.write("go", "");
  await until(() => allocationOf(shop, "main").phase === "crashed");
  expect(shop.ok("--with", line, "--ready", "/", "--", "page")).toBe(`${shop.path}\n`);
});

test("a launch that still serves another name is not replaced by a command that would not", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.ok("--start", "--name", "web", "--name", "api", ...sh(`${alsoServe("$API_PORT")} ${SERVE}`));
  box.signal(allocationOf(shop, "api").listener.pid, "SIGKILL");
  const outcome = await shop.start("--with", SERVE, "--name", "api", "--", "page").finished;
  expect(outcome).toEqual({ stdout: `${shop.path}\n`, stderr: expect.stringContaining("beside it"), code: 0 });
  expect(await Promise.all(box.ports.slice(0, 2).map(answers))).toEqual([true, false]);
});

test("the replacement of a kept server keeps what it needs", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const serve = `devserver ${SERVER}`;
  shop.write(
    ".port-selector.yaml",
    `ports:\n  web: { run: "${serve}; exec sleep 600", needs: api }\n  api: { run: "${serve}" }\n`,
  );
  shop.run("--start");
  shop.ok("--kill", "--name", "api");
  box.signal(allocationOf(shop, "web").listener.pid, "SIGKILL");
  expect((await shop.start("--with", "--", "page").finished).code).toBe(0);
  expect(await Promise.all(box.ports.slice(0, 2).map(answers))).toEqual([true, true]);
});

test("the time that one server takes to stop is not another's to start", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const file = (timeout: string) =>
    `ports:\n  slow: { run: "${draining(shop)}" }\n  quick: { run: "devserver ${SERVER}", timeout: ${timeout} }\n`;
  shop.write(".port-selector.yaml", file("1m"));
  shop.run("--start", "--all");
  shop.write(".port-selector.yaml", file("2s"));
  const restart = shop.start("--restart", "--all");
  await untilLines(shop, "terms");
  await Bun.sleep(2500);
  shop.write("go", "");
  // A loaded machine may not start it in 2 s, but it must have been started.
  const { stderr } = await restart.finished;
  expect([stderr.match(/^Starting:/gm).length, stderr.includes("another command")]).toEqual([2, false]);
});

test.each(["its keeper", "a --kill"])(
  "a server that --with has signalled gets no second signal from %s",
  async (who) => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = shop.start("--with", draining(shop), ...sh(":"));
    await untilLines(shop, "terms");
    if (who === "its keeper") {
      box.signal(box.pidOf(run), "SIGKILL");
      await until(() => shop.ok("--logs").includes("port-selector: stopping"));
      await Bun.sleep(500);
    } else {
      box.signal(box.pidOf(run), "SIGSTOP");
      expect(shop.run("--kill", "--timeout", "0.2").code).toBe(2);
      box.signal(box.pidOf(run), "SIGCONT");
    }
    shop.write("go", "");
    await expectLeft(box, []);
    expect([linesIn(shop, "terms"), launchFiles(box, "-signalled")]).toEqual([1, []]);
  },
);

test("--wait tells of the crash of its own name's server, not of the last one", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.run("--start", "--name", "web", ...sh("exit 7"));
  shop.port("--start", "--name", "api", ...sh(SERVE));
  expect(shop.run("--wait", "--name", "web", "--timeout", "0").stderr).toContain("exited with code 7");
});

test("--start --follow heeds a signal while no one reads its output", async () => {
  using box = servingBox();
  box.provide("seq");
  const shop = box.dir("shop");
  shop.spawn(["sh", "-c", 'port-selector --start --follow -- sh -c "$1" | sleep 600', "sh", `seq 100000; ${SERVE}`]);
  shop.port("--wait");
  box.signal(box.processes(/^port-selector --start/)[0].pid, "SIGTERM");
  await expectLeft(box, [expect.stringContaining("sh -c port-selector"), "sleep 600"]);
  expect(await answers(box.ports[0])).toBe(false);
});

testIf(tool("git"))(
  "a keeper stops the server of a worktree that was moved and then removed, or whose store is damaged",
  async () => {
    using box = servingBox();
    const { main, worktree } = repository(box, "shop");
    const [moved, other] = [worktree("moved"), worktree("other")];
    for (const tree of [moved, other]) tree.port("--start", ...sh(`sleep 600 & ${SERVE}`));
    const trash = join(box.home, "trash");
    git(box, main.path, "worktree", "move", moved.path, trash);
    // The keeper looks every two seconds, and so learns the new path.
    await Bun.sleep(2500);
    git(box, main.path, "worktree", "remove", "--force", trash);
    other.remove();
    writeFileSync(box.storePath, "{[");
    await expectLeft(box, []);
  },
);

test("--logs goes on past a file that the user has emptied", async () => {
  using box = servingBox();
  box.provide("head");
  const shop = box.dir("shop");
  shop.port("--start", ...sh(`echo first; (${GATE}; head -c 17000000 /dev/zero; echo last; echo >>done) & ${SERVE}`));
  writeFileSync(allocationOf(shop, "main").launch.log, "");
  shop.write("go", "");
  await untilLines(shop, "done");
  expect(shop.ok("--logs").slice(-5)).toBe("last\n");
});

testIf(tool("git"))("in a subfolder with nothing of its own, the errors name the folder above", () => {
  using box = servingBox();
  const { main } = repository(box, "shop", { "package.json": '{"scripts": {"dev": "node app.js"}}' });
  main.port();
  const source = box.dir("shop/src");
  for (const action of ["--start", "--logs", "--kill", "--check"]) expect(source.fails(action)).toMatch(/ -C \.\.$/m);
});
