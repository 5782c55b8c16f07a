import { expect } from "bun:test";
import { repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { concurrently, express, linkPackages, next, npm, offer, vite } from "../support/programs";
import { until } from "../support/sandbox";
import { servingBox } from "./support/serving";

const PATIENCE_MS = 240_000;

const FILES = {
  ".port-selector.yaml": `
ports:
  web: { ready: / }
  site: { ready: / }
  api: { ready: /health }
env:
  API_URL: http://localhost:{port:api}
`,
  "package.json": JSON.stringify({
    scripts: {
      dev: "concurrently 'vite web --strictPort --port $WEB_PORT' 'next dev site --port $SITE_PORT' 'node api.js'",
      test: "node test.mjs",
    },
  }),
  "web/vite.config.mjs": "export default { cacheDir: '.vite', server: { proxy: { '/api': process.env.API_URL } } };",
  "api.js": `
    const app = require("express")();
    app.get("/health", (_, response) => response.end());
    app.get("/api", (_, response) => response.send("express of " + process.cwd()));
    app.listen(process.env.API_PORT);`,
  "test.mjs": `
    const { WEB_PORT, SITE_PORT } = process.env;
    for (const address of [WEB_PORT, SITE_PORT, WEB_PORT + "/api"]) {
      const page = await (await fetch("http://localhost:" + address)).text();
      console.log(/(vite|next|express) of [^<]*/.exec(page)?.[0] ?? page);
    }`,
};

testIf(
  tool("git"),
  npm,
  concurrently,
  vite,
  next,
  express,
)(
  "three worktrees at once, one nested, each test their own Vite, Next.js and Express, and leave nothing",
  async () => {
    using box = servingBox();
    offer(box, npm);
    const { main, worktree } = repository(box, "shop", FILES);
    const trees = [main, worktree("shop/.trees/fix"), worktree("shop-next")];
    for (const tree of trees) {
      linkPackages(tree);
      tree.write("web/index.html", `<p>vite of ${tree.path}</p>`);
      tree.write("site/pages/index.js", `export default function Page() { return <p>next of ${tree.path}</p>; }`);
    }

    const args = ["--with", "npm run dev", "--all", "--timeout", "200", "--", "npm", "--silent", "test"];
    const outcomes = await Promise.all(trees.map((tree) => tree.start(...args).finished));
    expect(outcomes).toEqual(
      trees.map(({ path }) => ({
        stdout: `vite of ${path}\nnext of ${path}\nexpress of ${path}\n`,
        stderr: "",
        code: 0,
      })),
    );
    // On its way out Next.js starts a helper in a session of its own, which soon ends by itself.
    expect(box.commands().filter((command) => !command.includes("detached-flush"))).toEqual([]);
    await until(() => box.commands().length === 0);
  },
  PATIENCE_MS,
);
