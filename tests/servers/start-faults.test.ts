import { expect, test } from "bun:test";
import { chmodSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { testIf } from "../support/needs";
import { fetchText } from "../support/ports";
import { SERVER } from "../support/sandbox";
import { namespaces, strace, unprivileged } from "../support/system";
import { launchFiles, linesIn, SERVE, servingBox, sh } from "./support/serving";

test("where no log can be kept, nothing starts, and the error gives the way out", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  mkdirSync(join(box.folder, "launches"));
  const user = unprivileged(shop);
  chmodSync(join(box.folder, "launches"), 0o500);
  const { stdout, stderr, code } = user.run("--start", ...sh("echo >>starts"));
  expect([stdout, code, linesIn(shop, "starts")]).toEqual(["", 1, 0]);
  expect(stderr).toMatch(/^error: cannot keep the server's log in .*permission denied\nhint: .*PORT_SELECTOR_HOME/);
});

testIf(namespaces)("a full or read-only disk starts nothing, and keeps no server from being used or stopped", () => {
  using box = servingBox();
  box.provide("mount", "ls");
  const shop = box.dir("shop");
  const script = `
    mount -t tmpfs -o size=64k disk "$1"; export PORT_SELECTOR_HOME=$1; cat '${box.configPath}' >"$1/config.yaml"
    say() { "$@" >/dev/null; echo $?; }
    fill() { cat /dev/zero >>"$PORT_SELECTOR_HOME/filler" 2>/dev/null; }
    for spoil in fill 'mount -o remount,ro disk'; do
      say port-selector --start -- sh -c "$2"
      $spoil
      say port-selector --start -- sh -c "$2"
      say port-selector --with "$2" -- page
      say port-selector --kill
      say port-selector --start -- sh -c "$2"
      mount -o remount,rw disk; : >"$1/filler"
    done
    port-selector --with "$2" -- sh -c 'cat /dev/zero >>"$PORT_SELECTOR_HOME/filler" 2>/dev/null; page'`;
  const { stdout, stderr } = shop.exec([
    "unshare",
    "--mount",
    "/bin/sh",
    "-c",
    script,
    "sh",
    box.dir("disk").path,
    SERVE,
  ]);
  expect(stdout, stderr).toBe(`${"0\n0\n0\n0\n1\n".repeat(2)}${shop.path}\n`);
  expect(stderr).toMatch(/cannot keep the server's log .*no space left.*cannot keep the server's log .*read-only/s);
  expect([linesIn(shop, "starts"), box.commands()]).toEqual([3, []]);
});

testIf(strace)(
  "kill -9 at each step of a --start leaves only what --kill stops, or the next --start replaces",
  async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port();
    // Without -f, strace follows only our main thread, and lets the server go.
    const under = (...options: string[]) =>
      shop.with({ wrapper: ["strace", "-o", join(shop.path, "trace"), ...options] });
    const args = ["--start", ...sh(`sleep 600 & sleep 0.1; exec devserver '${SERVER}'`)];

    under("-e", "trace=flock,mkdir,mkdirat,/^rename,vfork,clone,clone3,pidfd_open").port(...args);
    shop.ok("--kill");
    const calls = shop.read("trace").match(/^\w+(?=\()/gm);
    const steps = calls
      .map(
        (call, index) => `${call}:signal=KILL:when=${calls.slice(0, index + 1).filter((each) => each === call).length}`,
      )
      .slice(calls.indexOf("flock"));

    const leftSomething = new Set();
    for (const [index, step] of steps.entries()) {
      under("-e", `inject=${step}`).run(...args);
      leftSomething.add(box.commands().length > 0);
      if (index % 2 === 1) {
        expect(shop.port(...args), step).toBe(port);
        expect([await fetchText(port), box.commands(/^sleep 600/).length], step).toEqual([shop.path, 1]);
      }
      expect([shop.run("--kill").code, box.commands()], step).toEqual([0, []]);
    }
    expect(leftSomething).toEqual(new Set([false, true]));
    expect(launchFiles(box, ".json").length).toBeLessThanOrEqual(2);
  },
);
