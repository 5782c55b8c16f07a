// The keeper as a process: what it holds, how long it lives, and what it gives its server.
import { describe, expect, test } from "bun:test";
import { copyFileSync, readdirSync, readFileSync, readlinkSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { linux, testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { BINARY, SERVER, until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { inTerminal } from "../support/terminal";
import { killOutright, onlyKeeper, statusOf, untilPhase } from "./support/keepers";
import { naming, stoppedPorts } from "./support/output";
import { GATE, linesIn, SERVE, servingBox, sh, untilLines } from "./support/serving";

describe("a keeper", () => {
  test("is the parent of its server, does not show the command, and has gone when --kill returns", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port("--start", "--", "devserver", SERVER);
    const [keeper, [server]] = [onlyKeeper(box), box.processes(/server\.ts/)];
    expect([keeper.command, box.withoutKeepers()]).toEqual([
      expect.stringMatching(/port-selector --keeper( [\w-]+)?$/),
      [`devserver ${SERVER}`],
    ]);
    expect([server.outerParent, statusOf(shop).launch.pid]).toEqual([keeper.outerPid, server.pid]);
    expect(shop.ok("--kill")).toBe(`Stopped devserver (pid=${server.pid}, cwd=~/shop) on port ${port}\n`);
    expect(box.commands()).toEqual([]);
  });

  test("is one to a server, and none runs for a lookup, a -- COMMAND or a server that we found", async () => {
    using box = servingBox();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    await blog.serve(blog.port());
    blog.port("--start", ...sh(SERVE));
    shop.start("--name", "run", ...sh(GATE));
    await untilLines(shop, "gated");
    expect(box.keepers()).toEqual([]);
    for (const name of ["web", "api", "web"]) shop.port("--start", "--name", name, ...sh(SERVE));
    expect(box.keepers()).toHaveLength(2);
  });

  testIf(linux)("holds no terminal, and none of its caller's files, pipes or locks", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const caller = `exec 3>three 9>nine; port=$(port-selector --start -- sh -c "$1" 2>&1 7>&1); echo "got $port"; cat`;
    const { screen } = inTerminal(shop, ["/bin/sh", "-c", caller, "sh", SERVE]);
    await until(() => screen().includes(`got ${box.ports[0]}`), screen);

    const { outerPid } = onlyKeeper(box);
    const held = readdirSync(`/proc/${outerPid}/fd`).map((fd) => readlinkSync(`/proc/${outerPid}/fd/${fd}`));
    expect(held.filter((path) => /three|nine|\/dev\/(pts|tty)|allocations/.test(path))).toEqual([]);
    const [, , , session, terminal] = readFileSync(`/proc/${outerPid}/stat`, "utf8").split(") ")[1].split(" ");
    expect([session, terminal].map(Number)).toEqual([outerPid, 0]);
  });

  test("stops its server on SIGTERM, and says why in the log", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.port("--start", ...sh(`sleep 600 & ${SERVE}`));
    box.signal(onlyKeeper(box).pid, "SIGTERM");
    await expectLeft(box, []);
    expect(shop.ok("--logs")).toMatch(/^ready\n.*SIGTERM.*\n$/);
    expect(statusOf(shop)).toMatchObject({ phase: "stopped", launch: null });
  });

  testIf(tool("setsid"))("signals only its own launch's members, and spares what --kill spares", async () => {
    using box = servingBox();
    box.provide("setsid");
    const shop = box.dir("shop");
    const port = shop.port("--start", ...sh(`setsid -f sleep 601 >/dev/null 2>&1; sleep 600 & (${SERVE}); :`));
    const keeper = onlyKeeper(box);
    await shop.serve(shop.port("--name", "api"));
    shop.port("--start", "--name", "docs", "--", "devserver", SERVER, "{port}");
    box.signal(keeper.pid, "SIGTERM");
    await until(() => !box.isAlive(keeper.pid));
    expect(box.withoutKeepers()).toEqual(["sleep 601", naming(port + 1), naming(port + 2)]);
  });

  testIf(tool("setsid"))("outlives --kill while a spared process holds the pipe, which never breaks", async () => {
    using box = servingBox();
    box.provide("setsid");
    const shop = box.dir("shop");
    shop.write("worker", "until [ -e go ]; do echo tick || exit; echo >>ticks; sleep 0.02; done");
    const port = shop.port("--start", ...sh(`setsid -f sh worker; ${SERVE}`));
    const keeper = onlyKeeper(box);
    const { stdout, code } = shop.run("--kill", "--timeout", "600");
    expect([stoppedPorts(stdout), code, statusOf(shop).phase]).toEqual([[port], 0, "stopped"]);
    await untilLines(shop, "ticks", linesIn(shop, "ticks") + 5);

    expect(shop.port("--start", ...sh(SERVE))).toBe(port);
    await untilLines(shop, "ticks", linesIn(shop, "ticks") + 5);
    expect([box.isAlive(keeper.pid), shop.ok("--logs")]).toEqual([true, "ready\n"]);
    shop.write("go", "");
    shop.run("--kill");
    await expectLeft(box, []);
  });
});

describe("a server's end", () => {
  test("is known long after, to --status and to a --wait that times out", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.port("--start", ...sh(`(${SERVE}) & ${GATE}; kill $!; wait; echo last words; exit 17`));
    shop.write("go", "");
    await expectLeft(box, []);

    expect(statusOf(shop)).toMatchObject({ state: "stopped", phase: "crashed", launch: null });
    expect(shop.ok("--status")).toMatch(/ stopped +exit 17$/m);
    expect(shop.run("--wait", "--timeout", "0.1")).toEqual({ stdout: "", stderr: naming(17), code: 2 });
    expect(shop.ok("--logs")).toEndWith("last words\n");
  });

  testIf(tool("setsid"))("is recorded though a build daemon keeps the pipe open", async () => {
    using box = servingBox();
    box.provide("setsid");
    const shop = box.dir("shop");
    const daemon = "setsid -f sleep 601";
    shop.port("--start", ...sh(`${daemon}; ${SERVE}`));
    await killOutright(box, statusOf(shop).launch.pid);
    await untilPhase(shop, "crashed");

    const failed = shop.run("--start", "--timeout", "600", ...sh(`${daemon}; echo last words; exit 17`));
    expect(failed).toEqual({ stdout: "", stderr: naming(17, "| last words"), code: 5 });
    expect(box.withoutKeepers()).toEqual(["sleep 601", "sleep 601"]);
  });
});

describe("a server", () => {
  test("gets the variables that keep its output coming, unless they are set", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const line = `echo "[$PYTHONUNBUFFERED] [$ASTRO_DEV_BACKGROUND] [$ASTRO_PREVIEW_BACKGROUND]" >>seen; ${SERVE}`;
    shop.ok("--with", line, "--", "page");
    shop.with({ env: { PYTHONUNBUFFERED: "", ASTRO_DEV_BACKGROUND: "1" } }).port("--start", ...sh(line));
    expect(shop.read("seen")).toBe("[1] [0] [0]\n[] [1] [0]\n");
  });

  test("is left alone when the binary is replaced, and is stopped by the new one", async () => {
    using box = servingBox();
    const binary = join(box.dir("bin").path, "port-selector");
    copyFileSync(BINARY, binary);
    const shop = box.dir("shop").with({ binary });
    const port = shop.port("--start", ...sh(`(${GATE}; echo later; exec sleep 600) & ${SERVE}`));
    const running = [onlyKeeper(box), ...box.processes(/server\.ts$/)];
    copyFileSync(BINARY, `${binary}.new`);
    renameSync(`${binary}.new`, binary);

    shop.write("go", "");
    await until(() => shop.ok("--logs") === "ready\nlater\n");
    expect([box.processes(), statusOf(shop).phase]).toEqual([expect.arrayContaining(running), "up"]);
    expect([shop.port("--restart"), await fetchText(port)]).toEqual([port, shop.path]);

    // With no binary at all, a keeper still does its work.
    rmSync(binary);
    box.signal(onlyKeeper(box).pid, "SIGTERM");
    await expectLeft(box, []);
  });
});

testIf(
  linux,
  tool("nohup"),
  tool("grep"),
)("under nohup --start ignores SIGHUP, and its server does not", async () => {
  using box = servingBox();
  box.provide("grep");
  const shop = box.dir("shop");
  const line = `grep SigIgn /proc/$$/status >server; ${GATE}; ${SERVE}`;
  const start = shop.with({ wrapper: ["nohup"] }).start("--start", ...sh(line));
  await untilLines(shop, "gated");
  box.signal(box.pidOf(start), "SIGHUP");
  shop.write("go", "");
  expect(await start.finished).toEqual({ stdout: `${box.ports[0]}\n`, stderr: "", code: 0 });
  expect(shop.read("server")).toMatch(/\s0+\n$/);
});
