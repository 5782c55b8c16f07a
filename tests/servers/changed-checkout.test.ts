// Git changes the directory under its running servers.
import { describe, expect, test } from "bun:test";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { naming, withLine } from "./support/output";
import { CHAIN, portsOf, projectIn, runningIn, starting, stopping, takeEvents } from "./support/project";
import { linesIn, SERVE, servingBox, sh, testing } from "./support/serving";

describe("a directory that is removed and made again", () => {
  testIf(tool("git"))("as a worktree has its old server stopped by the next start", () => {
    using box = servingBox();
    const { main, worktree } = repository(box, "shop");
    const port = worktree("fix").port("--start", ...sh(SERVE));
    git(box, main.path, "worktree", "remove", "--force", join(box.home, "fix"));
    const again = worktree("fix");
    expect(again.run("--start", ...sh(SERVE))).toMatchObject({ stdout: `${port}\n`, code: 0 });
    expect([linesIn(again, "starts"), box.commands(/server\.ts/).length]).toEqual([1, 1]);
  });

  test("has its whole old stack stopped first", () => {
    using box = servingBox();
    expect(projectIn(box, CHAIN).run("--start").code).toBe(0);
    box.dir("shop").remove();
    const shop = projectIn(box, CHAIN);
    expect(shop.run("--start")).toEqual({
      stdout: portsOf(shop, "web"),
      stderr: withLine("Stopping", "app web"),
      code: 0,
    });
    expect([takeEvents(shop), runningIn(box)]).toEqual([starting("db", "api", "web"), ["api", "db", "web"]]);
  });

  test("keeps a server that a --with still uses", async () => {
    using box = servingBox();
    await testing(box.dir("shop"), "tests");
    const servers = box.processes(/devserver/);
    box.dir("shop").remove();
    expect([box.dir("shop").run("--start", ...sh(SERVE)).code, box.processes(/devserver/)]).toEqual([3, servers]);
  });

  test("keeps what was started there by hand", async () => {
    using box = servingBox();
    const old = box.dir("shop");
    const server = await old.serve(old.port());
    old.remove();
    expect(box.dir("shop").run("--start", ...sh(SERVE))).toMatchObject({ stderr: naming("--kill"), code: 3 });
    expect(server.child.exitCode ?? server.child.signalCode).toBeNull();
  });
});

test("on a branch with no project file, --restart says so, and --start names what still runs", async () => {
  using box = servingBox();
  const shop = projectIn(box, "ports:\n  web: { run: app web }\n");
  const port = Number(shop.run("--start").stdout);
  rmSync(join(shop.path, ".port-selector.yaml"));
  expect(shop.fails("--restart")).toEqual(naming("'web'", ".port-selector.yaml, which is no longer in ~/shop"));
  expect(await fetchText(port)).toBe("web");

  const { stderr, code } = shop.run("--start", ...sh(SERVE));
  expect([code, stderr]).toEqual([0, withLine("warning", "'web' is still running", port, "app web")]);
  expect(stderr).toContain("\n    port-selector --kill --name web\n");
  shop.ok("--kill", "--name", "web");
  expect(runningIn(box)).toEqual([]);
});

test("with a merge conflict in the project file, --logs, --status and --kill work from the records", () => {
  using box = servingBox();
  const shop = projectIn(box, CHAIN);
  expect(shop.run("--start").code).toBe(0);
  takeEvents(shop);
  shop.write(".port-selector.yaml", CHAIN.replace("  api:", "<<<<<<< HEAD\n  api:"));
  const stderr = withLine("warning", "line 3: a merge conflict is not resolved");
  expect(shop.fails("--start")).toEqual(withLine("error", "line 3: a merge conflict"));
  expect(shop.run("--logs")).toEqual({ stdout: "web starts\nweb listens\n", stderr, code: 0 });
  expect(shop.run("--status")).toEqual({ stdout: naming("web", "running"), stderr, code: 0 });
  expect(shop.run("--kill")).toMatchObject({ stderr, code: 0 });
  expect(takeEvents(shop)).toEqual(stopping("web", "api", "db"));
});
