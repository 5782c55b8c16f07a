import { expect, test } from "bun:test";
import * as fs from "node:fs";
import { join } from "node:path";
import { testIf, tool } from "../support/needs";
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
