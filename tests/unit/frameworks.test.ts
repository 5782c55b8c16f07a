import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { exampleOf, PAGE, withFrameworks } from "../../scripts/document-frameworks";
import { guessServer } from "../../src/guess/guess";
import { recognise } from "../../src/guess/recognise";
import { frameworkCallOf } from "../../src/stack/framework-call";
import { FRAMEWORKS } from "../../src/stack/frameworks";
import { filesOf, withScripts } from "../support/files";

const lineFor = (dev: string, others = {}) => guessServer(withScripts({ dev }, others))?.line;

test("the manual's table is current; `bun run docs` writes it", () => {
  const page = readFileSync(PAGE, "utf8");
  expect(page).toContain("| Vite | `vite`, `vite preview` | 5173, 4173 | `--port {port} --strictPort` |");
  expect(withFrameworks(page)).toBe(page);
});

test.each(FRAMEWORKS)("no earlier row hides the commands of $name", ({ name, commands, defaultPort }) => {
  for (const command of commands) {
    expect(frameworkCallOf(exampleOf(command), filesOf({}))?.framework).toMatchObject({ name, commands, defaultPort });
  }
});

test.each([
  [1234, "parcel index.html"],
  [1313, "hugo server"],
  [3000, "next dev, nuxt dev, react-scripts start, rsbuild, docusaurus start, rails s, json-server db.json"],
  [3000, "email dev, mint dev"],
  [3333, "sanity dev"],
  [4000, "jekyll serve, mix phx.server"],
  [4173, "vite preview, vp preview"],
  [4200, "ng serve"],
  [4321, "astro dev, astro preview"],
  [4983, "drizzle-kit studio"],
  [5000, "flask run"],
  [5173, "vite, vp dev, react-router dev, remix vite:dev, vitepress dev"],
  [5432, "pglite-server"],
  [5555, "prisma studio"],
  [6006, "storybook dev"],
  [8000, "deno run -A a.ts, deno serve a.ts, ./manage.py runserver, php artisan serve, gatsby develop"],
  [8000, "fastapi dev, uvicorn a:b, mkdocs serve"],
  [8080, "webpack serve, webpack-dev-server, vue-cli-service serve, rspack dev, eleventy --serve, http-server"],
  [8081, "expo start"],
  [8787, "wrangler dev"],
  [8969, "spotlight"],
  [9000, "quasar dev"],
])("%d is the default port of %s", (port, lines) => {
  for (const line of lines.split(", "))
    expect([line, recognise(line, filesOf({}))?.wrongPorts[0]]).toEqual([line, port]);
});

test.each([
  ["vp dev --host", "--port {port} --strictPort"],
  ["quasar dev -m ssr", "--port {port}"],
  ["rspack serve", "--port {port}"],
  ["uv run fastapi dev app/main.py", "--port {port}"],
  ["python3 -m uvicorn api:app --port 8000 --reload", "--port {port}"],
  ["mkdocs serve", "--dev-addr 127.0.0.1:{port}"],
  ["mkdocs serve -a 0.0.0.0:8000", "--dev-addr 0.0.0.0:{port}"],
  ["nuxt dev --host", '"" --port {port} --strictPort'],
  ["nuxt dev -h", '"" --port {port} --strictPort'],
  ["nuxt dev --host 0.0.0.0", "--port {port} --strictPort"],
  ["nuxt dev --host --open", "--port {port} --strictPort"],
  ["nuxt dev --port $PORT", "--strictPort"],
  ["PORT=3333 nuxt dev --port $PORT", "--port {port} --strictPort"],
])("%s gets %s", (dev, flags) => {
  expect(lineFor(dev)).toBe(`npm run dev -- ${flags}`);
});

test.each([
  "react-scripts start",
  "PORT=3001 react-scripts start",
  "mix phx.server",
  "rspack dev --port 8080",
  "quasar dev -p $PORT",
  "uvicorn api:app --uds=api.sock",
  "pglite-server --run 'next dev'",
  "spotlight run next dev",
  "parcel watch index.html",
])("%s runs as it is", (dev) => {
  expect(lineFor(dev)).toBe("npm run dev");
});

test("a line whose port flag a bare --host would take is corrected", () => {
  const files = withScripts({ dev: "nuxt dev --host" });
  expect(recognise("npm run dev -- --port {port}", files)?.corrected).toBe(
    'npm run dev -- "" --port {port} --strictPort',
  );
});

test.each([
  ["an installed 7", { "node_modules/storybook/package.json": { version: "7.6.20" } }, false],
  ["a 7 in the workspace's root", { "../../node_modules/storybook/package.json": { version: "7.0.0" } }, false],
  ["an installed 8", { "node_modules/storybook/package.json": { version: "8.0.0" } }, true],
  [
    "a wanted 7",
    { "package.json": { scripts: { dev: "storybook dev" }, devDependencies: { storybook: "^7.6" } } },
    false,
  ],
  ["no version", {}, true],
])("Storybook with %s", (_, contents, isExact) => {
  expect(lineFor("storybook dev", contents)).toBe(`npm run dev -- --port {port}${isExact ? " --exact-port" : ""}`);
});

test.each([
  ["run -A main.ts", 'Deno.serve({ hostname: "127.0.0.1" }, app);', "127.0.0.1"],
  ["run -A main.ts", "Deno.serve({ hostname: 'localhost', port: 8000 }, app);", "127.0.0.1"],
  ["run -A main.ts", 'Deno.serve({ hostname: "::1" }, app);', "[::1]"],
  ["run -A main.ts", "Deno.serve({ hostname }, app);", "127.0.0.1"],
  ["run -A main.ts", "Deno.serve(options, app);", "127.0.0.1"],
  ["run -A main.ts", "Deno.serve({ ...options }, app);", "127.0.0.1"],
  ["run -A main.ts", 'import "./server.ts";', "127.0.0.1"],
  ["run -A main.ts", 'Deno.serve({ hostname: "$(reboot)" }, app);', "127.0.0.1"],
  ["run -A main.ts", 'Deno.serve({ hostname: "0.0.0.0" }, app);', "0.0.0.0"],
  ["run -A main.ts", "Deno.serve(app.fetch);", "0.0.0.0"],
  ["run -A main.ts", "Deno.serve({ port: 8000 }, app);", "0.0.0.0"],
  ["run -A main.ts", 'Deno.serve(() => new Response(""));', "0.0.0.0"],
  ["serve -A main.ts", "", "0.0.0.0"],
  ["serve -A --host 127.0.0.1 main.ts", "", "127.0.0.1"],
  ["serve -A --host=localhost main.ts", "", "127.0.0.1"],
])("deno %s over %j listens on %s", (args, source, host) => {
  const files = filesOf({ "deno.json": { tasks: { dev: `deno ${args}` } }, "main.ts": source });
  expect(guessServer(files)?.variables).toEqual({ DENO_SERVE_ADDRESS: `tcp:${host}:{port}` });
});

describe.each([
  [{ "app/main.py": "api = FastAPI()", "uv.lock": "" }, "uv run python -m uvicorn app.main:api --reload --port {port}"],
  [{ "mix.exs": '{:phoenix, "~> 1.8"}' }, "mix phx.server"],
  [{ "mkdocs.yml": "" }, "mkdocs serve --dev-addr 127.0.0.1:{port}"],
  [{ "mkdocs.yml": "", "poetry.lock": "" }, "poetry run python -m mkdocs serve --dev-addr 127.0.0.1:{port}"],
])("a folder with %j", (contents, line) => {
  test(`runs ${line}`, () => expect(guessServer(filesOf(contents))?.line).toBe(line));
  test("runs its script, if it has one", () => expect(lineFor("node a.js", contents)).toBe("npm run dev"));
});

test.each([
  ["vite", "/@vite/env"],
  ["astro dev", "/@vite/env"],
  ["next start", "/_next//static"],
  ["ng serve", undefined],
])("%s is asked for %s", (dev, path) => {
  expect(recognise("npm run dev", withScripts({ dev }))?.probePath).toBe(path);
});
