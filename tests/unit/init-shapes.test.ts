// The shapes that real repositories have, and what --init makes of each.
import { describe, expect, test } from "bun:test";
import { dev, editsOf, fileFor, propose, VITE } from "../support/init";

const api = (port: string | number) => `const app = express();\napp.listen(${port});`;
const OBEYS_PORT = api("process.env.PORT || 3000");
const WEB_AND_API = {
  "apps/web/package.json": dev("vite", { name: "web" }),
  "apps/web/src/api.ts": 'export const API = import.meta.env.VITE_API_URL || "http://localhost:3000";',
  "apps/api/package.json": dev("node server.js", { name: "api" }),
  "apps/api/server.js": OBEYS_PORT,
};
const inWorkspace = (script: string) => ({ "package.json": dev(script, { workspaces: ["apps/*"] }) });

describe("a runner", () => {
  test.each([
    "turbo dev",
    "turbo run dev --parallel",
    "pnpm -r dev",
    "pnpm --filter './apps/*' run dev",
    "npm run dev --workspaces",
    "bun run --filter '*' dev",
    "yarn workspaces foreach -p run dev",
    "lerna run dev",
  ])("such as %s gives a front end that needs its API, and knows its address", (script) => {
    const contents = { ...inWorkspace(script), ...WEB_AND_API };
    const dev = `${/^(?:pnpm|bun|yarn)/.exec(script)?.[0] ?? "npm"} run dev`;
    const web = `cd apps/web && ${dev}${dev.startsWith("npm") ? " --" : ""} --port {port} --strictPort`;
    expect([fileFor(contents), editsOf(contents)]).toEqual([
      {
        ports: { web: { run: web, needs: ["api"] }, api: { run: `cd apps/api && ${dev}` } },
        env: { VITE_API_URL: "http://localhost:{port:api}" },
      },
      [],
    ]);
  });

  test.each(['concurrently "npm run api" "npm:web"', "run-p api web", "npm run api & npm run web"])(
    "such as %s gives an API the variable that it reads, and PORT as the front end's",
    (script) => {
      const { ports, env } = fileFor({
        "package.json": { scripts: { dev: script, api: "node server.js", web: "vite --port 3000" } },
        "server.js": `app.use(cors({ origin: "http://localhost:" + process.env.PORT }));\n${api("process.env.BACKEND_PORT")}`,
        ".env.example": "PORT=3000\nBACKEND_PORT=4001\nVITE_API=http://localhost:4001\n",
      });
      expect(Object.keys(ports)).toEqual(["web", "api"]);
      expect(ports.api.run).toBe("PORT={port:web} npm run api");
      expect(ports.web.run).toContain("VITE_API=http://localhost:{port:api} ");
      expect(env).toEqual({ BACKEND_PORT: "{port:api}" });
    },
  );

  test("loses neither the script's variables, nor its pre script, nor its watchers", () => {
    const scripts = { predev: "prisma generate", dev: 'DEBUG=1 concurrently vite "tsc --watch"' };
    expect(fileFor({ "package.json": { scripts } })).toEqual({
      ports: { web: { run: "DEBUG=1 npx --no-install vite --port {port} --strictPort", needs: ["predev", "tsc"] } },
      tasks: { predev: { run: "npm run predev" } },
      workers: { tsc: { run: "DEBUG=1 npx --no-install tsc --watch", needs: ["predev"] } },
    });
  });

  test.each([
    ["turbo dev", ""],
    ["turbo dev --continue", " --continue || exit 0"],
  ])("such as %s still does first the builds that turbo.json asks for", (script, rest) => {
    const { ports, tasks } = fileFor({
      ...inWorkspace(script),
      "turbo.json": { tasks: { dev: { dependsOn: ["^build"], persistent: true } } },
      "apps/web/package.json": dev("vite", { name: "web", dependencies: { ui: "*" } }),
      "apps/ui/package.json": { name: "ui", scripts: { build: "tsc" } },
    });
    expect([ports.web.needs, tasks]).toEqual([
      ["ui-build"],
      { "ui-build": { run: `npx --no-install turbo run "ui#build"${rest}` } },
    ]);
  });

  test("such as Nx gives Vite its flags, and a Node app none, since --port would be its inspector's", () => {
    const target = (name: string, executor: string) => ({ name, targets: { serve: { executor } } });
    const { ports } = fileFor({
      "package.json": dev("nx run-many -t serve"),
      "nx.json": {},
      "apps/web/project.json": target("web", "@nx/vite:dev-server"),
      "apps/api/project.json": target("api", "@nx/js:node"),
      "apps/api/src/main.ts": OBEYS_PORT,
    });
    expect([ports.web.run, ports.api.run]).toEqual([
      expect.stringMatching(/nx run web:serve.* --port \{port\}/),
      "npx --no-install nx run api:serve",
    ]);
  });

  test("such as Nx runs a target whose name has a colon", () => {
    const api = { name: "api", scripts: { start: "node dist/main.js", "start:dev": "nest start --watch" } };
    const contents = { ...inWorkspace("concurrently vite 'nx run api:start:dev'"), "apps/api/package.json": api };
    expect(propose({ ...contents, "apps/api/src/main.ts": OBEYS_PORT }).text).toContain("nx run api:start:dev\n");
  });

  test("such as Foreman gives each line of the Procfile a service", () => {
    const procfile = "web: bin/rails server -p 3000\ncss: bin/rails tailwindcss:watch\njobs: bin/jobs\n";
    const { ports, workers } = fileFor({ "Procfile.dev": procfile });
    expect([ports, Object.keys(workers)]).toEqual([
      { web: { run: "bin/rails server -p {port}", needs: ["css", "jobs"] } },
      ["css", "jobs"],
    ]);
  });

  test("gives a database of its own a port, also if that runs a migration", () => {
    const script = `concurrently "next dev" "pglite-server --run 'npm run migrate'"`;
    const { env } = fileFor({ "package.json": dev(script), ".env": "DATABASE_URL=postgres://127.0.0.1:5432/shop" });
    expect(env).toEqual({ DATABASE_URL: "postgres://127.0.0.1:{port:pglite-server}/shop" });
  });

  test("keeps the order that wait-on gives", () => {
    const script = 'concurrently vite "wait-on http://localhost:5173 && node server.js"';
    const { ports } = fileFor({ "package.json": dev(script), "server.js": OBEYS_PORT });
    expect(Object.values(ports)).toEqual([
      { run: expect.stringContaining("wait-on http://localhost:{port:vite} && node server.js"), needs: ["vite"] },
      { run: "npx --no-install vite --port {port} --strictPort" },
    ]);
  });

  test("leaves real doubt in a comment, which is a valid file once the # is taken off", () => {
    const { text } = propose({ "package.json": dev("concurrently vite ./mock.sh") });
    expect(Object.keys(Bun.YAML.parse(text).ports)).toEqual(["web"]);
    expect(Bun.YAML.parse(text.replace(/^( *)# /gm, "$1")).ports).toMatchObject({
      web: { needs: ["mock-sh"] },
      "mock-sh": { run: "./mock.sh" },
    });
  });
});

describe("a back end that no script starts", () => {
  const contents = {
    "frontend/package.json": dev("vite"),
    "frontend/.env": "VITE_API_URL=http://localhost:8000\n",
    "backend/app/main.py": "from fastapi import FastAPI\napp = FastAPI()\n",
  };

  test("is found, and the front end needs it", () => {
    expect(fileFor(contents)).toEqual({
      ports: {
        frontend: { run: `cd frontend && ${VITE}`, needs: ["backend"] },
        backend: { run: "cd backend && python3 -m uvicorn app.main:app --reload --port {port}" },
      },
      env: { VITE_API_URL: "http://localhost:{port:backend}" },
    });
  });

  test("is not needed if it depends on a database that we do not start", () => {
    const { text, awaitingDatabase } = propose({ ...contents, "backend/requirements.txt": "psycopg\n" });
    expect([Bun.YAML.parse(text).ports.frontend.needs, awaitingDatabase]).toEqual([null, ["backend"]]);
  });

  test("is found one folder further down", () => {
    const nested = Object.fromEntries(Object.entries(contents).map(([path, text]) => [`shop/${path}`, text]));
    expect(Object.keys(fileFor(nested).ports)).toEqual(["frontend", "backend"]);
  });

  test("is listed once, though a script of its own names it too", () => {
    const scripts = { dev: "vite", "start-api": "cd api && flask run" };
    const { ports } = fileFor({ "package.json": { scripts }, "api/api.py": "import flask\napp = Flask(__name__)" });
    expect(Object.keys(ports)).toEqual(["web", "api"]);
  });

  test("such as Laravel needs its Vite", () => {
    const { ports } = fileFor({ artisan: "", "package.json": dev("vite") });
    expect(ports).toEqual({
      web: { run: "php artisan serve --port {port} --no-reload", needs: ["vite"] },
      vite: { run: VITE },
    });
  });
});

describe("a program of the project's own", () => {
  test.each([
    ["node src/main.js", "require('./http');", true],
    ["bun --watch src/main.js", "export default { fetch() {} };", true],
    ["node --watch src/main.js", "consume(queue);", false],
  ])("that %s runs, with %j, is a server: %j", (script, main, isServer) => {
    const contents = { "src/main.js": main, "src/http.js": OBEYS_PORT };
    const { ports } = fileFor({ "package.json": dev(`concurrently vite "${script}"`), ...contents });
    expect(Object.keys(ports)).toHaveLength(isServer ? 2 : 1);
  });

  test("is not the bundler's config that its command names", () => {
    const script = "concurrently vite 'nest build --webpackPath hmr.config.js --watch'";
    const { ports } = fileFor({
      "package.json": dev(script),
      "hmr.config.js": "module.exports = {};",
      "src/main.ts": OBEYS_PORT,
    });
    expect(Object.keys(ports)).toEqual(["web", "api"]);
  });

  test("that is called a server is in doubt, and no worker, if its source shows no call to listen", () => {
    const scripts = { dev: "concurrently vite npm:server", server: "nodemon app.js" };
    expect(editsOf({ "package.json": { scripts }, "app.js": "framework.boot();" })).toEqual([
      expect.stringContaining("cannot tell whether 'server' is a server"),
    ]);
  });

  test.each(['location.hostname + ":3000"', "`//${location.hostname}:3000/ws`"])("is dialled by %s", (address) => {
    const contents = { ...inWorkspace("turbo dev"), ...WEB_AND_API, "apps/web/src/api.ts": `io(${address});` };
    expect(editsOf(contents)).toEqual([expect.stringContaining("line 1: :3000 is a fixed address of 'api'")]);
  });

  test("reads its variables from the environment, though it lies beside the front end's source", () => {
    const contents = { "src/server/main.js": OBEYS_PORT, "src/server/page.js": '"http://localhost:5173/@vite/client"' };
    expect(editsOf({ "package.json": dev("concurrently vite 'node src/server/main.js'"), ...contents })).toContainEqual(
      expect.stringContaining("`http://localhost:${process.env.WEB_PORT || 5173}/@vite/client`"),
    );
  });

  test("may have the front end's address in a template", () => {
    const contents = { "server.js": OBEYS_PORT, "views/page.ejs": '<script src="http://localhost:5173/main.js">' };
    expect(editsOf({ "package.json": dev("concurrently vite 'node server.js'"), ...contents })).toContainEqual(
      expect.stringContaining("views/page.ejs: line 1: localhost:5173 is a fixed address of 'web'"),
    );
  });

  test("that listens on a number gets that edit, and a proxy's target its own", () => {
    const edits = editsOf({
      "package.json": dev('concurrently vite "nest start --watch"'),
      "src/main.ts": "const app = await NestFactory.create(App);\nawait app.listen(3000);",
      "vite.config.ts": 'export default { server: { proxy: { "/api": "http://localhost:3000" } } };',
    });
    expect(edits).toEqual([
      "src/main.ts: line 2: 'api' listens on the fixed port 3000 | change 3000 to: | Number(process.env.PORT || 3000)",
      "vite.config.ts: line 1: localhost:3000 is a fixed address of 'api' | change \"http://localhost:3000\" to: | `http://localhost:${process.env.API_PORT || 3000}`",
    ]);
  });
});

test.each([
  ["new Dotenv()", 1],
  ["new Dotenv({ systemvars: true })", 0],
  ["new DefinePlugin(dotenv.config().parsed)", 1],
])("a bundler's %s, which may never see our variables, gets %d edit", (plugin, count) => {
  const edits = editsOf({
    "package.json": dev('concurrently "webpack serve" "node server.js"'),
    "server.js": OBEYS_PORT,
    ".env": "API_URL=http://localhost:3000",
    "webpack.config.js": `module.exports = { plugins: [${plugin}] };`,
  });
  expect(edits).toEqual(Array(count).fill(expect.stringContaining("ignores our variables, such as API_URL")));
});

describe("what is not read or copied", () => {
  const contents = { ...inWorkspace("turbo dev"), ...WEB_AND_API };

  test.each([
    "API_URL=http://admin:hunter2@localhost:3000",
    "API_URL=http://localhost:3000/v1?key=hunter2",
    "API_URL=http://localhost:3000 hunter2",
    "API_URL=hunter2,http://localhost:3000",
  ])("is the secret in a local %s", (line) => {
    const proposal = propose({ ...contents, "apps/web/.env.local": `TOKEN=hunter2\n${line}\n` });
    expect(JSON.stringify(proposal)).not.toContain("hunter2");
    expect(proposal.edits.map(({ problem }) => problem)).toEqual([expect.stringContaining("may hold a secret")]);
  });

  test.each([
    ["README.md", "Open http://localhost:3000/api"],
    ["apps/web/src/locales/en.json", '{ "help": "http://localhost:3000" }'],
    ["apps/web/src/a.ts", "// fetch('http://localhost:3000')"],
    ["apps/web/dist/a.js", "fetch('http://localhost:3000')"],
    ["apps/api/.env", "DATABASE_URL=postgres://localhost:5432/shop"],
  ])("is %s, with %j", (file, text) => {
    const withFile = { ...contents, ".gitignore": "dist\n", [file]: text };
    expect([fileFor(withFile).env, editsOf(withFile)]).toEqual([fileFor(contents).env, []]);
  });
});
