import { expect } from "bun:test";
import { testIf, tool } from "../support/needs";
import { tmux } from "../support/programs";
import { until } from "../support/sandbox";
import { alsoServe, GATE, linesIn, MOODY_SERVER, SERVE, unknownListener, untilLines } from "./support/serving";
import { terminal } from "./support/tmux";

const test = testIf(tmux);

test("--start shows what it waits for, leaves only the port, and its server outlives the terminal", async () => {
  using pane = terminal();
  const { box, shop } = pane;
  const [port] = box.ports;
  pane.enter('port-selector --start -- sh -c "$GATE; $SERVE"');
  await pane.shows(`Waiting for port ${port}... \\d+s`);
  const joined = shop.start("--start", "--", "sh", "-c", `${GATE}; ${SERVE}`);
  shop.write("go", "");
  expect([await pane.outcome(), (await joined.finished).code]).toEqual([[`${port}`, "exit 0"], 0]);

  pane.enter("port-selector --start -- sleep 600");
  expect(await pane.outcome()).toEqual([
    expect.stringContaining("another command"),
    "hint: to replace it, run:",
    "    port-selector --restart -- sleep 600",
    `${port}`,
    "exit 0",
  ]);
  pane.control("kill-server");
  await until(() => box.commands(/tmux|sh -i/).length === 0);
  expect([shop.run("--check").code, linesIn(shop, "starts")]).toEqual([0, 1]);
});

test("each way to fail reads as it does in a pipe", async () => {
  using pane = terminal();
  const { box, shop } = pane;
  const port = shop.port();
  const expectOutcome = async (line: string, code: number, ...starts: string[]) => {
    pane.enter(`port-selector --start ${line}`);
    const beginning = (text: string) => expect.stringMatching(`^${RegExp.escape(text)}`);
    expect(await pane.outcome()).toEqual([...starts.map(beginning), `exit ${code}`]);
  };
  await expectOutcome("-- sh -c 'sleep 0.1; echo oops; exit 9'", 5, "error: the server exited with code 9", "  | oops");
  await expectOutcome(
    "--timeout 1 -- sh -c 'echo sent'",
    2,
    "error: timed out after 1s",
    "hint: the command exited 0",
    "  | sent",
  );
  await expectOutcome("-- ./line", 126, "error: cannot run ./line");
  await expectOutcome(
    `--timeout 3 -- sh -c "${alsoServe(port + 5)}"`,
    2,
    "warning: devserver",
    "hint: if it is the server, give it the port",
    "error: timed",
    "  | ready",
  );
  expect(pane.others()).toEqual([]);

  for (const [code, serve, ...lines] of [
    [3, () => box.dir("blog").serve(port), `error: port ${port} is in use`, "hint: ", "    port-selector --forget"],
    [4, () => unknownListener(shop, port), `error: port ${port} is in use`, "hint: ", "    port-selector --forget"],
    [1, () => shop.serve(port), "error: devserver", "hint: to stop it and start afresh", "    port-selector --restart"],
  ] as const) {
    const server = await serve();
    await expectOutcome('--name main --name api -- sh -c "$SERVE"', code, ...lines);
    await server.stop();
    await until(() => pane.others().length === 0);
  }
});

test("a long line of progress leaves nothing on a narrow screen", async () => {
  using pane = terminal({ columns: 30 });
  pane.shop.write("mood", "503");
  pane.enter(`port-selector --start --ready /health -- devserver '${MOODY_SERVER}'`);
  await untilLines(pane.shop, "requests", 3);
  pane.shop.write("mood", "200");
  expect(await pane.outcome()).toEqual([`${pane.box.ports[0]}`, "exit 0"]);
});

for (const [action, ...lines] of [
  ['--start -- sh -c "sleep 600 & $GATE"', "error: interrupted by SIGINT"],
  // Not GATE: bash goes on with its loop if Ctrl-C comes just as one of the short sleeps ends by itself.
  ['--with "$SERVE" -- sh -c "echo >>gated; exec sleep 600"'],
]) {
  testIf(tmux, tool("bash"))(`Ctrl-C ends ${action}, what that started, and the script around it`, async () => {
    using pane = terminal();
    pane.box.provide("bash");
    pane.shop.write("script", `port-selector ${action}; echo went on`);
    // The outer shell outlives the signal, to tell how the script ended.
    pane.enter("sh -c 'trap : INT; bash script; exit $?'");
    await untilLines(pane.shop, "gated");
    pane.press("C-c");
    const outcome = (await pane.outcome()).map((line) => line.replace("^C", "")).filter(Boolean);
    expect([outcome, pane.others()]).toEqual([[...lines, "exit 130"], []]);
  });
}

test("the command of --with has the terminal, gets each Ctrl-C once, and leaves nothing behind", async () => {
  using pane = terminal();
  const program = `
    let count = 0;
    process.on("SIGINT", () => console.log("interrupt", ++count));
    console.log("terminal", process.stdin.isTTY, process.stdout.isTTY);
    for await (const line of console) {
      const page = await (await fetch("http://localhost:" + process.env.PORT)).text();
      console.log(line, count, page);
      process.exit(3);
    }`;
  pane.shop.write("tests.js", program);
  pane.enter('port-selector --with "$SERVE" -- devserver tests.js');
  await pane.shows("terminal true true");
  for (const count of [1, 2, 3]) {
    pane.press("C-c");
    await pane.shows(`interrupt ${count}`);
  }
  // Long enough for a second copy of a signal to have been passed on.
  await Bun.sleep(500);
  pane.control("send-keys", "typed", "Enter");
  expect([(await pane.outcome()).slice(-2), pane.others()]).toEqual([[`typed 3 ${pane.shop.path}`, "exit 3"], []]);
});

test("Ctrl-Z and fg keep a --with whole, and closing the terminal ends it", async () => {
  using pane = terminal();
  pane.control("send-keys", `port-selector --with "$SERVE" -- sh -c 'echo >>gated; cat >typed'`, "Enter");
  await untilLines(pane.shop, "gated");
  pane.press("C-z");
  await pane.shows(/Stopped|Suspended/);
  pane.control("send-keys", "fg", "Enter");
  // What is typed while bash's line editor still has the terminal never ends a line.
  await pane.shows(/\$ fg\nport-selector/);
  pane.control("send-keys", "hello", "Enter");
  await untilLines(pane.shop, "typed");
  expect(pane.shop.run("--check").code).toBe(0);
  pane.control("kill-server");
  await until(
    () => pane.box.commands().length === 0,
    () => pane.box.commands().join("\n"),
  );
});
