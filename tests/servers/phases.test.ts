// The phases of a launch, and what a start does in each.
import { describe, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { node, offer } from "../support/programs";
import { type Directory, until } from "../support/sandbox";
import { answers, expectLeft, launch } from "../support/servers";
import { asLine, killOutright, statusOf, untilPhase } from "./support/keepers";
import { naming, withLine } from "./support/output";
import { reluctant } from "./support/program";
import { GATE, linesIn, SERVE, servingBox, sh, untilLines, waiting } from "./support/serving";

const SHORTEST_RELOAD_MS = 3000;

test("--status shows each phase, and keeps its states", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const seen = () => {
    const { state, phase, launch } = statusOf(shop);
    return [state, phase, launch !== null];
  };
  shop.port();
  expect(seen()).toEqual(["stopped", null, false]);

  const start = shop.start("--start", ...sh(`${GATE}; exec ${reluctant(shop).join(" ")}`));
  await untilLines(shop, "gated");
  await until(() => statusOf(shop).launch);
  expect([seen(), shop.ok("--status")]).toEqual([
    ["stopped", "starting", true],
    expect.stringMatching(/stopped +starting/),
  ]);
  shop.write("go", "");
  await start.finished;
  expect(seen()).toEqual(["running", "up", true]);

  const kill = shop.start("--kill", "--timeout", "600");
  await untilLines(shop, "signalled");
  expect(seen()).toEqual(["running", "stopping", true]);
  shop.write("stop", "");
  await kill.finished;
  expect([seen(), shop.ok("--status")]).toEqual([["stopped", "stopped", false], expect.stringMatching(/ stopped\n$/)]);

  shop.run("--start", ...sh("exit 1"));
  expect([seen(), shop.ok("--status")]).toEqual([["stopped", "crashed", false], naming("exit 1")]);
});

test("a server from elsewhere is used after a launch has crashed, and stays", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.run("--start", ...sh("exit 1"));
  await shop.serve(shop.port());
  const running = box.processes();
  expect(shop.ok("--with", SERVE, "--", "page")).toBe(`${shop.path}\n`);
  expect([shop.port("--start", ...sh(SERVE)), box.processes()]).toEqual([box.ports[0], running]);
});

describe("a launch that is up, with its port free", () => {
  /** Says that word, but while there is a file `hold` it does not begin to listen. */
  const app = (word: string) => `const fs = require("node:fs");
    fs.appendFileSync("loads", "\\n");
    const listen = () => fs.existsSync("hold")
      ? setTimeout(listen, 10)
      : require("node:http").createServer((_, response) => response.end("${word}")).listen(process.env.PORT);
    listen();`;

  for (const how of [["--start"], []]) {
    testIf(node)(`is awaited while ${[...how, "-- node --watch"].join(" ")} reloads, and stays`, async () => {
      using box = servingBox();
      offer(box, node);
      const shop = box.dir("shop");
      const port = shop.port();
      shop.write("app.js", app("old"));
      const first = shop.start(...how, "--", "node", "--watch", "app.js");
      await (how.length > 0 ? first.finished : until(() => answers(port)));
      const watcher = box.processes(/^node --watch/);
      shop.write("hold", "");
      shop.write("app.js", app("new"));
      await untilLines(shop, "loads", 2);

      const run = await waiting(shop, "--with", "node --watch app.js", "--", "page");
      rmSync(join(shop.path, "hold"));
      expect(await run.finished).toEqual({ stdout: "new\n", stderr: "", code: 0 });
      expect([box.processes(/^node --watch/), await fetchText(port)]).toEqual([watcher, "new"]);
    });
  }

  /** A watcher of sorts, which lives on when its server has gone. */
  const WATCHER = `(${SERVE}); exec sleep 600`;
  const crash = async (shop: Directory) => {
    await killOutright(shop.box, statusOf(shop).listener.pid);
    await until(() => shop.box.commands(/^sleep 600/).length === 1);
    return shop.box.processes(/^sleep 600/)[0];
  };

  /** The first time, it takes so long to come up that it is awaited for 5 s. */
  const SLOW_WATCHER = `[ -e starts ] || sleep 2.5; ${WATCHER}`;

  test.concurrent("is replaced after 3 s, with a warning, and the replacement is kept", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port("--start", ...asLine(WATCHER));
    const watcher = await crash(shop);

    const began = performance.now();
    const outcome = await shop.start("--with", WATCHER, "--", "page").finished;
    expect(performance.now() - began).toBeGreaterThan(SHORTEST_RELOAD_MS);
    expect(outcome).toEqual({ stdout: `${shop.path}\n`, stderr: withLine("warning"), code: 0 });
    expect([box.isAlive(watcher.pid), await answers(port), box.keepers().length]).toEqual([false, true, 1]);
  });

  testIf(node)("is replaced by a watcher that stays, though the app is still broken", async () => {
    using box = servingBox();
    offer(box, node);
    const shop = box.dir("shop");
    shop.write("app.js", app("old"));
    const port = shop.port("--start", "--", "node", "--watch", "app.js");
    shop.write("app.js", "throw new Error('broken')");
    await until(async () => !(await answers(port)));

    const { code } = await shop.start("--with", "node --watch app.js", "--timeout", "2", "--", "page").finished;
    expect([code, box.commands(/^node --watch/).length]).toEqual([2, 1]);
    expect(shop.ok("--status")).toContain("not listening");
    shop.write("app.js", app("mended"));
    await until(() => answers(port));
    expect(shop.ok("--with", "node --watch app.js", "--", "page")).toBe("mended\n");
    expect(await fetchText(port)).toBe("mended");
  });

  test.concurrent("is awaited for twice the time that it took to come up, outside --timeout", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    expect((await shop.start("--start", ...sh(SLOW_WATCHER)).finished).code).toBe(0);
    await crash(shop);
    const began = performance.now();
    await shop.start("--start", "--timeout", "4", ...sh(SLOW_WATCHER)).finished;
    expect(performance.now() - began).toBeGreaterThan(5000);
    expect(linesIn(shop, "starts")).toBe(2);
  });

  test.concurrent("is left alone if it is a -- COMMAND, and one is started beside it", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    await launch(shop, [shop.port()], "sh", "-c", WATCHER);
    const watcher = await crash(shop);
    const outcome = await shop.start("--with", `sh -c "${WATCHER}"`, "--", "page").finished;
    expect([outcome.stdout, outcome.code, box.processes()]).toEqual([`${shop.path}\n`, 0, [watcher]]);
  });

  test("is left alone by a start that is interrupted while it waits", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    expect((await shop.start("--start", ...sh(SLOW_WATCHER)).finished).code).toBe(0);
    const watcher = await crash(shop);
    const start = await waiting(shop, "--start", ...sh(SERVE));
    box.signal(box.pidOf(start), "SIGINT");
    expect(await start.finished).toMatchObject({ stdout: "", code: "SIGINT" });
    expect([box.isAlive(watcher.pid), linesIn(shop, "starts")]).toEqual([true, 1]);
  });
});

describe("a launch that is stopping", () => {
  test("is awaited, and never used", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.port("--start", "--", ...reluctant(shop));
    const kill = shop.start("--kill", "--timeout", "600");
    await untilLines(shop, "signalled");
    expect(shop.run("--start", "--timeout", "0.3", ...sh(SERVE))).toMatchObject({ stdout: "", code: 2 });

    const run = shop.start("--with", SERVE, "--", "page");
    shop.write("stop", "");
    expect([await run.finished, (await kill.finished).code]).toEqual([
      { stdout: `${shop.path}\n`, stderr: "", code: 0 },
      0,
    ]);
    expect([linesIn(shop, "signalled"), box.commands()]).toEqual([1, []]);
  });

  test("is so no longer once the command that was at it has been killed", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port("--start", "--", ...reluctant(shop));
    const kill = shop.start("--kill", "--timeout", "600");
    await untilLines(shop, "signalled");
    await killOutright(box, box.pidOf(kill));
    expect(statusOf(shop).phase).not.toBe("stopping");
    expect(shop.port("--start", "--timeout", "600", "--", ...reluctant(shop))).toBe(port);
    shop.write("stop", "");
    await expectLeft(box, []);
  });
});

describe("a build daemon does not keep a launch alive", () => {
  const test = testIf(tool("setsid"));
  const LINE = `setsid -f sleep 601; ${GATE}; ${SERVE}`;

  test("for a --restart while it is starting", async () => {
    using box = servingBox();
    box.provide("setsid");
    const shop = box.dir("shop");
    const start = shop.start("--start", ...sh(LINE));
    await untilLines(shop, "gated");
    const restart = shop.start("--restart");
    await untilLines(shop, "gated", 2);
    shop.write("go", "");
    for (const { finished } of [start, restart]) {
      expect(await finished).toMatchObject({ stdout: `${box.ports[0]}\n`, code: 0 });
    }
    expect(box.withoutKeepers().sort()).toEqual([naming("server.ts"), "sleep 601", "sleep 601"]);
  });

  test("for a --start after its server has crashed, which has nothing to wait for or warn of", async () => {
    using box = servingBox();
    box.provide("setsid");
    const shop = box.dir("shop");
    shop.write("go", "");
    const port = shop.port("--start", ...sh(LINE));
    await killOutright(box, statusOf(shop).launch.pid);
    await untilPhase(shop, "crashed");
    expect([shop.port("--start", ...sh(LINE)), box.commands(/^sleep 601/).length]).toEqual([port, 2]);
  });
});

describe("--restart", () => {
  test("follows a name that has since become the project's default", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port("--start", ...sh(SERVE));
    shop.write(".port-selector.yaml", "ports: [web, api]");
    for (const starts of [2, 3]) {
      expect([shop.port("--restart", "--timeout", "10"), linesIn(shop, "starts")]).toEqual([port, starts]);
    }
    expect([await fetchText(port), box.commands().length, statusOf(shop, "web").phase]).toEqual([shop.path, 2, "up"]);
  });

  test("is an error if the folder of the last --start is gone, and runs it nowhere else", () => {
    using box = servingBox();
    const [shop, site] = [box.dir("shop"), box.dir("shop/site")];
    shop.write(".port-selector.yaml", "");
    site.port("--start", ...sh(SERVE));
    shop.ok("--kill");
    site.remove();
    expect(shop.run("--restart")).toEqual({ stdout: "", stderr: withLine("error", "site"), code: 1 });
    expect([linesIn(shop, "starts"), box.commands()]).toEqual([0, []]);
  });
});

describe("using a server warns, naming --restart,", () => {
  const PROJECT = "ports: [web, api]\nenv:\n  API_URL: http://localhost:{port:api}\n";
  const CHANGES: Record<string, (shop: Directory) => unknown> = {
    "if it is suspended": (shop) => shop.box.signal(statusOf(shop, "web").launch.pid, "SIGSTOP"),
    "if it would now get other ports": (shop) => shop.ok("--forget", "--name", "api"),
    "if it would now get other env values": (shop) => shop.write(".port-selector.yaml", `${PROJECT.trimEnd()}/v2`),
  };

  test.each(Object.entries(CHANGES))("%s, and no longer after that", (_, change) => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.write(".port-selector.yaml", PROJECT);
    const port = shop.port("--start", ...asLine(SERVE));
    expect(shop.with({ env: { UNRELATED: "1" } }).port("--start", ...asLine(SERVE))).toBe(port);
    change(shop);

    const warned = { stderr: expect.stringMatching(/^warning: .*\nhint: .*\n {4}port-selector --restart/), code: 0 };
    expect(shop.run("--start", ...asLine(SERVE))).toEqual({ ...warned, stdout: `${port}\n` });
    expect(shop.run("--with", SERVE, ...sh(":"))).toEqual({ ...warned, stdout: "" });
    expect(linesIn(shop, "starts")).toBe(1);
    expect([shop.port("--restart"), shop.port("--start", ...asLine(SERVE))]).toEqual([port, port]);
  });
});
