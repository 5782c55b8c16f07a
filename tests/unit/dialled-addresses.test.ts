// Which lines of a repository would have `npm run dev`, or `npm test` beside it, go to a fixed port.
import { describe, expect, test } from "bun:test";
import { dialledAddresses } from "../../src/siblings/addresses";
import { InUse } from "../../src/siblings/in-use";
import { killStepsIn } from "../../src/siblings/kill-steps";
import { filesOf } from "../support/files";

type Contents = Record<string, unknown>;

const AT = "http://localhost:3000";
const variables = new Map([
  ["PORT", "4000"],
  ["OWN_URL", "http://localhost:4000"],
]);

/** The places that dial or kill, as "FILE:LINE". */
function found(contents: Contents, runsTests = true): string[] {
  const commands = [{ line: "npm run dev", name: "web" }, ...(runsTests ? [{ line: "npm test" }] : [])];
  const files = filesOf({ "package.json": { scripts: { dev: "vite" } }, ...contents });
  const inUse = new InUse(
    commands.map((command) => ({ ...command, folder: ".", variables })),
    files,
    ".",
  );
  const findings = [...dialledAddresses(inUse), ...inUse.scripts.flatMap(killStepsIn)];
  return [...new Set(findings.map(({ file, line }) => `${file}:${line}`))];
}

const scripts = (scripts: Contents, rest: Contents = {}) => ({ "package.json": { scripts, ...rest } });

describe("a config file", () => {
  test.each([
    ["cypress.config.ts", `export default { e2e: { baseUrl: "${AT}" } };`],
    ["cypress.env.json", `{ "api": "${AT}/api" }`],
    ["vitest.config.mts", `export default { test: { env: { API: "http://127.0.0.1:3000" } } };`],
    ["proxy.conf.json", `{ "/api": { "target": "http://[::1]:3000" } }`],
    ["src/proxy.conf.json", `{ "/api": { "target": "${AT}" } }`],
    ["src/setupProxy.js", `app.use(createProxyMiddleware({ target: "${AT}" }));`],
    ["gatsby-config.js", `module.exports = { proxy: { url: "${AT}" } };`],
    ["next.config.js", `const rewrites = () => [{ source: "/api/:path*", destination: "${AT}/:path*" }];`],
    ["vite.config.js", `export default { server: { port: process.env.PORT, proxy: { "/api": "${AT}" } } };`],
    ["vite.config.js", `export default { server: { cors: true, proxy: { "/api": "${AT}" } } };`],
    ["vite.config.js", `const api = process.env.OTHER_URL ?? "${AT}";`],
    ["vite.config.js", `const api = process.env.CI ? "http://api" : "${AT}";`],
    ["vite.config.js", "const port = process.env.API_PORT ?? 3000;\nconst api = `http://localhost:${port}`;"],
    ["playwright.config.ts", "const PORT = 3000;\nconst baseURL = `http://localhost:${PORT}`;"],
    ["playwright.config.ts", 'const port = 3000;\nconst baseURL = "http://localhost:" + port;'],
    ["playwright.config.ts", "export default { webServer: { port: 3000, reuseExistingServer: true } };"],
  ])("%s dials: %s", (file, text) => expect(found({ [file]: text })).toEqual([`${file}:1`]));

  test.each([
    ["vite.config.js", "export default { server: { port: 3000 } };"],
    ["vite.config.js", `/* ${AT} */ // ${AT}`],
    ["vite.config.js", "const port = 3000;\nconsole.log(`On http://localhost:${port}`);"],
    ["vite.config.js", `export default { server: { cors: { origin: "${AT}" } } };`],
    ["next.config.js", `const serverActions = { allowedOrigins: [\n"shop.invalid",\n"localhost:3000"] };`],
    ["next.config.js", `const header = { key: "Access-Control-Allow-Origin", value: "${AT}" };`],
    ["next.config.js", `const policy = "connect-src 'self' ${AT};";`],
    ["playwright.config.ts", "const port = process.env.PORT ?? 3000;\nconst baseURL = `http://localhost:${port}`;"],
    ["playwright.config.ts", "const { PORT = 3000 } = process.env;\nconst baseURL = `http://localhost:${PORT}`;"],
    ["playwright.config.ts", "export default { webServer: { port: Number(process.env.PORT) || 3000 } };"],
    ["playwright.config.ts", `const baseURL =\n  process.env.OTHER_URL ||\n  process.env.OWN_URL ||\n  "${AT}";`],
    [
      "playwright.config.ts",
      `const baseURL = process.env.PORT\n  ? \`http://localhost:\${process.env.PORT}\`\n  : "${AT}";`,
    ],
    ["playwright.config.ts", "const port = 3000;\nconst baseURL = process.env.OWN_URL ?? `http://localhost:${port}`;"],
    ["orval.config.ts", `export default { input: "${AT}/openapi.json" };`],
    ["proxy.conf.prod.json", `{ "/api": { "target": "${AT}" } }`],
    ["src/app.config.ts", `export const api = "${AT}";`],
    ["docs/vite.config.js", `const api = "${AT}";`],
  ])("%s does not: %s", (file, text) => expect(found({ [file]: text })).toEqual([]));

  test("of package.json, only the proxy counts", () => {
    expect(found(scripts({ dev: "react-scripts start" }, { homepage: AT, proxy: AT }))).toEqual(["package.json:6"]);
  });

  test.each([
    ["webpack serve --config config/webpack.dev.js", "config/webpack.dev.js"],
    ["orval --config=orval.config.ts", "orval.config.ts"],
    ["cd apps/web && vite", "apps/web/vite.config.js"],
    ["vite apps/web", "apps/web/vite.config.js"],
    ["npm run dev -w web", "apps/web/vite.config.js"],
    ["turbo dev", "apps/web/vite.config.js"],
    ["node apps/web/src/main.js", "apps/web/.env"],
    ["node --env-file config/dev.env main.js", "config/dev.env"],
  ])("%s leads to %s", (dev, file) => {
    const contents = {
      ...scripts({ dev }, { workspaces: ["apps/*"] }),
      "turbo.json": { tasks: { dev: { persistent: true } } },
      "apps/web/package.json": { name: "web", scripts: { dev: "vite" } },
      "apps/web/src/main.js": "",
      [file]: `API_URL="${AT}"`,
    };
    expect(found(contents)).toEqual([`${file}:1`]);
  });
});

describe("a script", () => {
  test.each<[Contents, number]>([
    [{ dev: `API_URL=${AT} vite` }, 3],
    [{ dev: `API_URL=\${API_URL:-${AT}} vite` }, 3],
    [{ dev: "vite", predev: "kill-port 3000" }, 4],
    [{ dev: "npm run web", web: "vite", preweb: "fuser -k 3000/tcp" }, 5],
    [{ dev: "run-p dev:*", "dev:web": "vite", "dev:hooks": "stripe listen --forward-to localhost:3000" }, 5],
    [{ dev: "concurrently npm:web npm:dev", web: `wait-on ${AT} && vite` }, 4],
    [{ dev: "vite", test: `cypress run --config baseUrl=${AT}` }, 4],
    [{ dev: "vite", test: `echo $(curl ${AT})` }, 4],
  ])("that runs counts: %j", (all, line) => expect(found(scripts(all))).toEqual([`package.json:${line}`]));

  test.each<[Contents]>([
    [{ dev: "vite", stop: "kill-port 3000", open: `open ${AT}` }],
    [{ dev: `echo "Open ${AT}, or kill-port 3000" && vite` }],
    [{ dev: "vite # kill-port 3000" }],
    [{ dev: "vite --port ${PORT:-3000}", test: "curl http://localhost:${PORT:-3000}" }],
    [{ dev: `docker exec api curl ${AT}; vite` }],
  ])("that does not run, or only prints the port, does not: %j", (all) => expect(found(scripts(all))).toEqual([]));

  test.each(["bash scripts/dev.sh", "./scripts/dev.sh", "scripts/dev"])("in a file is followed by %s", (dev) => {
    const text = `#!/bin/sh\necho ${AT}\nlsof -ti:3000 | xargs kill\ncd web\nvite\n`;
    const file = dev.replace(/^\S+ |^\.\//, "");
    expect(found({ ...scripts({ dev }), [file]: text, "web/.env": `API_URL=${AT}` })).toEqual([
      "web/.env:1",
      `${file}:3`,
    ]);
  });
});

describe("a dotenv file", () => {
  test.each<[string, Contents, string[]]>([
    ["the strongest file counts", { ".env": `A_URL=${AT}\nB_URL=${AT}`, ".env.local": "A_URL=" }, [".env:2"]],
    ["the last line counts", { ".env": `A_URL=${AT}\nA_URL=https://shop.invalid` }, []],
    ["what we set does not", { ".env": `OWN_URL=${AT}\nPORT=3000` }, []],
    ["nor what a script sets", { ...scripts({ dev: "cross-env A_URL=none vite" }), ".env": `A_URL=${AT}` }, []],
    ["nor an example", { ...scripts({ dev: "cp -n .env.example .env; vite" }), ".env.example": `A_URL=${AT}` }, []],
    ["nor production's", { ".env.production": `A_URL=${AT}` }, []],
    ["nor who may call us", { ".env": `CORS_ORIGINS=http://localhost:5173,${AT}` }, []],
    ["nor a port to listen on", { ".env": "VITE_PORT=3000" }, []],
    [
      "but one that a config file dials",
      { ".env": "API_PORT=3000", "vite.config.js": "const api = `http://localhost:${env.API_PORT ?? 3001}`;" },
      [".env:1"],
    ],
  ])("%s", (_, contents, places) => expect(found(contents)).toEqual(places));

  test("for tests counts only if tests are run", () => {
    const contents = { ".env.test": `BASE_URL=${AT}` };
    expect([found(contents, true), found(contents, false)]).toEqual([[".env.test:1"], []]);
  });
});
