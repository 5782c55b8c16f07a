import { expect } from "bun:test";
import { join } from "node:path";
import { repository } from "../support/git";
import { root, testIf, tool } from "../support/needs";
import { initdb, linkPackages, npm, offer, postgres, psql, vite } from "../support/programs";
import type { Directory } from "../support/sandbox";
import { statusOf } from "./support/keepers";
import { naming, stoppedPorts } from "./support/output";
import { portsOf, takeEvents } from "./support/project";
import { servingBox } from "./support/serving";

const PATIENCE_MS = 240_000;

/** Postgres refuses to run as root. */
const AS_USER = root.met ? ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] : [];

// Each server fails at once if the one that it needs is not there.
const FILES = {
  ".port-selector.yaml": `
ports:
  web:
    run: npm run dev -- --host 127.0.0.1 --port {port} --strictPort
    ready: /
    needs: [api, queue]
    timeout: 3m
  api: { run: node --watch api.js, ready: /health, needs: migrate, timeout: 3m }
  db:
    variable: PGPORT
    run: >
      exec ${AS_USER.join(" ")} postgres -D .data -p {port} -h 127.0.0.1
      -c unix_socket_directories= -c fsync=off -c cluster_name={worktree}
tasks:
  install: npm install --prefix jobs --no-audit --no-fund
  migrate: { run: psql $DATABASE_URL -v ON_ERROR_STOP=1 -f schema.sql, needs: db }
workers:
  queue: { run: node jobs/queue.js, needs: [install, migrate] }
env:
  API_URL: http://127.0.0.1:{port:api}
  DATABASE_URL: postgres://dev@127.0.0.1:{port:db}/postgres
  CLUSTER_NAME: "{worktree}"
`,
  "package.json": JSON.stringify({ scripts: { dev: "vite", test: "node test.mjs" } }),
  "schema.sql": "create table if not exists migrations (at timestamp); insert into migrations values (now());",
  "jobs/package.json": JSON.stringify({ dependencies: { sql: "file:../sql" } }),
  "sql/package.json": JSON.stringify({ name: "sql", version: "1.0.0" }),
  "sql/index.js": `
    module.exports = (query) => require("node:child_process").execFileSync("psql", [process.env.DATABASE_URL, "-Atc", query]);`,
  "jobs/queue.js": `
    const sql = require("sql");
    console.log("migrations so far: " + sql("select count(*) from migrations"));
    setInterval(() => {}, 1000);
    process.once("SIGTERM", () => {
      require("node:fs").appendFileSync("queue-events", "stops, with " + sql("select 'db up'"));
      process.exit();
    });`,
  "vite.config.mjs": `
    await fetch(process.env.API_URL + "/health");
    export default { cacheDir: ".vite", server: { proxy: { "/api": process.env.API_URL } } };`,
  "api.js": `
    const { spawnSync } = require("node:child_process");
    const ask = () => spawnSync("psql", [process.env.DATABASE_URL, "-Atc", "show cluster_name"], { encoding: "utf8" });
    function cluster() {
      const { status, stdout, stderr } = ask();
      if (status !== 0) throw new Error(stderr);
      return stdout.trim();
    }
    console.log("API connected to", cluster());
    require("node:http").createServer((_, response) => response.end(cluster())).listen(process.env.PORT, "127.0.0.1");
    process.once("SIGTERM", async () => {
      const web = await fetch("http://127.0.0.1:" + process.env.WEB_PORT).then(() => "up", () => "down");
      await new Promise((resolve) => setTimeout(resolve, 200));
      require("node:fs").appendFileSync("events", "web " + web + ", db " + (ask().status === 0 ? "up" : "down") + "\\n");
      process.exit();
    });`,
  "test.mjs": `
    const page = async (path) => (await fetch("http://127.0.0.1:" + process.env.PORT + path)).text();
    console.log(/vite of [^<]*/.exec(await page("/"))[0], (await page("/api")) === process.env.CLUSTER_NAME);`,
};

const NAMES = ["web", "api", "db"];

testIf(
  tool("git"),
  ...AS_USER.slice(0, 1).map(tool),
  npm,
  vite,
  initdb,
  postgres,
  psql,
)(
  "Postgres, two tasks, an API, a worker and Vite from one file start in order, are tested, restart and stop, in three worktrees at once",
  async () => {
    using box = servingBox({ size: 12 });
    offer(box, npm, postgres, psql);
    box.provide(...AS_USER.slice(0, 1));
    const { main, worktree } = repository(box, "shop", FILES);
    const trees = [main, worktree("shop/.trees/fix"), worktree("shop-next")];

    const data = box.dir("data");
    const handOver = (path: string) => root.met && Bun.spawnSync(["chown", "-R", "65534:65534", path]);
    handOver(data.path);
    const options = ["--no-sync", "--auth=trust", "--username=dev"];
    expect(data.exec([...AS_USER, initdb.path, ...options, data.path])).toMatchObject({ code: 0 });
    for (const tree of trees) {
      linkPackages(tree);
      tree.write("index.html", `<p>vite of ${tree.path}</p>`);
      expect(Bun.spawnSync(["cp", "-a", data.path, join(tree.path, ".data")]).success).toBe(true);
    }

    const inEach = (check: (tree: Directory, run: (...args: string[]) => Promise<object>) => Promise<void>) =>
      Promise.all(trees.map((tree) => check(tree, (...args) => tree.start(...args).finished)));
    const TEST = ["--with", "--", "npm", "--silent", "test"];
    const passed = ({ path }: Directory) => ({ stdout: `vite of ${path} true\n`, code: 0 });

    await inEach(async (tree, run) => {
      expect(await run(...TEST)).toMatchObject(passed(tree));
      expect(takeEvents(tree)).toEqual(["web down, db up"]);
    });
    expect(box.commands()).toEqual([]);

    await inEach(async (tree, run) => {
      const schema = tree.read("schema.sql");
      tree.write("schema.sql", "select * from nowhere;");
      const stderr = naming("the task 'migrate' exited with code 3", 'relation "nowhere" does not exist');
      expect(await run("--start")).toEqual({ stdout: "", stderr, code: 5 });
      tree.write("schema.sql", schema);
    });
    expect(box.commands()).toEqual([]);

    await inEach(async (tree, run) => {
      expect(await run("--start")).toEqual({
        stdout: portsOf(tree, "web"),
        stderr: expect.stringMatching(
          /Starting:.*postgres.*Running: psql.*Starting:.*api\.js.*Starting: npm run dev[^\n]*\n$/s,
        ),
        code: 0,
      });
      expect(await run("--start")).toEqual({ stdout: portsOf(tree, "web"), stderr: "", code: 0 });
      const logs = tree.ok("--logs", "--all");
      for (const line of [
        /^db\b.*ready to accept/m,
        /^api\b.*API connected/m,
        /^web\b.*vite/m,
        /^queue\b.*so far: 2$/m,
      ]) {
        expect(logs).toMatch(line);
      }

      const listeners = () => NAMES.map((name) => statusOf(tree, name).listener.pid);
      for (const name of NAMES) {
        const before = listeners();
        const outcome = await run("--restart", "--name", name, "--timeout", "60");
        expect(outcome).toMatchObject({ stdout: portsOf(tree, name), code: 0 });
        const after = listeners();
        expect(NAMES.filter((_, index) => after[index] !== before[index])).toEqual([name]);
      }
      expect(takeEvents(tree)).toEqual(["web up, db up"]);
      expect(await run(...TEST)).toEqual({ ...passed(tree), stderr: "" });

      const { stdout, stderr, code } = await run("--kill", "--timeout", "60");
      expect([stoppedPorts(stdout).length, stderr, code, takeEvents(tree)]).toEqual([3, "", 0, ["web down, db up"]]);
      expect(tree.read("queue-events")).toBe("stops, with db up\n".repeat(2));
      expect(tree.ok("--logs", "--name", "db")).toEqual(naming("fast shutdown", "database system is shut down"));
    });
    expect(box.commands()).toEqual([]);
  },
  PATIENCE_MS,
);
