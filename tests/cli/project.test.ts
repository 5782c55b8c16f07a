import { expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { Sandbox } from "../support/sandbox";
import { waysToSave } from "../support/saving";

const FILE = ".port-selector.yaml";
const git = tool("git");

testIf(git)("subfolders share the project's ports, and each worktree has its own", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop", { [FILE]: "ports: [web, api]\n" });
  const [first, second, third] = box.ports;
  expect([box.dir("shop/src/deep").port(), main.port(), main.port("--name", "web")]).toEqual([first, first, first]);
  expect([worktree("shop/.trees/fix").port(), worktree("shop-2").port()]).toEqual([second, third]);
  expect(box.entries()[first]).toMatchObject({ directory: main.path, name: "web" });
});

testIf(git)("the search stops at the checkout's root and below the home folder", () => {
  using box = new Sandbox();
  box.dir(".").write(FILE, "ports: [home]");
  box.dir("code").write(FILE, "ports: [outer]");
  repository(box, "code/shop");
  const keyOf = (path: string) =>
    box
      .dir(path)
      .json()
      .map(({ directory, name }) => [directory, name])[0];
  expect(keyOf("code/shop/src")).toEqual([box.dir("code/shop/src").path, "main"]);
  expect(keyOf("code/notes")).toEqual([box.dir("code").path, "outer"]);
  expect(keyOf("other")).toEqual([box.dir("other").path, "main"]);
});

test("adding the file keeps the folder's port and its lock", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  shop.ok("--lock");
  shop.write(FILE, "ports: [web, api]");
  expect([shop.port("--peek"), shop.port(), shop.port("--name", "main"), shop.port("--name", "web")]).toEqual(
    Array(4).fill(port),
  );
  expect(box.entries()).toEqual({ [port]: expect.objectContaining({ name: "web", locked: true }) });
});

test("a file that lists main keeps it apart from the default name", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const port = shop.port();
  shop.write(FILE, "ports: [web, main]");
  expect(shop.ok("--env")).toBe(`export PORT=${port + 1}\nexport WEB_PORT=${port + 1}\nexport MAIN_PORT=${port}\n`);
});

test("an empty file only marks the project, and a range is the project's own", () => {
  using box = new Sandbox();
  box.dir("shop").write(FILE, "");
  expect(box.dir("shop/src").port()).toBe(box.dir("shop").port("--name", "main"));
  box.dir("blog").write(FILE, `portStart: ${box.ports[7]}\nportEnd: ${box.ports[8]}\n`);
  expect(box.dir("blog").port()).toBe(box.ports[7]);
  expect(box.dir("blog").fails("--lock", box.ports[2])).toContain(`range ${box.ports[7]}-${box.ports[8]}`);
});

test("the file reads the same however it was saved or spelled", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [a, b] = box.ports;
  const spellings = ["Ports: [web, {db: PGPORT}]", "ports:\n- 'web'\n- db: PGPORT", "ports: {web: ~, db: 'PGPORT'}"];
  const files = [...waysToSave("ports:\n  web:\n  db: PGPORT # Postgres\n"), ...spellings.map((text) => [text, text])];
  for (const [way, bytes] of files) {
    shop.write(FILE, bytes);
    expect(shop.ok("--env", "--format", "dotenv"), way).toBe(`PORT=${a}\nWEB_PORT=${a}\nPGPORT=${b}\n`);
  }
});

test.each([
  ["ports:\n  web: LD_PRELOAD", "line 2: the value of 'web' must be a variable whose name contains PORT"],
  ["ports:\n  web: PORT=1; touch x", "line 2: the value of 'web' must be a variable"],
  ["ports:\n  web: 3000", "line 2: the value of 'web' must be a variable"],
  ["ports: [web, web]", "line 1: 'web' is listed twice"],
  ['ports: ["a\\nb"]', "line 1: invalid name"],
  ["ports:\n  -\n", "line 2: a port's name is empty"],
  ["ports:\n  web\n  api", "line 2: ports must be a list such as [web, api], not 'web api'"],
  ["ports:\n  web:\n\tapi:", "line 3: this line is indented with a tab"],
  ["ports: [[a]]", "line 1: each of ports must be a single value"],
])("the project file %j is refused", (content, cause) => {
  using box = new Sandbox();
  box.dir("shop").write(FILE, content);
  expect(box.dir("shop").fails("--env")).toContain(`~/shop/${FILE}: ${cause}`);
  expect(box.dir("shop").ok("--list")).toBe("No port allocations found.\n");
});

test("the file can set nothing of the config's own, and cannot be a device", () => {
  using box = new Sandbox();
  box.dir("shop").write(FILE, "log: stolen.log\n");
  expect(box.dir("shop").run().stderr).toContain("unknown key 'log'");
  expect(box.log()).toHaveLength(1);
  symlinkSync("/dev/zero", join(box.dir("blog").path, FILE));
  expect(box.dir("blog").fails()).toContain("is not a regular file");
});

testIf(git)("--forget also clears the subfolders' old entries, but no nested worktree's", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  box.dir("shop/src").port();
  const kept = [worktree("shop/.trees/fix").port(), box.dir("shop-2").port()];
  main.write(FILE, "ports: [web, api]");
  main.ok("--env");
  expect(box.dir("shop/src").ok("--forget")).toStartWith("Cleared 3 allocation(s) for ~/shop (");
  expect(box.recordedPorts()).toEqual(kept);
});

testIf(git)("a removed worktree is matched literally, and the main checkout's ports stay", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop", { [FILE]: "ports: [web, api]\n" });
  const fix = worktree("shop/.trees/fix");
  main.ok("--env");
  fix.ok("--env");
  fix.ok("--lock");
  fix.remove();
  expect(main.port("-C", ".trees/fix", "--peek", "--name", "api")).toBe(box.ports[3]);
  expect(main.ok("-C", ".trees/fix", "--unlock", "--name", "web")).toStartWith(`Unlocked port ${box.ports[2]}`);
  expect(main.ok("--forget", "-C", ".trees/fix")).toStartWith("Cleared 2 allocation(s) for ~/shop/.trees/fix");
  expect(box.recordedPorts()).toEqual(box.ports.slice(0, 2));
});

testIf(git)("a folder left where a nested worktree was does not cost the main checkout its ports", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop", { [FILE]: "ports: [web]\n" });
  const [port, fix] = [main.port(), worktree("shop/.trees/fix")];
  fix.port();
  fix.remove();
  box.dir("shop/.trees/fix/.next");
  expect(main.ok("--forget", "-C", fix.path)).toStartWith("Cleared 1 allocation(s) for ~/shop/.trees/fix");
  expect(box.recordedPorts()).toEqual([port]);
});

test("what a subfolder had, or was scanned under, is the project's to unlock and to lock", async () => {
  using box = new Sandbox();
  const [shop, web, [old, scanned]] = [box.dir("shop"), box.dir("shop/apps/web"), box.ports];
  web.ok("--lock", old);
  shop.write(FILE, "ports: [web]");
  expect(web.ok("--unlock", old)).toStartWith(`Unlocked port ${old}`);
  await web.serve(scanned);
  shop.ok("--scan");
  expect(shop.ok("--lock", scanned)).toBe(`Locked port ${scanned} for 'web' in ~/shop\n`);
  expect(shop.port("--peek")).toBe(scanned);
});

test("--list --name knows main as the default name, in this project only", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [own, other] = [shop.port(), box.dir("blog").port()];
  shop.write(FILE, "ports: [web]");
  const listed = () => ["web", "main"].map((name) => shop.json("--list", "--name", name).map(({ port }) => port));
  expect(listed()).toEqual([[own], [own, other]]);
  shop.port();
  expect(listed()).toEqual([[own], [own, other]]);
});

test("a project may not name more than 1000 ports", () => {
  using box = new Sandbox();
  box.dir("shop").write(FILE, `ports: [${Array.from({ length: 1001 }, (_, index) => `p${index}`)}]`);
  expect(box.dir("shop").fails("--env")).toContain("at most 1000 ports");
});
