// After --init, a stack that a real runner used to start works in two worktrees at once.
import { expect } from "bun:test";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { linkPackages, npm, offer, turbo, vite } from "../support/programs";
import { servingBox } from "./support/serving";
import { warningsIn } from "./support/siblings";

const json = (value: object) => JSON.stringify(value, null, 2);

const FILES = {
  ".gitignore": "node_modules\n.turbo\nbuilt\n",
  "package-lock.json": "",
  "turbo.json": json({ tasks: { build: { cache: false }, dev: { dependsOn: ["build"], persistent: true } } }),
  "apps/web/package.json": json({ name: "web", scripts: { dev: "vite --host 127.0.0.1" } }),
  "apps/web/index.html": "<p>%VITE_API_URL%</p>",
  "apps/web/.env": "VITE_API_URL=http://localhost:4001\n",
  "apps/api/package.json": json({ name: "api", scripts: { build: "echo $PWD >built", dev: "node server.js" } }),
  "apps/api/server.js": `const built = require("fs").readFileSync("built");
    require("http").createServer((_, response) => response.end(built)).listen(process.env.PORT || 4001);`,
};

const PARTS = { predev: "npm run build -w api", "dev:web": "npm run dev -w web", "dev:api": "npm run dev -w api" };

for (const scripts of [
  { dev: "turbo dev" },
  { ...PARTS, dev: 'concurrently "npm:dev:*"' },
  { ...PARTS, dev: "run-p dev:*" },
]) {
  testIf(
    tool("git"),
    npm,
    turbo,
    vite,
  )(`${scripts.dev}: each front end has its own worktree's API, which was built first`, async () => {
    using box = servingBox();
    offer(box, npm);
    box.provide("npx");
    const root = json({ name: "shop", scripts, workspaces: ["apps/*"], packageManager: "npm@10.0.0" });
    const { main, worktree } = repository(box, "shop", { ...FILES, "package.json": root });
    expect(warningsIn(main.run("--init"))).toEqual([]);
    git(box, main.path, "add", ".");
    git(box, main.path, "commit", "-qm", "init");

    const trees = [main, worktree("shop-fix")];
    for (const tree of trees) linkPackages(tree);
    for (const tree of trees) {
      const started = tree.run("--start");
      expect([started.code, warningsIn(started)], started.stderr).toEqual([0, []]);
      const [, api] = /<p>http:..localhost:(\d+)/.exec(await fetchText(Number(started.stdout)));
      expect(await fetchText(Number(api))).toBe(`${tree.path}/apps/api\n`);
    }
    main.ok("--kill-all");
    expect(box.commands()).toEqual([]);
  });
}
