import { expect, test } from "bun:test";
import { existsSync, lstatSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { type Directory, Sandbox } from "../support/sandbox";

const FILE = ".port-selector.yaml";
const VITE_PROJECT = '{\n  "scripts": {\n    "dev": "vite"\n  }\n}\n';
const WRITTEN = "ports:\n  web:\n    run: npm run dev -- --port {port} --strictPort\n";

const NO_EDITS = "tip: found nothing that must be edited for two worktrees to run side by side\n";

/** What would be written, for a directory that needs no edit. */
function preview(directory: Directory) {
  const { stdout, ...rest } = directory.run("--init", "--dry-run");
  expect(rest).toEqual({ stderr: NO_EDITS, code: 0 });
  return stdout;
}

function viteProject(box: Sandbox) {
  const shop = box.dir("shop");
  shop.write("package.json", VITE_PROJECT);
  return shop;
}

test("writes the file and prints it, and touches nothing else", () => {
  using box = new Sandbox();
  const shop = viteProject(box);
  expect(shop.run("--init")).toEqual({
    stdout: WRITTEN,
    stderr: `${NO_EDITS}tip: wrote ~/shop/${FILE}; read it, commit it, and run:\n    port-selector --start\n`,
    code: 0,
  });
  expect([shop.read(FILE), shop.read("package.json")]).toEqual([WRITTEN, VITE_PROJECT]);
  expect([readdirSync(shop.path).sort(), box.storeText()]).toEqual([[FILE, "package.json"], undefined]);
});

test("--dry-run only prints", () => {
  using box = new Sandbox();
  const shop = viteProject(box);
  expect(preview(shop)).toBe(WRITTEN);
  expect(existsSync(join(shop.path, FILE))).toBe(false);
});

test("replaces a file only with --force, though it is broken or lies above", () => {
  using box = new Sandbox();
  const shop = viteProject(box);
  shop.write(FILE, "ports: [");
  const below = box.dir("shop/src");
  expect(below.fails("--init")).toStartWith(`error: ~/shop/${FILE} already exists\n`);
  expect([preview(below), shop.read(FILE)]).toEqual([WRITTEN, "ports: ["]);
  expect([below.run("--init", "--force").code, shop.read(FILE)]).toEqual([0, WRITTEN]);
});

test("never writes through a symlink", () => {
  using box = new Sandbox();
  const shop = viteProject(box);
  const target = join(box.home, ".profile");
  symlinkSync(target, join(shop.path, FILE));
  expect(shop.fails("--init")).toContain("already exists");
  expect(shop.run("--init", "--force").code).toBe(0);
  expect([existsSync(target), lstatSync(join(shop.path, FILE)).isFile()]).toEqual([false, true]);
});

test("refuses the home folder, where the file would never be read", () => {
  using box = new Sandbox();
  expect(box.dir(".").fails("--init")).toContain("is never read in the home folder");
});

test("with nothing to guess, writes a file to fill in", () => {
  using box = new Sandbox();
  const { stdout, stderr } = box.dir("shop").run("--init");
  expect(stdout).toBe("ports:\n  web:\n    # run: my-server --port {port}\n");
  expect(stderr).toStartWith("warning: found no server to run; put its command after 'run:'\n");
  expect(box.dir("shop").port("--name", "web")).toBe(box.dir("shop").port());
});

test.each([
  ["no file", undefined, undefined, []],
  ["no file, and a port called web", undefined, undefined, ["web"]],
  ["another default name", "ports: [shop, web]", undefined, ["web"]],
  ["a file that has since broken", "ports: [shop]", "ports: [", []],
])("the directory keeps its port, with %s", (_, before, broken, others) => {
  using box = new Sandbox();
  const shop = viteProject(box);
  if (before) shop.write(FILE, before);
  const port = shop.port();
  for (const name of others) shop.port("--name", name);
  if (broken) shop.write(FILE, broken);
  expect(shop.run("--init", "--force").code).toBe(0);
  expect(shop.port()).toBe(port);
});

test("the file comes first, then the edits that remain, the worst first, and then the tip", () => {
  using box = new Sandbox();
  box.provide("sh");
  const shop = box.dir("shop");
  shop.write("package.json", VITE_PROJECT.replace("vite", "docker compose up -d && node main.js"));
  shop.write("client.js", 'fetch("http://localhost:4000/items");');
  shop.write("main.js", "\napp.listen(4000);");
  shop.write("compose.yaml", 'services:\n  db:\n    container_name: "\\e[31mdb"\n');
  expect(shop.exec(["sh", "-c", "port-selector --init 2>&1"]).stdout).toBe(`${shop.read(FILE)}\
warning: main.js: line 2: 'web' listens on the fixed port 4000
hint: change 4000 to:
    Number(process.env.PORT || 4000)
warning: compose.yaml: line 3: only one container can be called '\\u001b[31mdb'
hint: remove container_name
warning: client.js: line 1: localhost:4000 is a fixed address of 'web'
hint: change "http://localhost:4000/items" to:
    \`http://localhost:\${process.env.PORT || 4000}/items\`
tip: wrote ~/shop/${FILE}; deal with the warnings above, commit, and run:
    port-selector --start
`);
});

test.each([
  ["a byte-order mark", `\ufeff${VITE_PROJECT}`],
  ["Windows line ends", VITE_PROJECT.replaceAll("\n", "\r\n")],
  ["UTF-16", Buffer.from(`\ufeff${VITE_PROJECT}`, "utf16le")],
  ["a name in a legacy code page", Buffer.from(VITE_PROJECT.replace("{", '{ "author": "Ren\xe9",'), "latin1")],
])("reads a package.json with %s", (_, content) => {
  using box = new Sandbox();
  box.dir("shop").write("package.json", content);
  expect(preview(box.dir("shop"))).toBe(WRITTEN);
});

test.each([
  [VITE_PROJECT.replace('"vite"', '"vite",'), "error: package.json: line 3: JSON allows no comma before }\n"],
  [VITE_PROJECT + " ".repeat(5 * 1024 * 1024), "error: ~/shop/package.json is larger than 4 MiB\n"],
])("a broken or huge package.json is an error (%#)", (content, error) => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write("package.json", content);
  expect(shop.fails("--init")).toStartWith(error);
  expect(existsSync(join(shop.path, FILE))).toBe(false);
});

test("a symlink that leads back up does not keep it busy", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write("package.json", '{ "workspaces": ["**"] }');
  shop.write("web/package.json", VITE_PROJECT);
  for (const name of ["a", "b", "c"]) symlinkSync(shop.path, join(shop.path, name));
  expect(Object.keys(Bun.YAML.parse(preview(shop)).ports)).toEqual(["web"]);
});

test("a folder's name stays text in its line", () => {
  using box = new Sandbox();
  box.provide("sh");
  box.script("npm", 'printf "%s\\n" "$PWD"');
  const shop = box.dir("shop");
  const folders = [
    "-a",
    "a b",
    "$(touch x)",
    "`touch x`",
    "it's",
    'say "a"',
    "{port}",
    "a;b #c: d",
    "~",
    "*",
    "a\\b",
    "сайт",
  ];
  for (const folder of [...folders, "line\nbreak"]) shop.write(`${folder}/package.json`, VITE_PROJECT);
  const { ports } = Bun.YAML.parse(preview(shop));
  const entered = Object.values(ports).map(({ run }) => shop.ok("--", "sh", "-c", run));
  expect(entered.sort()).toEqual(folders.map((folder) => `${shop.path}/${folder}\n`).sort());
});
