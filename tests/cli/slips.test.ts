// Files and flags as people type them: the result is that of what stands there, and a warning says what to write.
import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Sandbox } from "../support/sandbox";

const FILE = ".port-selector.yaml";

test.each([
  ["ports: [3000]", 1, "3000", "write web: { prefer: 3000 }"],
  ['ports:\n  - "8080:80"', 2, "8080:80", "write web: { prefer: 8080 }"],
  ["ports:\n  - 127.0.0.1:8080:80/tcp", 2, "127.0.0.1:8080:80/tcp", "write web: { prefer: 8080 }"],
  ["ports:\n  3000-3010:", 2, "3000-3010", "write web: { prefer: 3000 }"],
  ["ports:\n  - api:3001", 2, "api:3001", "write api: { prefer: 3001 }"],
  ["ports: [api=3001]", 1, "api=3001", "write api: { prefer: 3001 }"],
  ["ports: [“web”]", 1, "“web”", "without the curly quotes: web"],
  ["ports:\n  ‘web’:", 2, "‘web’", "without the curly quotes: web"],
  ["ports: [web; api]", 1, "web; api", "write [web, api]"],
])("%j still gives a name, with a warning", (file, line, name, advice) => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write(FILE, file);
  const { stdout, stderr, code } = shop.run();
  expect([stdout, code, box.entries()[box.ports[0]].name]).toEqual([`${box.ports[0]}\n`, 0, name]);
  expect(stderr).toStartWith(`warning: ~/shop/${FILE}: line ${line}: '${name}' is taken for a port's name; `);
  expect(stderr.split("\n")).toEqual([expect.stringContaining(advice), ""]);
});

test("unusual names pass in silence, and a long list of numbers gets only a few warnings", () => {
  using box = new Sandbox();
  const shop = box.dir("shop");
  shop.write(FILE, "ports: [web2, 3d, v1.2, 'my app', 'test:e2e', 'shard:1', веб, l’api]");
  shop.port();
  shop.write(FILE, `ports: [${Array.from({ length: 50 }, (_, index) => 3000 + index)}]`);
  expect(shop.run().stderr.trimEnd().split("\n")).toHaveLength(10);
});

test("curly quotes around a value are named", () => {
  using box = new Sandbox({ config: "log: “ports.log”" });
  const shop = box.dir("shop");
  expect(shop.run().stderr).toEndWith('line 3: the curly quotes are part of the path “ports.log”; write " instead\n');
  shop.write(FILE, "ports:\n  web: { ready: “/health” }");
  expect(shop.fails()).toContain(`not '“/health”'; write " in place of the curly quotes`);
});

test("a file that ends in .yml is not read, and a warning says so", () => {
  using box = new Sandbox();
  const [shop, inner] = [box.dir("shop"), box.dir("shop/src")];
  shop.write(".port-selector.yml", "ports: [web]");
  const stderr = `warning: ~/shop/.port-selector.yml is ignored; its settings belong in ${FILE}\n`;
  expect([shop.run(), inner.run()]).toEqual([0, 1].map((at) => ({ stdout: `${box.ports[at]}\n`, stderr, code: 0 })));
  expect(box.entries()[box.ports[0]].name).toBe("main");
  shop.write(FILE, "ports: [web]");
  inner.port();

  writeFileSync(join(box.folder, "config.yml"), "portStart: 5");
  expect(shop.run().stderr).toEndWith("/config.yml is ignored; its settings belong in config.yaml\n");
});

test.each([
  ["ports:\n  web: { varible: PGPORT }", "did you mean variable?"],
  ["ports:\n  web: { port: 3000 }", "did you mean prefer?"],
  ["ports:\n  web: { depends_on: api }", "did you mean needs?"],
  ["ports:\n  web: { ready_path: / }", "did you mean ready?"],
  ["port: [web]", "did you mean ports?"],
  ["“ports”: [web]", "did you mean ports?"],
  ["ports:\n  web: { API_URL: x }", `a variable goes indented below env: in ${FILE}`],
  ["colour: red", "the keys here are ports, tasks, workers, env, portStart, portEnd"],
])("the unknown key of %j gets %j", (file, advice) => {
  using box = new Sandbox();
  box.dir("shop").write(FILE, file);
  expect(box.dir("shop").run().stderr).toEndWith(`(${advice})\n`);
});

test.each([
  ...["--url", "--port", "--open", "--host", "-x", "--é"].map((flag) => [
    flag,
    "for all actions and options, run:\n    port-selector --help",
  ]),
  ...Object.entries({ lsit: "list", log: "logs", "time-out": "timeout", dryrun: "dry-run", ENV: "env" }).map(
    ([typed, meant]) => [`--${typed}`, `did you mean --${meant}?`],
  ),
])("%s gets the hint %j", (flag, hint) => {
  using box = new Sandbox();
  expect(box.dir("shop").fails(flag)).toBe(`error: unknown option: ${flag}\nhint: ${hint}\n`);
});
