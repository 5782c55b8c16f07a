import { expect } from "bun:test";
import { chmodSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { Sandbox } from "../support/sandbox";
import { isAlive, unprivileged } from "../support/system";

const test = testIf(tool("git"));
const PROJECT = { ".port-selector.yaml": "ports: [web, api]" };

/** A project with a nested worktree, each with a port. `remove` takes the worktree away as a running Next.js sees it. */
function nested(box: Sandbox, files: Record<string, string> = PROJECT) {
  const { main, worktree } = repository(box, "shop", files);
  const tree = worktree("shop/.trees/x");
  const remove = (leftover: string | null = ".next") => {
    git(box, main.path, "worktree", "remove", "--force", tree.path);
    if (leftover) box.dir(join("shop/.trees/x", leftover));
  };
  return { main, tree, worktree, remove, outer: main.port(), inner: tree.port() };
}

/** As the Go tool, or release 3b0fb1d before it, would have left the store. */
function dropMarks(box: Sandbox) {
  writeFileSync(box.storePath, box.storeText().replace(/ +(directory_id|linked_worktree|file_system): .*\n/g, ""));
}

const portsOf = (allocations) => allocations.map(({ port }) => port);

test("in a leftover, below it and through -C, commands act on its entries and never on the outer project's", () => {
  using box = new Sandbox();
  const { main, tree, remove, outer, inner } = nested(box);
  const before = box.entries()[outer];
  remove();

  const below = box.dir("shop/.trees/x/.next");
  expect([tree.port("--peek"), below.port("--peek"), main.port("--peek", "-C", below.path)]).toEqual([
    inner,
    inner,
    inner,
  ]);
  const stderr = expect.stringMatching(/^warning: ~\/shop\/\.trees\/x is left over from a worktree .*--force\n$/s);
  expect(below.run()).toEqual({ stdout: `${inner}\n`, stderr, code: 0 });
  expect(tree.json("--lock")).toMatchObject([{ port: inner, locked: true }]);
  expect(tree.json("--name", "api")).toMatchObject([{ port: inner + 1, directory: tree.path }]);
  expect(portsOf(below.json("--forget"))).toEqual([inner, inner + 1]);
  expect(box.entries()).toEqual({ [outer]: before });
});

for (const [state, leftover, old] of [
  ["a leftover", ".next", false],
  ["a leftover with entries too old to tell", ".next", true],
  ["a path that is gone", null, false],
  ["a path that is gone, with old entries", null, true],
] as const) {
  test(`--check -C and --kill -C of ${state} leave the outer project's server alone`, async () => {
    using box = new Sandbox();
    const { main, tree, remove, outer, inner } = nested(box);
    const server = await main.serve(outer);
    remove(leftover);
    if (old) dropMarks(box);
    expect(main.run("--check", "-C", tree.path)).toEqual({ stdout: `${inner} free\n`, stderr: "", code: 2 });
    expect(main.ok("--kill", "-C", ".trees/x")).toBe(`Port ${inner} is already free\n`);
    expect(isAlive(server.pid)).toBe(true);
  });
}

test("--check -C of an ordinary subfolder still means its project", () => {
  using box = new Sandbox();
  const { main } = repository(box, "shop");
  box.dir("shop/docs").port();
  main.write(".port-selector.yaml", "");
  const port = main.port();
  expect(main.run("--check", "-C", "docs").stdout).toBe(`${port} free\n`);

  box.seed({ [port]: { directory: main.path }, 101: { directory: box.dir("shop/docs").path, status: "external" } });
  expect(main.run("--check", "-C", "docs").stdout).toBe(`${port} free\n`);
});

test("a path that is gone has no name but main for --peek and --unlock", () => {
  using box = new Sandbox();
  box.seed({ 101: { directory: join(box.home, "gone"), name: "api", locked: true } });
  for (const action of ["--peek", "--unlock"]) expect(box.dir("").fails(action, "-C", "gone")).toContain("name 'main'");
});

for (const leftover of [".next", null]) {
  test(`the outer project does not take a removed worktree's entries for a subfolder's (left: ${leftover})`, () => {
    using box = new Sandbox();
    const { main, tree, remove, outer, inner } = nested(box);
    tree.ok("--lock");
    remove(leftover);
    expect(main.fails("--lock", inner)).toContain("is locked by ~/shop/.trees/x");
    expect(main.fails("--unlock", inner)).toContain("is allocated to ~/shop/.trees/x");
    expect(portsOf(main.json("--forget"))).toEqual([outer]);
    expect(box.entries()[inner].locked).toBe(true);
  });
}

test("--prune removes a leftover's entries, new ones too, and with --force there the folder is an ordinary one again", () => {
  using box = new Sandbox();
  const { main, tree, remove, outer, inner } = nested(box);
  remove();
  tree.run("--name", "web", "--name", "api");
  expect(portsOf(main.json("--prune"))).toEqual([inner, inner + 1]);
  expect(tree.fails("--peek")).toContain("no allocation found");
  tree.ok("--prune", "--force");
  expect(tree.port()).toBe(outer);
});

test("a takeover takes a leftover's port before a live directory's", () => {
  using box = new Sandbox({ size: 2, config: "freezePeriod: 0" });
  const { remove, inner } = nested(box);
  remove();
  expect(box.dir("new").run().stdout).toBe(`${inner}\n`);
});

test("a package's leftover is known too, and so is the worktree's root that had no port itself", () => {
  using box = new Sandbox();
  const { main, tree, remove, inner } = nested(box, { ...PROJECT, "apps/docs/.port-selector.yaml": "" });
  const docs = box.dir("shop/.trees/x/apps/docs").port();
  expect(portsOf(tree.json("--forget"))).toEqual([inner]);
  remove("apps/docs/.next");
  expect(box.dir("shop/.trees/x/apps/docs/.next").port("--peek")).toBe(docs);
  expect(tree.fails("--peek")).toContain("no allocation found for ~/shop/.trees/x ");
  expect(portsOf(main.json("--prune"))).toEqual([docs]);
});

test("a worktree or a clone that is put at the same path is alive, and keeps the ports", () => {
  using box = new Sandbox();
  const { main, tree, worktree, remove, inner } = nested(box);
  remove(null);
  worktree("shop/.trees/x");
  expect(main.ok("--prune")).toBe("Nothing to prune.\n");
  expect(tree.port()).toBe(inner);

  remove(null);
  git(box, main.path, "clone", "-q", ".", tree.path);
  expect(main.ok("--prune")).toBe("Nothing to prune.\n");
  expect(tree.port()).toBe(inner);
  expect(box.entries()[inner]).not.toHaveProperty("linked_worktree");
});

test("a worktree that may not be looked into is not taken for removed", () => {
  using box = new Sandbox();
  const { main, tree } = nested(box);
  const user = unprivileged(main);
  chmodSync(tree.path, 0);
  expect(user.ok("--prune", "--force")).toBe("Nothing to prune.\n");
});

test("a directory that was corrected by hand is no leftover of the worktree that its entry names", () => {
  using box = new Sandbox();
  const { path } = box.dir("blog");
  box.seed({ 101: { directory: path, linked_worktree: join(box.home, "removed") } });
  expect(box.dir("").ok("--prune")).toBe("Nothing to prune.\n");
  expect(box.dir("blog").port()).toBe(101);
});

testIf(tool("git"))("a removed worktree that stood beside its repository is still shown with it", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  const old = worktree("old");
  const [first, second] = [main.port(), old.port()];
  old.remove();
  expect(main.ok("--status").replace(/ +/g, " ").split("\n")).toEqual([
    "~/shop",
    " WORKTREE BRANCH NAME ADDRESS STATE PROCESS UP",
    expect.stringMatching(new RegExp(`^ \\. \\w+ main http://localhost:${first} stopped$`)),
    ` ../old - main http://localhost:${second} stopped`,
    "",
  ]);
});

const WAYS_TO_LOSE_ENTRIES = {
  "were forgotten": (main, old) => main.ok("--forget", "-C", old.path),
  "were pruned": (main) => main.ok("--prune", "--kill", "--force"),
  "moved away": (main) => main.box.dir("moved").port(),
};

for (const [way, loseEntries] of Object.entries(WAYS_TO_LOSE_ENTRIES)) {
  testIf(tool("git"))(`a leftover whose entries ${way} still never acts on the project around it`, async () => {
    using box = new Sandbox();
    const { main, worktree } = repository(box, "shop", { ".port-selector.yaml": "ports: [web]\n" });
    const old = worktree("shop/.trees/x");
    const outer = main.port();
    old.port();
    const server = await main.serve(outer);
    git(
      box,
      main.path,
      "worktree",
      ...(way === "moved away" ? ["move", old.path, join(box.home, "moved")] : ["remove", old.path]),
    );
    const cache = box.dir("shop/.trees/x/.next");
    loseEntries(main, old);
    main.ok("--prune");

    for (const action of ["--kill", "--check", "--lock"]) {
      expect(main.fails(action, "-C", old.path) + cache.fails(action)).toMatch(
        /(?:(?:no allocation found for|nothing runs in) ~\/shop\/.trees\/x\s.*){2}/s,
      );
    }
    expect(main.ok("--forget", "-C", old.path)).toStartWith("No allocations found");
    expect([isAlive(server.pid), main.port()]).toEqual([true, outer]);

    old.remove();
    main.ok("--prune");
    expect(box.dir("shop/.trees/x").port()).toBe(outer);
  });
}

testIf(tool("git"))("--status shows a moved worktree in its new place before any command has run there", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  const old = worktree("old");
  old.port();
  git(box, main.path, "worktree", "move", old.path, join(box.home, "new"));
  expect(main.json("--status").map(({ directory }) => directory)).toEqual([join(box.home, "new")]);
});
