// Each way of reaching the main checkout from a worktree, with real programs. Following the warning cures it.
import { expect } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { testIf, tool } from "../support/needs";
import { connects } from "../support/ports";
import { chromium, linkPackages, node, npm, offer, playwright, vite } from "../support/programs";
import type { Directory } from "../support/sandbox";
import { SERVE } from "../support/servers";
import { servingBox } from "./support/serving";
import { linesToCopy, twoWorktrees, warningsIn } from "./support/siblings";

const PATIENCE_MS = 240_000;
const git = tool("git");

const OFFLINE_BROWSER = JSON.stringify({
  executablePath: chromium.path,
  // Debian's chromium is a shell script, which needs the usual tools.
  env: { PATH: "/usr/bin:/bin" },
  args: [
    "--disable-quic",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost",
  ],
});

const packageWith = (scripts: object, rest = {}) => JSON.stringify({ scripts, ...rest }, null, 2);

function edit(directory: Directory, file: string, old: string, replacement: string) {
  directory.write(
    file,
    directory.read(file).replace(old, () => replacement),
  );
}

async function pageOf(directory: Directory, path = "/"): Promise<string> {
  return (await fetch(`http://localhost:${directory.port()}${path}`, { keepalive: false })).text();
}

/** A Vite app whose page works in the main checkout and is broken in the worktree, and a test of that page. */
function withPlaywright(use: (port: number) => string, address: (port: number) => string) {
  const box = servingBox();
  offer(box, npm);
  const [port] = box.ports;
  const { main, fix } = twoWorktrees(box, {
    "package.json": packageWith({ dev: "vite" }),
    "index.html": "<h1>works</h1>",
    "playwright.config.mjs": `export default {\n  use: { ${use(port)} launchOptions: ${OFFLINE_BROWSER} },\n};`,
    "tests/page.spec.mjs": `import { expect, test } from "@playwright/test";
      test("page", async ({ page }) => {
        await page.goto(\`${address(port)}\`, { waitUntil: "networkidle" });
        expect(await page.textContent("h1")).toBe("works");
      });`,
  });
  for (const tree of [main, fix]) linkPackages(tree);
  fix.write("index.html", "<h1>broken</h1>");
  expect(main.run("--start").code).toBe(0);
  const runTests = () => fix.start("--with", "--", playwright.path, "test", "--reporter=line").finished;
  return { box, fix, port, runTests };
}

const withBrowser = testIf(git, npm, vite, playwright, chromium);

withBrowser(
  "Playwright's baseURL",
  async () => {
    const { box, fix, port, runTests } = withPlaywright(
      (port) => `baseURL: \`http://localhost:${port}\`,`,
      () => "/",
    );
    using _ = box;
    const wrong = await runTests();
    expect([wrong.code, wrong.stdout]).toEqual([0, expect.stringContaining("1 passed")]);
    expect(warningsIn(wrong)).toEqual([
      `playwright.config.mjs: line 2: localhost:${port} is the server of 'main' in another worktree, ~/shop`,
      `chromium (pid=N) connected to port ${port}, which is the server of 'main' in another worktree, ~/shop`,
    ]);

    edit(fix, "playwright.config.mjs", `localhost:${port}`, linesToCopy(wrong)[0]);
    const right = await runTests();
    expect([right.code, right.stdout, warningsIn(right)]).toEqual([1, expect.stringContaining('"broken"'), []]);
  },
  PATIENCE_MS,
);

withBrowser(
  "an address that is only in a spec file",
  async () => {
    const { box, fix, port, runTests } = withPlaywright(
      () => "",
      (port) => `http://localhost:${port}/`,
    );
    using _ = box;
    const wrong = await runTests();
    expect([wrong.code, warningsIn(wrong)]).toEqual([
      0,
      [`chromium (pid=N) connected to port ${port}, which is the server of 'main' in another worktree, ~/shop`],
    ]);
    expect(wrong.stderr).toContain("read PORT in its place");
    box.provide("git");
    expect(fix.exec(["sh", "-c", linesToCopy(wrong)[0]]).stdout).toMatch(/^tests\/page\.spec\.mjs:3:/m);

    edit(fix, "tests/page.spec.mjs", String(port), "${process.env.PORT}");
    const right = await runTests();
    expect([right.code, right.stdout, warningsIn(right)]).toEqual([1, expect.stringContaining('"broken"'), []]);
  },
  PATIENCE_MS,
);

testIf(git, npm, vite)(
  "Vite's proxy",
  async () => {
    using box = servingBox();
    offer(box, vite);
    const api = box.ports[1];
    const { main, fix } = twoWorktrees(box, {
      ".port-selector.yaml": `ports:\n  web: { run: vite --port {port} --strictPort, needs: api }\n  api: { run: ${SERVE} }\n`,
      "vite.config.mjs": `export default {\n  server: { proxy: { "/api": \`http://127.0.0.1:${api}\` } },\n};`,
    });
    expect(warningsIn(main.run("--start", "--name", "api"))).toEqual([]);
    const wrong = fix.run("--start");
    expect([wrong.code, await pageOf(fix, "/api")]).toEqual([0, main.path]);
    expect(warningsIn(wrong)).toEqual([
      `vite.config.mjs: line 2: 127.0.0.1:${api} is the server of 'api' in another worktree, ~/shop`,
    ]);

    fix.run("--kill");
    edit(fix, "vite.config.mjs", `127.0.0.1:${api}`, linesToCopy(wrong)[0]);
    expect([warningsIn(fix.run("--start")), await pageOf(fix, "/api")]).toEqual([[], fix.path]);
  },
  PATIENCE_MS,
);

testIf(git, node)("a copied .env, and a project file with no env", async () => {
  using box = servingBox();
  offer(box, node);
  const [port] = box.ports;
  const { main, fix } = twoWorktrees(box, {
    ".port-selector.yaml": "ports:\n  web: { run: node --env-file=.env server.js }\n",
    "server.js": `require("node:http").createServer(({ url }, response) => {
      if (url === "/login") response.writeHead(302, { location: process.env.AUTH_URL });
      response.end(process.cwd());
    }).listen(process.env.PORT);`,
  });
  for (const tree of [main, fix]) tree.write(".env", `SECRET=hush\nAUTH_URL=http://localhost:${port}/auth\n`);
  expect(warningsIn(main.run("--start"))).toEqual([]);
  const wrong = fix.run("--start");
  expect([wrong.code, await pageOf(fix, "/login")]).toEqual([0, main.path]);
  expect(warningsIn(wrong)).toEqual([
    `.env: line 2: localhost:${port} is the server of 'web' in another worktree, ~/shop`,
  ]);

  fix.write(".port-selector.yaml", `${fix.read(".port-selector.yaml")}${linesToCopy(wrong).join("\n")}\n`);
  expect([warningsIn(fix.run("--restart")), await pageOf(fix, "/login")]).toEqual([[], fix.path]);
});

for (const [title, where, way] of [
  ["a nested worktree with no node_modules", "shop/.trees/fix", "~/shop/node_modules"],
  ["a link to the main checkout's node_modules", "shop-fix", "node_modules"],
]) {
  testIf(git, npm, vite)(
    title,
    async () => {
      using box = servingBox();
      offer(box, npm, vite);
      box.provide("rm");
      const files = {
        ".port-selector.yaml": "ports:\n  web: { run: npm run dev --workspace web -- --port {port} }\n",
        "package.json": packageWith({}, { workspaces: ["web", "ui"] }),
        "web/package.json": packageWith({ dev: "vite" }, { name: "web", dependencies: { "@shop/ui": "*" } }),
        "web/main.js": 'import "@shop/ui";',
        "ui/package.json": packageWith({}, { name: "@shop/ui", version: "1.0.0" }),
        "ui/index.js": "",
      };
      const { main, fix } = twoWorktrees(box, files, where);
      expect(main.exec([npm.path, "install"]).code).toBe(0);
      if (way === "node_modules") symlinkSync(join(main.path, way), join(fix.path, way));
      const wrong = fix.run("--start");
      expect([wrong.code, await pageOf(fix, "/main.js")]).toEqual([0, expect.stringContaining(`${main.path}/ui/`)]);
      expect(warningsIn(wrong)).toEqual([
        `the workspace package @shop/ui comes from another worktree, ~/shop, by way of ${way}`,
      ]);

      for (const line of linesToCopy(wrong)) expect(fix.exec(["sh", "-c", line]).code).toBe(0);
      expect(warningsIn(fix.run("--restart"))).toEqual([]);
      expect(await pageOf(fix, "/main.js")).toContain(`${fix.path}/ui/`);
    },
    PATIENCE_MS,
  );
}

testIf(
  git,
  npm,
  vite,
  tool("lsof"),
)(
  "a predev that kills the port",
  async () => {
    using box = servingBox();
    offer(box, npm, vite);
    box.script("kill-port", `for pid in $(${Bun.which("lsof")} -t -sTCP:LISTEN -i "tcp:$1"); do kill -9 "$pid"; done`);
    // The main checkout's server is on a port that we never issued, so once it is dead nothing tells whose that was.
    const port = box.ports.at(-1);
    const { main, fix } = twoWorktrees(box, {
      "package.json": packageWith({ predev: `kill-port ${port}`, dev: "vite" }),
    });
    await main.serve(port);
    const wrong = fix.run("--start");
    expect([wrong.code, await connects(port)]).toEqual([0, false]);
    expect(wrong.stderr).toContain(
      `warning: package.json: line 3: 'kill-port ${port}' kills a server in another worktree, ~/shop\nhint: remove that step`,
    );

    await main.serve(port);
    fix.write("package.json", packageWith({ dev: "vite" }));
    expect([warningsIn(fix.run("--restart")), await connects(port)]).toEqual([[], true]);
  },
  PATIENCE_MS,
);
