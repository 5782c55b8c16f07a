import { expect, test } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { repository } from "../support/git";
import { ability, notOnMac, testIf, tool } from "../support/needs";
import { Sandbox } from "../support/sandbox";

test("--env prints each format", () => {
  using box = new Sandbox();
  const [shop, [port]] = [box.dir("shop"), box.ports];
  expect(shop.ok("--env")).toBe(`export PORT=${port}\n`);
  expect(shop.ok("--env", "--format", "fish")).toBe(`set -gx PORT ${port}\n`);
  expect(shop.ok("--env", "--format=powershell")).toBe(`$env:PORT = "${port}"\n`);
  expect(shop.ok("--env", "--format", "dotenv", "--name", "api")).toBe(`API_PORT=${port + 1}\n`);
});

test("two names that give one variable are an error before anything is allocated", () => {
  using box = new Sandbox();
  expect(box.dir("a").fails("--env", "--name", "a-b", "--name", "a_b")).toContain(
    "'a-b' and 'a_b' both give the variable A_B_PORT",
  );
});

for (const shell of ["sh", "bash", "zsh", "fish"]) {
  testIf(tool(shell))(`--env is right in ${shell}`, () => {
    using box = new Sandbox();
    box.provide("printenv");
    const shop = box.dir("my $hop");
    shop.write(".port-selector.yaml", 'ports: [web, "1$(touch x)"]');
    const load = shell === "fish" ? "port-selector --env --format fish | source" : 'eval "$(port-selector --env)"';
    const script = `${load}; printenv PORT; printenv WEB_PORT; printenv _1__TOUCH_X__PORT`;
    const [a, b] = box.ports;
    expect(shop.exec([shell, "-c", script])).toMatchObject({ stdout: `${a}\n${a}\n${b}\n`, code: 0 });
    expect(fs.readdirSync(shop.path)).toEqual([".port-selector.yaml"]);
  });
}

test("--env-file creates the file, and a second run does not touch it", () => {
  using box = new Sandbox();
  const [shop, [port]] = [box.dir("shop"), box.ports];
  expect(shop.ok("--env-file", ".env")).toBe(`Set PORT=${port} in .env\n`);
  expect(shop.read(".env")).toBe(`PORT=${port}\n`);
  const { ino } = fs.statSync(join(shop.path, ".env"));
  expect(shop.ok("--env-file", ".env")).toBe(`.env already has PORT=${port}\n`);
  expect(fs.statSync(join(shop.path, ".env")).ino).toBe(ino);
  expect(fs.readdirSync(shop.path)).toEqual([".env"]);
});

test("--env-file keeps every other byte, the mode and a symlink", () => {
  using box = new Sandbox();
  const [shop, [a, b]] = [box.dir("shop"), box.ports];
  shop.write(".port-selector.yaml", "ports: [web, api]");
  const text = (port) => `\ufeffexport PORT="${port}" # dev\r\nKEY="one\r\nAPI_PORT=1\r\n"\r\nNAME=магазин`;
  const target = shop.write("secrets/env", text(80), 0o600);
  fs.symlinkSync("secrets/env", join(shop.path, ".env"));
  shop.ok("--env-file", ".env");
  expect(fs.readFileSync(target)).toEqual(Buffer.from(`${text(a)}\r\nWEB_PORT=${a}\r\nAPI_PORT=${b}`));
  expect(fs.statSync(target).mode & 0o777).toBe(0o600);
  expect(fs.lstatSync(join(shop.path, ".env")).isSymbolicLink()).toBe(true);
});

test("--env-file refuses a path that will not do, and allocates nothing", () => {
  using box = new Sandbox();
  expect(box.dir("a").fails("--env-file", "missing/.env")).toContain("cannot update missing/.env: no such file");
  expect(box.dir("a").fails("--env-file", ".")).toContain("is not a regular file");
});

test("commands that write one file at once lose no variable", async () => {
  using box = new Sandbox({ size: 16 });
  const shop = box.dir("shop");
  await Promise.all(box.ports.map((_, index) => shop.start("--env-file", ".env", "--name", `n${index}`).finished));
  const written = shop
    .read(".env")
    .trimEnd()
    .split("\n")
    .map((line) => Number(line.split("=")[1]));
  expect(written.sort()).toEqual(box.ports);
});

testIf(tool("git"))("--env-file refuses a symlink into another worktree, unless it is forced", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  const [fix, [a, b]] = [worktree("shop/.trees/fix"), box.ports];
  main.ok("--env-file", ".env");
  fs.symlinkSync("../../.env", join(fix.path, ".env"));
  fs.symlinkSync(box.dir("shop/config").path, join(fix.path, "config"));
  expect(fix.fails("--env-file", ".env")).toContain(".env is a symlink to ~/shop/.env, so writing it would change");
  fs.symlinkSync("../..", join(fix.path, "root"));
  expect(fix.fails("--env-file", "root/.env")).toContain("is a symlink to ~/shop/.env");
  expect(fix.fails("--env-file", "config/.env")).toContain("is a symlink to ~/shop/config/.env");
  expect(main.read(".env")).toBe(`PORT=${a}\n`);
  fix.ok("--env-file", ".env", "--force");
  expect(main.read(".env")).toBe(`PORT=${b}\n`);
});

testIf(tool("git"))("--env-file follows a symlink elsewhere, and a path that names another worktree outright", () => {
  using box = new Sandbox();
  const { main, worktree } = repository(box, "shop");
  const [fix, secrets] = [worktree("fix"), repository(box, "secrets").main];
  fs.symlinkSync(join(secrets.path, "env"), join(fix.path, "elsewhere"));
  fs.symlinkSync("own", join(fix.path, "within"));
  for (const path of ["elsewhere", "within", "../shop/named"]) fix.ok("--env-file", path);
  expect([secrets.read("env"), fix.read("own"), main.read("named")]).toEqual(Array(3).fill(`PORT=${box.ports[0]}\n`));
});

const mounting = notOnMac(ability("mount namespaces", ["unshare", "-rm", "true"]));
const MOUNTS = {
  "a bind-mounted file": "mount --bind ../host/env .env",
  "one in a read-only folder": 'mount --bind -o ro . . && cd "$PWD" && mount --bind ../host/env .env',
};

for (const [what, mount] of Object.entries(MOUNTS)) {
  testIf(mounting)(`--env-file writes ${what} in place`, () => {
    using box = new Sandbox();
    box.provide("mount");
    const [host, [port]] = [box.dir("host"), box.ports];
    const shop = box.dir("shop").with({ wrapper: ["unshare", "-rm", "/bin/sh", "-c", `${mount} && exec "$@"`, "sh"] });
    shop.write(".env", "");
    for (const old of ["1", "a-longer-value"]) {
      host.write("env", `PORT=${old}\nA=1\n`);
      shop.ok("--env-file", ".env");
      expect(host.read("env")).toBe(`PORT=${port}\nA=1\n`);
    }
    expect(fs.readdirSync(shop.path)).toEqual([".env"]);
  });
}

testIf(mounting)("a file that is written in place stays as it was if its disk is full", () => {
  using box = new Sandbox();
  box.provide("mount", "cp", "cmp");
  const shop = box.dir("shop");
  shop.write(".env", "");
  shop.write("old", "PORT=1\n#".padEnd(4094, "x"));
  const mount = `mount -t tmpfs -o size=4k none ${box.dir("disk").path} && cp old ../disk && mount --bind ../disk/old .env`;
  expect(
    shop.exec(["unshare", "-rm", "/bin/sh", "-c", `${mount} && port-selector --env-file .env; cmp old .env`]),
  ).toEqual({
    stdout: "",
    stderr: "error: cannot update .env: no space left on device\nhint: free some space on its disk\n",
    code: 0,
  });
});
