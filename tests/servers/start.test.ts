import { describe, expect, test } from "bun:test";
import { linux, testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { SERVER, until } from "../support/sandbox";
import {
  alsoServe,
  GATE,
  launchFiles,
  linesIn,
  SERVE,
  servingBox,
  sh,
  unknownListener,
  untilLines,
  waiting,
} from "./support/serving";

const PROJECT = "ports: [web, api]\nenv:\n  API_URL: http://localhost:{port:api}\n";

describe("a server that starts", () => {
  test("lets `$(...)` return, and is not started twice", async () => {
    using box = servingBox();
    const shop = box.dir("my $hop");
    const [port] = box.ports;
    const script = `port=$(port-selector --start -- sh -c "$1" 2>&1); echo "got $port"`;
    for (const _ of [1, 2]) {
      expect(shop.exec(["sh", "-c", script, "sh", SERVE])).toEqual({ stdout: `got ${port}\n`, stderr: "", code: 0 });
    }
    expect([await fetchText(port), linesIn(shop, "starts")]).toEqual([shop.path, 1]);
  });

  test("gets every variable of the project, and the first name's port as PORT", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.write(".port-selector.yaml", PROJECT);
    const [web, api] = box.ports;
    const line = `echo $PORT $WEB_PORT $API_PORT $API_URL {port} {port:web} $PWD >seen; ${SERVE}`;
    expect(shop.port("--start", "--name", "api", ...sh(line))).toBe(api);
    expect(shop.read("seen")).toBe(`${api} ${web} ${api} http://localhost:${api} ${api} ${web} ${shop.path}\n`);
  });

  test("--all waits for every name, after those of --name", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.write(".port-selector.yaml", PROJECT);
    const [web, api] = box.ports;
    const line = `${alsoServe("$PORT")} ${GATE}; ${SERVE} $WEB_PORT`;
    const start = shop.start("--start", "--name", "api", "--all", ...sh(line));
    await until(() => shop.run("--check", "--name", "api").code === 0);
    expect(start.output.stdout).toBe("");
    shop.write("go", "");
    expect(await start.finished).toEqual({ stdout: `${api}\n${web}\n`, stderr: "", code: 0 });
    expect(shop.ok("--wait", "--all")).toBe(`${web}\n${api}\n`);
    expect(shop.ok("--check", "--all")).toMatch(new RegExp(`^${web} mine .*\n${api} mine .*\n$`));
    expect(shop.ok("--env", "--name", "api", "--all")).toContain(`WEB_PORT=${web}`);
    shop.ok("--env-file", ".env", "--name", "api", "--all");
    expect(shop.read(".env")).toContain(`WEB_PORT=${web}\n`);
    const ports = sh("echo $PORT $WEB_PORT $API_PORT");
    expect(shop.ok("--name", "api", "--all", ...ports)).toBe(`${api} ${web} ${api}\n`);
  });

  test("--json gives its allocation, and -C its directory", async () => {
    using box = servingBox();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    const [{ port, ...rest }] = JSON.parse(blog.ok("--start", "--json", "-C", "../shop", ...sh(SERVE))).allocations;
    expect(rest).toMatchObject({ directory: shop.path, listener: { ownership: "mine" } });
    expect(await fetchText(port)).toBe(shop.path);
  });

  testIf(linux)("has a session of its own, and none of our descriptors, locks or ignored signals", () => {
    using box = servingBox();
    box.provide("ls");
    const shop = box.dir("shop");
    // A shell blocks every signal while it forks, so it must read its own status, with no other program.
    const signals = 'while read -r line; do echo "$line"; done </proc/$$/status';
    const report = `${signals}; ls -l /proc/$$/fd; cat /proc/$$/stat; cat; ${SERVE}`;
    const caller = `trap '' HUP INT QUIT TERM USR1; exec 3>three 4<three 9>nine; port-selector --start -- sh -c "$1"`;
    expect(shop.exec(["sh", "-c", caller, "sh", report], "typed for the caller\n").code).toBe(0);

    const log = shop.ok("--logs");
    const [pipe] = log.match(/pipe:\[\d+\]/);
    expect(log.match(/\d+ -> .*/g)).toEqual(["0 -> /dev/null", `1 -> ${pipe}`, `2 -> ${pipe}`]);
    expect(log).toMatch(/SigBlk:\t0+\nSigIgn:\t0+\n/);
    // The process's own ID is its group's and its session's, and it has no terminal.
    expect(log).toMatch(/^(\d+) \(sh\) \w \d+ \1 \1 0 /m);
    expect(log).not.toContain("typed for the caller");
  });

  test("keeps no other command waiting meanwhile", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const start = await waiting(shop, "--start", ...sh(`${GATE}; ${SERVE}`));
    // A held lock would make these warn, or hang.
    expect(box.dir("blog").port()).toBe(box.ports[1]);
    expect(shop.port("--start", "--name", "api", ...sh(SERVE))).toBe(box.ports[2]);
    shop.write("go", "");
    expect((await start.finished).code).toBe(0);
  });

  test("may be a script with no #! line, or one that itself calls --start", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.write("dev", `port-selector --start -- devserver '${SERVER}'`, 0o755);
    expect(await fetchText(shop.port("--start", "--timeout", "15", "--", "./dev"))).toBe(shop.path);
    expect(shop.run("--kill").code).toBe(0);
    expect(box.commands()).toEqual([]);
  });
});

describe("ports that are mine already", () => {
  test("start nothing, however the server was started", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port();
    await shop.serve(port);
    expect([shop.port("--start", ...sh(SERVE)), linesIn(shop, "starts")]).toEqual([port, 0]);
  });

  test.each([["--start"], ["--force"]])("name --restart if %s launched another command", async (how) => {
    using box = servingBox();
    const shop = box.dir("shop");
    const first = shop.start(how, "--", "devserver", SERVER);
    const port = shop.port("--wait");
    if (how === "--start") await first.finished;
    const { stdout, stderr, code } = shop.run("--start", ...sh(SERVE));
    expect([stdout, code, linesIn(shop, "starts")]).toEqual([`${port}\n`, 0, 0]);
    expect(stderr).toMatch(
      /^warning: .*another command \(devserver .*\nhint: .*\n {4}port-selector --restart -- sh .*\n$/,
    );
  });

  test("are exit 1 while others are free, and are left running", async () => {
    using box = servingBox();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    await shop.serve(shop.port("--name", "web"));
    blog.port("--start", "--name", "web", ...sh(SERVE));
    for (const directory of [shop, blog]) {
      const { stderr, code } = directory.run("--start", "--name", "web", "--name", "api", ...sh("echo >>other"));
      expect([code, linesIn(directory, "other"), directory.run("--check", "--name", "web").code]).toEqual([1, 0, 0]);
      expect(stderr).toContain("port-selector --restart --name web --name api -- sh -c 'echo >>other'");
    }
  });

  test("are stopped first, with all else that it left, if their own --start has lost a port", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const args = [
      "--start",
      "--name",
      "web",
      "--name",
      "api",
      ...sh(`sleep 600 & ${alsoServe("{port:api}")} ${SERVE}`),
    ];
    const ports = shop.ok(...args);
    const old = box.processes();
    box.signal(box.processes(/server.ts \d+$/)[0].pid, "SIGKILL");
    await until(() => shop.run("--check", "--name", "api").code === 2);
    expect(shop.run(...args)).toEqual({
      stdout: ports,
      stderr: expect.stringMatching(/^warning: .*replaced/),
      code: 0,
    });
    expect([old.filter(({ pid }) => box.isAlive(pid)), box.processes().length]).toEqual([[], old.length]);
  });
});

describe("a --start that is under way", () => {
  test("is joined: twenty at once start one server", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const starts = Array.from({ length: 20 }, () => shop.start("--start", ...sh(`sleep 0.5; ${SERVE}`)));
    const outcomes = await Promise.all(starts.map(({ finished }) => finished));
    expect(outcomes).toEqual(Array(20).fill({ stdout: `${box.ports[0]}\n`, stderr: "", code: 0 }));
    expect([linesIn(shop, "starts"), box.withoutKeepers().length, launchFiles(box, ".log").length]).toEqual([1, 1, 1]);
  });

  test("fails for all who joined it", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const args = ["--start", ...sh(`sleep 600 & ${GATE}; echo broken; exit 7`)];
    const starts = [await waiting(shop, ...args), await waiting(shop, ...args)];
    shop.write("go", "");
    for (const { finished } of starts) {
      expect(await finished).toMatchObject({ code: 5, stderr: expect.stringMatching(/code 7 .*\n {2}\| broken\n$/) });
    }
    expect([linesIn(shop, "gated"), box.commands()]).toEqual([1, []]);
  });

  test.each(["SIGINT", "SIGKILL"] as const)("goes on for one that joined it, after %s to the first", async (signal) => {
    using box = servingBox();
    const shop = box.dir("shop");
    const args = ["--start", ...sh(`${GATE}; ${SERVE}`)];
    const [first, second] = [await waiting(shop, ...args), await waiting(shop, ...args)];
    box.signal(box.pidOf(first), signal);
    await first.finished;
    shop.write("go", "");
    expect(await second.finished).toEqual({ stdout: `${box.ports[0]}\n`, stderr: "", code: 0 });
    expect([linesIn(shop, "gated"), shop.run("--check").code]).toEqual([1, 0]);
  });

  test("is stopped by the last to give up", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const args = ["--start", "--", "sleep", "600"];
    const starts = [await waiting(shop, ...args), await waiting(shop, ...args)];
    const left = [];
    for (const start of starts) {
      box.signal(box.pidOf(start), "SIGTERM");
      left.push([(await start.finished).code, box.commands(/^sleep/)]);
    }
    expect(left).toEqual([
      [143, ["sleep 600"]],
      [143, []],
    ]);
  });

  test("is seen to fail even when the one that started it was killed", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const args = ["--start", ...sh(`${GATE}; echo broken; exit 7`)];
    const [first, second] = [await waiting(shop, ...args), await waiting(shop, ...args)];
    await first.stop();
    await until(() => box.commands(/port-selector --verbose/).length === 1);
    shop.write("go", "");
    expect(await second.finished).toMatchObject({ code: 5, stderr: expect.stringContaining("| broken") });
  });

  test("ends with exit 5 when --kill stops its server, even if that exits 0", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const start = await waiting(shop, "--start", ...sh(`trap 'exit 0' TERM; ${GATE}`));
    await untilLines(shop, "gated");
    expect(shop.ok("--kill")).toContain("Stopped what was left of: sh -c");
    expect(await start.finished).toMatchObject({ code: 5, stderr: expect.stringContaining("was stopped") });
  });
});

describe("someone else's listener", () => {
  test("that is foreign is exit 3, and nothing starts", async () => {
    using box = servingBox();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    await blog.serve(shop.port());
    const { stdout, stderr, code } = shop.run("--start", ...sh(SERVE));
    expect([stdout, code, linesIn(shop, "starts")]).toEqual(["", 3, 0]);
    expect(stderr).toContain("cwd=~/blog");
  });

  test("that comes meanwhile is exit 3, and lives", async () => {
    using box = servingBox();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    const start = await waiting(shop, "--start", "--", "sleep", "600");
    await blog.serve(box.ports[0]);
    expect(await start.finished).toMatchObject({ stdout: "", code: 3 });
    expect([box.commands(/sleep/), await fetchText(box.ports[0])]).toEqual([[], blog.path]);
  });

  test("that is unknown beforehand is exit 4, and nothing starts", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    await unknownListener(shop, shop.port());
    expect([shop.run("--start", ...sh(SERVE)).code, linesIn(shop, "starts")]).toEqual([4, 0]);
  });

  test.each([
    [[], 0, "warning", 1],
    [["--strict"], 4, "error", 0],
  ])("that is unknown and comes meanwhile, with %j, is exit %d", async (flags, code, label, sleepers) => {
    using box = servingBox();
    const shop = box.dir("shop");
    const start = await waiting(shop, "--start", ...flags, "--", "sleep", "600");
    await unknownListener(shop, box.ports[0]);
    expect(await start.finished).toMatchObject({
      code,
      stderr: expect.stringMatching(`^${label}: port ${box.ports[0]}`),
    });
    expect([box.commands(/^sleep/).length, box.commands(/server.ts/).length]).toEqual([sleepers, 1]);
    expect(shop.run("--wait", ...flags).code).toBe(code);
  });

  test("that was unknown when it came up, as under sudo, is used again, and --restart repeats --strict", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const start = await waiting(shop, "--start", "--", "sleep", "600");
    const hidden = await unknownListener(shop, box.ports[0]);
    expect((await start.finished).code).toBe(0);
    expect(shop.run("--start", "--", "sleep", "600")).toMatchObject({ stdout: `${box.ports[0]}\n`, code: 0 });
    expect(shop.run("--start", "--strict", "--", "sleep", "600").code).toBe(4);
    await hidden.stop();

    shop.port("--restart", "--strict", ...sh(`[ -e starts ] && exec sleep 601; ${SERVE}`));
    const restart = shop.start("--restart");
    await until(() => box.commands(/^sleep 601/).length === 1);
    await unknownListener(shop, box.ports[0]);
    expect((await restart.finished).code).toBe(4);
  });
});

describe("a server that does not come up", () => {
  test.each([
    ["exit 7", "exited with code 7"],
    ["kill -9 $$", "was killed by SIGKILL"],
  ])("by `%s` is exit 5, with the last 20 lines, and leaves nothing", (ending, how) => {
    using box = servingBox();
    const line = `sleep 600 & i=0; while [ $i -lt 30 ]; do i=$((i+1)); echo line $i >&2; done; ${ending}`;
    const { stdout, stderr, code } = box.dir("shop").run("--start", ...sh(line));
    const [headline, ...excerpt] = stderr.trimEnd().split("\n");
    expect([stdout, code, box.commands()]).toEqual(["", 5, []]);
    expect(headline).toStartWith(`error: the server ${how} before it was ready`);
    expect(excerpt).toEqual(Array.from({ length: 20 }, (_, index) => `  | line ${index + 11}`));
  });

  test("is still waited for after its command has exited 0", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const start = await waiting(shop, "--start", ...sh(`(${GATE}; ${SERVE}) &`));
    await untilLines(shop, "gated");
    // Long enough for the two surveys that would find a launch to have vanished.
    await Bun.sleep(1500);
    shop.write("go", "");
    expect(await start.finished).toEqual({ stdout: `${box.ports[0]}\n`, stderr: "", code: 0 });
  });

  test("on its own port gets one warning with the flag to pass, and the wait goes on", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const [port, other] = box.ports;
    const start = shop.start("--start", ...sh(`${alsoServe(other)} ${GATE}; ${SERVE}`));
    await until(() => start.output.stderr);
    shop.write("go", "");
    const warning = new RegExp(
      `^warning: .* listens on port ${other}, not on ${port}\nhint: .*put \\{port\\} in its command.*\n$`,
    );
    expect(await start.finished).toEqual({ stdout: `${port}\n`, stderr: expect.stringMatching(warning), code: 0 });
  });

  test("in time is exit 2 with the last lines, and only what was started is stopped", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const api = shop.port("--start", "--name", "api", ...sh(SERVE));
    const before = box.commands();
    expect(shop.run("--start", "--timeout", "1", ...sh("echo compiling; env -i sleep 600 & exec sleep 600"))).toEqual({
      stdout: "",
      stderr: `error: timed out after 1s waiting for port ${api + 1}\n  | compiling\n`,
      code: 2,
    });
    expect(box.commands()).toEqual(before);
    expect(shop.run("--wait", "--timeout", "0").stderr).toContain("the last launch here has ended: sh -c");
  });

  test("is killed if it ignores SIGTERM", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const start = await waiting(shop, "--start", ...sh(`trap '' TERM; ${GATE}`));
    await untilLines(shop, "gated");
    box.signal(box.pidOf(start), "SIGHUP");
    expect([(await start.finished).code, box.commands()]).toEqual([129, []]);
  });

  test("for want of a program is 127 or 126, and leaves no log", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.write("plain", "#!/bin/sh\n", 0o644);
    shop.write("exotic", "#!/no/such/interpreter\n", 0o755);
    const codes = ["missing", "./plain", "./exotic"].map((program) => shop.run("--start", "--", program).code);
    expect([codes, launchFiles(box, ".log"), launchFiles(box, ".json")]).toEqual([[127, 126, 127], [], []]);
  });
});

testIf(tool("setsid"))("a start that fails stops a server that detached and took a port of its own choosing", () => {
  using box = servingBox();
  box.provide("setsid");
  const before = box.commands();
  const { code, stderr } = box
    .dir("shop")
    .run(
      "--start",
      ...sh(`setsid ${alsoServe(box.ports[5])} until PORT=${box.ports[5]} page; do sleep 0.1; done; exit 1`),
    );
  expect([code, box.commands()], stderr).toEqual([5, before]);
});
