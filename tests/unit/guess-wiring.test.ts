import { describe, expect, test } from "bun:test";
import { correctionsFor } from "../../src/guess/corrections";
import { guessServer } from "../../src/guess/guess";
import { filesOf, withScripts } from "../support/files";

const OLD = "http://localhost:3000";
const NEW = "http://localhost:4100";

function workspace(dev: string, apps: Record<string, string>, others = {}) {
  const manifests = Object.entries(apps).map(([name, dev]) => [
    `apps/${name}/package.json`,
    { name, scripts: { dev } },
  ]);
  return filesOf({
    "package.json": { scripts: { dev }, workspaces: ["apps/*"] },
    ...Object.fromEntries(manifests),
    ...others,
  });
}

function wired(files, environment = {}, port = 4100) {
  const { corrected, forRunner, left } = correctionsFor(guessServer(files).line, port, files, environment);
  return { ...Object.fromEntries([...corrected, ...forRunner]), left: left.map(({ variable }) => variable) };
}

describe("a runner with one task", () => {
  test.each([
    ["turbo dev", "package-lock.json", "npm run dev -- -- --port {port}"],
    ["turbo run dev --filter=web", "pnpm-lock.yaml", "pnpm run dev -- --port {port}"],
    ["pnpm --filter web dev", "pnpm-lock.yaml", "pnpm run dev --port {port}"],
    ["bun run --filter web dev", "bun.lock", "bun run dev --port {port}"],
    ["npm run dev -w web", "package-lock.json", "npm run dev -- -- --port {port}"],
    ["turbo dev | cat", "package-lock.json", "npm run dev"],
  ])("%s with %s becomes %s", (dev, lockfile, line) => {
    expect(guessServer(workspace(dev, { web: "next dev --port 3001" }, { [lockfile]: "" }))?.line).toBe(line);
  });

  test.each(["astro dev --port 3333", "vitepress dev --port 3333"])("runs as it is over %s", (web) => {
    expect(guessServer(workspace("turbo dev", { web }))?.line).toBe("npm run dev");
  });
});

describe("the app's own address", () => {
  const next = (contents: object) => withScripts({ dev: "next dev" }, contents);

  test.each(["NEXTAUTH_URL", "BETTER_AUTH_URL", "NEXT_PUBLIC_APP_URL", "SITE_URL", "BASE_URL", "ORIGIN"])(
    "is corrected in %s",
    (variable) => {
      const files = next({ ".env": `${variable}="${OLD}/auth"` });
      expect(wired(files)).toEqual({ [variable]: `${NEW}/auth`, left: [] });
      expect(wired(files, {}, 3000)).toEqual({ left: [] });
    },
  );

  test.each([
    ["an example", { ".env.example": `APP_URL=${OLD}` }, {}],
    ["a file whose example differs", { ".env.example": "APP_URL=https://a.test", ".env": `APP_URL=${OLD}` }, {}],
    ["a file that production overrules", { ".env.production": "APP_URL=https://a.test", ".env": `APP_URL=${OLD}` }, {}],
    ["a file that direnv has loaded", { ".env": `APP_URL=${OLD}` }, { APP_URL: OLD }],
  ])("is corrected in %s", (_, contents, environment) => {
    expect(wired(next(contents), environment)).toEqual({ APP_URL: NEW, left: [] });
  });

  test("is corrected in a list, and at the port of the config file", () => {
    const files = withScripts(
      { dev: "vite" },
      { "vite.config.ts": "export default { server: { port: 3000 } }", ".env": `ORIGIN=${OLD},${OLD}0` },
    );
    expect(wired(files)).toEqual({ ORIGIN: `${NEW},${OLD}0`, left: [] });
  });

  test.each([
    ["another port", { ".env": "APP_URL=http://localhost:8000" }, {}],
    ["the environment's value", { ".env": `APP_URL=${OLD}` }, { APP_URL: "https://a.test" }],
    ["a tunnel's address", { ".env": `APP_URL=${OLD}`, ".env.local": "APP_URL=https://a.test" }, {}],
    ["an example of the API's address", { ".env.example": `API_BASE_URL=${OLD}` }, {}],
    [
      "the port of a back end too",
      {
        ".env": `APP_URL=${OLD}\nAPI_URL=${OLD}`,
        "server/package.json": { scripts: { dev: "node index.js" } },
        "server/index.js": "app.listen(3000)",
      },
      {},
    ],
  ])("is left in silence if it is %s", (_, contents, environment) => {
    expect(wired(next(contents), environment)).toEqual({ left: [] });
  });

  test("is left to a script that sets it", () => {
    const files = withScripts({ dev: "APP_URL=https://a.test next dev" }, { ".env": `APP_URL=${OLD}` });
    expect(wired(files)).toEqual({ left: [] });
  });

  test.each([
    ["API_BASE_URL", OLD],
    ["SERVER_URL", OLD],
    ["SUPABASE_URL", OLD],
    ["GIT_ORIGIN", OLD],
    ["APP_URL", "http://me:secret@localhost:3000"],
    ["APP_URL", `${OLD}/?key=secret`],
    ["APP_URL", `${OLD}/$(reboot)`],
    ["ORIGIN", `${OLD},https://a.test`],
  ])("%s=%s is left, and reported", (variable, value) => {
    expect(wired(next({ ".env": `${variable}=${value}` }))).toEqual({ left: [variable] });
  });

  test("is reported for a Worker, which does not read our variables", () => {
    const files = withScripts({ dev: "wrangler dev" }, { ".dev.vars": "APP_URL=http://localhost:8787" });
    expect(wired(files)).toEqual({ left: ["APP_URL"] });
  });

  test("is found in the package that a runner starts, unless another package has its port", () => {
    const dotenv = { "apps/web/.env": `APP_URL=${OLD}` };
    const over = (docs: string) => workspace("npm run dev -w web", { web: "next dev", docs }, dotenv);
    expect(wired(over("astro dev"))).toEqual({ APP_URL: NEW, left: [] });
    expect(wired(over("docusaurus start"))).toEqual({ left: [] });
  });
});

test.each([
  ["app.listen(process.env.APP_PORT || 8080)", { APP_PORT: "4100" }],
  ["socket.listen(process.env.WS_PORT || 8080); app.listen(config.get('port'))", {}],
  ["metrics.listen(process.env.METRICS_PORT || 9464); framework.boot()", {}],
  ["metrics.listen(process.env.METRICS_PORT || 9090); app.listen(process.env.PORT)", {}],
  ["const { PORT } = process.env; metrics.listen(process.env.METRICS_PORT || 9090); start(PORT)", {}],
  ["app.listen(process.env.PORT || 8080)", {}],
])("a program with %j gets %j", (source, variables) => {
  expect(wired(withScripts({ dev: "node app.js" }, { "app.js": source }))).toEqual({ ...variables, left: [] });
});

test.each([
  [{ web: "next dev" }, {}, { TURBO_ENV_MODE: "loose" }],
  [{ web: "next dev", ui: "tsc --watch" }, {}, { TURBO_ENV_MODE: "loose" }],
  [{ web: "next dev" }, { TURBO_ENV_MODE: "strict" }, {}],
  [{ web: "next dev", docs: "astro dev" }, {}, {}],
  [{ web: "next dev", api: "./serve.sh" }, {}, {}],
])("Turborepo over %j with %j gets %j", (apps, environment, variables) => {
  expect(wired(workspace("turbo dev", apps), environment)).toEqual({ ...variables, left: [] });
});
