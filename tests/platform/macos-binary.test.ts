import { expect } from "bun:test";
import { copyFileSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { libproc, macBinary, macReader, onMac, simulatedMac } from "../support/macos";
import { ability, testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { type Directory, Sandbox, SERVER, until } from "../support/sandbox";
import { asNobody, isAlive, secondUser, strace, traced } from "../support/system";

testIf(...macReader)("--check and --kill tell my server from another worktree's, with no tool", async () => {
  using box = new Sandbox();
  const shop = onMac(box.dir("shop"));
  const port = shop.port();
  expect(shop.run("--check").code).toBe(2);

  const other = await box.dir("blog").serve(port);
  const stdout = `${port} foreign devserver (pid=${other.pid}, cwd=~/blog)\n`;
  expect(shop.run("--check")).toEqual({ stdout, stderr: "", code: 3 });
  expect([shop.run("--kill", "--force").code, isAlive(other.pid)]).toEqual([3, true]);
  await other.stop();

  const mine = await box.dir("shop").serve(port, { host: "::1" });
  const check = shop.run("--check", "--verbose");
  expect([check.code, check.stdout]).toEqual([0, expect.stringContaining(`mine devserver (pid=${mine.pid}`)]);
  expect(check.stderr).not.toContain("lsof");
  expect(shop.run("--kill").code).toBe(0);
  expect((await mine.finished).code).toBe("SIGTERM");
});

testIf(...macReader)("a lookup is silent about its own server, and warns of another's", async () => {
  using box = new Sandbox();
  const shop = onMac(box.dir("shop"));
  const port = shop.port();
  const mine = await box.dir("shop").serve(port);
  expect(shop.port()).toBe(port);
  await mine.stop();
  await box.dir("blog").serve(port);
  expect(shop.run()).toMatchObject({ stderr: expect.stringContaining("is busy (devserver)"), code: 0 });
});

/** Starts a server that works in `/`, below a shell that would outlive it, and gives their IDs. */
function startBelowShell(shop: Directory) {
  const line = `echo $$ > pids; (cd / && exec devserver '${SERVER}') & echo $! >> pids; exec /bin/sleep 100`;
  const port = shop.port("--start", "--", "/bin/sh", "-c", line);
  const pids = shop.read("pids").trim().split("\n").map(Number);
  shop.box.defer(() => pids.filter(isAlive).map((pid) => process.kill(pid, "SIGKILL")));
  return { port, pids };
}

for (const [reader, variant, needs] of [
  ["libproc", "FAITHFUL", macReader],
  ["lsof and ps", "GROWN_PROCESS", [...simulatedMac, tool("lsof"), tool("ps")]],
]) {
  testIf(...needs)(`through ${reader}, what --start began is mine in /, and --kill ends its session`, async () => {
    using box = new Sandbox();
    if (variant !== "FAITHFUL") box.provide("lsof");
    const shop = onMac(box.dir("shop"), variant);
    const { port, pids } = startBelowShell(shop);
    expect([await fetchText(port), shop.run("--check").code]).toEqual(["/", 0]);
    expect(shop.run("--kill").code).toBe(0);
    expect(pids.filter(isAlive)).toEqual([]);
  });
}

testIf(...macReader)("a daemon is mine by its launch variable alone", async () => {
  using box = new Sandbox();
  const shop = onMac(box.dir("shop"));
  shop.ok("--", "/bin/sh", "-c", `cd /; devserver '${SERVER}' > /dev/null 2>&1 & echo $! > ~/shop/pid`);
  const pid = Number(shop.read("pid"));
  box.defer(() => isAlive(pid) && process.kill(pid, "SIGKILL"));
  await until(() => shop.run("--check").code !== 2);
  expect(shop.run("--check")).toMatchObject({ stdout: expect.stringContaining(`pid=${pid}`), code: 0 });
});

testIf(...simulatedMac, strace)("nothing binds an allocated port or starts a tool, up or down", async () => {
  using box = new Sandbox();
  const port = onMac(box.dir("shop")).port();
  const { under, trace } = traced(onMac(box.dir("shop")), "-e", "trace=bind,execve");
  const expectOnlyTheSelfCheck = () => {
    for (const args of [[], ["--check"], ["--list"]]) {
      under.run(...args);
      const bound = trace().flatMap((line) => /bind\(.*htons\((\d+)\)/.exec(line)?.[1] ?? []);
      const programs = trace().filter((line) => line.includes("execve("));
      expect({ args, bound, programs: programs.length }).toEqual({ args, bound: ["0"], programs: 1 });
    }
  };
  expectOnlyTheSelfCheck();
  await box.dir("shop").serve(port);
  expectOnlyTheSelfCheck();
});

testIf(
  ...simulatedMac,
  tool("lsof"),
  tool("ps"),
)("with a wrong layout, lsof and ps judge and stop", async () => {
  using box = new Sandbox();
  box.provide("lsof");
  const shop = onMac(box.dir("shop"), "SHIFTED_SOCKET");
  const port = shop.port();
  const server = await box.dir("shop").serve(port);
  expect(shop.run("--check")).toMatchObject({ stdout: expect.stringContaining("mine"), stderr: "", code: 0 });
  const notices = shop.run("--check", "--verbose").stderr.match(/libproc is wrong about our socket; .* lsof/g);
  expect(notices).toHaveLength(1);
  expect(shop.run("--verbose")).toMatchObject({
    stdout: `${port}\n`,
    stderr: expect.not.stringContaining("subprocess"),
  });
  expect(shop.run("--kill").code).toBe(0);
  expect((await server.finished).code).toBe("SIGTERM");
});

testIf(...simulatedMac)("an lsof that overstays is a warning, and the listener is unknown", async () => {
  using box = new Sandbox();
  // Its child keeps the pipe open after it has been killed.
  box.script("lsof", `sleep 40 & echo $! >> '${box.home}/children'; wait`);
  const shop = onMac(box.dir("shop"), "GROWN_SOCKET");
  await box.dir("shop").serve(shop.port());
  const { stderr, code } = shop.run("--check");
  for (const pid of box.dir(".").read("children").trim().split("\n")) process.kill(Number(pid));
  expect([stderr, code]).toEqual([expect.stringMatching(/^warning: lsof gave no answer within 3s[^\n]*\n$/), 4]);
});

testIf(...simulatedMac)("a server that a sandbox hides is unknown, and is not signalled", async () => {
  using box = new Sandbox();
  const shop = onMac(box.dir("shop"), "SANDBOXED");
  const port = shop.port();
  await box.dir("shop").serve(port);
  expect([shop.run("--check").code, shop.run("--kill", "--force").code]).toEqual([4, 4]);
  expect(await fetchText(port)).toBe(shop.path);
});

testIf(...simulatedMac, ...secondUser)("another user's server is unknown, and our own is mine below root", async () => {
  using box = new Sandbox();
  const [binary, LIBPROC] = [join(box.root, "mac"), join(box.root, "libproc.so")];
  copyFileSync(macBinary(), binary);
  copyFileSync(libproc("FAITHFUL"), LIBPROC);
  const shop = asNobody(box.dir("shop")).with({ binary, env: { LIBPROC } });
  const port = shop.port();
  const roots = await box.dir("shop").serve(port);
  expect(shop.run("--check").code).toBe(4);
  await roots.stop();

  const listen = `$s = IO::Socket::INET->new(LocalAddr => "127.0.0.1:${port}", Listen => 9, ReuseAddr => 1); sleep 100`;
  const own = shop.spawn([Bun.which("perl"), "-MIO::Socket::INET", "-e", listen]);
  await until(() => shop.run("--check").code === 0);
  expect(shop.run("--kill").code).toBe(0);
  expect((await own.finished).code).toBe("SIGTERM");
});

const ownNetwork = ability("a network namespace with veth", "unshare --net ip link add type veth".split(" "));

testIf(
  ...simulatedMac,
  ownNetwork,
  strace,
)("a new port is tried on each address that can be bound", () => {
  using box = new Sandbox();
  // The first end of the pair never finishes looking for duplicates, so its IPv6 address cannot be bound.
  const network = `PATH=${dirname(Bun.which("ip"))}:/usr/bin:/bin
    ip link set lo up
    ip link add one type veth peer name two
    echo 1000 > /proc/sys/net/ipv6/conf/one/dad_transmits
    ip link set one up
    ip link set two up
    ip address add 192.0.2.7/24 dev one
    ip address add 2001:db8::7/64 dev one
    ip address add 2001:db8:1::8/64 dev two nodad
    ip address add fe80::8/64 dev two nodad
    until ip link show one | grep -q 'state UP' && ip link show two | grep -q 'state UP'; do sleep 0.05; done
    exec "$@"`;
  const trace = join(box.root, "trace");
  const wrapper = [
    "unshare",
    "--net",
    "/bin/sh",
    "-ec",
    network,
    "sh",
    Bun.which("strace"),
    "-fo",
    trace,
    "-e",
    "bind",
  ];
  const port = onMac(box.dir("shop")).with({ wrapper }).port();

  const binds = readFileSync(trace, "utf8").matchAll(
    new RegExp(`htons\\(${port}\\).*?"(.+?)".* = (?:-1 )?(\\w+)`, "g"),
  );
  expect(port).toBe(box.ports[0]);
  expect(Object.fromEntries(Array.from(binds, ([, address, result]) => [address, result]))).toEqual({
    "0.0.0.0": "0",
    "127.0.0.1": "0",
    "::": "0",
    "::1": "0",
    "192.0.2.7": "0",
    "2001:db8::7": "EADDRNOTAVAIL",
    "2001:db8:1::8": "0",
  });
});
