import { expect, test } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { Sandbox, sample } from "../support/sandbox";
import { waysToSave } from "../support/saving";

const GO_STORE = sample("allocations-0.10.yaml");
const summary = (box) =>
  box
    .dir("a")
    .json("--list")
    .map(({ status, listener, ...entry }) => entry);

test("the Go tool's store opens, and a change leaves its other entries byte for byte", () => {
  using box = new Sandbox();
  const original = GO_STORE.replaceAll("/home/dev", box.home);
  fs.writeFileSync(box.storePath, original);
  const port = box.dir("new").port();
  expect(box.storeText()).toStartWith(original.replace("last_issued_port: 3005", `last_issued_port: ${port}`));
  expect(box.storeText()).toMatch(
    /\n {4}\d+:\n {8}directory: \/.*\/new\n( {8}\w+_at: [\d:.T-]+Z\n){2} {8}name: main\n( {8}directory_id: .*\n)? {8}file_system: .*\n$/,
  );

  const peek = (path: string, name: string) => box.dir(path).port("--peek", "--name", name);
  expect(["main", "api", "007", "yes"].map((name) => peek("code/shop", name))).toEqual([3000, 3001, 3002, 3003]);
  expect([peek("code/my app: v2 #1", "main"), peek("код/магазин", "веб")]).toEqual([3004, 3005]);
  expect([peek("code/blog", "main"), peek("code/legacy", "main")]).toEqual([3014, 3500]);
});

test("a store edited by hand keeps its values and unknown fields, and comes out as the Go tool reads it", () => {
  using box = new Sandbox();
  const extras = "owner: {team: [a, 010], note: 'x: y'}\n";
  const typed = sample("allocations-by-hand.yaml").replace("code/blog", "code/blog/");
  fs.writeFileSync(box.storePath, typed.replaceAll("/home/dev", box.home) + extras);
  const shop = box.dir("code/shop");
  expect([shop.port("--peek"), shop.port("--peek", "--name", "010")]).toEqual([3000, 3001]);
  shop.ok("--unlock", 3001);

  const unmarked = box.storeText().replace(/ +(directory_id|file_system): .*\n/g, "");
  expect(unmarked.replaceAll(box.home, "HOME")).toBe(`last_issued_port: 3005
allocations:
    3000:
        directory: HOME/code/shop
        assigned_at: 2026-01-15T10:30:00+03:00
        name: main
    3001:
        directory: HOME/code/shop
        assigned_at: 2026-01-15T11:00:00Z
        name: "010"
        note: keep for the payment callback
    3002:
        directory: HOME/code/blog/
        assigned_at: 2026-01-16T00:00:00Z
        name: main
    3003:
        directory: (unknown:3003)
        assigned_at: 2026-01-16T09:00:00Z
        container_id: "12345e678901"
        name: main
        status: external
        external_user: root
owner:
    team:
        - a
        - 010
    note: "x: y"
`);
  expect(shop.port("--peek")).toBe(3000);
});

test.each(["allocations-0.10.yaml", "allocations-by-hand.yaml"])("%s reads the same however it was saved", (name) => {
  using box = new Sandbox();
  fs.writeFileSync(box.storePath, sample(name));
  const expected = summary(box);
  expect(expected.length).toBeGreaterThan(3);
  for (const [way, bytes] of waysToSave(sample(name))) {
    fs.writeFileSync(box.storePath, bytes);
    expect(summary(box), way).toEqual(expected);
  }
});

test("a path that Go wrote as !!binary survives", () => {
  using box = new Sandbox();
  const line = `directory: !!binary ${Buffer.from("/srv/caf\xe9", "latin1").toString("base64")}\n`;
  fs.writeFileSync(box.storePath, `allocations:\n    3000:\n        ${line}`);
  box.dir("a").port();
  expect(box.dir("a").ok("--prune")).toBe("Nothing to prune.\n");
  expect(box.storeText()).toContain(line);
});

test("a path and a name with a line separator, as Go indents them, keep their port", () => {
  using box = new Sandbox();
  const [folder, name] = ["a\u2028b", "c\u2029d"];
  const shop = box.dir(folder);
  const asGo = (text: string) => `'${text.replace(/[\u2028\u2029]/, `$&${" ".repeat(12)}`)}'`;
  fs.writeFileSync(
    box.storePath,
    `allocations:\n    101:\n        directory: ${asGo(shop.path)}\n        name: ${asGo(name)}\n`,
  );
  expect(shop.port("--name", name)).toBe(101);
  expect(box.entries()).toEqual({ 101: expect.objectContaining({ directory: shop.path, name }) });
});

test.each(["", "\n", "# nothing\n", "{}\n", "allocations:\n", "allocations: []\n"])("%j is an empty store", (text) => {
  using box = new Sandbox();
  fs.writeFileSync(box.storePath, text);
  expect(box.dir("a").port()).toBe(box.ports[0]);
});

test.each([
  ["bad syntax", GO_STORE.replace("name: api", "name: a: b"), "line 13: invalid YAML"],
  ["a port twice", GO_STORE.replace("3001:", "3000:"), "line 8: port 3000 is listed twice"],
  ["a port twice, once quoted", GO_STORE.replace("3001:", '"3000":'), "line 8: port 3000 is listed twice"],
  ["a field twice", GO_STORE.replace("name: main\n", "name: main\n        name: b\n"), "line 8: name is set twice"],
  ["no port", GO_STORE.replace("3001:", "70000:"), "line 8: a key of allocations must be a port"],
  [
    "a wrong type",
    GO_STORE.replace("locked: true", "locked: maybe"),
    "line 12: locked must be true or false, not 'maybe'",
  ],
  ["a day that never was", GO_STORE.replace("2026-12-21", "2026-02-30"), "line 5: assigned_at must be a time"],
  ["no directory", GO_STORE.replace(/.*directory.*\n/, ""), "line 3: port 3000 has no directory"],
  ["a port at the top", GO_STORE.replace("    3600:", "3600:"), "line 55: '3600' is indented wrongly"],
  ["a misspelt key", GO_STORE.replace("allocations:", "alocations:"), "line 2: expected 'allocations'"],
  ["a list", "allocations:\n  - port: 3000\n", "line 2: allocations must be lines of 'key: value', not a list"],
  ["two documents", `${GO_STORE}---\n${GO_STORE}`, "a second YAML document"],
  ["zero bytes", "\0".repeat(4096), "line 1: this is not UTF-8 or UTF-16 text"],
  [
    "a legacy code page",
    Buffer.from("allocations:\n  1:\n    directory: /caf\xe9\n", "latin1"),
    "line 3: this line is not UTF-8",
  ],
])("a store with %s is an error, and keeps every byte", (_, content, cause) => {
  using box = new Sandbox();
  fs.writeFileSync(box.storePath, content);
  for (const args of [[], ["--list"], ["--forget"]]) {
    const stderr = box.dir("a").fails(...args);
    expect(stderr).toMatch(
      /^error: ~\/\.config\/port-selector\/allocations\.yaml: line \d+: .*\nhint: .*\n.*--forget-all/,
    );
    expect(stderr).toContain(cause);
  }
  expect(fs.readFileSync(box.storePath)).toEqual(Buffer.from(content));
});

test("a symlinked store stays a symlink, dangling or not, and its mode is kept", () => {
  using box = new Sandbox();
  const target = join(box.dir("dotfiles").path, "ports.yaml");
  fs.symlinkSync("../../dotfiles/ports.yaml", box.storePath);
  box.dir("a").port();
  fs.chmodSync(target, 0o660);
  const port = box.dir("b").port();
  expect(fs.lstatSync(box.storePath).isSymbolicLink()).toBe(true);
  expect(fs.statSync(target).mode & 0o777).toBe(0o660);
  expect(fs.readFileSync(target, "utf8")).toContain(`${port}:`);
});

test("a directory typed with ~ is in the home folder", () => {
  using box = new Sandbox();
  box.seed({ 101: { directory: "~/shop/" } });
  box.dir("blog").port();
  expect(box.dir("shop").port()).toBe(101);
});
