// `--start --follow` and `--logs --all`: several logs as one.

import { describe, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { testIf } from "../support/needs";
import { tmux } from "../support/programs";
import { type Directory, until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { killOutright, untilPhase } from "./support/keepers";
import { naming } from "./support/output";
import { CHAIN, eventsIn, hold, projectIn, runningIn, starting, stopping, takeEvents } from "./support/project";
import { GATE, servingBox, sh, untilLines } from "./support/serving";
import { terminal } from "./support/tmux";

/** The lines that follow this name and what sets it off. */
function linesOf(name: string, output: string): string[] {
  return output.split("\n").flatMap((line) => new RegExp(`^\\W*${name}\\b\\W+(.*)`).exec(line)?.[1] ?? []);
}

function untilPrinted({ output }: ReturnType<Directory["start"]>, text: string) {
  return until(
    () => output.stdout.includes(text),
    () => `${text}, in: ${output.stdout}${output.stderr}`,
  );
}

describe("--logs --all", () => {
  test("prints every launch's log, each line after its name, also when they have ended", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    expect(shop.run("--logs", "--all")).toMatchObject({ stdout: "", code: 1 });
    shop.run("--start");
    shop.run("--start", "--name", "extra", ...sh("echo one; printf 'no line end'; exit 1"));
    shop.ok("--kill", "--name", "web");

    const output = shop.ok("--logs", "--all");
    expect(["web", "api", "db", "extra"].map((name) => linesOf(name, output))).toEqual([
      [...starting("web"), ...stopping("web")],
      starting("api"),
      starting("db"),
      ["one", "no line end"],
    ]);
    expect(output.trimEnd().split("\n")).toHaveLength(10);
  });

  test("--follow interleaves whole lines as they come, until the last server has ended", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    shop.run("--start", "--name", "api");
    shop.ok(
      "--start",
      "--name",
      "docs",
      ...sh(`(printf 'first half, '; ${GATE}; echo second half) & exec app docs >/dev/null`),
    );
    const follower = shop.start("--logs", "--all", "--follow");
    await untilPrinted(follower, "api listens");
    shop.ok("--kill", "--name", "db");
    await untilPrinted(follower, "db has stopped");
    shop.write("go", "");
    await untilPrinted(follower, "second half");
    shop.ok("--kill");

    const { stdout, stderr, code } = await follower.finished;
    expect([stderr, code, linesOf("api", stdout)]).toEqual(["", 0, [...starting("api"), ...stopping("api")]]);
    expect(linesOf("db", stdout)).toEqual([...starting("db"), ...stopping("db")]);
    expect(linesOf("docs", stdout)).toEqual(["first half, second half"]);
  });
});

describe("--start --follow", () => {
  test("prints the logs from their first line while it waits, and ends when the servers have", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const release = hold(shop, "api");
    const follower = shop.start("--start", "--follow");
    await untilPrinted(follower, "api starts");
    release();
    await untilPhase(shop, "up", "web");
    expect([shop.run("--kill").code, (await follower.finished).code, box.commands()]).toEqual([0, 0, []]);
    for (const name of ["web", "api", "db"]) {
      expect(linesOf(name, follower.output.stdout)).toEqual([...starting(name), ...stopping(name)]);
    }
  });

  test("takes a typed command too, and ends with 0 when that does", async () => {
    using box = servingBox();
    const shop = projectIn(box, "ports: [web]");
    const follower = shop.start("--start", "--follow", "--", "app", "web");
    await untilPhase(shop, "up", "web");
    shop.write("exit-web", "0");
    expect(await follower.finished).toMatchObject({ stdout: naming("web starts\n", "web listens\n"), code: 0 });
    await expectLeft(box, []);
  });

  test("ends with 5 if one has crashed", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const follower = shop.start("--start", "--follow", "--name", "api");
    await untilPhase(shop, "up", "api");
    shop.write("exit-api", "9");
    await untilPhase(shop, "crashed", "api");
    shop.write("exit-db", "0");
    expect(await follower.finished).toMatchObject({ stderr: naming("api", 9), code: 5 });
    await expectLeft(box, []);
  });

  test("ends with 5, and stops the rest, if one fails before it is up", () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN.replace("app web", `"echo no config; exit 9"`));
    const { stdout, code } = shop.run("--start", "--follow");
    expect([linesOf("web", stdout), code, box.commands()]).toEqual([["no config"], 5, []]);
  });

  test.each(["SIGINT", "SIGTERM", "SIGHUP"] as const)("on %s stops what it started, in reverse", async (signal) => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    shop.run("--start", "--name", "db");
    const follower = shop.start("--start", "--follow");
    await untilPhase(shop, "up", "web");
    takeEvents(shop);
    box.signal(box.pidOf(follower), signal);
    const { stdout } = await follower.finished;
    expect([eventsIn(shop), runningIn(box), box.keepers().length]).toEqual([stopping("web", "api"), ["db"], 1]);
    expect(linesOf("db", stdout)).toEqual(starting("db"));
  });

  test("stops its servers when the reader of its output has gone", async () => {
    using box = servingBox();
    box.provide("head");
    const shop = projectIn(box, "ports:\n  web: { run: 'while :; do echo tick; sleep 0.02; done & app web' }");
    shop.spawn(["/bin/sh", "-c", "port-selector --start --follow | head -n 20 >seen"]);
    await untilLines(shop, "seen", 20);
    await expectLeft(box, []);
  });

  test("keeps nothing, but leaves what a --start has kept meanwhile", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const follower = shop.start("--start", "--follow");
    await untilPhase(shop, "up", "web");
    expect(shop.ok("--with", "--", "page")).toBe("web\n");
    shop.port("--start", "--name", "api");
    await killOutright(box, box.pidOf(follower));
    await until(() => box.keepers().length === 2);
    expect(runningIn(box)).toEqual(["api", "db"]);
  });
});

describe("in a pipe, after another command's --restart", () => {
  test.each(["--start", "--logs"])("%s --follow of that server alone ends", async (action) => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    if (action === "--logs") shop.run("--start", "--name", "db");
    const follower = shop.start(action, "--follow", "--name", "db");
    await untilPrinted(follower, "db listens");
    await untilPhase(shop, "up", "db");
    const release = hold(shop, "db");
    const restart = shop.start("--restart", "--name", "db");
    expect((await follower.finished).code).toBe(0);
    release();
    expect([(await restart.finished).code, runningIn(box)]).toEqual([0, ["db"]]);
  });

  test("one that has other servers shows the new log, and at its end says what stays", async () => {
    using box = servingBox();
    const shop = projectIn(box, CHAIN);
    const follower = shop.start("--start", "--follow");
    await untilPhase(shop, "up", "web");
    expect(shop.run("--restart", "--name", "api").code).toBe(0);
    box.signal(box.pidOf(follower), "SIGTERM");
    const { stdout, stderr } = await follower.finished;
    expect(linesOf("api", stdout)).toEqual([...starting("api"), ...stopping("api"), ...starting("api")]);
    expect(stderr).toEndWith(
      `Still running: db, api, because another command has asked for them
hint: to stop them, run:
    port-selector --kill --name db --name api\n`,
    );
    expect(runningIn(box)).toEqual(["api", "db"]);
  });
});

describe("on a terminal", () => {
  const test = testIf(tmux);

  test("a start ends with each name's address", async () => {
    using pane = terminal();
    const shop = projectIn(pane.box, CHAIN);
    const [web, docs] = ["web", "docs"].map((name) => shop.port("--name", name));
    pane.enter("port-selector --start --name web --name docs >printed");
    const lines = await pane.outcome();
    expect(lines).toEqual(
      expect.arrayContaining([naming("web", `http://localhost:${web}`), naming("docs", `localhost:${docs}`), "exit 0"]),
    );
    expect([lines.at(-2), shop.read("printed")]).toEqual([naming("localhost:"), `${web}\n${docs}\n`]);
  });

  for (const action of ["--start", "--logs"]) {
    test(`${action} --follow goes on after each --restart, however long that waits for a task`, async () => {
      using pane = terminal();
      const task = "while [ -e hold-task ]; do sleep 0.02; done";
      const shop = projectIn(pane.box, `ports:\n  web: { run: app web, needs: build }\ntasks:\n  build: ${task}`);
      if (action === "--logs") shop.run("--start");
      pane.enter(`port-selector ${action} --follow`);
      await pane.shows("web listens");
      await untilPhase(shop, "up", "web");

      const release = hold(shop, "task");
      const restart = shop.start("--restart");
      await pane.shows(/web has stopped\nRestarting: web\n/);
      release();
      await restart.finished;
      shop.run("--restart");
      await pane.shows(/(web listens.*){3}/s);
      shop.run("--kill");
      const lines = await pane.outcome();
      const life = [...starting("web"), ...stopping("web")];
      const logged = lines.flatMap((line) => /web (starts|listens|stops|has stopped)$/.exec(line)?.[0] ?? []);
      expect([logged, lines.slice(-2)]).toEqual([
        [...life, ...life, ...life],
        ["Stopped: web", "exit 0"],
      ]);
    });
  }

  test("a server that has crashed is shown again once it is restarted, and a worker's crash is named", async () => {
    using pane = terminal();
    const shop = projectIn(pane.box, "ports:\n  web: { run: app web, needs: queue }\nworkers:\n  queue: app queue 0");
    pane.enter("port-selector --start --follow");
    await pane.shows("http://localhost");
    shop.write("exit-queue", "9");
    await pane.shows("error: the worker 'queue' exited with code 9: app queue 0");
    rmSync(join(shop.path, "exit-queue"));
    shop.run("--restart", "--name", "queue");
    await pane.shows(/(queue \| queue starts.*){2}/s);
  });

  for (const isUp of [true, false]) {
    test(`Ctrl-C ${isUp ? "once they are up" : "while it waits"} says what stops, and not how a runner took that`, async () => {
      using pane = terminal();
      const grumble = "echo Terminated; echo npm error code 143; echo flushed the cache";
      const shop = projectIn(pane.box, CHAIN.replace("app api", "sh api.sh"));
      shop.write("api.sh", `echo npm error at the start; trap '${grumble}' TERM; app api; :`);
      shop.run("--start", "--name", "db");
      if (!isUp) hold(shop, "web");
      pane.enter("sh -c 'trap : INT; port-selector --start --follow; exit $?'");
      await pane.shows(isUp ? "http://localhost" : "web starts");
      pane.press("C-c");
      const lines = await pane.outcome();
      const after = lines.slice(lines.indexOf("^C") + 1);
      expect(lines).toContain("api | npm error at the start");
      expect(linesOf("api", after.join("\n"))).toEqual([...stopping("api"), "flushed the cache"]);
      expect(after.filter((line) => !line.includes(" | "))).toEqual([
        "Stopping: web, api",
        "Stopped: web",
        "Stopped: api",
        "Still running: db, because another command has asked for it",
        "hint: to stop it, run:",
        "    port-selector --kill --name db",
        "exit 130",
      ]);
      expect(shop.ok("--logs", "--name", "api")).toContain("Terminated\nnpm error code 143\n");
    });
  }

  const PAINTER = `ports:
  web: { run: sh paint.sh web, needs: [api, build] }
  api: { run: sh paint.sh api }
tasks:
  build: echo "task [$FORCE_COLOR]"
`;
  const PAINT = `[ "$FORCE_COLOR" ] && printf '\\033[31mred\\n' || echo plain; printf '\\033]0;title\\007\\033[5Aup\\n'; exec app $1`;

  test("each name has a colour, and servers keep theirs, also after a restart, but not in a pipe", async () => {
    using pane = terminal();
    const shop = projectIn(pane.box, PAINTER);
    shop.write("paint.sh", PAINT);
    pane.enter("port-selector --start --follow");
    await pane.shows("http://localhost");
    const screen = pane.colouredScreen();
    const colours = ["web", "api", "build"].map((name) => new RegExp(`\\[(\\d+)m${name} +\\|`).exec(screen)?.[1]);
    expect(new Set(colours.filter(Boolean)).size).toBe(3);
    expect([screen, pane.screen()]).toEqual([naming("\x1b[31mred"), naming("task []", "api   | red\napi   | up\n")]);
    expect(pane.control("display-message", "-p", "#{pane_title}")).not.toBe("title\n");

    shop.run("--restart");
    await pane.shows(/(web +\| red.*){2}/s);
    expect([shop.ok("--logs").split("\n")[0], linesOf("api", shop.ok("--logs", "--all"))[0]]).toEqual(["red", "red"]);
    expect(shop.run("--start").stderr).toBe("");
  });

  for (const line of ["NO_COLOR=1 port-selector --start --follow", "port-selector --start --follow 2>&1 | cat"]) {
    test(`there are no colours in: ${line}`, async () => {
      using pane = terminal();
      const shop = projectIn(pane.box, PAINTER);
      shop.write("paint.sh", `echo "[$FORCE_COLOR]"; [ "$NO_COLOR" ] && printf '\\033[31mred\\n'; exec app $1`);
      pane.enter(line);
      await pane.shows(/web +\| \[\]\n.*web listens/s);
      expect(pane.colouredScreen()).not.toContain("\x1b");
    });
  }

  const ENDINGS: Record<string, (pane: ReturnType<typeof terminal>) => unknown> = {
    "Ctrl-C": (pane) => pane.press("C-c"),
    "kill -9": ({ box }) => box.signal(box.processes(/port-selector --start --follow$/)[0].pid, "SIGKILL"),
    "closing the terminal": (pane) => pane.control("kill-server"),
  };

  for (const [ending, end] of Object.entries(ENDINGS)) {
    for (const isUp of [true, false]) {
      test(`${ending} ${isUp ? "once they are up" : "while it waits"} leaves nothing of --start --follow`, async () => {
        using pane = terminal();
        const shop = projectIn(pane.box, CHAIN);
        if (!isUp) hold(shop, "web");
        pane.control("send-keys", "port-selector --start --follow", "Enter");
        await pane.shows(/^db\W+db listens$.*^api\W+api listens$.*^web\W+web starts$/ms);
        if (isUp) await untilPhase(shop, "up", "web");
        end(pane);
        await until(
          () => pane.others().length === 0,
          () => pane.others().join("\n"),
        );
        const cleanEnds = eventsIn(shop).filter((event) => event.endsWith("has stopped"));
        expect(cleanEnds.sort()).toEqual(["api has stopped", "db has stopped", "web has stopped"]);
      });
    }
  }
});
