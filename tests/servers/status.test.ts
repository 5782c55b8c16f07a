import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import type { Enclosure } from "../support/processes";
import { BINARY, type Directory, SERVER, until } from "../support/sandbox";
import { strace, traced } from "../support/system";
import { inTerminal } from "../support/terminal";
import { killOutright, statusOf } from "./support/keepers";
import { alsoServe, SERVE, servingBox, sh, unknownListener } from "./support/serving";

const testWithGit = testIf(tool("git"));

function shopOf(box: Enclosure, project = "ports: [web, db]") {
  const { main, worktree } = repository(box, "code/shop", { ".port-selector.yaml": project });
  git(box, main.path, "branch", "-M", "main");
  const onBranch = (path: string, branch: string) => {
    const tree = worktree(path);
    git(box, tree.path, "switch", "-qc", branch);
    return tree;
  };
  return { main, onBranch };
}

/** Its cells, with a mark for each number that varies. */
function cellsOf(text: string): string[] {
  const lines = text.trimEnd().split("\n");
  return lines.map((line) => line.replace(/ \d+ +\d+s$/, " PID  AGE").replace(/ {2,}/g, " | "));
}

async function onTerminal(directory: Directory, columns: number): Promise<string> {
  const command = ["/bin/sh", "-c", `'${BINARY}' --status; echo END; read _`];
  const { screen } = inTerminal(directory, command, { columns });
  await until(() => screen().includes("END"), screen);
  return screen().replaceAll("\r", "").split("END")[0];
}

testWithGit("shows a repository's worktrees together, each with its branch and state", async () => {
  using box = servingBox();
  const { main, onBranch } = shopOf(box);
  const [fix, old] = [onBranch("code/shop/.trees/fix", "fix-login"), onBranch("code/old", "old")];
  // Issued against the project file's order.
  const [db, web] = [main.port("--name", "db"), main.port("--start", ...sh(SERVE))];
  const [stolen, orphaned] = [fix.port(), old.port()];
  await main.serve(stolen);
  await old.serve(orphaned);
  git(box, main.path, "worktree", "remove", "--force", old.path);

  const text = fix.ok("--status");
  expect(cellsOf(text)).toEqual([
    "~/code/shop",
    " | WORKTREE | BRANCH | NAME | ADDRESS | STATE | PROCESS | UP",
    ` | . | main | web | http://localhost:${web} | running | devserver PID | AGE`,
    ` | db | localhost:${db} | stopped`,
    ` | .trees/fix | fix-login | web | http://localhost:${stolen} | foreign | devserver PID | AGE`,
    ` | ../old | - | web | http://localhost:${orphaned} | orphan | devserver PID | AGE`,
    "",
    "To stop the orphans, run: port-selector --prune --kill",
  ]);
  const columns = text
    .split("\n")
    .slice(1, 6)
    .map((line) => line.search(/STATE|running|stopped|foreign|orphan/));
  expect(new Set(columns).size).toBe(1);

  main.ok("--prune", "--kill");
  expect(main.ok("--status")).not.toContain("old");
});

test("puts the current directory first, gives names with `ready` a URL, and leaves external entries out", async () => {
  using box = servingBox();
  const [blog, shop] = [box.dir("blog"), box.dir("shop\x1b[2J")];
  expect(shop.ok("--status")).toBe("No port allocations found.\n");
  expect(shop.json("--status")).toEqual([]);
  shop.write(".port-selector.yaml", "ports:\n  web:\n  api: { ready: /health }\n");
  const [first, api, spare] = [blog.port(), shop.port("--name", "api"), shop.port("--name", "spare")];
  await unknownListener(blog, first);
  await blog.serve(box.ports[9]);
  blog.run("--scan");
  expect(box.entries()[box.ports[9]].status).toBe("external");

  const header = " | WORKTREE | BRANCH | NAME | ADDRESS | STATE | PROCESS | UP";
  expect(cellsOf(shop.ok("--status"))).toEqual([
    "~/shop\\u001b[2J",
    header,
    ` | . | - | api | http://localhost:${api} | stopped`,
    ` | spare | localhost:${spare} | stopped`,
    "",
    "~/blog",
    header,
    ` | . | - | main | http://localhost:${first} | unknown | ssh PID | AGE`,
  ]);

  shop.write(".port-selector.yaml", "ports: [broken");
  expect(blog.ok("--status")).toContain(`localhost:${api}`);
  expect(box.dir("shop\x1b[2J/src").run("--status")).toEqual({
    stdout: expect.stringContaining(`localhost:${api}`),
    stderr: expect.stringMatching(/^warning: .*\.port-selector\.yaml.*line 1/),
    code: 0,
  });
});

test("says that a server is not listening while only its watcher lives", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const port = shop.port("--start", ...sh(`(${SERVE}); sleep 600`));
  await killOutright(box, statusOf(shop).listener.pid);
  expect(cellsOf(shop.ok("--status"))[2]).toBe(` | . | - | main | http://localhost:${port} | stopped | not listening`);
});

test("--json gives the living process of a server that has put itself in the background", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.port("--start", ...sh(`sleep 600 & ${alsoServe("$PORT")}`));
  await until(() => box.commands(/^sh /).length === 0);
  expect(statusOf(shop).launch.pid).toBe(box.processes(/server\.ts \d+$/)[0].pid);
});

testWithGit("fits 80 columns of a terminal, in colour, and shortens nothing for a pipe", async () => {
  using box = servingBox();
  const { main, onBranch } = shopOf(box);
  const tree = onBranch("code/shop/.claude/worktrees/a-rather-long-name", "feature/a-rather-long-branch");
  tree.port("--start", ...sh(SERVE));

  const screen = await onTerminal(main, 80);
  expect(screen).toContain("\x1b[32mrunning");
  expect(Math.max(...screen.split("\n").map((line) => Bun.stringWidth(line))), screen).toBeLessThanOrEqual(80);
  expect(screen).toMatch(/…\S*long-name +…\S*branch +web +http:\/\/localhost:\d+/);
  expect(main.ok("--status")).toContain(".claude/worktrees/a-rather-long-name  feature/a-rather-long-branch  web");
});

testWithGit("--json adds each allocation's state, branch and launch", async () => {
  using box = servingBox();
  const { main, onBranch } = shopOf(box);
  const fix = onBranch("code/fix", "fix-login");
  main.port("--start", "--", "devserver", SERVER, "{port}");
  fix.start("--", "devserver", SERVER);
  fix.port("--wait");

  const [web, db, other] = main.json("--status");
  const started_at = expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/);
  expect([web, db, other]).toMatchObject([
    {
      state: "running",
      branch: "main",
      launch: { pid: web.listener.pid, command: ["devserver", SERVER, "{port}"], started_at },
    },
    { state: "stopped", branch: "main", launch: null },
    { state: "running", branch: "fix-login", launch: { pid: other.listener.pid, log: null } },
  ]);
  expect(readFileSync(web.launch.log, "utf8")).toBe("ready\n");
});

testIf(tool("git"), strace)("writes nothing, and starts no git", () => {
  using box = servingBox();
  box.provide("git");
  const { main, onBranch } = shopOf(box);
  main.port("--start", ...sh(SERVE));
  onBranch("code/fix", "fix-login").port();
  const { under, trace } = traced(main, "-e", "trace=%file");
  expect(under.ok("--status")).toContain("fix-login");
  expect(trace().filter((line) => line.includes("execve("))).toHaveLength(1);
  const writes = /O_WRONLY|O_RDWR|O_CREAT|^\d+ +(mkdir|rename|unlink|utime|chmod)/;
  expect(trace().filter((line) => writes.test(line) && line.includes(box.root))).toEqual([]);
});
