import { describe, expect, test } from "bun:test";
import { chmodSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "../../src/common/attempt";
import { testIf } from "../support/needs";
import { fetchText } from "../support/ports";
import type { Enclosure } from "../support/processes";
import { type Directory, SERVER, until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { injecting, namespaces, strace, unprivileged } from "../support/system";
import { killOutright, onlyKeeper } from "./support/keepers";
import { launchFiles, linesIn, onSmallDisk, SERVE, servingBox, sh, waiting } from "./support/serving";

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

for (const [spoil, reason] of [
  ["fill", "no space left"],
  ['mount --bind -o ro "$1" "$1"', "read-only"],
]) {
  testIf(namespaces)(`after \`${spoil}\` a server can be stopped, and none is started`, () => {
    using box = servingBox();
    const start = 'port-selector --start -- sh -c "$2"';
    const { stdout, stderr, code } = onSmallDisk(box, `${start}; ${spoil}; port-selector --kill; ${start}`);
    expect(stdout).toMatch(/^\d+\nStopped devserver .*\n$/);
    expect(stderr).toMatch(new RegExp(`^error: .*${reason}.*\nhint: .*PORT_SELECTOR_HOME`, "m"));
    expect([code, linesIn(box.dir("shop"), "starts"), box.commands()]).toEqual([1, 1, []]);
  });
}

testIf(namespaces)("a --restart whose server fails on a disk with no room for its log gives that cause", () => {
  using box = servingBox();
  box.provide("truncate");
  const start = 'port-selector --start -- sh -c "[ ! -e failing ] || exit 1; $2"';
  const spoil = 'fill; truncate -s -4K "$1/filler"; : >failing';
  const { stderr, code } = onSmallDisk(box, `${start}; ${spoil}; port-selector --restart`);
  expect([code, stderr]).toEqual([5, expect.stringMatching(/no space left on device; that may be the cause/)]);
});

testIf(namespaces)("a disk that fills once the server is launched fails no --with, and leaves no server", () => {
  using box = servingBox();
  const outcome = onSmallDisk(box, 'port-selector --with "echo first; sleep 0.2; fill; $2" -- page');
  expect([outcome, box.commands()]).toEqual([{ stdout: `${box.dir("shop").path}\n`, stderr: "", code: 0 }, []]);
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
      expect([shop.run("--kill").code, box.withoutKeepers()], step).toEqual([0, []]);
      // No one knows of a keeper that is still loading. It starts nothing, and ends by itself.
      await expectLeft(box, []);
    }
    expect(leftSomething).toEqual(new Set([false, true]));
    expect(launchFiles(box, ".json").length).toBeLessThanOrEqual(2);
  },
);

describe("when a --start is killed with -9 before its keeper has started the server", () => {
  const test = testIf(strace);

  /** Leaves the keeper suspended, and gives a function that lets it run to its end. */
  async function abandonKeeper(box: Enclosure, shop: Directory) {
    const resume = (pid: number | undefined) => attempt(() => box.signal(pid, "SIGCONT"));
    const starter = () => box.processes(/^\S*port-selector --start/)[0]?.pid;
    // Each process is suspended once it has its first lock, and only the command is let go on.
    injecting(shop, "flock:signal=STOP:when=1").start("--start", ...sh(`echo >>abandoned; ${SERVE}`));
    await until(() => {
      if (box.keepers().length === 0) resume(starter());
      return launchFiles(box, "-keeper.lock").length > 0;
    });
    await killOutright(box, starter());
    const { pid } = onlyKeeper(box);
    return () =>
      until(() => {
        resume(pid);
        return !box.isAlive(pid);
      });
  }

  test("nothing comes up after a --kill", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const releaseKeeper = await abandonKeeper(box, shop);
    shop.ok("--kill");
    await releaseKeeper();
    await expectLeft(box, []);
    expect(linesIn(shop, "abandoned")).toBe(0);
  });

  for (const args of [
    ["--start", ...sh(SERVE)],
    ["--restart", ...sh(SERVE)],
    ["--with", SERVE, ...sh('echo "$PORT"')],
  ]) {
    test(`a ${args[0]} waits for that keeper to end, and starts a server of its own`, async () => {
      using box = servingBox();
      const shop = box.dir("shop");
      const releaseKeeper = await abandonKeeper(box, shop);
      const next = await waiting(shop, ...args);
      await releaseKeeper();
      expect(await next.finished).toEqual({ stdout: `${box.ports[0]}\n`, stderr: "", code: 0 });
      expect([linesIn(shop, "abandoned"), linesIn(shop, "starts")]).toEqual([0, 1]);
      shop.ok("--kill");
      await expectLeft(box, []);
    });
  }
});
