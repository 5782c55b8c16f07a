import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { linux, testIf, tool } from "../support/needs";
import { BINARY, Directory, hoursAgo, Sandbox } from "../support/sandbox";
import { injecting, namespaces, strace, traced } from "../support/system";

test("a directory and name keep their port", () => {
  using box = new Sandbox();
  const [shop, blog] = [box.dir("code/shop"), box.dir("code/blog")];
  const [first, second, third] = box.ports;
  const ports = [shop.port(), shop.port("--name", "api"), blog.port(), shop.port(), shop.port("--name=api")];
  expect(ports).toEqual([first, second, third, first, second]);
  expect(shop.port("--name", "")).toBe(first);
  expect(box.store().last_issued_port).toBe(third);
});

test("names are kept as typed", () => {
  using box = new Sandbox({ size: 12 });
  const names = ["007", "7", "yes", "null", "1e3", "веб", " a: #b ", "-5", "__proto__", "Main", "😀".repeat(128)];
  const ports = names.map((name) => box.dir("a").port("--name", name));
  expect(ports.map((port) => box.entries()[port].name)).toEqual(names);
  expect(names.map((name) => box.dir("a").port(`--name=${name}`))).toEqual(ports);
});

test("several names give a port a line, all or nothing", () => {
  using box = new Sandbox({ size: 3 });
  const [first, second] = box.ports;
  const shop = box.dir("shop");
  expect(shop.ok("--name", "b", "--name", "a", "--name", "b")).toBe(`${first}\n${second}\n${first}\n`);
  expect(shop.fails("--name", "c", "--name", "d")).toContain("are busy or frozen");
});

test("a symlink gives the same port, unless the Go tool recorded one under that spelling", () => {
  using box = new Sandbox();
  const real = box.dir("real");
  symlinkSync(real.path, join(box.home, "link"));
  const link = new Directory(box, join(box.home, "link"));
  expect(link.port()).toBe(real.port());
  expect(box.entries()[box.ports[0]].directory).toBe(real.path);

  box.seed({ 100: { directory: link.path }, 200: { directory: real.path, locked: true } });
  expect([link.port(), real.port(), real.port("-C", link.path)]).toEqual([100, 200, 100]);
  expect(box.entries()[100].directory).toBe(link.path);
});

test("a stale $PWD is ignored", () => {
  using box = new Sandbox();
  const [shop, blog] = [box.dir("shop"), box.dir("blog")];
  expect(blog.with({ env: { PWD: shop.path } }).port()).not.toBe(shop.port());
});

testIf(linux, tool("bash"))("a directory whose name is not UTF-8 is refused, not confused with another", () => {
  using box = new Sandbox();
  const script = `PATH=/usr/bin:/bin; mkdir $'caf\\xe9' && cd $'caf\\xe9' && "$0"; cd ..; rmdir $'caf\\xe9'`;
  const { stdout, stderr } = box.dir("a").exec(["bash", "-c", script, BINARY]);
  expect(stdout).toBe("");
  expect(stderr).toContain("not valid UTF-8");
});

test("of several entries the locked wins, then the most recent, then the lowest", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const time = hoursAgo(1);
  const used = (last_used_at, rest = {}) => ({ directory: shop.path, last_used_at, ...rest });
  box.seed({ 101: used(time), 102: used(hoursAgo(9), { locked: true }) });
  expect(shop.port()).toBe(102);
  box.seed({ 101: used(hoursAgo(2)), 102: used(time) });
  expect(shop.port()).toBe(102);
  box.seed({ 102: used(time), 101: used(time) });
  expect(shop.port()).toBe(101);
  expect(box.entries()[101].last_used_at > time).toBe(true);
});

test("an external entry is issued only when it is locked", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  box.seed({ 101: { directory: shop.path, status: "external" } });
  expect(shop.port()).toBe(box.ports[0]);
  box.seed({ 101: { directory: shop.path, status: "external", locked: true } });
  expect(shop.port()).toBe(101);
});

test("the search resumes after the last issued port, and wraps", () => {
  using box = new Sandbox({ size: 4 });
  box.seed({}, { last_issued_port: box.ports[2] });
  expect([box.dir("a").port(), box.dir("b").port()]).toEqual([box.ports[3], box.ports[0]]);
  box.seed({}, { last_issued_port: 80 });
  expect(box.dir("a").port()).toBe(box.ports[0]);
});

test("excluded ports are skipped", () => {
  using box = new Sandbox();
  const [a, b, , d, e] = box.ports;
  box.configure(`excludePorts: [${a}, ${b}-${d}]`);
  expect(box.dir("a").port()).toBe(e);
});

testIf(namespaces)("by default the range starts at 3000, and a port that browsers refuse is skipped", () => {
  using box = new Sandbox();
  const env = { PORT_SELECTOR_HOME: join(box.root, "fresh") };
  expect(
    box
      .dir("a")
      .with({ env, wrapper: ["unshare", "--net"] })
      .port(),
  ).toBe(3000);
  box.dir(".config/port-selector").write("config.yaml", "portStart: 3659\n");
  expect(
    box
      .dir("a")
      .with({ wrapper: ["unshare", "--net"] })
      .port(),
  ).toBe(3660);
});

for (const host of ["127.0.0.1", "127.0.0.2", "::1", "0.0.0.0", "::"]) {
  testIf(...(host === "127.0.0.2" ? [linux] : []))(`a port held only on ${host} is skipped`, () => {
    using box = new Sandbox();
    box.hold(box.ports[0], host);
    expect(box.dir("a").port()).toBe(box.ports[1]);
  });
}

testIf(linux)("a port in TIME_WAIT is free", async () => {
  using box = new Sandbox();
  const [port] = box.ports;
  // Whoever closes first waits, so the server does.
  const server = createServer((socket) => socket.end());
  await new Promise((resolve) => server.listen(port, "127.0.0.1", resolve));
  await new Promise((resolve) => connect(port, "127.0.0.1").resume().on("close", resolve));
  await new Promise((resolve) => server.close(resolve));
  const hex = port.toString(16).toUpperCase();
  expect(await Bun.file("/proc/net/tcp").text()).toMatch(new RegExp(`:${hex} \\S+ 06 `));
  expect(box.dir("a").port()).toBe(port);
});

testIf(strace, namespaces)("a host with no IPv6 works", () => {
  using box = new Sandbox();
  const disable = 'echo 1 >/proc/sys/net/ipv6/conf/all/disable_ipv6 && exec "$@"';
  const disabled = box.dir("a").with({ wrapper: ["unshare", "--net", "/bin/sh", "-c", disable, "sh"] });
  expect(disabled.port()).toBe(box.ports[0]);

  const { under, trace } = traced(box.dir("b"), "-e", "inject=socket:error=EAFNOSUPPORT:when=2");
  expect(under.port()).toBe(box.ports[1]);
  expect(trace().join("\n")).toMatch(/socket\(AF_INET6.*INJECTED/);
});

testIf(strace)("where binding is denied it says so, and still prints an existing port", () => {
  using box = new Sandbox();
  const port = box.dir("a").port();
  for (const fault of ["bind:error=EPERM", "bind:error=EACCES", "socket:error=EPERM"]) {
    expect(injecting(box.dir("b"), fault).fails()).toContain("binding a port is denied");
    expect(injecting(box.dir("a"), fault).port()).toBe(port);
  }
});

test("a full range is an error with the counts", () => {
  using box = new Sandbox({ size: 3 });
  box.configure(`excludePorts: [${box.ports[2]}]`);
  box.dir("a").port();
  box.hold(box.ports[1]);
  const [error, hint] = box.dir("b").fails().split("\n");
  expect(error).toBe(`error: all ports in range ${box.range} are busy or frozen`);
  expect(hint).toContain("1 allocated, 1 busy, 1 excluded");
});

test("an idle port is taken over only when no unused one is left, with a warning and a log line", () => {
  using box = new Sandbox({ size: 2 });
  const [idle, unused] = box.ports;
  box.seed({ [idle]: { directory: box.dir("old").path, last_used_at: hoursAgo(25) } });
  expect(box.dir("a").port()).toBe(unused);

  const { stdout, stderr } = box.dir("b").run();
  expect(stdout).toBe(`${idle}\n`);
  expect(stderr).toMatch(new RegExp(`^warning: .*${idle} from ~/old`));
  expect(box.log().at(-2)).toBe(`ALLOC_DELETE port=${idle} dir=${box.home}/old name=main reason=takeover`);
  expect(box.store().last_issued_port).toBe(unused);
});

test("takeover prefers abandoned entries, and spares the frozen, locked, busy and our own", () => {
  using box = new Sandbox({ size: 8 });
  const [frozen, locked, busy, own, recent, oldest, gone, external] = box.ports;
  const shop = box.dir("shop");
  const idle = (hours, rest = {}) => ({
    directory: box.dir("other").path,
    last_used_at: hoursAgo(hours),
    ...rest,
  });
  box.seed({
    [frozen]: idle(23),
    [locked]: idle(99, { locked: true }),
    [busy]: idle(99),
    [own]: idle(99, { directory: shop.path }),
    [recent]: idle(40),
    [oldest]: idle(50),
    [gone]: idle(31, { directory: "/no/such/place" }),
    [external]: idle(30, { status: "external" }),
  });
  box.hold(busy);
  const taken = ["a", "b", "c", "d"].map((name) => Number(shop.run("--name", name).stdout));
  expect(taken).toEqual([gone, external, oldest, recent]);
  expect(shop.fails("--name", "e")).toContain("busy or frozen");

  box.configure("freezePeriod: 0");
  expect(Number(shop.run("--name", "e").stdout)).toBe(frozen);
});

test("allocationTTL drops idle entries, but not locked or busy ones", () => {
  using box = new Sandbox({ config: "allocationTTL: 2d" });
  const [next, stale, neverUsed, fresh, locked, busy] = box.ports;
  const old = { directory: "/old", assigned_at: hoursAgo(99) };
  box.seed({
    [stale]: { ...old, last_used_at: hoursAgo(49) },
    [neverUsed]: old,
    [fresh]: { ...old, last_used_at: hoursAgo(47) },
    [locked]: { ...old, locked: true },
    [busy]: old,
  });
  box.hold(busy);
  box.dir("a").port();
  expect(box.recordedPorts()).toEqual([next, fresh, locked, busy]);
  expect(box.log()[0]).toBe(`ALLOC_EXPIRE port=${stale} dir=/old name=main ttl=2d`);
});

testIf(linux)("a busy port is still printed, with a warning unless the listener is mine", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  const mine = await shop.serve(port);
  expect(shop.port()).toBe(port);
  await mine.stop();

  await box.dir("blog").serve(port);
  const stderr = `warning: port ${port} is busy (devserver); use --forget to get a new port\n`;
  expect(shop.run()).toEqual({ stdout: `${port}\n`, stderr, code: 0 });
});

testIf(linux, strace)("a repeat lookup binds nothing and starts no subprocess", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  box.script("docker", "exit 0");
  const port = shop.port();
  const { under, trace } = traced(shop, "-e", "trace=bind,execve");
  const calls = () => trace().flatMap((line) => /(bind|execve)\(/.exec(line)?.[1] ?? []);
  under.port();
  expect(calls()).toEqual(["execve"]);

  await new Directory(box, "/").serve(port);
  expect(under.run().stderr).toMatch(new RegExp(`^warning: port ${port} is busy\nhint: .*\n.* --check`));
  expect(calls()).toEqual(["execve"]);
});

test("--peek prints the recorded port and writes nothing", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  expect(shop.fails("--peek")).toBe(
    "error: no allocation found for ~/shop with name 'main' (run port-selector first)\n",
  );
  const port = shop.port();
  const before = box.storeText();
  expect(shop.port("--peek")).toBe(port);
  shop.fails("--peek", "--name", "main", "--name", "api");
  expect(box.storeText()).toBe(before);
});

testIf(strace)("one port that may not be bound does not stand in the way of a takeover", () => {
  using box = new Sandbox({ size: 2, config: "freezePeriod: 0" });
  const idle = box.dir("old").port();
  expect(injecting(box.dir("a"), "bind:error=EPERM").fails()).toContain("binding a port is denied");
  expect(injecting(box.dir("a"), "bind:error=EACCES:when=1").run().stdout).toBe(`${idle}\n`);
});
