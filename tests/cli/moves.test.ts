import { expect } from "bun:test";
import { cpSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { birthTimes } from "../support/birth-times";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { type Directory, Sandbox } from "../support/sandbox";
import { injecting, strace } from "../support/system";

const test = testIf(birthTimes, tool("git"));
const PROJECT = { ".port-selector.yaml": "ports: [web, api]", "src/index.ts": "" };

function move(directory: Directory, to: string): Directory {
  renameSync(directory.path, join(directory.box.home, to));
  return directory.box.dir(to);
}

/** Each recorded port's directory, from the home folder. */
function places(box: Sandbox) {
  const entries = Object.entries(box.entries());
  return Object.fromEntries(entries.map(([port, { directory }]) => [port, directory.slice(box.home.length + 1)]));
}

test("a moved worktree keeps its ports and locks, and a writing command records and logs the move", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop", PROJECT);
  const old = worktree("old");
  const [web, api] = [old.port(), old.port("--name", "api")];
  old.ok("--lock", "--name", "api");
  git(box, main.path, "worktree", "move", old.path, "../new");

  expect(box.dir("new/src").port()).toBe(web);
  const { path } = box.dir("new");
  expect(box.entries()[api]).toMatchObject({ directory: path, locked: true, linked_worktree: path });
  expect(box.log().slice(3)).toEqual([
    `ALLOC_MOVE port=${web} dir=${path} name=web from=${old.path}`,
    `ALLOC_MOVE port=${api} dir=${path} name=api from=${old.path}`,
    `ALLOC_UPDATE port=${web} dir=${path} name=web`,
  ]);
  expect(box.dir("old").port()).toBe(api + 1);
});

test("the commands that never write see a move, and its running server", async () => {
  using box = new Sandbox();
  const old = box.dir("old");
  const port = old.port();
  const server = await old.serve(port);
  const moved = move(old, "new");
  const before = [box.storeText(), box.log()];

  expect([moved.port("--peek"), box.dir("").port("--peek", "-C", "new"), moved.port("--wait")]).toEqual([
    port,
    port,
    port,
  ]);
  expect(box.dir("new/sub").json("--list")).toMatchObject([{ port, directory: moved.path }]);
  expect(moved.ok("--check")).toStartWith(`${port} mine`);
  expect(moved.ok("--prune", "--dry-run")).toBe("Nothing to prune.\n");
  expect(moved.ok("--kill")).toStartWith("Stopped");
  await server.finished;
  moved.fails("--lock", 1);
  expect([box.storeText(), box.log()]).toEqual(before);
});

test("the entries of subfolders and nested worktrees follow, however old, and no neighbour's do", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  box.seed({ 101: { directory: box.dir("shop/old").path }, 102: { directory: `${main.path}-fix` } });
  const [root, sub, nested] = [main, box.dir("shop/docs"), worktree("shop/.trees/x")].map((place) => place.port());
  move(main, "store");

  // Its `.git` now leads nowhere, until `git worktree repair`.
  expect(box.dir("store/.trees/x").port()).toBe(nested);
  expect(places(box)).toEqual({
    101: "store/old",
    102: "shop-fix",
    [root]: "store",
    [sub]: "store/docs",
    [nested]: "store/.trees/x",
  });
  expect(box.entries()[nested].linked_worktree).toBe(join(box.home, "store/.trees/x"));
});

test("a subfolder follows its own move, also out of a worktree", () => {
  using box = new Sandbox();
  repository(box, "shop").worktree("fix");
  const [docs, other] = [box.dir("fix/docs").port(), box.dir("fix").port()];
  expect(move(box.dir("fix/docs"), "manual").port()).toBe(docs);
  expect(box.dir("").ok("--prune")).toBe("Nothing to prune.\n");
  expect(places(box)).toEqual({ [docs]: "manual", [other]: "fix" });
});

test("a copy gets new ports, and so does a new directory with a removed one's inode", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  cpSync(shop.path, join(box.home, "copy"), { recursive: true, preserveTimestamps: true });
  shop.remove();
  // Most file systems hand the inode out again at once.
  expect([box.dir("new").port(), box.dir("copy").port()]).toEqual([port + 1, port + 2]);
});

test("entries stay with a path that still exists, and a port that was issued meanwhile is kept", () => {
  using box = new Sandbox();
  const [main, api] = [box.dir("old").port(), box.dir("old").port("--name", "api")];
  const moved = move(box.dir("old"), "new");
  const successor = box.dir("old");
  const fresh = moved.port();
  expect(places(box)).toEqual({ [main]: "old", [api]: "old", [fresh]: "new" });

  successor.remove();
  expect(moved.port()).toBe(fresh);
  expect(places(box)).toEqual({ [main]: "old", [api]: "new", [fresh]: "new" });
});

test("a watcher's folder, or a symlink, at the old path does not hold the ports back", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop", PROJECT);
  const [watched, linked] = [worktree("shop/a").port(), box.dir("b").port()];
  git(box, main.path, "worktree", "move", "a", "../a2");
  box.dir("shop/a/.next").run();
  move(box.dir("b"), "b2");
  symlinkSync("b2", join(box.home, "b"));
  expect([box.dir("a2").port(), box.dir("b2").port()]).toEqual([watched, linked]);
});

test("an earlier directory's entries at the new path give way where the names meet", () => {
  using box = new Sandbox();
  const earlier = box.dir("new");
  const [locked, unlocked, db] = ["main", "api", "db"].map((name) => earlier.port("--name", name));
  earlier.ok("--lock");
  const old = box.dir("old");
  old.write(".port-selector.yaml", "ports: [web, api]");
  const [web, api] = [old.port(), old.port("--name", "api")];
  earlier.remove();

  const moved = move(old, "new");
  expect(moved.port("--peek")).toBe(web);
  const stderr = expect.stringMatching(`^warning: dropped locked port ${locked} for 'main' in ~/new.*\n$`);
  expect(moved.run()).toEqual({ stdout: `${web}\n`, stderr, code: 0 });
  expect(box.recordedPorts()).toEqual([db, web, api]);
  expect(box.log()).toContain(`ALLOC_DELETE port=${unlocked} dir=${moved.path} name=api reason=superseded`);
});

test("--prune finds what has moved around it, was renamed, or is a worktree of its repository", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  const paths = ["code/mono/apps/web", "code/blog", "work/draft", "work/removed"];
  const [web, blog, draft, removed] = paths.map((path) => box.dir(path).port());
  const tree = worktree("shop/.trees/x").port();
  move(box.dir("code"), "src");
  move(box.dir("work/draft"), "work/final");
  box.dir("work/removed").remove();
  git(box, main.path, "worktree", "move", ".trees/x", box.dir("far/away").path);

  expect(main.json("--prune", "--dry-run").map(({ port }) => port)).not.toContain(tree);
  box.dir("far/away/x").port();
  expect(box.dir("src/mono").json("--prune")).toMatchObject([{ port: removed }]);
  expect(places(box)).toEqual({
    [web]: "src/mono/apps/web",
    [blog]: "src/blog",
    [draft]: "work/final",
    [tree]: "far/away/x",
  });
});

test("an entry without marks moves only once a command has marked it", () => {
  using box = new Sandbox();
  box.seed({ 101: { directory: box.dir("a").path }, 102: { directory: box.dir("a").path, name: "api" } });
  move(box.dir("a"), "b").fails("--peek");
  expect(move(box.dir("b"), "a").port()).toBe(101);
  expect(move(box.dir("a"), "b").port("--name", "api")).toBe(102);
});

testIf(strace)("where the system gives no birth time, nothing moves", () => {
  using box = new Sandbox();
  const withoutStatx = (directory: Directory) => injecting(directory, "statx:error=ENOSYS");
  const port = withoutStatx(box.dir("old")).port();
  expect(box.entries()[port]).not.toHaveProperty("directory_id");
  expect(withoutStatx(move(box.dir("old"), "new")).port()).toBe(port + 1);
});

test("a lookup decodes the store once, even where it looks before it locks", () => {
  using box = new Sandbox();
  repository(box, "shop", PROJECT).worktree("fix").port();
  for (const place of ["fix", "fix/src", "plain"]) {
    expect(
      box
        .dir(place)
        .run("--verbose")
        .stderr.match(/store: (read|the layout)/g),
    ).toEqual(["store: read"]);
  }
});
