import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { repository } from "../support/git";
import { linux, testIf, tool } from "../support/needs";
import { Directory, Sandbox } from "../support/sandbox";

const EXIT = { mine: 0, free: 2, foreign: 3, unknown: 4 };

/** What `--check` says in `owner` while a server works in `working`. */
async function verdict(owner: Directory, working: Directory) {
  const server = await working.serve(owner.port());
  const { stdout, code } = owner.run("--check");
  await server.stop();
  const word = stdout.split(" ")[1];
  expect(code).toBe(EXIT[word]);
  return word;
}

testIf(tool("git"))("subfolders and the checkout's root are mine; other worktrees are not, even nested", async () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  const [nested, sibling, web] = [worktree("shop/.trees/fix"), worktree("shop-2"), box.dir("shop/apps/web")];
  box.dir("shop/docs").write(".port-selector.yaml", "");

  const cases = [
    [main, main, "mine"],
    [main, web, "mine"],
    [web, main, "mine"],
    [web, box.dir("shop/apps"), "foreign"],
    [web, box.dir("shop/apps/api"), "foreign"],
    [main, sibling, "foreign"],
    [main, nested, "foreign"],
    [main, box.dir("shop/.trees/fix/src"), "foreign"],
    [nested, main, "foreign"],
    [main, box.dir("shop/docs"), "foreign"],
    [main, new Directory(box, "/"), "unknown"],
  ];
  for (const [owner, working, expected] of cases) {
    expect(await verdict(owner, working), `${owner.path} sees ${working.path}`).toBe(expected);
  }
});

testIf(tool("git"))("the home folder owns only what works exactly there, even as a dotfiles checkout", async () => {
  using box = new Sandbox();
  const { main: home } = repository(box, ".");
  expect(await verdict(home, home)).toBe("mine");
  expect(await verdict(home, box.dir("shop"))).toBe("foreign");
  expect(await verdict(box.dir("shop"), home)).toBe("foreign");
  expect(await verdict(new Directory(box, box.root), box.dir("shop"))).toBe("foreign");
});

test("an entry recorded through a symlink owns the server in the real directory", async () => {
  using box = new Sandbox();
  symlinkSync(box.dir("real").path, join(box.home, "link"));
  box.seed({ [box.ports[0]]: { directory: join(box.home, "link") } });
  expect(await verdict(new Directory(box, join(box.home, "link")), box.dir("real"))).toBe("mine");
});

testIf(linux)("a server in a deleted directory is foreign to a new one at the same path", async () => {
  using box = new Sandbox();
  const port = box.dir("shop").port();
  const { pid } = await box.dir("shop").serve(port);
  box.dir("shop").remove();
  const stdout = `${port} foreign devserver (pid=${pid}, cwd=~/shop (deleted))\n`;
  const stderr = expect.stringMatching(/^hint: .*\n {4}port-selector --kill -C ~\/shop --name main\n$/);
  expect(box.dir("shop").run("--check")).toEqual({ stdout, stderr, code: 3 });
  expect(await verdict(box.dir("x (deleted)"), box.dir("x (deleted)"))).toBe("mine");
});

test("one foreign listener among several makes the port foreign", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  await shop.serve(port);
  await box.dir("blog").serve(port, { host: "::1" });
  expect(shop.run("--check")).toMatchObject({ stdout: expect.stringContaining("cwd=~/blog"), code: 3 });
});

testIf(linux)("an engine's proxy with no container is unknown, wherever it works, and is never signalled", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  symlinkSync(process.execPath, join(box.bin, "rootlessport"));
  const proxy = await shop.serve(shop.port(), { program: "rootlessport" });
  expect([shop.run("--check").code, shop.run("--kill", "--force").code]).toEqual([4, 4]);
  expect(proxy.child.signalCode).toBeNull();
  expect(shop.run("--check").stdout).toContain(`pid=${proxy.pid}`);
});
