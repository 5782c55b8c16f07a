import { describe, expect, test } from "bun:test";
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Directory, Sandbox, sample } from "../support/sandbox";

const lockedPorts = (box) => box.recordedPorts().filter((port) => box.entries()[port].locked);

test("without PORT they act on the key's port", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  for (const action of ["--lock", "--unlock"]) {
    expect(shop.fails(action)).toBe(
      "error: no allocation found for ~/shop with name 'main' (run port-selector first)\n",
    );
  }
  const port = shop.port();
  expect(shop.ok("-c")).toBe(`Locked port ${port} for 'main' in ~/shop\n`);
  expect(box.entries()[port]).toMatchObject({ locked: true, locked_at: expect.any(String) });
  expect(shop.ok("-u")).toBe(`Unlocked port ${port} for 'main' in ~/shop\n`);
  expect(lockedPorts(box)).toEqual([]);
  expect(box.log().slice(1)).toEqual(
    [true, false].map((locked) => `ALLOC_LOCK port=${port} dir=${shop.path} name=main locked=${locked}`),
  );
});

test("a port with no entry must be in range", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  expect(shop.fails("--lock", 9999)).toStartWith(`error: port 9999 is outside configured range ${box.range}\n`);
  expect(shop.fails("--lock", -5)).toBe("error: invalid port number: -5 (must be 1-65535)\n");
  box.seed({ 101: { directory: shop.path } });
  expect(shop.ok("--lock", 101)).toStartWith("Locked port 101");
});

describe("--lock PORT", () => {
  const LOCKED = "Locked port P for 'web' in ~/shop\n";
  const REASSIGNED = "warning: port P was allocated to ~/blog\nReassigned and locked port P for 'web' in ~/shop\n";
  const IN_USE = "error: port P is in use by ~/blog; stop the service first\n";
  const EXTERNAL = /^Port P is externally used by \S+, registered as external\n$/;
  const UNKNOWN = /^error: port P is in use by unknown process\nhint: .*--force/;
  const ours = { in: "shop", name: "web", locked: true };
  const [theirs, theirsLocked] = [{ in: "blog" }, { in: "blog", locked: true }];
  const unidentified = { directory: "(unknown:1)", locked: true };

  // The listener's directory, the entry before, --force, what is said, and the entry after if it changes.
  const rows = [
    [null, null, false, LOCKED, ours],
    [null, { in: "shop", name: "api" }, false, LOCKED.replace("web", "api"), { ...ours, name: "api" }],
    ["blog", { in: "shop", name: "api" }, false, LOCKED.replace("web", "api"), { ...ours, name: "api" }],
    ["shop", { in: "shop", status: "external", external_pid: 7 }, false, LOCKED, ours],
    [null, theirs, false, REASSIGNED, ours],
    [null, theirsLocked, false, /^error: port P is locked by ~\/blog\nhint: .*--force/],
    [null, theirsLocked, true, REASSIGNED, ours],
    ["blog", theirs, false, IN_USE],
    ["shop", theirsLocked, true, IN_USE],
    ["shop", null, false, LOCKED, ours],
    ["blog", null, false, EXTERNAL, { in: "blog", name: "main", status: "external" }],
    ["blog", null, true, EXTERNAL, { in: "blog", name: "main", status: "external" }],
    ["/", null, false, UNKNOWN],
    ["/", null, true, LOCKED, ours],
    [null, unidentified, false, LOCKED, ours],
    ["/", unidentified, false, UNKNOWN],
    ["/", unidentified, true, LOCKED, ours],
  ];

  for (const [listener, before, force, said, after] of rows) {
    test(`listener in ${listener}, entry ${JSON.stringify(before)}${force ? ", forced" : ""}`, async () => {
      using box = new Sandbox();
      const port = box.ports[3];
      const shop = box.dir("shop");
      const placed = ({ in: where, ...entry }) => ({ directory: where && box.dir(where).path, ...entry });
      if (before) box.seed({ [port]: placed(before) });
      if (listener) await (listener === "/" ? new Directory(box, "/") : box.dir(listener)).serve(port);

      const args = ["--lock", ...(force ? ["--force"] : []), port, "--name", "web"];
      const { stdout, stderr, code } = after ? shop.run(...args) : { stdout: "", stderr: shop.fails(...args) };
      expect((stderr + stdout).replaceAll(String(port), "P")).toMatch(said);
      if (!after) return;
      const { directory, name, locked, status, external_pid } = box.entries()[port];
      expect({ code, directory, name, locked, status }).toEqual({ code: 0, ...placed(after) });
      expect(external_pid !== undefined).toBe(status === "external");
      if (locked) expect(shop.run("--name", name).stdout).toBe(`${port}\n`);
    });
  }
});

test("a new lock unlocks the key's old one and removes its unlocked entries", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [, , a, b, c] = box.ports;
  const [, api] = [shop.port(), shop.port("--name", "api")];
  shop.ok("--lock", a);
  expect(box.recordedPorts()).toEqual([api, a]);
  shop.ok("--lock", b);
  expect([box.recordedPorts(), lockedPorts(box), shop.port()]).toEqual([[api, a, b], [b], b]);
  shop.ok("--lock", a);
  expect([box.recordedPorts(), lockedPorts(box), shop.port()]).toEqual([[api, a, b], [a], a]);
  shop.ok("--lock", c);
  expect([box.recordedPorts(), lockedPorts(box)]).toEqual([[api, a, c], [c]]);
  shop.ok("--unlock");
  expect(shop.port()).toBe(c);
  expect(box.store().last_issued_port).toBe(api);
});

test("of the two locks that the Go tool could leave, locking keeps one and unlocking none", () => {
  using box = new Sandbox();
  const blog = box.dir("code/blog");
  const store = sample("allocations-0.10.yaml").replaceAll("/home/dev", box.home);
  for (const [action, left] of [
    ["--lock", [3001, 3014]],
    ["--unlock", [3001]],
  ]) {
    writeFileSync(box.storePath, store);
    expect(blog.ok(action)).toContain("port 3014");
    expect([lockedPorts(box), blog.port("--peek")]).toEqual([left, 3014]);
  }
});

test("a lock is what gets printed, even where a symlink's spelling had a port of its own", () => {
  using box = new Sandbox();
  const real = box.dir("real");
  symlinkSync(real.path, join(box.home, "link"));
  const link = new Directory(box, join(box.home, "link"));
  box.seed({ 101: { directory: link.path, locked: true } });
  link.ok("--lock", box.ports[4]);
  expect([link.port(), real.port(), lockedPorts(box)]).toEqual([box.ports[4], box.ports[4], [box.ports[4]]]);
});

test("--unlock PORT never reassigns", () => {
  using box = new Sandbox();
  const [shop, blog, [port]] = [box.dir("shop"), box.dir("blog"), box.ports];
  expect(shop.fails("--unlock", port)).toStartWith(`error: no allocation found for port ${port}\n`);
  blog.ok("--lock", port, "--name", "web");
  expect(shop.fails("--unlock", port)).toContain("~/blog");
  expect(shop.ok("-uf", port)).toBe(`Unlocked port ${port} for 'web' in ~/blog\n`);
  expect(box.entries()[port].directory).toBe(blog.path);
  expect(lockedPorts(box)).toEqual([]);
});
