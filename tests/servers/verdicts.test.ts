// The rows of the table of verdicts that turn on launches, other checkouts, and what a process is.
import { expect, test } from "bun:test";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { linux, testIf, tool } from "../support/needs";
import { Enclosure } from "../support/processes";
import { type Directory, SERVER, until } from "../support/sandbox";
import { answers, expectLeft, launch, SERVE, serverNamed, startServing } from "../support/servers";
import { namespaces } from "../support/system";

const EXIT = { mine: 0, foreign: 3, unknown: 4 };
const withGit = testIf(tool("git"));

function enclosure(): Enclosure {
  const box = new Enclosure();
  box.provide("sh");
  return box;
}

/** What `--check` says of the server that `start` starts. `--kill` must stop it if, and only if, it is mine. */
async function verdict(owner: Directory, start: (port: number) => Promise<unknown>) {
  const box = owner.box as Enclosure;
  const port = owner.port();
  await start(port);
  const { stdout, code } = owner.run("--check");
  const word = stdout.split(" ")[1];
  expect([code, owner.run("--kill", "--force").code], stdout).toEqual([EXIT[word], EXIT[word]]);
  expect(await answers(port)).toBe(word !== "mine");
  for (const { outerPid } of box.processes().reverse()) Bun.spawnSync(["kill", "-KILL", String(outerPid)]);
  await expectLeft(box, []);
  return word;
}

const ofStrangerIn = (owner: Directory, working: Directory) => verdict(owner, (port) => working.serve(port));

const ofMemberIn = (owner: Directory, path: string) =>
  verdict(owner, (port) => launch(owner, [port], "sh", "-c", `cd '${path}' && exec ${SERVE}`));

withGit("a member is mine wherever it works, but for what is another's", async () => {
  using box = enclosure();
  const { main, worktree } = repository(box, "shop");
  repository(box, ".");
  box.dir("blog").port();
  box.dir("docs").write(".port-selector.yaml", "");
  for (const [path, expected] of [
    ["/", "mine"],
    [box.home, "mine"],
    [box.dir("data").path, "mine"],
    [worktree("shop/.trees/x").path, "foreign"],
    [box.dir("shop/.trees/x/src").path, "foreign"],
    [worktree("shop-2").path, "foreign"],
    [box.dir("blog/src").path, "foreign"],
    [box.dir("docs").path, "foreign"],
  ]) {
    expect(await ofMemberIn(main, path), path).toBe(expected);
  }
});

test("a member whose folder has been deleted is foreign", async () => {
  using box = enclosure();
  const data = box.dir("data");
  const shop = box.dir("shop");
  const start = async (port: number) => {
    await launch(shop, [port], "sh", "-c", `cd ../data && exec ${SERVE}`);
    data.remove();
  };
  expect(await verdict(shop, start)).toBe("foreign");
});

test("Homebrew's prefix is a checkout that does not count", async () => {
  using box = enclosure();
  const [prefix, data] = [box.dir("brew").path, box.dir("brew/var/db").path];
  box.dir("brew/.git");
  expect(await ofMemberIn(box.dir("shop"), data)).toBe("foreign");
  for (const spelling of [prefix, `${prefix}/`]) {
    expect(await ofMemberIn(box.dir("shop").with({ env: { HOMEBREW_PREFIX: spelling } }), data)).toBe("mine");
  }
});

test("a member is known by its process, its ancestor or its variable", async () => {
  using box = enclosure();
  box.provide("env");
  const shop = box.dir("shop");
  const unmarked = `env -u PORT_SELECTOR_LAUNCH ${SERVE}`;
  for (const [line, expected] of [
    [`exec ${unmarked}`, "mine"],
    [`${unmarked}; :`, "mine"],
    [`${SERVE} &`, "mine"],
    [`${unmarked} &`, "unknown"],
  ]) {
    expect(await verdict(shop, (port) => launch(shop, [port], "sh", "-c", `cd /; ${line}`)), line).toBe(expected);
  }
  const inSession = async () => shop.run("--start", "--", "sh", "-c", `cd /; ${unmarked} &`);
  expect(await verdict(shop, inSession)).toBe("mine");
});

test("where launches nest, the innermost says whose a process is", async () => {
  using box = enclosure();
  const [outer, inner] = [box.dir("shop"), box.dir("blog")];
  const nested = (port: number) =>
    launch(outer, [port], "port-selector", "-C", inner.path, "--", "sh", "-c", `cd / && ${SERVE} ${port}`);
  expect(await verdict(inner, nested)).toBe("mine");
  expect(await verdict(outer, nested)).toBe("unknown");
});

withGit("a submodule is part of its checkout, until it has ports or a project file", async () => {
  using box = enclosure();
  const { main } = repository(box, "shop");
  const library = repository(box, "library").main;
  for (const name of ["a", "b"]) {
    git(box, main.path, "-c", "protocol.file.allow=always", "submodule", "add", "-q", library.path, name);
  }
  const [a, b] = [box.dir("shop/a"), box.dir("shop/b")];
  expect(await ofStrangerIn(main, box.dir("shop/a/src"))).toBe("mine");

  expect(a.port()).not.toBe(main.port());
  b.write(".port-selector.yaml", "");
  expect([await ofStrangerIn(main, a), await ofStrangerIn(main, b)]).toEqual(["foreign", "foreign"]);
});

withGit("a worktree's submodule is part of that worktree alone", async () => {
  using box = enclosure();
  const { main, worktree } = repository(box, "shop");
  const tree = worktree("shop/.trees/x");
  const library = repository(box, "library").main;
  git(box, tree.path, "-c", "protocol.file.allow=always", "submodule", "add", "-q", library.path, "a");
  const submodule = box.dir("shop/.trees/x/a");
  expect([await ofStrangerIn(tree, submodule), await ofStrangerIn(main, submodule)]).toEqual(["mine", "foreign"]);
});

test.each([".jj", ".hg", ".sl"])("%s marks a checkout's root", async (mark) => {
  using box = enclosure();
  const [shop, nested] = [box.dir("shop"), box.dir("shop/vendor/other")];
  mkdirSync(join(nested.path, mark));
  expect(await ofStrangerIn(shop, nested)).toBe("foreign");
  expect(await ofStrangerIn(box.dir("shop/vendor/other/web"), nested)).toBe("mine");
});

for (const name of ["ssh", "code", "cursor", "Code Helper (Plugin)"]) {
  testIf(linux)(`${name} only forwards ports, unless it is the launched process itself`, async () => {
    using box = enclosure();
    const shop = box.dir("shop");
    const forwarder = serverNamed(box, name);
    expect(await verdict(shop, (port) => shop.serve(port, forwarder))).toBe("unknown");
    expect(await verdict(shop, (port) => launch(shop, [port], "sh", "-c", `'${name}' ${SERVER}; :`))).toBe("unknown");
    // An editor is no launch.
    if (name.includes("Helper")) return;
    expect(await verdict(shop, (port) => launch(shop, [port], name, SERVER))).toBe(name === "ssh" ? "mine" : "unknown");
  });
}

test("an editor's server on a remote machine only forwards ports", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  const script = box.dir(".vscode-server").write("cli/servers/1/server/out/server-main.js", `import "${SERVER}";`);
  expect(await verdict(shop, (port) => startServing(shop, [port], join(box.bin, "devserver"), script, port))).toBe(
    "unknown",
  );
});

testIf(linux)("a long name is shown whole", async () => {
  using box = enclosure();
  const shop = box.dir("shop");
  await shop.serve(shop.port(), serverNamed(box, "a-server-with-a-long-name"));
  expect(shop.ok("--check")).toContain(" mine a-server-with-a-long-name (pid=");
});

/** Listens, forks, and moves the parent and the child to the folders given. The child answers. */
const FORKING = `use IO::Socket::INET;
  my ($port, $parent, $child) = @ARGV;
  my $socket = IO::Socket::INET->new(LocalAddr => "127.0.0.1:$port", Listen => 5, ReuseAddr => 1, ReusePort => 1) or die;
  chdir $parent;
  if (fork) { sleep 600 }
  chdir $child;
  while (my $client = $socket->accept) { sysread $client, $_, 4096; print $client "HTTP/1.0 200 OK\\r\\n\\r\\n"; close $client }`;

testIf(tool("perl"), tool("git"))("a worker is its server's, wherever it works", async () => {
  using box = enclosure();
  const { main, worktree } = repository(box, "shop");
  const [data, other] = [box.dir("data").path, worktree("shop-2").path];
  const forked = (parent: string, child: string) =>
    verdict(main, (port) => startServing(main, [port], "perl", "-e", FORKING, port, parent, child));
  expect([await forked(".", data), await forked(".", "/")]).toEqual(["mine", "mine"]);
  expect(await forked(other, main.path)).toBe("foreign");
});

testIf(linux, tool("perl"))("a foreign socket is found beside mine, whichever came first", async () => {
  using box = enclosure();
  const [shop, blog] = [box.dir("shop"), box.dir("blog")];
  const port = shop.port();
  for (const order of [
    [shop, blog],
    [blog, shop],
  ]) {
    for (const directory of order) directory.spawn(["perl", "-e", FORKING, port, ".", "."]);
    await until(() => box.commands().length === 4);
    expect(shop.run("--check")).toMatchObject({ stdout: expect.stringContaining("cwd=~/blog"), code: 3 });
    expect([shop.run("--kill").code, box.commands().length]).toEqual([3, 2]);
    for (const { pid } of box.processes()) box.signal(pid, "SIGKILL");
    await expectLeft(box, []);
  }
});

testIf(namespaces, tool("git"))(
  "in another mount namespace, a directory is what it is, not how it is spelt",
  async () => {
    using box = enclosure();
    box.provide("mount");
    const { main, worktree } = repository(box, "shop");
    const [other, inner] = [worktree("shop 2"), box.dir("workspace")];
    const mounted = (source: Directory, target: Directory) => (port: number) => {
      const line = `mount --bind "$0" "$1" && cd "$1" && exec ${SERVE} ${port}`;
      return startServing(inner, [port], "unshare", "--mount", "sh", "-c", line, source.path, target.path);
    };
    expect(await verdict(main, mounted(other, main))).toBe("foreign");
    expect(await verdict(other, mounted(other, main))).toBe("mine");
    expect(await verdict(main, mounted(main, inner))).toBe("mine");
    expect(await verdict(inner, mounted(main, inner))).toBe("foreign");

    const onTmpfs = (port: number) => {
      const line = `mount -t tmpfs tmpfs "$PWD" && cd "$PWD" && exec ${SERVE} ${port}`;
      return startServing(main, [port], "unshare", "--mount", "sh", "-c", line);
    };
    expect(await verdict(main, onTmpfs)).toBe("foreign");
  },
);
