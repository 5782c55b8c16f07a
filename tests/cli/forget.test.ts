import { expect, test } from "bun:test";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Sandbox } from "../support/sandbox";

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
