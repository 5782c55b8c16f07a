import { expect } from "bun:test";
import { readdirSync, writeFileSync } from "node:fs";
import { testIf } from "../support/needs";
import { Sandbox } from "../support/sandbox";
import { injecting, namespaces, strace, traced } from "../support/system";

const SETTLED_FILES = ["allocations.yaml", "allocations.yaml.lock", "config.yaml", "port-selector.log"];
const temporaryOf = (box: Sandbox) => `${box.storePath}.port-selector-tmp`;
const onlyOurFiles = (box: Sandbox) =>
  [box.storePath, `${box.storePath}.lock`, temporaryOf(box), box.logPath].flatMap((path) => ["-P", path]);

testIf(strace)("kill -9 at each system call of the transaction leaves the old store or the new", () => {
  using box = new Sandbox();
  const [old, issued] = [box.dir("old").port(), box.ports[1]];
  const before = box.storeText();
  const shop = box.dir("shop");

  // A run that is left alone shows which calls there are.
  const { under, trace } = traced(shop, ...onlyOurFiles(box));
  under.port();
  const calls = trace().flatMap((line) => /^\d+ +(\w+)\(/.exec(line)?.[1] ?? []);
  expect(calls.filter((call) => /^(flock|write|fsync|rename)/.test(call)).join(" ")).toMatch(
    /^flock write fsync rename\w* write$/,
  );

  const outcomes = new Set();
  for (const [index, call] of calls.entries()) {
    writeFileSync(box.storePath, before);
    const nth = calls.slice(0, index + 1).filter((each) => each === call).length;
    const { code, stdout } = injecting(shop, `${call}:signal=KILL:when=${nth}`, ...onlyOurFiles(box)).run();
    expect({ code, stdout }, `${call} ${nth}`).toEqual({ code: "SIGKILL", stdout: "" });

    const committed = box.storeText() !== before;
    if (committed) expect(box.recordedPorts()).toEqual([old, issued]);
    outcomes.add(committed);
    // A silent success shows that the lock is free.
    expect(shop.port()).toBe(issued);
    expect(readdirSync(box.folder).sort()).toEqual(SETTLED_FILES);
  }
  expect(outcomes).toEqual(new Set([false, true]));
});

testIf(strace)("writers killed one after another leave one temporary file, not a pile", () => {
  using box = new Sandbox();
  box.dir("old").port();
  for (let round = 0; round < 5; round++) {
    expect(injecting(box.dir("shop"), "fsync:signal=KILL").run().code).toBe("SIGKILL");
  }
  expect(readdirSync(box.folder)).toHaveLength(SETTLED_FILES.length + 1);
});

testIf(strace)("a port is in the store by the time that it is printed", () => {
  using box = new Sandbox();
  const { under, trace } = traced(box.dir("shop"), "-e", "trace=write,/^rename", "-e", "inject=exit_group:signal=KILL");
  const { stdout } = under.run();
  const at = (pattern: RegExp) => trace().findIndex((line) => pattern.test(line));
  expect(at(/rename/)).toBeWithin(0, at(/write\(1</));
  expect(box.recordedPorts()).toEqual([Number(stdout)]);
});

for (const [fault, reason] of [
  ["write:error=ENOSPC", "no space left on device"],
  ["write:error=EIO", "i/o error"],
  ["fsync:error=EIO", "i/o error"],
  ["/^rename:error=EIO", "i/o error"],
  ["flock:error=ENOLCK", "no locks available"],
  ["read:error=EIO", "i/o error"],
]) {
  testIf(strace)(`${fault} is a clear error that changes and logs nothing`, () => {
    using box = new Sandbox();
    box.dir("old").port();
    const stderr = injecting(box.dir("shop"), fault, ...onlyOurFiles(box)).fails();
    expect(stderr).toMatch(/^error: cannot (read|write) ~\/\.config\/port-selector\/allocations\.yaml: /);
    expect(stderr.toLowerCase()).toContain(reason);
    expect([readdirSync(box.folder).sort(), box.log().length]).toEqual([SETTLED_FILES, 1]);
  });
}

testIf(strace)("an interrupted flock is tried again", () => {
  using box = new Sandbox();
  expect(injecting(box.dir("shop"), "flock:error=EINTR:when=1..3").port()).toBe(box.ports[0]);
});

testIf(namespaces)("a full disk is an error, and the store is whole once there is room", () => {
  using box = new Sandbox();
  box.provide("mount", "cp", "cat", "cmp", "rm");
  const disk = box.dir("disk").path;
  const script = `
    mount -t tmpfs -o size=64k tmpfs "$PORT_SELECTOR_HOME" && cp "${box.configPath}" "$PORT_SELECTOR_HOME"
    port-selector --name old && cp "$PORT_SELECTOR_HOME/allocations.yaml" before
    cat /dev/zero >"$PORT_SELECTOR_HOME/filler" 2>/dev/null
    port-selector; echo "exit $?"
    cmp before "$PORT_SELECTOR_HOME/allocations.yaml" && rm "$PORT_SELECTOR_HOME/filler" && port-selector`;
  const shop = box.dir("shop").with({ env: { PORT_SELECTOR_HOME: disk } });
  const { stdout, stderr } = shop.exec(["unshare", "--mount", "/bin/sh", "-c", script]);
  expect(stdout).toBe(`${box.ports[0]}\nexit 1\n${box.ports[1]}\n`);
  expect(stderr).toStartWith("error: cannot write ~/disk/allocations.yaml: no space left on device\n");
});
