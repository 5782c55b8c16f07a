import { expect, test } from "bun:test";
import { chmodSync, existsSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { linux, testIf, tool } from "../support/needs";
import { BINARY, hoursAgo, Sandbox } from "../support/sandbox";
import { namespaces, publicBinary, secondUser, unprivileged } from "../support/system";

const unrecorded = expect.stringMatching(/^warning: .*not recorded.*\nhint: .*PORT_SELECTOR_HOME/m);

test("in a read-only folder a recorded port is printed, a new one is stable, and other changes fail", () => {
  using box = new Sandbox({ size: 50 });
  const recorded = box.dir("shop").port();
  const [shop, blog] = [box.dir("shop"), box.dir("blog")].map(unprivileged);
  const before = box.storeText();
  chmodSync(box.folder, 0o555);

  expect(shop.run()).toEqual({ stdout: `${recorded}\n`, stderr: unrecorded, code: 0 });
  const first = blog.run("--name", "a", "--name", "b");
  expect(first).toMatchObject({ stderr: unrecorded, code: 0 });
  expect(blog.run("--name", "a", "--name", "b")).toEqual(first);
  const [a, b] = first.stdout.split("\n").map(Number);
  expect(box.ports).toEqual(expect.arrayContaining([a, b]));
  expect(new Set([recorded, a, b]).size).toBe(3);

  box.hold(a);
  expect(box.ports.filter((port) => port !== a && port !== recorded)).toContain(Number(blog.run("--name", "a").stdout));
  for (const action of ["--lock", "--forget", "--forget-all"])
    expect(shop.fails(action)).toContain("PORT_SELECTOR_HOME");
  expect([shop.port("--peek"), box.storeText()]).toEqual([recorded, before]);
});

test("a forbidden folder gives the default settings, and a port all the same", () => {
  using box = new Sandbox();
  box.provide("printenv");
  box.dir("shop").write(".port-selector.yaml", `portStart: ${box.ports[0]}\nportEnd: ${box.ports[9]}`);
  const shop = unprivileged(box.dir("shop"));
  chmodSync(box.folder, 0);
  const { stdout, stderr, code } = shop.run();
  expect({ stderr, code }).toEqual({ stderr: unrecorded, code: 0 });
  expect(stderr).toContain("config.yaml: permission denied; using the defaults");
  expect(box.ports).toContain(Number(stdout));
  expect(shop.run("--", "printenv", "PORT").stdout).toBe(stdout);
  expect(shop.run("--env-file", ".env").code).toBe(0);
  expect(shop.read(".env")).toBe(`PORT=${stdout}`);
});

test("a store that may not be read is never overwritten", () => {
  using box = new Sandbox();
  box.dir("old").port();
  const shop = unprivileged(box.dir("shop"));
  const before = box.storeText();
  chmodSync(box.storePath, 0);
  expect(shop.run()).toMatchObject({ stderr: unrecorded, code: 0 });
  expect([shop.run("--forget-all").code, shop.run("--list").code]).toEqual([1, 1]);
  chmodSync(box.storePath, 0o644);
  expect(box.storeText()).toBe(before);
});

test("--prune keeps a directory that merely cannot be read", () => {
  using box = new Sandbox();
  box.dir("private/shop").port();
  const here = unprivileged(box.dir("here"));
  chmodSync(join(box.home, "private"), 0);
  expect(here.ok("--prune")).toBe("Nothing to prune.\n");
});

testIf(namespaces)("a read-only file system is a read-only folder", () => {
  using box = new Sandbox();
  box.provide("mount");
  const port = box.dir("shop").port();
  const script = `mount -o bind,ro "$HOME" "$HOME" && port-selector`;
  expect(box.dir("shop").exec(["unshare", "--mount", "/bin/sh", "-c", script])).toEqual({
    stdout: `${port}\n`,
    stderr: unrecorded,
    code: 0,
  });
});

test("a folder that is a file is a clear error", () => {
  using box = new Sandbox();
  const env = { PORT_SELECTOR_HOME: box.dir("shop").write("file", "") };
  expect(box.dir("shop").with({ env }).fails()).toContain("PORT_SELECTOR_HOME");
});

testIf(...secondUser, namespaces)(
  "with no HOME the account's folder is used, and with no account a port is still printed",
  () => {
    using box = new Sandbox();
    box.provide("mount", "setpriv");
    const shop = box.dir("shop").with({ env: { HOME: undefined } });
    const passwd = shop.write("passwd", `root:x:0:0::${box.home}:/bin/sh\n`);
    const run = (command: string) =>
      shop.exec(["unshare", "--mount", "--net", "/bin/sh", "-c", `mount --bind ${passwd} /etc/passwd && ${command}`]);
    expect(run("port-selector")).toEqual({ stdout: `${box.ports[0]}\n`, stderr: "", code: 0 });
    const nameless = run(`setpriv --reuid=4242 --regid=4242 --clear-groups ${publicBinary(box)}`);
    expect(nameless).toEqual({ stdout: expect.stringMatching(/^[34]\d{3}\n$/), stderr: unrecorded, code: 0 });
  },
);

test("a deleted working directory is a clear error", () => {
  using box = new Sandbox();
  box.provide("rmdir");
  const { stdout, stderr, code } = box.dir("gone").exec(["sh", "-c", 'rmdir "$PWD" && port-selector']);
  expect({ stdout, code }).toEqual({ stdout: "", code: 1 });
  expect(stderr).toMatch(/^error: .*directory was deleted/);
  expect(existsSync(box.storePath)).toBe(false);
});

function seedLarge(box: Sandbox) {
  box.seed(
    Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [index + 1000, { directory: `/${"x".repeat(99)}` }])),
  );
}

testIf(tool("perl"))("a closed pipe ends quietly with exit 0", () => {
  using box = new Sandbox();
  const wrapper = ["perl", "-e", "pipe R, W; close R; open STDOUT, '>&W'; exec @ARGV"];
  for (const args of [[], ["--list"], ["--help"]])
    expect(
      box
        .dir("shop")
        .with({ wrapper })
        .ok(...args),
    ).toBe("");
});

testIf(tool("perl"))("a slow, non-blocking pipe gets every byte", () => {
  using box = new Sandbox();
  seedLarge(box);
  box.provide("perl", "sleep", "cat");
  const nonBlocking = `perl -MFcntl -e 'fcntl STDOUT, F_SETFL, O_NONBLOCK; exec @ARGV'`;
  const { stdout } = box.dir("shop").exec(["sh", "-c", `${nonBlocking} port-selector --list | (sleep 2; cat)`]);
  expect(stdout.split("\n")).toHaveLength(2002);
});

testIf(linux)("output that cannot be written is an error", () => {
  using box = new Sandbox();
  for (const flag of ["--version", "--list"]) {
    const { stderr, code } = box.dir("shop").exec(["sh", "-c", `"$0" ${flag} >/dev/full`, BINARY]);
    expect({ stderr, code }).toEqual({
      stderr: "error: cannot write to standard output: no space left on device\n",
      code: 1,
    });
  }
});

test("after the clock has gone back, no port moves, expires or is taken over", () => {
  using box = new Sandbox({ size: 3, config: "allocationTTL: 1h\nfreezePeriod: 1h" });
  const [shop, [older, current, other]] = [box.dir("shop"), box.ports];
  box.seed({
    [older]: { directory: shop.path, last_used_at: hoursAgo(-48) },
    [current]: { directory: shop.path, last_used_at: hoursAgo(-49) },
    [other]: { directory: "/other", last_used_at: hoursAgo(-48) },
  });
  expect([shop.port(), shop.port(), shop.port()]).toEqual([current, current, current]);
  expect(box.dir("blog").fails()).toContain("busy or frozen");
});

test("a file past its limit is refused, and a store can then be moved aside", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const limits = [
    [join(shop.path, ".port-selector.yaml"), 1],
    [box.configPath, 1],
    [box.storePath, 64],
  ];
  for (const [path, mebibytes] of limits) {
    writeFileSync(path, "");
    truncateSync(path, mebibytes * 1024 * 1024 + 1);
    expect(shop.run()).toEqual({
      stdout: "",
      stderr: expect.stringContaining(`is larger than ${mebibytes} MiB`),
      code: 1,
    });
    if (path !== box.storePath) rmSync(path);
  }
  expect(shop.ok("--forget-all")).toStartWith("Moved the damaged store");
});

test("YAML that expands or nests without end is refused", () => {
  using box = new Sandbox();
  const levels = Array.from({ length: 30 }, (_, n) => `l${n + 1}: &l${n + 1} [${Array(9).fill(`*l${n}`)}]`);
  const texts = [
    [["l0: &l0 x", ...levels].join("\n"), "aliases expand too far"],
    ["a: &a [*a]", "refers to nothing"],
    [`a: ${"[".repeat(20_000)}${"]".repeat(20_000)}`, "line 1: "],
  ];
  for (const path of [box.storePath, join(box.dir("shop").path, ".port-selector.yaml"), box.configPath]) {
    for (const [text, cause] of texts) {
      writeFileSync(path, text);
      expect(box.dir("shop").fails()).toContain(cause);
    }
  }
});

test("a read-only dotenv file in a read-only folder is refused before a port is allocated", () => {
  using box = new Sandbox();
  box.dir("shop").write(".env", "PORT=1\n", 0o444);
  const shop = unprivileged(box.dir("shop"));
  chmodSync(shop.path, 0o555);
  expect(shop.fails("--env-file", ".env")).toContain("cannot update .env: permission denied");
});
