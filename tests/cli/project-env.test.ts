import { expect, test } from "bun:test";
import { renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { type Directory, Sandbox, sample } from "../support/sandbox";
import { waysToSave } from "../support/saving";

const FILE = ".port-selector.yaml";
const NAMED = "env:\n  DB_NAME: {worktree}\n";

const variablesIn = (place: Directory, ...args: string[]) => parseEnv(place.ok("--env", "--format", "dotenv", ...args));

test("the manual's example gives its variables, however it was saved", () => {
  using box = new Sandbox();
  const [shop, [api, db, , web]] = [box.dir("shop"), box.ports];
  for (const [way, bytes] of waysToSave(sample("project.yaml").replace("5173", String(web)))) {
    shop.write(FILE, bytes);
    const variables = variablesIn(shop);
    expect(variables, way).toEqual({
      PORT: `${web}`,
      WEB_PORT: `${web}`,
      API_PORT: `${api}`,
      PGPORT: `${db}`,
      VITE_API_URL: `http://localhost:${api}`,
      DATABASE_URL: `postgres://dev@localhost:${db}/${variables.COMPOSE_PROJECT_NAME}`,
      COMPOSE_PROJECT_NAME: expect.stringMatching(/^shop[0-9a-f]{6}$/),
    });
  }
});

test("env is handed out whatever --name says, and {port} in it stays the default name's", () => {
  using box = new Sandbox();
  box.provide("printenv");
  const [shop, [api, web]] = [box.dir("shop"), box.ports];
  shop.write(FILE, "ports: [web, api, db]\nenv:\n  CORS_ORIGIN: http://localhost:{port}\n");
  expect(variablesIn(shop, "--name", "api")).toEqual({ API_PORT: `${api}`, CORS_ORIGIN: `http://localhost:${web}` });
  const inheriting = shop.with({ env: { CORS_ORIGIN: "old" } });
  expect(inheriting.ok("--name", "api", "--", "printenv", "PORT", "CORS_ORIGIN")).toBe(
    `${api}\nhttp://localhost:${web}\n`,
  );
  expect(box.recordedPorts()).toEqual([api, web]);
});

test("a placeholder needs no quotes, wherever it stands in a value", () => {
  using box = new Sandbox();
  const [shop, [port]] = [box.dir("shop"), box.ports];
  const values = ["{worktree}", "{worktree}_test # why", "{worktree}.localhost:{port}", "{worktree},{worktree}"];
  const file = `env:\n${values.map((value, index) => `  A${index}_HOST: ${value}\n`).join("")}  B_PORT: {port:main}\n`;
  for (const [way, bytes] of waysToSave(file)) {
    shop.write(FILE, bytes);
    const { A0_HOST: label, ...rest } = variablesIn(shop);
    expect(label, way).toMatch(/^shop[0-9a-f]{6}$/);
    expect(rest, way).toEqual({
      PORT: `${port}`,
      A1_HOST: `${label}_test`,
      A2_HOST: `${label}.localhost:${port}`,
      A3_HOST: `${label},${label}`,
      B_PORT: `${port}`,
    });
  }
});

testIf(tool("git"))("{worktree} goes by the real path alone, and is left alone in arguments", () => {
  using box = new Sandbox();
  box.provide("echo");
  const { main, worktree } = repository(box, "shop", { [FILE]: NAMED });
  const label = variablesIn(main).DB_NAME;
  main.ok("--forget");
  symlinkSync(main.path, join(box.home, "link"));
  expect([variablesIn(box.dir("link")).DB_NAME, variablesIn(box.dir("shop/src")).DB_NAME]).toEqual([label, label]);
  expect(main.ok("--", "echo", "{worktree}")).toBe("{worktree}\n");

  const other = worktree("trees/shop");
  const beforeMove = variablesIn(other).DB_NAME;
  renameSync(join(box.home, "trees"), join(box.home, "moved"));
  expect(new Set([label, beforeMove, variablesIn(box.dir("moved/shop")).DB_NAME]).size).toBe(3);
});

test.each([
  ["env:\n  NODE_OPTIONS: x", "line 3: env cannot set 'NODE_OPTIONS': a variable's name must end in", "NODE_OPTIONS"],
  ["env:\n  A_URL: https://example.com", "line 3: env cannot set 'A_URL': the host must be localhost", "A_URL"],
  ["env:\n  A_NAME: {branch}_x", "line 3: env cannot set 'A_NAME': '{branch}' is no placeholder", "A_NAME"],
  ["env:\n  A_URL: db\n  A_URL: db", "line 4: A_URL is set twice (first by line 3)", "A_URL"],
  ["env:\n  A_URL: [a, b]", "line 3: A_URL must be a single value, not a list", "A_URL"],
  ['env:\n  "$(x)": a', "line 3: env cannot set '$(x)'", "VAR"],
  ["env:\n  - A_URL=db", "line 3: env must be lines of 'key: value'", "VAR"],
  ["env: production", "line 2: env must be lines of 'key: value'", "VAR"],
])("%j fails only the commands that hand out variables", (content, cause, variable) => {
  using box = new Sandbox();
  box.provide("true");
  const shop = box.dir("shop");
  shop.write(FILE, `ports: [web]\n${content}`);
  for (const args of [["--env"], ["--env-file", ".env"], ["--", "true"]]) {
    const stderr = shop.fails(...args);
    expect(stderr).toContain(`~/shop/${FILE}: ${cause}`);
    expect(stderr).toEndWith(`port-selector -- env ${variable}=... COMMAND\n`);
  }
  const port = shop.port();
  expect(shop.ok("--kill")).toBe(`Port ${port} is already free\n`);
});

test("env may not set the variable of a name that only the command line gives", () => {
  using box = new Sandbox();
  box.dir("shop").write(FILE, "env:\n  DOCS_PORT: {port}");
  expect(box.dir("shop").fails("--env", "--name", "docs")).toContain("set twice (first by the port 'docs')");
});

test("a slip in a name warns once, in every command, and still gets its port", () => {
  using box = new Sandbox();
  box.provide("true");
  const shop = box.dir("shop");
  shop.write(FILE, "ports: [web, api, mail]");
  const warning = (typed: string, meant: string) =>
    `warning: ${FILE} does not list '${typed}'; did you mean '${meant}'?\n`;
  expect(shop.run("--name", "apii")).toEqual({ stdout: `${box.ports[0]}\n`, stderr: warning("apii", "api"), code: 0 });
  expect(shop.run("--name", "API", "--name", "API").stderr).toBe(warning("API", "api"));
  expect(shop.run("--name", "wbe", "--", "true", "{port:wbe}", "{port:ap}").stderr).toBe(
    warning("wbe", "web") + warning("ap", "api"),
  );
  for (const action of ["--peek", "--env", "--check", "--kill", "--lock", "--unlock", "--list", "--forget"]) {
    expect(shop.run(action, "--name", "apii").stderr, action).toBe(warning("apii", "api"));
  }
  shop.ok("--name", "docs", "--name", "main");
});
