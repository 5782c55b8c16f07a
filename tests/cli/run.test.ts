import { expect, test } from "bun:test";
import { repository } from "../support/git";
import { linux, testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { BINARY, Sandbox, SERVER, until } from "../support/sandbox";
import { inTerminal } from "../support/terminal";

const variables = (text: string) =>
  text
    .split("\n")
    .filter((line) => line.includes("PORT="))
    .sort();

test("the command gets every port of the project, over inherited values", () => {
  using box = new Sandbox();
  box.provide("env");
  const [a, b, c] = box.ports;
  const shop = box.dir("shop").with({ env: { PORT: "1", API_PORT: "2" } });
  expect(variables(shop.ok("--", "env"))).toEqual(["API_PORT=2", `PORT=${a}`]);
  shop.write(".port-selector.yaml", "ports:\n  web:\n  api:\n  db: PGPORT\n");
  expect(variables(shop.ok("--", "env"))).toEqual([`API_PORT=${b}`, `PGPORT=${c}`, `PORT=${a}`, `WEB_PORT=${a}`]);
  expect(variables(shop.ok("--name", "db", "--name", "api", "--", "env"))).toEqual([
    `API_PORT=${b}`,
    `PGPORT=${c}`,
    `PORT=${c}`,
  ]);
});

test("arguments arrive untouched but for the placeholders", () => {
  using box = new Sandbox();
  box.provide("printf");
  const [main, api] = box.ports;
  const untouched = ["--help", "", "--", "007", "a b", "$HOME", "*", "${port}", "{port: 80}", "-v", "я\n"];
  const printed = box.dir("a").ok("--", "printf", "[%s]", ...untouched, "--port={port}", "{port:api}:{port:main}");
  expect(printed).toBe([...untouched, `--port=${main}`, `${api}:${main}`].map((arg) => `[${arg}]`).join(""));
  expect(box.dir("a").ok("--name", "api", "--", "printf", "{port} {port:main}")).toBe(`${api} ${main}`);
});

testIf(linux, tool("bash"))("bytes that are not UTF-8, and a shell's <(...), reach the command", () => {
  using box = new Sandbox();
  box.provide("sh", "cat", "od");
  const script = `X=$'\\xfe' "$0" -- sh -c 'printf "$X$0" | od -An -tx1; cat "$1"' $'\\xff' <(echo piped)`;
  expect(box.dir("a").exec(["bash", "-c", script, BINARY]).stdout).toBe(" fe ff\npiped\n");
});

test("the process, stdin and the exit code are the command's own", async () => {
  using box = new Sandbox();
  box.provide("sh", "cat");
  const shop = box.dir("shop");
  expect(shop.exec([BINARY, "--", "cat"], "typed")).toEqual({ stdout: "typed", stderr: "", code: 0 });
  expect(shop.run("--", "sh", "-c", "exit 42").code).toBe(42);
  expect(shop.run("--", "sh", "-c", "kill -TERM $$").code).toBe("SIGTERM");
  const { pid, finished } = shop.start("--", "sh", "-c", "echo $$");
  expect((await finished).stdout).toBe(`${pid}\n`);
});

testIf(linux)("the command inherits no descriptor, no ignored signal and no non-blocking pipe", async () => {
  using box = new Sandbox();
  box.provide("sh", "ls", "grep", "cat");
  const shop = box.dir("shop").with({ env: { FORCE_COLOR: "1" } });
  // A busy port makes it look at /proc and print a coloured warning first.
  await box.dir("blog").serve(shop.port());
  const report = "ls /proc/$$/fd; grep -E '^Sig(Ign|Blk)' /proc/self/status; grep flags /proc/self/fdinfo/1";
  const [direct, wrapped] = ["", "port-selector --force --"].map(
    (prefix) => shop.exec(["sh", "-c", `${prefix} sh -c "$0" | cat`, report]).stdout,
  );
  expect(direct).toContain("SigIgn");
  expect(wrapped).toBe(direct);
});

test("the command has the terminal and gets Ctrl-C, while the store is free for others", async () => {
  using box = new Sandbox();
  box.provide("sh", "sleep");
  const script = 'trap "exit 7" INT; test -t 0 && test -t 1 && echo "terminal on $PORT"; while :; do sleep 0.1; done';
  const { child, screen, type } = inTerminal(box.dir("shop"), [BINARY, "--", "sh", "-c", script]);
  await until(() => screen().includes(`terminal on ${box.ports[0]}`), screen);
  expect(box.dir("blog").port()).toBe(box.ports[1]);
  type("\x03");
  expect(await child.exited).toBe(7);
});

test("not found is 127 and not executable is 126, with nothing allocated", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write("data", "");
  const failure = (code: number, text: string) => ({
    stdout: "",
    stderr: expect.stringContaining(text),
    code,
  });
  expect(shop.run("--", "vitte")).toEqual(failure(127, "error: command not found: vitte"));
  expect(shop.run("--", "./data")).toEqual(failure(126, "permission denied"));
  expect(shop.run("--", shop.path)).toEqual(failure(126, "permission denied"));
  expect(box.recordedPorts()).toEqual([]);

  shop.write("orphan", "#!/no/such/interpreter\n", 0o755);
  shop.write("bare", "echo $PORT\n", 0o755);
  expect(shop.run("--", "./orphan")).toEqual(failure(127, "interpreter"));
  expect(shop.port("--", "./bare")).toBe(box.ports[0]);
});

test("-C runs the command there", () => {
  using box = new Sandbox();
  box.provide("sh");
  const shop = box.dir("shop");
  const expected = `${shop.path} ${shop.path} ${shop.port()}\n`;
  expect(box.dir("blog").ok("-C", shop.path, "--", "sh", "-c", "echo $PWD $(pwd -P) $PORT")).toBe(expected);
});

test("a foreign listener stops the command before it starts, unless it is forced", async () => {
  using box = new Sandbox();
  box.provide("echo");
  const shop = box.dir("shop");
  const port = shop.port();
  await box.dir("blog").serve(port);
  expect(shop.fails("--", "echo", "{port:api}")).toMatch(
    new RegExp(`port ${port} is in use by .*cwd=~/blog.*\nhint: .*--force`),
  );
  expect(shop.run("--force", "--", "echo", "{port}")).toMatchObject({ stdout: `${port}\n`, code: 0 });
});

testIf(tool("git"))(
  "fresh worktrees, one inside another, run one command at once and each reach their own server",
  async () => {
    using box = new Sandbox();
    box.env.PORT = String(box.ports[0]);
    const { main, worktree } = repository(box, "shop", { ".port-selector.yaml": "ports: [web, api]\n" });
    const trees = [main, worktree("shop/.trees/fix"), worktree("shop-2")];
    const waits = trees.map((tree) => tree.start("--wait").finished);
    for (const tree of trees) tree.start("--", "devserver", SERVER);

    const results = await Promise.all(waits);
    expect(results.map(({ code, stderr }) => [code, stderr])).toEqual(Array(3).fill([0, ""]));
    const answers = await Promise.all(results.map(({ stdout }) => fetchText(Number(stdout))));
    expect(answers).toEqual(trees.map(({ path }) => path));

    main.ok("--kill");
    expect(trees.map((tree) => tree.run("--check").code)).toEqual([2, 0, 0]);
  },
);
