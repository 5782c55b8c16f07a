import { describe, expect, spyOn, test } from "bun:test";
import * as fc from "fast-check";
import { parse } from "yaml";
import { loadProject } from "../../src/config/project";
import { runSettingsOf } from "../../src/config/run-settings";
import { namesOf } from "../../src/directories/workspace";
import * as diagnostics from "../../src/system/diagnostics";
import { planCommand } from "../../src/variables/plan";
import { dev, editsOf, fileFor, propose, VITE } from "../support/init";
import { forAll, textFrom } from "../support/property";
import { Sandbox } from "../support/sandbox";

describe("one package", () => {
  test.each([
    [{ "package.json": dev("vite") }, { web: { run: VITE } }],
    [{ "package.json": dev("node server.js") }, { web: { run: "npm run dev" } }],
    [{ "package.json": dev("new-framework --open") }, { web: { run: "npm run dev" } }],
    [{ "package.json": dev("nuxt dev") }, { web: { run: VITE, ready: "/" } }],
    [{ "package.json": dev("astro dev --port 3333") }, { web: { run: "npx --no-install astro dev --port {port}" } }],
    [
      { "deno.json": { tasks: { dev: "deno serve -A main.ts" } } },
      { web: { run: "DENO_SERVE_ADDRESS=tcp:0.0.0.0:{port} deno task dev" } },
    ],
    [
      { "_config.yml": "livereload: true", "_posts/a.md": "" },
      { web: { run: "jekyll serve --livereload --port {port} --livereload-port {port:livereload}" }, livereload: null },
    ],
    [{}, { web: null }],
  ])("%j", (contents, ports) => {
    expect(fileFor(contents)).toEqual({ ports });
  });
});

describe("a workspace", () => {
  const packages = {
    "apps/admin/package.json": dev("next dev"),
    "apps/api/package.json": dev("PORT=4000 tsx watch src/main.ts"),
    "apps/docs/package.json": dev("vite"),
    "apps/web/package.json": dev("vite --port 3333"),
    "packages/edge/worker/package.json": dev("wrangler dev"),
    "packages/edge/node_modules/x/package.json": dev("vite"),
    "packages/test/app/package.json": dev("vite"),
    "packages/ui/package.json": dev("tsc --watch"),
  };
  const patterns = ["./apps/*", "packages/**", "!**/test/**"];

  test("lists what its runner starts, with the likeliest front end first", () => {
    const { text } = propose({
      ...packages,
      "package.json": dev("turbo dev", { workspaces: patterns }),
      "apps/web/.env.example": "SITE_URL=http://localhost:3333\nVITE_API_URL=http://localhost:4000/v1\n",
      "compose.yaml": "",
    });
    expect(text).toBe(`ports:
  web:
    run: cd apps/web && ${VITE}
    needs: [admin, api, docs, worker, ui]
  admin:
    run: cd apps/admin && npm run dev -- --port {port}
  api:
    run: cd apps/api && npx --no-install tsx watch src/main.ts
  docs:
    run: cd apps/docs && ${VITE}
  worker:
    run: cd packages/edge/worker && npm run dev -- --port {port} --inspector-port 0
workers:
  ui:
    run: cd packages/ui && npm run dev
env:
  SITE_URL: http://localhost:{port}
  VITE_API_URL: http://localhost:{port:api}/v1
  # COMPOSE_PROJECT_NAME: "{worktree}" # gives each worktree its own containers, with empty volumes
`);
  });

  test.each([
    { "package.json": { workspaces: { packages: patterns } } },
    { "pnpm-workspace.yaml": `packages:\n${patterns.map((each) => `  - "${each}"\n`).join("")}` },
    { "deno.json": { workspace: patterns } },
  ])("may be declared as %j", (root) => {
    expect(Object.keys(fileFor({ ...packages, ...root }).ports)).toEqual(["web", "api", "admin", "docs", "worker"]);
  });

  test("need not be declared, if the root has nothing to run", () => {
    expect(fileFor({ "backend/artisan": "", "frontend/package.json": dev("vite"), "frontend/yarn.lock": "" })).toEqual({
      ports: {
        frontend: { run: "cd frontend && yarn run dev --port {port} --strictPort", needs: ["backend"] },
        backend: { run: "cd backend && php artisan serve --port {port} --no-reload" },
      },
    });
  });

  test.each([
    ["npm --prefix apps/web run dev", ["web"]],
    ["storybook dev", ["web", "storybook"]],
  ])("whose root runs %s has the names %j", (script, names) => {
    const root = dev(script, { workspaces: ["apps/*"] });
    expect(Object.keys(fileFor({ "package.json": root, "apps/web/package.json": dev("vite") }).ports)).toEqual(names);
  });

  test("gives each folder a name and a variable of its own", () => {
    const folders = ["3000", "a b", "a-b", "A_B", "main", "yes", "сайт"];
    const contents = Object.fromEntries(folders.map((folder) => [`${folder}/package.json`, dev("vite")]));
    expect(Object.keys(fileFor(contents).ports)).toEqual(["app-3000", "a-b", "a-b-2", "a-b-3", "main-2", "yes", "app"]);
  });

  test("has its submodules, but not the worktrees and repositories inside it", () => {
    const marks = { "a/.git": "gitdir: ../.git/modules/a", "b/.git": "gitdir: ../.git/worktrees/b", "c/.git/HEAD": "" };
    const manifests = Object.fromEntries([..."abc"].map((folder) => [`${folder}/package.json`, dev("vite")]));
    expect(Object.keys(fileFor({ ...marks, ...manifests }).ports)).toEqual(["a"]);
  });

  test("leaves out a package that cannot be read, and says why", () => {
    const { text, omissions } = propose({ "a/package.json": "{", "b/package.json": dev("vite") });
    expect(Object.keys(Bun.YAML.parse(text).ports)).toEqual(["b"]);
    expect(omissions).toEqual([expect.stringContaining("a/package.json: line 1:")]);
  });

  test.each([
    [{ issued: ["main"] }, ["web", "docs"]],
    [{ issued: ["main", "web"] }, ["main", "docs"]],
    [{ issued: ["shop"], formerDefault: "shop" }, ["shop", "docs"]],
    [{ issued: ["web", "docs"], formerDefault: "docs" }, ["docs", "web"]],
  ])("with %j, the default name is one that keeps the port", (naming, names) => {
    const contents = { "web/package.json": dev("vite"), "docs/package.json": dev("vite") };
    expect(Object.keys(fileFor(contents, naming).ports)).toEqual(names);
  });
});

describe("env", () => {
  const stack = { "web/package.json": dev("vite"), "api/artisan": "" };

  test.each([
    ["API_URL=http://localhost:8000/v1", { API_URL: "http://localhost:{port:api}/v1" }],
    ['export APP_URL="http://127.0.0.1:5173" # ours', { APP_URL: "http://127.0.0.1:{port}" }],
    ["ORIGINS=http://localhost:5173,http://localhost:9", { ORIGINS: "http://localhost:{port},http://localhost:9" }],
    ["DATABASE_URL=postgres://localhost:5432/shop", undefined],
    ["API_URL=http://localhost:80000", undefined],
    ["API_URL=http://example.com:8000", undefined],
    ["API_URL=http://localhost:8000/${VERSION}", undefined],
    ["API_URL=http://localhost:8000,http://example.com", undefined],
    ["HTTP_PROXY_URL=http://localhost:8000", undefined],
    ["API_BASE=http://localhost:8000", undefined],
    ["# API_URL=http://localhost:8000", undefined],
  ])("%s gives %j", (line, env) => {
    expect(fileFor({ ...stack, ".env.sample": line }).env).toEqual(env);
  });

  test("cannot have a variable with no value, which is suggested instead", () => {
    expect(editsOf({ ...stack, "web/src/api.js": "axios.create({ baseURL: import.meta.env.VITE_API_URL })" })).toEqual([
      expect.stringMatching(
        /^found no address by which 'web' reaches 'api' .* VITE_API_URL: http:..localhost:\{port:api\}$/,
      ),
    ]);
  });

  test("has no variable that the packages want in different ways", () => {
    const examples = {
      "web/.env.example": "SELF_URL=http://localhost:5173\nAPI_URL=http://localhost:8000",
      "api/.env.template": "SELF_URL=http://localhost:8000\nAPI_URL=http://localhost:8000",
    };
    expect(fileFor({ ...stack, ...examples }).env).toEqual({ API_URL: "http://localhost:{port:api}" });
  });

  test("takes a port that two servers had for the package's own, or for none", () => {
    const { env } = fileFor({
      "web/package.json": dev("next dev"),
      "admin/package.json": dev("next dev"),
      "admin/.env.example": "ADMIN_URL=http://localhost:3000",
      ".env.example": "SOME_URL=http://localhost:3000",
    });
    expect(env).toEqual({ ADMIN_URL: "http://localhost:{port:admin}" });
  });

  test.each([
    ["vite", { "vite.config.ts": "export default { server: {\n host: true,\n port: 4444 } }" }, ""],
    ["node server.js", {}, "PORT=4444\n"],
  ])("knows the old port of %s from %j%j", (script, others, line) => {
    const example = `${line}APP_URL=http://localhost:4444`;
    const { env } = fileFor({ "package.json": dev(script), ".env.example": example, ...others });
    expect(env).toEqual({ APP_URL: "http://localhost:{port}" });
  });
});

describe("what will still clash", () => {
  test.each([
    ["vite --port 3333", VITE],
    ["PORT=3333 next dev", "npm run dev -- --port {port}"],
    ["mkdir -p dist && tsc -p . && node server.js --port $PORT --debug-port 0", "npm run dev"],
    ["vite --port=3333 | tee log", "npx --no-install vite --port={port} --strictPort | tee log"],
    ["cross-env PORT=3333 node server.js", "npx --no-install cross-env PORT={port} node server.js"],
  ])("is nothing in %s", (script, run) => {
    const contents = { "package.json": dev(script) };
    expect([fileFor(contents).ports.web.run, editsOf(contents)]).toEqual([run, []]);
  });

  test("in a script that cannot be taken apart, and in other scripts", () => {
    const scripts = { dev: "for n in 1 2; do true; done; astro dev --port 3333", e2e: "wait-on http://localhost:3333" };
    expect(editsOf({ "package.json": { scripts } })).toEqual([
      "package.json: line 3: the script has the fixed port 3333 | change 3333 to: | ${PORT:-3333}",
      "package.json: line 4: localhost:3333 is a fixed address of 'web' | change localhost:3333 to: | localhost:${PORT:-3333}",
    ]);
  });

  const compose = `x-common: &common
  restart: always
services:
  db:
    <<: *common
    container_name: shop-db
    ports:
      - "127.0.0.1:5432:5432"
      - \${OTHER_PORT:-1}:1
      - 9000
      - { target: 80, published: "8080" }
  cache: { container_name: "\${COMPOSE_PROJECT_NAME}-cache" }
`;
  const composeFiles = { "docker-compose.yml": compose, "compose.ci.yml": compose, "docker-compose.prod.yml": compose };

  test("in a Compose file that a service runs", () => {
    const contents = {
      "package.json": dev("docker compose up -d && vite"),
      ".env": "DB_URL=postgres://a:b@localhost:5432",
    };
    expect(editsOf({ ...contents, "docker-compose.yml": compose })).toEqual([
      "docker-compose.yml: line 8: 'db' publishes the fixed port 5432 | list 'db' under ports in .port-selector.yaml, and change that port to: | 127.0.0.1:${DB_PORT:-5432}:5432 | then set DB_URL under env, with {port:db} for 5432",
      "docker-compose.yml: line 11: 'db' publishes the fixed port 8080 | list 'db-2' under ports in .port-selector.yaml, and change that port to: | ${DB_2_PORT:-8080}",
      "docker-compose.yml: line 6: only one container can be called 'shop-db' | remove container_name",
    ]);
  });

  test("in the Compose files that no service runs, in one line", () => {
    expect(editsOf({ "package.json": dev("vite"), ...composeFiles })).toEqual([
      expect.stringMatching(/^no service runs compose.ci.yml or docker-compose.yml; [^|]*$/),
    ]);
  });

  test.each([
    ["url: baseURL,\nreuseExistingServer: !process.env.CI,", ["line 2"]],
    ["reuseExistingServer: false,", []],
    ["  // reuseExistingServer: true,", []],
    ["port: process.env.PORT,\nreuseExistingServer: true,", []],
  ])("in Playwright's %j", (text, lines) => {
    expect(editsOf({ "playwright.config.ts": text }).map((edit) => edit.split(": ")[1])).toEqual(lines);
  });
});

test("whatever the files hold, what is written reads without a warning", () => {
  const odd = [..." \t\n\r#:,'\"`$\\{}[]&*!|>%@-_.", "{port}", "{port:x}", "\u00a0", "\u2028", "\udcff", "é", "0"];
  const name = textFrom([...odd, "web", "api", "main", "null", "livereload"], 3);
  const script = fc.oneof(
    fc.constantFrom("vite", "next dev", "deno run a.ts", "jekyll serve -l", "PORT=4000 node a.js", "nuxt dev"),
    textFrom([...odd, "vite", " --port 4000", "npm run dev"], 4),
  );
  const assignment = fc
    .tuple(
      fc.constantFrom("API_URL", "api_url", "ORIGINS", "PORT", "WEB_PORT", "A.B_URL", "DB_NAME", "NPM_URL", "X"),
      fc.constantFrom("http://localhost:", "localhost:", "[::1]:", "'ws://a.localhost:", ""),
      fc.constantFrom(3000, 4000, 5173, 8000),
      textFrom([...odd, "/", "?a=1", ",localhost:3000"], 2),
    )
    .map(([variable, ...value]) => `${variable}=${value.join("")}`);
  const folder = fc.tuple(name, script, fc.array(assignment, { maxLength: 4 }));
  const former = fc.option(fc.constantFrom("web", "api", "my app", "no", "{port}", "a: b", "API"), { nil: undefined });

  using box = new Sandbox();
  using warn = spyOn(diagnostics, "warn");
  const shop = box.dir("shop");
  let variables = 0;
  forAll(fc.tuple(fc.array(folder, { maxLength: 4 }), former), ([folders, formerDefault]) => {
    const contents = { "package.json": { workspaces: ["*"] }, "compose.yaml": "" };
    for (const [folder, script, assignments] of folders) {
      const prefix = /^\.{0,2}$/.test(folder) ? "" : `${folder}/`;
      contents[`${prefix}package.json`] = dev(script, { workspaces: ["*"] });
      contents[`${prefix}.env.example`] = assignments.join("\n");
    }
    const { text } = propose(contents, { formerDefault, issued: [formerDefault] });
    shop.write(".port-selector.yaml", text);

    const project = loadProject(shop.path, { start: 3000, end: 4000 });
    const workspace = { directory: shop.path, project, ...namesOf(project), gone: false };
    const names = [...project.ports.keys()];
    const lines = names.map((name) => runSettingsOf(name, workspace).run?.text ?? "");
    expect(lines).toEqual(names.map((name) => parse(text).ports[name]?.run ?? ""));
    expect(planCommand(workspace, [], lines).names).toEqual(names);
    expect(names[0]).toBe(formerDefault ?? names[0]);
    variables += project.env?.pairs?.length ?? 0;
  });
  expect(warn).not.toHaveBeenCalled();
  expect(variables).toBeGreaterThan(20);
});
