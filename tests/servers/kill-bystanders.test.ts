// What `--kill` leaves alone.
import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { repository } from "../support/git";
import { linux, testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { Enclosure } from "../support/processes";
import { nodemon, offer, tmux } from "../support/programs";
import { SERVER, until } from "../support/sandbox";
import { answers, expectLeft, launch, SERVE, startServing, TWO_NAMES } from "../support/servers";
import { inTerminal } from "../support/terminal";
import { program } from "./support/program";

function enclosure(): Enclosure {
  const box = new Enclosure();
  box.provide("sh", "sleep");
  return box;
}

const watching = (...command: string[]) => [nodemon.path, "--quiet", "--exec", command.join(" ")];

test("the shell that ran the server goes on to its teardown", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  const dev = await launch(shop, [shop.port()], "sh", "-c", `${SERVE}; echo teardown`);
  shop.ok("--kill");
  expect(await dev.finished).toMatchObject({ stdout: "ready\nteardown\n", code: 0 });
});

test("a client that was launched with the port lives", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  await shop.serve(shop.port());
  shop.start("--", "sleep", "600");
  await until(() => box.commands(/^sleep/).length > 0);
  shop.ok("--kill", "--force");
  expect(box.commands()).toEqual(["sleep 600"]);
});

testIf(tool("bash"), nodemon)("at a prompt, the shell and its other jobs live", async () => {
  using box = enclosure();
  offer(box, nodemon);
  const shop = box.dir("shop");
  const port = shop.port();
  const { type, screen } = inTerminal(shop, [Bun.which("bash"), "--norc"]);
  type(`sleep 600 &\nnodemon --exec '${SERVE} ${port}'\n`);
  await until(() => answers(port), screen);
  shop.ok("--kill");
  expect(box.commands()).toEqual([`${Bun.which("bash")} --norc`, "sleep 600"]);
});

testIf(tmux, nodemon)("tmux and its other panes live, though it was run through port-selector", async () => {
  using box = enclosure();
  offer(box, tmux, nodemon);
  const shop = box.dir("shop").with({ env: { SHELL: "/bin/sh" } });
  const port = shop.port();
  const session = ["tmux", "-S", join(box.root, "tmux"), "new-session", "-d"];
  shop.ok("--", ...session, "exec sleep 600");
  shop.exec([...session, `nodemon --exec '${SERVE} ${port}'`]);
  await until(() => answers(port));
  shop.ok("--kill");
  await expectLeft(box, [expect.stringContaining("tmux"), "sleep 600"]);
});

testIf(nodemon)("a program that we do not know lives, and so does the watcher above it", async () => {
  using box = enclosure();
  offer(box, nodemon);
  const shop = box.dir("shop");
  const agent = program(shop, "agent.js", `run("${SERVE}"); run("sleep 600");`);
  await launch(shop, [shop.port()], ...watching(...agent));
  const others = box.commands().filter((command) => !command.includes(SERVER));
  shop.ok("--kill", "--force");
  expect(box.commands()).toEqual([...new Set([...others, "sleep 600"])]);
});

testIf(nodemon)("a watcher that works in another directory lives", async () => {
  using box = enclosure();
  offer(box, nodemon);
  const shop = box.dir("shop");
  const port = shop.port();
  await startServing(box.dir("tools"), [port], ...watching(`cd ../shop && exec ${SERVE} ${port}`));
  shop.ok("--kill");
  expect(box.commands()).toEqual([expect.stringContaining("nodemon")]);
});

for (const how of ["--", "--start"]) {
  testIf(nodemon)(`after ${how}, what the server opened in a session of its own lives, with its children`, async () => {
    using box = enclosure();
    offer(box, nodemon);
    const shop = box.dir("shop");
    shop.write("browser", "sleep 601; :");
    const body = `run("sh browser", { detached: true }); run("sleep 600"); listen(process.env.PORT);`;
    const command = ["--", ...watching(...program(shop, "server.js", body))];
    await startServing(shop, [shop.port()], "port-selector", ...(how === "--" ? [] : [how]), ...command);
    await until(() => box.commands(/^sleep/).length === 2);
    const tip = expect.stringMatching(/^tip: .*detached.*: sh \(pid=\d+\)\n$/);
    expect(shop.run("--kill", "--force")).toMatchObject({ stderr: tip, code: 0 });
    // The browser holds the pipe to the log, so the keeper stays for it.
    const keeper = how === "--start" ? [expect.stringContaining("--keeper")] : [];
    await expectLeft(box, [...keeper, "sh browser", "sleep 601"]);
  });
}

test("a server that runs --kill is not stopped by it", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  const port = shop.port();
  const body = `listen(process.env.PORT, () => {
    const { exitCode, stderr } = Bun.spawnSync(["port-selector", "--kill", "--force"]);
    return exitCode + " " + stderr;
  });`;
  shop.ok("--start", "--", ...program(shop, "server.js", body));
  expect(await fetchText(port)).toMatch(/^2 error: .*, which this command runs under\n/);
  expect(box.withoutKeepers()).toHaveLength(1);
});

testIf(nodemon)("--kill below a watcher stops the server, and not the watcher", async () => {
  using box = enclosure();
  offer(box, nodemon);
  const shop = box.dir("shop");
  shop.write("test.sh", `${SERVE} & port-selector --wait && port-selector --kill; echo "exit $?"`);
  const { output } = shop.start("--", ...watching("sh test.sh"));
  await until(() => output.stdout.includes("exit"));
  expect(output.stdout).toMatch(/Stopped devserver .*\nexit 0\n/);
  await expectLeft(box, [expect.stringContaining("nodemon")]);
});

test("--name takes only its server out of a session that serves another name too", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  shop.write(".port-selector.yaml", TWO_NAMES);
  const line = `sleep 600 & ${SERVE} $WEB_PORT & ${SERVE} $API_PORT & wait`;
  const [web] = shop.ok("--start", "--all", "--", "sh", "-c", line).split("\n");
  shop.ok("--kill", "--name", "api");
  expect(box.withoutKeepers()).toEqual([`sh -c ${line}`, "sleep 600", `${SERVE} ${web}`]);
  shop.ok("--kill", "--name", "web");
  expect(box.commands()).toEqual([]);
});

test("a port that --scan recorded makes no server a shared one", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  const ports = [shop.port(), box.ports[5]];
  box.seed({
    [ports[0]]: { directory: shop.path },
    [ports[1]]: { directory: box.dir("blog").path, status: "external" },
  });
  await startServing(shop, ports, ...program(shop, "both.js", "args.forEach((port) => listen(port));"), ...ports);
  shop.ok("--kill");
  expect(box.commands()).toEqual([]);
});

testIf(tool("git"))("a listener with a descendant in another worktree is exit 4", async () => {
  using box = enclosure();
  const { main, worktree } = repository(box, "shop");
  const body = `run("sleep 600", { cwd: "${worktree("shop/.trees/x").path}" }); listen(args[0]);`;
  await startServing(main, [main.port()], ...program(main, "manager.js", body), main.port());
  expect(main.run("--kill", "--force")).toMatchObject({ stderr: expect.stringContaining("~/shop/.trees/x"), code: 4 });
  expect(box.commands()).toHaveLength(2);
});

testIf(nodemon, tool("git"))("a watcher that also runs another worktree's server lives, with that server", async () => {
  using box = enclosure();
  offer(box, nodemon);
  const { main, worktree } = repository(box, "shop");
  const [ours, theirs] = [main.port(), worktree("shop/.trees/x").port()];
  await launch(main, [ours, theirs], ...watching(`${SERVE} & cd .trees/x && ${SERVE} ${theirs}`));
  main.ok("--kill", "--force");
  expect([await answers(ours), await answers(theirs), box.commands(/bin\/nodemon/).length]).toEqual([false, true, 1]);
});

test("a parent that brings the listener back is exit 2, and is named", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  const keeper = program(shop, "keeper.js", `for (;;) await run("${SERVE}").exited;`);
  const started = await launch(shop, [shop.port()], ...keeper);
  expect(shop.run("--kill", "--force")).toEqual({
    stdout: "",
    stderr: expect.stringContaining(`devserver (pid=${box.pidOf(started)}) started it again`),
    code: 2,
  });
});

test("a loop in a shell that brings the listener back through a wrapper is exit 2 too", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  shop.write("loop.sh", `while :; do sh -c '${SERVE}; :'; done`);
  const started = await launch(shop, [shop.port()], "sh", "loop.sh");
  expect(shop.run("--kill")).toMatchObject({
    stderr: expect.stringContaining(`sh (pid=${box.pidOf(started)}) started it again`),
    code: 2,
  });
});

test("--kill returns when the process is gone, not when its port is free", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  const body = `const server = listen(process.env.PORT);
    process.on("SIGTERM", async () => {
      server.stop(true);
      await Bun.sleep(300);
      await Bun.write("flushed", "");
      process.exit();
    });`;
  await launch(shop, [shop.port()], ...program(shop, "server.js", body));
  shop.ok("--kill");
  expect([existsSync(join(shop.path, "flushed")), box.commands()]).toEqual([true, []]);
});

testIf(linux)("--timeout and --force cover the processes that do not listen", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  shop.ok("--start", "--", "sh", "-c", `(trap '' TERM; exec sleep 600) & exec ${SERVE}`);
  expect(shop.run("--kill", "--timeout", "1")).toMatchObject({
    stderr: expect.stringMatching(/^error: still running: sleep \(pid=\d+\)\nhint: .*add --force/),
    code: 2,
  });
  const warning = expect.stringMatching(/^warning: sent SIGKILL to sleep /);
  expect(shop.run("--kill", "--force", "--timeout", "0")).toMatchObject({ stderr: warning, code: 0 });
  expect(box.commands()).toEqual([]);
});

test("another directory's server lives, though it appears in our session during the stop", async () => {
  using box = enclosure();
  const [shop, blog] = [box.dir("shop"), box.dir("blog")];
  const port = blog.port();
  const handOver = `cd ../blog; ${SERVE} ${port} >ready & until [ -s ready ]; do sleep 0.02; done; exit`;
  shop.ok("--start", "--", "sh", "-c", `trap '${handOver}' TERM; ${SERVE} & wait`);
  shop.run("--kill", "--timeout", "20");
  expect([await answers(shop.port()), await answers(port)]).toEqual([false, true]);
});

testIf(linux, tool("setsid"))("a build daemon on a port that the system chose outlives a start that fails", () => {
  using box = enclosure();
  box.provide("setsid");
  const line = `setsid -f ${SERVE} 0 >ready; until [ -s ready ]; do sleep 0.02; done; exit 1`;
  expect(box.dir("shop").run("--start", "--", "sh", "-c", line).code).toBe(5);
  expect(box.withoutKeepers()).toEqual([`${SERVE} 0`]);
});
