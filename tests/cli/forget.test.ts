import { expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { hoursAgo, Sandbox } from "../support/sandbox";

test("--forget clears every name of this directory", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [, api, blog, below] = [
    shop.port(),
    shop.port("--name", "api"),
    box.dir("blog").port(),
    box.dir("shop/sub").port(),
  ];
  expect(shop.ok("--forget")).toBe(`Cleared 2 allocation(s) for ~/shop (most recent was port ${api})\n`);
  expect(box.recordedPorts()).toEqual([blog, below]);
  expect(shop.ok("--forget")).toBe("No allocations found for ~/shop\n");
  expect(shop.port()).toBe(below + 1);
});

test("--forget --name clears that name only, main included", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [main, api] = [shop.port(), shop.port("--name", "api")];
  expect(shop.ok("--forget", "--name", "main")).toBe(`Cleared allocation 'main' for ~/shop (was port ${main})\n`);
  expect(shop.ok("--name", "main", "--forget")).toBe("No allocation found for ~/shop with name 'main'\n");
  expect(box.recordedPorts()).toEqual([api]);
});

test("--forget --name warns of every further port that goes, external ones included", () => {
  using box = new Sandbox();
  const { path: directory } = box.dir("shop");
  box.seed({
    3000: { directory, locked: true, assigned_at: hoursAgo(1) },
    3001: { directory, locked: true, assigned_at: hoursAgo(2) },
    3002: { directory, name: "api" },
    3100: { directory, process_name: "node" },
    3200: { directory, status: "external" },
  });
  expect(box.dir("shop").run("--forget", "--name", "main")).toEqual({
    stdout: "Cleared allocation 'main' for ~/shop (was port 3000)\n",
    stderr: ["locked port 3001", "port 3100", "external port 3200"]
      .map((what) => `warning: also cleared ${what} for 'main'\n`)
      .join(""),
    code: 0,
  });
  expect(box.recordedPorts()).toEqual([3002]);
});

test.each(["main", "web"])("--forget --name %s clears an external entry that --list shows under it", (name) => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write(".port-selector.yaml", "ports: [web, api]");
  box.seed({ 3200: { directory: shop.path, status: "external" } });
  expect(shop.json("--list", "--name", name)).toHaveLength(1);
  expect(shop.ok("--forget", "--name", "api")).toStartWith("No allocation found");
  expect(shop.ok("--forget", "--name", name)).toBe("Cleared allocation 'web' for ~/shop (was port 3200)\n");
  expect(box.recordedPorts()).toEqual([]);
});

test.each([
  ["too long", "n".repeat(200)],
  ["with a tab", "a\tb"],
  ["with a newline and an escape", "a\n\x1b[2Jb"],
])("a stored name %s can be seen, unlocked and forgotten", (_, name) => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  box.seed({ 3000: { directory: shop.path }, 3001: { directory: shop.path, name, locked: true } });
  expect(shop.port("--peek", "--name", name)).toBe(3001);
  expect(shop.json("--list", "--name", name)).toMatchObject([{ port: 3001, name }]);
  expect(shop.ok("--unlock", "--name", name)).toMatch(/^Unlocked port 3001[ -~]*\n$/);
  expect(shop.ok("--forget", "--name", name)).toMatch(/^Cleared[ -~]*\(was port 3001\)\n$/);
  expect(box.recordedPorts()).toEqual([3000]);
  expect(shop.fails("--name", name)).toContain("invalid name");
});

test.each([true, false])(
  "the manual's way past a port that the Go tool scanned keeps the real one (locked: %p)",
  (locked) => {
    using box = new Sandbox();
    const shop = box.dir("shop");
    const [real, scanned] = box.ports;
    box.seed({
      [real]: { directory: shop.path, locked, assigned_at: hoursAgo(1) },
      [scanned]: { directory: shop.path, process_name: "node" },
    });
    box.dir("").ok("-C", shop.path, "--lock", real);
    expect(shop.port()).toBe(real);
    box.dir("").ok("-C", shop.path, "--unlock", real);
    expect(shop.port()).toBe(real);
  },
);

test("--forget-all clears everything and starts the range again", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.ok("--name", "a", "--name", "b");
  expect(shop.ok("--forget-all")).toBe("Cleared 2 allocation(s)\n");
  expect(shop.ok("--forget-all")).toBe("No allocations found\n");
  expect(box.store()).toEqual({ allocations: {} });
  expect(shop.port()).toBe(box.ports[0]);
});

test("--forget-all moves each damaged store aside, whole", () => {
  using box = new Sandbox();
  for (const damage of ["allocations: [", "allocations: 7"]) {
    writeFileSync(box.storePath, damage);
    const [, name] = /to ~\/\.config\/port-selector\/(\S+) and/.exec(box.dir("a").ok("--forget-all"));
    expect(readFileSync(join(box.folder, name), "utf8")).toBe(damage);
    expect(box.dir("a").port()).toBe(box.ports[0]);
  }
  expect(readdirSync(box.folder).filter((name) => name.includes("damaged"))).toHaveLength(2);
});

test("--prune removes the entries of missing directories, and says why it keeps some", () => {
  using box = new Sandbox();
  const [alive, gone, locked, busy, unknown] = box.ports;
  const shop = box.dir("shop");
  box.seed({
    [alive]: { directory: shop.path },
    [gone]: { directory: `${box.home}/gone` },
    [locked]: { directory: `${box.home}/locked`, locked: true },
    [busy]: { directory: `${box.home}/busy` },
    [unknown]: { directory: `(unknown:${unknown})` },
  });
  box.hold(busy);

  const before = box.storeText();
  expect(shop.ok("--prune", "--dry-run")).toStartWith(`Would remove port ${gone} for 'main' in ~/gone\n`);
  expect(box.storeText()).toBe(before);

  expect(shop.ok("--prune").split("\n")).toEqual([
    `Removed port ${gone} for 'main' in ~/gone`,
    `Kept port ${locked} for 'main' in ~/locked: it is locked (--force removes it)`,
    `Kept port ${busy} for 'main' in ~/busy: it is busy (--list shows who listens)`,
    "Removed 1 allocation(s).",
    "",
  ]);
  expect(shop.json("--prune", "--force").map(({ port }) => port)).toEqual([locked]);
  expect(box.recordedPorts()).toEqual([alive, busy, unknown]);
});
