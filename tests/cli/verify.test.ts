import { expect, test } from "bun:test";
import { hiddenSockets } from "../../src/ports/knock";
import { linux, testIf, tool } from "../support/needs";
import { canBind } from "../support/ports";
import { BINARY, Directory, Sandbox, until } from "../support/sandbox";
import { isAlive, namespaces, strace, traced, withSocketTable } from "../support/system";
import { inTerminal } from "../support/terminal";

test("with no allocation, --check and --kill exit 1 and allocate nothing", () => {
  using box = new Sandbox();
  expect(box.dir("a").fails("--check")).toContain("no allocation found");
  expect(box.dir("a").fails("--kill")).toContain("nothing runs in ~/a");
});

testIf(linux)("--check prints a line a name, and the highest code wins", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [mine, free, foreign, unknown] = ["a", "b", "c", "d"].map((name) => shop.port("--name", name));
  const { pid } = await shop.serve(mine);
  await box.dir("blog").serve(foreign);
  await new Directory(box, "/").serve(unknown);
  const check = (...names: string[]) => shop.run("--check", ...names.map((name) => `--name=${name}`));

  expect(check("a", "b")).toEqual({
    stdout: `${mine} mine devserver (pid=${pid}, cwd=~/shop)\n${free} free\n`,
    stderr: "",
    code: 2,
  });
  expect([check("a").code, check("c", "b").code, check("d", "c").code]).toEqual([0, 3, 4]);
});

test("with no --name, a foreign listener on another of the directory's ports fails --check and --wait", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [main, api] = [shop.port(), shop.port("--name", "api")];
  await shop.serve(main);
  expect([shop.run("--check").code, shop.port("--wait")]).toEqual([0, main]);

  await box.dir("blog").serve(api);
  expect(shop.run("--check")).toMatchObject({
    stdout: expect.stringContaining(`\n${api} foreign `),
    code: 3,
  });
  expect(shop.run("--wait", "--timeout", "1h")).toEqual({
    stdout: "",
    stderr: expect.stringContaining("cwd=~/blog"),
    code: 3,
  });
  expect([shop.run("--check", "--name", "main").code, shop.port("--wait", "--name", "main")]).toEqual([0, main]);
});

test("--wait waits for the allocation and for every server, and only reads", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const wait = shop.start("--wait", "--name", "a", "--name", "b", "--verbose");
  const polls = () => wait.output.stderr.split("wait: for").length;
  await until(() => polls() > 2);
  const [a, b] = [shop.port("--name", "a"), shop.port("--name", "b")];
  const store = box.storeText();
  await shop.serve(b);
  const seen = polls();
  await until(() => polls() > seen + 2);
  await shop.serve(a);
  expect(await wait.finished).toMatchObject({ stdout: `${a}\n${b}\n`, code: 0 });
  expect(box.storeText()).toBe(store);
});

test("--wait times out with 2, and says what it waited for", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const late = (what: string) => ({
    stdout: "",
    stderr: expect.stringContaining(`timed out after 0.1s waiting for ${what}`),
    code: 2,
  });
  expect(shop.run("--wait", "--timeout", "0.1")).toEqual(late("a port to be allocated to 'main'"));
  const port = shop.port();
  expect(shop.run("--wait", "--timeout", "100ms")).toEqual(late(`port ${port}`));
});

test("--wait accepts an unknown listener, with a warning", async () => {
  using box = new Sandbox();
  const port = box.dir("shop").port();
  await new Directory(box, "/").serve(port);
  expect(box.dir("shop").run("--wait")).toEqual({
    stdout: `${port}\n`,
    stderr: expect.stringMatching(/^warning: /),
    code: 0,
  });
});

test("--wait shows progress on a terminal, and erases it", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  const { screen } = inTerminal(shop, [BINARY, "--wait"]);
  await until(() => screen().includes(`Waiting for port ${port}`), screen);
  await shop.serve(port);
  await until(() => screen().endsWith("\n"), screen);
  expect(screen()).toEndWith(`\r\x1b[K${port}\r\n`);
});

testIf(linux, strace)("--check, --wait and --kill never bind, so they cannot fail a starting server", () => {
  using box = new Sandbox();
  box.dir("shop").port();
  const { under, trace } = traced(box.dir("shop"), "-e", "trace=bind,socket");
  for (const args of [["--check"], ["--wait", "--timeout", "0.3"], ["--kill"]]) {
    under.run(...args);
    expect(trace().filter((line) => /(?:bind|socket)\(/.test(line))).toSatisfy(
      (lines) => lines.length > 0 && lines.every((line) => line.includes("socket(AF_NETLINK")),
    );
  }
});

testIf(namespaces, strace)("where /proc/net is hidden, a listener is still noticed", () => {
  using box = new Sandbox();
  const port = box.dir("shop").port();
  const blind = withSocketTable(box.dir("shop"));
  expect(blind.run("--check").code).toBe(2);
  box.hold(port);
  expect(blind.run("--check").code).toBe(4);
  expect(blind.run().stderr).toContain(`port ${port} is busy\n`);
});

test("a knock finds a listener on either loopback address, even beside one that is visible", async () => {
  using box = new Sandbox();
  const [v4, v6, both, free] = box.ports;
  const hidden = [
    { port: v4, address: "127.0.0.1" },
    { port: v6, address: "::1" },
    { port: both, address: "::1" },
  ];
  const visible = { port: both, address: "127.0.0.1" };
  for (const { port, address } of [...hidden, visible]) box.hold(port, address);
  expect(await hiddenSockets([v4, v6, both, free], [visible])).toEqual(hidden);
});

testIf(tool("perl"))("--kill stops forked workers, and spares a client and a foreign listener", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [web, api, admin] = ["main", "api", "admin"].map((name) => shop.port("--name", name));
  const perl = (code: string) =>
    shop.spawn(["perl", "-MIO::Socket::INET", "-e", `$|=1; ${code}; print "$$\\n"; sleep 60`]);
  const server = perl(`$s = IO::Socket::INET->new(LocalAddr => "127.0.0.1:${web}", Listen => 5) or die; fork; fork`);
  await until(() => server.output.stdout.split("\n").length === 5);
  const client = perl(`$s = IO::Socket::INET->new("127.0.0.1:${web}") or die`);
  await until(() => client.output.stdout);
  const foreign = await box.dir("blog").serve(api);
  const store = box.storeText();

  const { stdout, stderr, code } = shop.run("--kill", "--force");
  expect(stdout).toMatch(new RegExp(`^Stopped perl.* on port ${web}\nPort ${admin} is already free\n$`));
  expect({ stderr, code }).toEqual({ stderr: expect.stringContaining(`port ${api} is in use`), code: 3 });
  await until(() => !server.output.stdout.trim().split("\n").some(isAlive));
  expect([isAlive(client.pid), isAlive(foreign.pid), box.storeText()]).toEqual([true, true, store]);
});

test("a server that ignores SIGTERM is exit 2, until --force", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  const server = await shop.serve(port, { stubborn: true });
  expect(shop.run("--kill", "--timeout", "0.2")).toEqual({
    stdout: "",
    stderr: expect.stringContaining("--force"),
    code: 2,
  });
  expect(shop.json("--kill", "--force", "--timeout", "0.2")).toMatchObject([{ port, status: "free" }]);
  expect([(await server.finished).code, canBind(port)]).toEqual(["SIGKILL", true]);
});

test("--kill --name stops that server only", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [web, api] = [await shop.serve(shop.port()), await shop.serve(shop.port("--name", "api"))];
  shop.ok("--kill", "--name", "api");
  expect([(await api.finished).code, isAlive(web.pid)]).toEqual(["SIGTERM", true]);
});

test("--kill stops a server that is suspended", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const server = await shop.serve(shop.port());
  server.child.kill("SIGSTOP");
  expect(shop.ok("--kill")).toStartWith("Stopped ");
});

testIf(linux)("a --wait that times out points to a server of ours that listens elsewhere", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.port();
  await box.dir("blog").serve(box.ports[4]);
  await shop.serve(box.ports[5]);
  expect(shop.run("--wait", "--timeout", "0").stderr).toContain(`cwd=~/shop) listens on ${box.ports[5]}; `);
});

test("among several names, a time-out says whose port is late", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [web, db] = [shop.port(), shop.port("--name", "db")];
  await shop.serve(web);
  const { stderr } = shop.run("--wait", "--name", "main", "--name", "db", "--timeout", "0");
  expect(stderr).toStartWith(`error: timed out after 0s waiting for port ${db} for 'db'\n`);
});
