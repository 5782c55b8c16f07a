import { expect, test } from "bun:test";
import { readdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { linux, testIf } from "../support/needs";
import { BINARY, Sandbox, until } from "../support/sandbox";
import { USER } from "../support/system";
import { inTerminal } from "../support/terminal";

const cells = (table: string) =>
  table
    .trimEnd()
    .split("\n")
    .map((line) => line.split(/ {2,}/));

test("with no store it says so and creates nothing", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  rmSync(join(box.home, ".config"), { recursive: true });
  expect(shop.ok("--list")).toBe("No port allocations found.\n");
  expect(shop.ok("-l", "--json")).toBe('{"allocations":[]}\n');
  expect(readdirSync(box.home)).toEqual(["shop"]);
});

test("it shows each entry, who listens, and local time", async () => {
  using box = new Sandbox();
  const [locked, plain, external] = box.ports;
  const [shop, assigned_at] = [box.dir("code/shop"), "2026-01-03T20:53:59Z"];
  box.seed({
    [external]: { directory: "/srv/other", status: "external", external_pid: 990, assigned_at },
    [plain]: { directory: shop.path, name: "api", assigned_at },
    [locked]: { directory: shop.path, locked: true, assigned_at },
  });
  const { pid } = await box.dir("elsewhere").serve(locked);
  const before = box.storeText();

  const name = expect.stringMatching(linux.met ? /^devserver$/ : /^\w/);
  expect(cells(shop.with({ env: { TZ: "Asia/Tokyo" } }).ok("--list"))).toEqual([
    ["PORT", "DIRECTORY", "NAME", "SOURCE", "STATUS", "LOCKED", "USER", "PID", "PROCESS", "ASSIGNED"],
    [`${locked}`, "~/code/shop", "main", "lock", "busy", "yes", USER, `${pid}`, name, "2026-01-04 05:53"],
    [`${plain}`, "~/code/shop", "api", "free", "free", "-", "-", "-", "-", "2026-01-04 05:53"],
    [`${external}`, "/srv/other", "main", "external", "free", "-", "-", "-", "-", "2026-01-04 05:53"],
  ]);
  expect(cells(shop.ok("--list", "--name", "api")).map(([port]) => port)).toEqual(["PORT", `${plain}`]);
  expect(box.storeText()).toBe(before);
});

test("columns align by display width", () => {
  using box = new Sandbox();
  for (const name of ["商店", "shop😀", "cafe\u0301"]) box.dir(name).port();
  const lines = box.dir("a").ok("--list").trimEnd().split("\n");
  expect(new Set(lines.map((line) => Bun.stringWidth(line.split(/NAME|main/)[0]))).size).toBe(1);
});

test("a long path is shortened on a terminal, and never in a pipe", async () => {
  using box = new Sandbox();
  const deep = box.dir(`${"very-long-folder/".repeat(8)}shop`);
  deep.port();
  expect(deep.with({ env: { COLUMNS: "80" } }).ok("--list")).toContain(`~/${"very-long-folder/".repeat(8)}shop`);

  const { screen } = inTerminal(deep, [BINARY, "--list"], { columns: 100 });
  await until(() => screen().split("\n").length > 2);
  const row = Bun.stripANSI(screen()).split("\r\n")[1];
  expect(row).toMatch(/….*folder\/shop/);
  expect(row).toHaveLength(100);
});

test("--json describes each entry and its listener", async () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  const [port] = box.ports;
  const [issued] = shop.json();
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  const entry = { port, name: "main", directory: shop.path, source: "free", locked: false };
  expect(issued).toEqual({ ...entry, assigned_at: time, last_used_at: time, status: "free", listener: null });

  const { pid } = await shop.serve(port);
  const listener = {
    pid,
    user: USER,
    directory: shop.path,
    container_id: null,
    ownership: "mine",
  };
  expect(shop.json("--list")).toEqual([
    { ...issued, status: "busy", listener: { ...listener, process: expect.any(String) } },
  ]);
  expect(shop.json("--peek")).toEqual([{ ...entry, assigned_at: time, last_used_at: time }]);
  expect(shop.json("--lock")).toMatchObject([{ port, source: "lock", locked: true }]);
  expect(shop.json("--unlock")).toMatchObject([{ port, locked: false }]);
  expect(shop.json("--forget")).toMatchObject([entry]);
  expect(shop.json("--forget-all")).toEqual([]);
});

testIf(linux)("spaces, newlines and escape codes in names break neither table, store nor log", async () => {
  using box = new Sandbox();
  const [program, folder] = ["a b\n\x1b[31m", 'my "app"\\ $x\n\x1b]0;title\x07\u009b'];
  symlinkSync(process.execPath, join(box.bin, program));
  const odd = box.dir(folder);
  await odd.serve(box.ports[5], { program });

  const outputs = [odd.ok(), odd.ok("--scan"), odd.ok("--lock"), odd.ok("--list"), odd.ok("--list", "--json")];
  expect(outputs.map((text) => text.split("\n").length - 1)).toEqual([1, 3, 1, 3, 1]);
  for (const text of [...outputs, box.storeText(), ...box.log()]) expect(text).not.toMatch(/[^\P{Cc}\n]/u);
  expect(box.entries()[box.ports[5]]).toMatchObject({ directory: odd.path, external_process_name: program });
  expect(odd.json("--list")[1]).toMatchObject({
    directory: odd.path,
    listener: { process: program, ownership: "mine" },
  });
  expect(box.log().map((line) => JSON.parse(/dir=(".*") name=/.exec(line)[1]))).toEqual(Array(3).fill(odd.path));
});
