import { describe, expect, test } from "bun:test";
import { guessServer } from "../../src/guess/guess";
import { recognise } from "../../src/guess/recognise";
import { filesOf, withScripts } from "../support/files";

const PORT = "--port {port}";
const STRICT = `${PORT} --strictPort`;

const lineFor = (dev: string, others = {}) => guessServer(withScripts({ dev, ...others }))?.line;

function failureOf(files) {
  try {
    guessServer(files);
  } catch ({ message, hint }) {
    return { message, hint };
  }
  throw new Error("there was no failure");
}

describe("each framework", () => {
  const SCRIPTS = [
    ["Vite", "vite", STRICT],
    ["Vite", "vite dev", STRICT],
    ["Vite", "vite playground --host", STRICT],
    ["Vite", "vite preview", STRICT],
    ["React Router", "react-router dev", STRICT],
    ["Remix", "remix vite:dev", STRICT],
    ["VitePress", "vitepress dev docs", STRICT],
    ["Next.js", "next", PORT],
    ["Next.js", "next dev --turbopack", PORT],
    ["Nuxt", "nuxt dev", STRICT],
    ["Nuxt", "nuxi dev", STRICT],
    ["Astro", "astro dev", PORT],
    ["Angular", "ng serve", PORT],
    ["webpack", "webpack serve --mode development", PORT],
    ["webpack", "webpack-dev-server", PORT],
    ["Vue CLI", "vue-cli-service serve", PORT],
    ["Rsbuild", "rsbuild", PORT],
    ["Rsbuild", "rsbuild dev --open", PORT],
    ["Docusaurus", "docusaurus start", PORT],
    ["Eleventy", "npx @11ty/eleventy --serve", PORT],
    ["Storybook", "storybook dev -p 6006", `${PORT} --exact-port`],
    ["Expo", "expo start --port 8082", PORT],
    ["wrangler", "wrangler dev", `${PORT} --inspector-port 0`],
    ["wrangler", "wrangler pages dev dist --inspector-port 0", PORT],
    ["Flask", "flask --app shop run", PORT],
  ];
  test.each(SCRIPTS)("%s: %s", (name, dev, flags) => {
    expect(lineFor(dev)).toBe(`npm run dev -- ${flags}`);
    expect(recognise("npm run dev", withScripts({ dev }))?.name).toBe(name);
  });

  const manage = { "manage.py": "from django.core.management import execute_from_command_line" };
  const foreman = { "bin/rails": "", "bin/dev": 'exec foreman start -f Procfile.dev "$@"' };
  const SITES = [
    ["Rails", { "bin/rails": "" }, `bin/rails server ${PORT}`],
    ["Rails", { "bin/rails": "", "bin/dev": 'exec "./bin/rails", "server", *ARGV' }, "bin/dev"],
    ["Rails", { ...foreman, "Procfile.dev": "web: env DEBUG=1 bin/rails server\ncss: yarn build:css\n" }, "bin/dev"],
    ["Django", manage, "python3 manage.py runserver {port}"],
    ["Django", { ...manage, ".venv/bin/python": "" }, ".venv/bin/python manage.py runserver {port}"],
    ["Django", { ...manage, "uv.lock": "" }, "uv run python manage.py runserver {port}"],
    ["Django", { ...manage, "poetry.lock": "" }, "poetry run python manage.py runserver {port}"],
    ["Laravel", { artisan: "" }, `php artisan serve ${PORT} --no-reload`],
    ["Hugo", { "hugo.toml": "" }, `hugo server ${PORT}`],
    ["Hugo", { "config.toml": "baseURL = '/'", "content/a.md": "" }, `hugo server ${PORT}`],
    ["Hugo", { "config/_default/hugo.yaml": "" }, `hugo server ${PORT}`],
    ["Jekyll", { "_config.yml": "", Gemfile: 'gem "jekyll"' }, `bundle exec jekyll serve ${PORT}`],
    [
      "Jekyll",
      { "_config.yml": "livereload: true", "_posts/a.md": "" },
      `jekyll serve --livereload ${PORT} --livereload-port {port:livereload}`,
    ],
  ];
  test.each(SITES)("%s comes before the package.json of its assets: %j", (name, contents, line) => {
    const files = withScripts({ dev: "vite" }, contents);
    expect(guessServer(files)).toEqual({ line, variables: {}, ready: undefined });
    expect(recognise(line, files)?.name).toBe(name);
  });

  test.each([
    ["deno.json", '{ "tasks": { "dev": "deno serve --watch -RN --port 8000 main.ts" } }'],
    ["deno.json", '{ "tasks": { "dev": { "command": "deno serve -A main.ts" } } }'],
    ["deno.jsonc", '{ // Tasks\n "tasks": { /* one\n */ "dev": "deno serve --allow-net main.ts", }, }'],
  ])("Deno gets a variable: %s %s", (file, text) => {
    expect(guessServer(filesOf({ [file]: text }))).toEqual({
      line: "deno task dev",
      variables: { DENO_SERVE_ADDRESS: "tcp:0.0.0.0:{port}" },
      ready: undefined,
    });
  });

  test.each([
    ["deno serve --watch -R main.ts", "deno serve --port {port} --watch -R main.ts"],
    ["deno serve --allow-net=db:1 --port=8000 main.ts", "deno serve --port {port} --allow-net=db:1 main.ts"],
    ["deno serve --port $PORT main.ts", "deno task dev"],
    ["deno task build && deno serve main.ts", "deno task dev"],
    [{ command: "deno serve main.ts", dependencies: ["build"] }, "deno task dev"],
  ])("Deno with no leave to use the network gets no variable: %j", (dev, line) => {
    expect(guessServer(filesOf({ "deno.json": { tasks: { dev } } }))).toEqual({
      line,
      variables: {},
      ready: undefined,
    });
  });

  test.each([
    ["nuxt dev", "/"],
    ["expo start", "/status"],
    ["vite", undefined],
  ])("%s is ready at %s", (dev, ready) => {
    expect(guessServer(withScripts({ dev }))?.ready).toBe(ready);
  });

  test.each([
    ["oclif's bin/dev", { "bin/dev": "#!/usr/bin/env node\n" }],
    ["a Rails engine", { "bin/rails": "ENGINE_ROOT = __dir__" }],
    ["another manage.py", { "manage.py": "from flask_script import Manager" }],
    ["Zola's config.toml", { "config.toml": 'base_url = "/"', "content/a.md": "" }],
    ["a library's page on GitHub", { "_config.yml": "theme: minimal", "index.md": "" }],
  ])("%s is no site", (_, contents) => {
    expect(guessServer(withScripts({ dev: "vite" }, contents))?.line).toBe(`npm run dev -- ${STRICT}`);
  });

  test("a Hugo from npm runs through its script", () => {
    const manifest = { scripts: { start: "hugo server -D" }, devDependencies: { "hugo-extended": "1" } };
    expect(guessServer(filesOf({ "hugo.toml": "", "package.json": manifest }))?.line).toBe(`npm run start -- ${PORT}`);
  });
});

describe("the script", () => {
  test.each([
    [{ serve: "a", start: "a", "start:dev": "a", dev: "a" }, "npm run dev"],
    [{ serve: "a", start: "a", "start:dev": "a" }, "npm run start:dev"],
    [{ serve: "a", start: "a" }, "npm run start"],
    [{ serve: "a", dev: " ", start: 1 }, "npm run serve"],
    [{ build: "vite build" }, undefined],
  ])("among %j is %s", (scripts, line) => {
    expect(guessServer(withScripts(scripts))?.line).toBe(line);
  });

  test("of an empty directory is none", () => {
    expect(guessServer(filesOf({}))).toBeUndefined();
  });

  test.each([
    "vite --port 3333",
    "vite --port=$PORT",
    "node prepare.js && vite dev",
    "rm -rf dist; vite",
    "PORT=3333 NODE_OPTIONS='--a --b' vite",
    "cross-env A=1 vite",
    "dotenv -e .env.local -- vite",
    "npx --yes vite@latest",
    "bunx --bun vite",
    "./node_modules/.bin/vite",
    "node --inspect node_modules/vite/bin/vite.js",
    "cd app && vite",
    "(cd lib && tsc) && vite",
    "tailwindcss -o a.css --watch & vite",
    "tsc -w & vite",
    "vite > vite.log 2>&1",
    'vite --base "/a#b;c/"',
    "deno run build.ts && vite",
  ])("%s gets flags", (dev) => {
    expect(lineFor(dev)).toBe(`npm run dev -- ${STRICT}`);
  });

  test.each([
    ["cross-env A=1 next dev -p 4000", `npm run dev -- ${PORT}`],
    ["python manage.py runserver -v 2", "npm run dev {port}"],
    ["vite --strictPort", `npm run dev -- ${PORT}`],
    ["astro dev --port $PORT", "npm run dev"],
    ["astro dev --port ${PORT:-4321}", "npm run dev"],
  ])("%s becomes %s", (dev, line) => {
    expect(lineFor(dev)).toBe(line);
  });

  test.each([
    "vite build --watch",
    "vite --mode staging build",
    "vite --help",
    "vitest",
    "webpack --watch",
    "next build",
    "remix dev",
    "eleventy --watch",
    "node server.js",
    "PORT=3333 node server.js",
    "bin/vite dev",
    "bun vite.js",
    "dotenv -e .env vite",
    "vite # the front end",
    "vite;",
    "vite\n",
    "vite &",
    "vite --port 3333 | tee log",
    "vite && echo done",
    "vite -- --debug",
    "vite 'open",
    'sh -c "vite"',
    "(vite)",
    "node api.js & vite",
    "node --watch api.js & vite",
    'concurrently "vite" "node api.js"',
    "turbo dev",
    "npm run dev",
    "npm run missing",
    "npm run inner -w web",
    "pnpm --filter web inner",
    "cd $APP && npm run inner",
    "port-selector -- vite --port {port}",
    "port-selector --kill && vite",
    "vite --port $(port-selector)",
    'PORT="`npx port-selector`" vite',
  ])("%j gets none", (dev) => {
    expect(guessServer(withScripts({ dev, inner: "vite" }))).toEqual({
      line: "npm run dev",
      variables: {},
      ready: undefined,
    });
  });

  test.each(["cd app && npm run dev", "npm --prefix app run dev", "npm run --prefix=app dev"])("follows %s", (dev) => {
    const files = withScripts({ dev }, { "app/package.json": { scripts: { dev: "vite" } } });
    expect(guessServer(files)?.line).toBe(`npm run dev -- -- ${STRICT}`);
  });

  test("that calls itself twice over comes to an end", () => {
    expect(lineFor("npm run dev && npm run dev && npm run dev")).toBe("npm run dev");
  });
});

describe("the package manager", () => {
  const yarn4 = { "yarn.lock": "", ".yarnrc.yml": "" };
  test.each([
    [{ "package-lock.json": "" }, "vite", "npm run dev --"],
    [{ "pnpm-lock.yaml": "" }, "vite", "pnpm run dev"],
    [{ "yarn.lock": "" }, "vite", "yarn run dev"],
    [yarn4, "vite", "yarn run dev"],
    [{ "bun.lock": "" }, "vite", "bun run dev"],
    [{ "bun.lockb": "" }, "vite", "bun run dev"],
    [{ "deno.lock": "" }, "vite", "deno task dev"],
    [{ "package-lock.json": "", "pnpm-lock.yaml": "" }, "vite", "pnpm run dev"],
    [{ "yarn.lock": "", "bun.lock": "" }, "vite", "bun run dev"],
    [{ "../../pnpm-lock.yaml": "" }, "vite", "pnpm run dev"],
    [{ "../yarn.lock": "", "../../pnpm-lock.yaml": "" }, "vite", "yarn run dev"],
    [{ "../package.json": { packageManager: "bun@1.5.0" }, "../yarn.lock": "" }, "vite", "bun run dev"],
    [{ "../package.json": { packageManager: "rm -rf@1" } }, "vite", "npm run dev --"],
    [{ "../package.json": "{ broken", "../yarn.lock": "" }, "vite", "yarn run dev"],
    [{}, "npm run inner", "npm run dev -- --"],
    [{}, "npm run inner --", "npm run dev --"],
    [{}, "npm run middle", "npm run dev -- -- --"],
    [{}, "node --run inner", "npm run dev -- --"],
    [{ "pnpm-lock.yaml": "" }, "npm run inner", "pnpm run dev --"],
    [{ "pnpm-lock.yaml": "" }, "pnpm inner", "pnpm run dev"],
    [{ "pnpm-lock.yaml": "" }, "pnpm vite", "pnpm run dev"],
    [{ "yarn.lock": "" }, "npm run inner", "yarn run dev -- --"],
    [{ "yarn.lock": "" }, "yarn inner", "yarn run dev"],
    [yarn4, "npm run inner", "yarn run dev --"],
    [{ "bun.lock": "" }, "npm run inner", "bun run dev"],
    [{ "bun.lock": "" }, "bun --bun run inner", "bun run dev"],
  ])("of %j, with %s, is %s", (others, dev, start) => {
    const files = withScripts({ dev, inner: "vite", middle: "npm run inner" }, others);
    expect(guessServer(files)?.line).toBe(`${start} ${STRICT}`);
  });

  test("Deno's task may run a package's program", () => {
    const files = filesOf({ "deno.json": { tasks: { dev: "deno run -A npm:vite" } } });
    expect(guessServer(files)).toEqual({ line: `deno task dev ${STRICT}`, variables: {}, ready: undefined });
  });

  test.each(["vite > vite.log", "vite 2>&1", "vite </dev/null "])("Deno passes no flags on to %j", (dev) => {
    expect(guessServer(filesOf({ "deno.json": { tasks: { dev } } }))?.line).toBe("deno task dev");
  });
});

describe("a fixed port that cannot be overruled", () => {
  test.each([
    ["astro dev --port 3333", "--port 3333", "Astro"],
    ["rsbuild dev --port=3333", "--port=3333", "Rsbuild"],
    ["wrangler dev --inspector-port 9230", "--inspector-port 9230", "wrangler"],
  ])("in %s names the line and the edit", (inner, words, name) => {
    expect(failureOf(withScripts({ dev: "npm run inner", inner }))).toEqual({
      message: `package.json: line 4: '${words}' fixes a port of ${name}, which cannot be overruled`,
      hint: `remove '${words}' from that line, so that each worktree gets its own port`,
    });
  });

  test("is blamed on the script that passes it", () => {
    const files = withScripts({ dev: "npm run inner -- --port 3333", inner: "astro dev" });
    expect(failureOf(files).message).toStartWith("package.json: line 3: '--port 3333'");
  });

  test.each([
    ["bin/rails server -p 3000", "-p 3000"],
    ["export PORT=3000 && bin/rails s", "PORT=3000"],
    ["env PORT=3000 bundle exec rails s", "PORT=3000"],
  ])("may stand in Procfile.dev: %s", (web, words) => {
    const files = filesOf({ "bin/dev": "foreman start -f Procfile.dev", "Procfile.dev": `# Ours\nweb: ${web}\n` });
    expect(failureOf(files).message).toStartWith(`Procfile.dev: line 2: '${words}' fixes a port of Rails`);
  });
});

test.each([
  ["web: unset PORT && bin/rails server", "line 1: 'unset PORT' keeps", "remove it from that line"],
  ["vite: bin/vite dev\nweb: bin/rails s", "line 2: Foreman gives our port", "move the line of 'web' to the top"],
])("a Procfile.dev that keeps PORT from its server is an error: %j", (procfile, cause, hint) => {
  const files = filesOf({ "bin/dev": "foreman start -f Procfile.dev", "Procfile.dev": procfile });
  expect(failureOf(files)).toEqual({ message: expect.stringContaining(`Procfile.dev: ${cause}`), hint });
});

describe("a broken package.json", () => {
  test.each([
    ["", "line 1: expected a JSON value, but found the end of the file"],
    ["[]", "line 1: the file must be a JSON object, in braces"],
    ['{\n"a": 1,\n}', "line 2: JSON allows no comma before }"],
    ['{\n"a": 1\n"b": 2}', `line 3: expected a comma or }, but found '"b"'`],
    ["{\n\n<<<<<<< HEAD\n", "line 3: expected a key in double quotes, but found '<<<<<<<'"],
    ['{ // ours\n"a": 1}', "line 1: expected a key in double quotes, but found '// ours'"],
    ['{\n"a": "open\n}', `line 2: expected a JSON value, but found '"open'`],
    ['{"a": 1}\n}', "line 2: expected the end of the file, but found '}'"],
    [`{"a": ${"[".repeat(100_000)}`, "line 1: it is nested too deeply"],
  ])("%#: names the line", (text, cause) => {
    expect(failureOf(filesOf({ "package.json": text })).message).toBe(`package.json: ${cause}`);
  });
});
