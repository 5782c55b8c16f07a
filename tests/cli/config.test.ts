import { expect, test } from "bun:test";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { loadConfig } from "../../src/config/config";
import { Sandbox } from "../support/sandbox";
import { waysToSave } from "../support/saving";

test("the config is created on first use, with the defaults, and never rewritten", () => {
  using box = new Sandbox();
  rmSync(box.folder, { recursive: true });
  const defaults = loadConfig(box.folder);
  box.dir("a").ok("--forget");
  const created = readFileSync(box.configPath, "utf8");
  expect(created).toStartWith("# ");
  // The Go tool, which reads the same file, logs only if it says where.
  const log = "~/.config/port-selector/port-selector.log";
  expect(parse(created)).toEqual({ portStart: 3000, portEnd: 4000, freezePeriod: "24h", log });
  expect({ ...loadConfig(box.folder), log: box.logPath }).toEqual(defaults);

  writeFileSync(box.configPath, "# mine");
  box.dir("a").ok("--forget");
  expect(readFileSync(box.configPath, "utf8")).toBe("# mine");
});

test.each([
  ["XDG_CONFIG_HOME", "my: #1 config", "port-selector", true],
  ["PORT_SELECTOR_HOME", "ports", "", false],
])("a config created under %s keeps the log in its folder", (variable, name, below, namesTheLog) => {
  using box = new Sandbox();
  const log = join(box.root, name, below, "port-selector.log");
  const shop = box.dir("shop").with({ env: { [variable]: join(box.root, name) } });
  shop.ok("--forget");
  const config = join(log, "../config.yaml");
  const created = readFileSync(config, "utf8");
  expect(parse(created).log).toBe(namesTheLog ? log : undefined);

  writeFileSync(config, created.replace("3000", String(box.ports[0])).replace("4000", String(box.ports[9])));
  shop.port();
  expect(readFileSync(log, "utf8")).toContain("ALLOC_ADD");
});

test("a config reads the same however it was saved or its keys were spelled", () => {
  using box = new Sandbox();
  const [a, b] = box.ports;
  const clean = `# порты\nportStart: ${a}\nportEnd: ${a + 9}\nexcludePorts:\n  - ${a}\n`;
  const spelled = `PORT_START: "${a}"\nport-end: ' ${a + 9}'\nexcludeports: ${a}\n`;
  for (const [way, bytes] of [...waysToSave(clean), ["spelled", spelled]]) {
    writeFileSync(box.configPath, bytes);
    rmSync(box.storePath, { force: true });
    expect(box.dir("a").port(), way).toBe(b);
  }
});

test("an unknown key warns and names the nearest one", () => {
  using box = new Sandbox({ config: "freezePeriode: 1h" });
  expect(box.dir("a").run()).toEqual({
    stdout: `${box.ports[0]}\n`,
    stderr:
      "warning: ~/.config/port-selector/config.yaml: line 3: unknown key 'freezePeriode' (did you mean freezePeriod?)\n",
    code: 0,
  });
});

test.each([
  ["portStart: 70000", "line 1: portStart must be a port from 1 to 65535, not '70000'"],
  ["\nportStart: 5000", "line 2: portEnd (4000) must be greater than portStart (5000)"],
  ["freezePeriod: 24", "line 1: freezePeriod must be a duration with a unit, such as 30s, 90m, 1h30m or 30d, not '24'"],
  ["allocationTTL: -1d", "line 1: allocationTTL must be a duration"],
  ["excludePorts: [3510-3500]", "line 1: each of excludePorts must be a port or a range"],
  ["portStart: 1\nport_start: 2", "line 2: port_start is set twice (first on line 1)"],
  ["log: allocations.yaml", "line 1: log must be a file of its own"],
  ["log: $HOME/x.log", "line 1: log must be a path with no variables"],
  ["log: [a]", "line 1: log must be a single value, not a list"],
  ["portStart = 3000", "line 1: the file must be lines of 'key: value', not 'portStart = 3000'"],
  ["portStart:3000\nportEnd: 4000", "line 1: invalid YAML at 'portStart:3000': put a space after the colon"],
  ['a: 1\nlog: "x', "line 2: invalid YAML"],
  [Buffer.from("log: caf\xe9.log", "latin1"), "line 1: this line is not UTF-8"],
])("the config %j is refused and left alone", (content, cause) => {
  using box = new Sandbox();
  writeFileSync(box.configPath, content);
  expect(box.dir("a").fails()).toContain(`error: ~/.config/port-selector/config.yaml: ${cause}`);
  expect(readFileSync(box.configPath)).toEqual(Buffer.from(content));
});

test("the log goes where the config says", () => {
  using box = new Sandbox();
  const places = { "~/logs/a.log": join(box.home, "logs/a.log"), "sub/b.log": join(box.folder, "sub/b.log") };
  for (const [setting, path] of Object.entries(places)) {
    box.configure(`log: ${setting}`);
    box.dir("a").port();
    expect(readFileSync(path, "utf8")).toContain("ALLOC_");
  }
  box.configure('log: ""');
  box.dir("a").port();
  expect(existsSync(box.logPath)).toBe(false);
});

test("the log has a line for every change, and none for a failure", () => {
  using box = new Sandbox();
  const app = box.dir("my app");
  const key = `port=${app.port()} dir="${app.path}" name=main`;
  app.port();
  app.fails("--lock", 1);
  app.ok("--forget");
  app.ok("--forget");
  app.ok("--forget-all");
  expect(box.log()).toEqual([
    `ALLOC_ADD ${key}`,
    `ALLOC_UPDATE ${key}`,
    `ALLOC_DELETE ${key} reason=forget`,
    "ALLOC_DELETE_ALL count=0",
  ]);
});

test("past 5 MiB the log rotates to one .1 file", () => {
  using box = new Sandbox();
  for (const filler of ["a", "b"]) {
    const full = filler.repeat(5 * 1024 * 1024 + 1);
    writeFileSync(box.logPath, full);
    box.dir("a").port();
    expect(readFileSync(`${box.logPath}.1`, "utf8") === full).toBe(true);
    expect(box.log()).toHaveLength(1);
  }
  expect(existsSync(`${box.logPath}.2`)).toBe(false);
});

test("a log that cannot be written is a warning", () => {
  using box = new Sandbox();
  Bun.spawnSync(["mkfifo", join(box.home, "pipe")]);
  for (const log of ["config.yaml/log", "~/pipe", "."]) {
    box.configure(`log: ${log}`);
    const stderr = expect.stringMatching(/^warning: cannot write the log/);
    expect(box.dir("a").run()).toEqual({ stdout: `${box.ports[0]}\n`, stderr, code: 0 });
  }
});
