// `--kill` among real watchers and runners.
import { expect } from "bun:test";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { testIf } from "../support/needs";
import { Enclosure } from "../support/processes";
import {
  concurrently,
  linkPackages,
  next,
  node,
  nodemon,
  npm,
  npmRunAll,
  offer,
  type Program,
  pnpm,
  tsx,
  turbo,
  vite,
} from "../support/programs";
import { type Directory, until } from "../support/sandbox";
import { answers, expectLeft, launch, startServing, TWO_NAMES } from "../support/servers";
import { inTerminal } from "../support/terminal";

/** Its argument names the variable that holds its port. */
const APP = `require("node:http").createServer((_, response) => response.end("up"))
  .listen(process.env[process.argv[2]], "127.0.0.1");\n`;

const VITE = "vite --host 127.0.0.1 --strictPort --port $WEB_PORT";
const WATCHING = /concurrently|nodemon|tsx|--watch|turbo|npm-run-all|run-p|api\.[jt]s/;

function project(box: Enclosure, scripts: Record<string, string>, manifest = {}) {
  const shop = box.dir("shop");
  offer(box, npm);
  linkPackages(shop);
  shop.write(".port-selector.yaml", TWO_NAMES);
  shop.write("package.json", JSON.stringify({ name: "shop", scripts, ...manifest }));
  for (const file of ["web.js", "api.js", "api.ts"]) shop.write(file, APP);
  return { shop, web: shop.port("--name", "web"), api: shop.port("--name", "api") };
}

function monorepo(box: Enclosure, dev: string, runner = "node --watch") {
  const { shop, web, api } = project(box, { dev }, { packageManager: "pnpm@10.34.10" });
  offer(box, pnpm);
  shop.write("pnpm-workspace.yaml", "packages: [apps/*]\n");
  shop.write("pnpm-lock.yaml", "lockfileVersion: '9.0'\nimporters:\n  .: {}\n  apps/web: {}\n  apps/api: {}\n");
  const task = { cache: false, persistent: true, passThroughEnv: ["WEB_PORT", "API_PORT"] };
  shop.write("turbo.json", JSON.stringify({ tasks: { dev: task } }));
  for (const name of ["web", "api"]) {
    const scripts = { dev: `${runner} ${name}.js ${name.toUpperCase()}_PORT` };
    shop.write(`apps/${name}/package.json`, JSON.stringify({ name, scripts }));
    shop.write(`apps/${name}/${name}.js`, APP);
  }
  return { shop, web, api };
}

/** The watchers are gone by the time that `--kill` returns, and the package managers above them follow. */
async function expectCleanKill(box: Enclosure, shop: Directory, ports: number[]) {
  const stopped = [...shop.ok("--kill").matchAll(/^Stopped .* on port (\d+)$/gm)].map(([, port]) => Number(port));
  expect(stopped.sort()).toEqual(ports);
  expect(box.commands(WATCHING).filter((command) => !command.startsWith("sh -c"))).toEqual([]);
  await expectLeft(box, []);
}

testIf(
  npm,
  concurrently,
  vite,
  tsx,
)("concurrently, vite and tsx watch leave nothing, three times over", async () => {
  using box = new Enclosure();
  const { shop, web, api } = project(box, { dev: `concurrently '${VITE}' 'tsx watch api.ts API_PORT'` });
  for (let round = 0; round < 3; round++) {
    await launch(shop, [web, api], "npm", "run", "dev");
    await expectCleanKill(box, shop, [web, api]);
  }
  appendFileSync(join(shop.path, "api.ts"), "// edited\n");
  expect(shop.run("--wait", "--name", "api", "--timeout", "1").code).toBe(2);
});

const WATCHERS: [string, Program][] = [
  ["nodemon api.js API_PORT", nodemon],
  ["nodemon --exec 'tsx api.ts API_PORT'", nodemon],
  ["tsx watch api.ts API_PORT", tsx],
  ["node --watch api.js API_PORT", node],
];

for (const [dev, program] of WATCHERS) {
  testIf(npm, program)(`npm run dev with ${dev} leaves nothing, though port-selector did not start it`, async () => {
    using box = new Enclosure();
    const { shop, api } = project(box, { dev });
    await startServing(shop.with({ env: { API_PORT: String(api) } }), [api], "npm", "run", "dev");
    await expectCleanKill(box, shop, [api]);
  });
}

testIf(npm, next)("next dev leaves nothing, and its server is shown by its whole name", async () => {
  using box = new Enclosure();
  const { shop, web } = project(box, { dev: "next dev -H 127.0.0.1 -p $WEB_PORT" });
  shop.write("pages/index.js", "export default () => null;\n");
  const dev = shop.start("--", "npm", "run", "dev");
  await until(() => dev.output.stdout.includes("Ready"));
  expect(shop.ok("--check")).toMatch(/^\d+ mine next-server \(v[\d.]+\) \(pid=/);
  await expectCleanKill(box, shop, [web]);
});

const TASKS = { web: "node web.js WEB_PORT", api: "nodemon api.js API_PORT" };
const RUNNERS: [string, Program][] = [
  ["concurrently npm:web npm:api", concurrently],
  ["npm-run-all --parallel --continue-on-error web api", npmRunAll],
];

for (const [dev, program] of RUNNERS) {
  testIf(
    npm,
    nodemon,
    program,
  )(`under ${dev}, --name stops one task with its watcher`, async () => {
    using box = new Enclosure();
    const { shop, web, api } = project(box, { dev, ...TASKS });
    await launch(shop, [web, api], "npm", "run", "dev");
    const others = box.commands().filter((command) => !/run api$|api\.js/.test(command));

    expect(shop.ok("--kill", "--name", "api")).toMatch(new RegExp(`^Stopped node .* on port ${api}\n$`));
    await expectLeft(box, others);
    expect(await answers(web)).toBe(true);
    await expectCleanKill(box, shop, [web]);
  });
}

testIf(
  npm,
  nodemon,
  concurrently,
)("a warning says when a runner ends the other server itself", async () => {
  using box = new Enclosure();
  const { shop, web, api } = project(box, { dev: "concurrently --kill-others npm:web npm:api", ...TASKS });
  await launch(shop, [web, api], "npm", "run", "dev");
  expect(shop.run("--kill", "--name", "api")).toMatchObject({
    stderr: expect.stringContaining(`warning: the server of 'web' on port ${web} has ended too`),
    code: 0,
  });
  await expectLeft(box, []);
});

testIf(npm, nodemon)(
  "a watcher whose app has crashed is named in a tip, or stopped if --start started it",
  async () => {
    using box = new Enclosure();
    const { shop, api } = project(box, { dev: TASKS.api });
    const crash = async () => {
      shop.write("api.js", "process.exit(1);\n");
      await until(async () => !(await answers(api)) && box.commands(/node api\.js/).length === 0);
    };

    const dev = await launch(shop, [api], "npm", "run", "dev");
    await crash();
    const { stderr, code } = shop.run("--kill");
    expect([stderr, code]).toEqual([expect.stringMatching(`^tip: .*npm run dev \\(pid ${box.pidOf(dev)}\\)\n$`), 0]);
    box.signal(box.processes(/bin\/nodemon/)[0].pid, "SIGTERM");
    await expectLeft(box, []);

    shop.write("api.js", APP);
    shop.ok("--start", "--name", "api", "--", "npm", "run", "dev");
    await crash();
    expect(shop.ok("--kill")).toContain("Stopped what was left of: npm run dev\n");
    expect(box.commands()).toEqual([]);
  },
);

for (const [dev, program] of [
  ["pnpm -r --parallel dev", pnpm],
  ["turbo run dev", turbo],
] as const) {
  testIf(
    npm,
    pnpm,
    program,
  )(`${dev} leaves nothing`, async () => {
    using box = new Enclosure();
    const { shop, web, api } = monorepo(box, dev);
    await launch(shop, [web, api], "pnpm", "dev");
    await expectCleanKill(box, shop, [web, api]);
  });
}

testIf(
  npm,
  pnpm,
  turbo,
)("Turborepo on a terminal, where each task has a session, leaves nothing", async () => {
  using box = new Enclosure();
  const { shop, web, api } = monorepo(box, "turbo run dev --ui tui");
  const { screen } = inTerminal(shop, [join(box.bin, "port-selector"), "--", "pnpm", "dev"]);
  await until(async () => (await answers(web)) && answers(api), screen);
  await expectCleanKill(box, shop, [web, api]);
});

testIf(
  npm,
  pnpm,
  turbo,
)("Turborepo ends the web server when the API is stopped, and a warning says so", async () => {
  using box = new Enclosure();
  const { shop, web, api } = monorepo(box, "turbo run dev", "node");
  await launch(shop, [web, api], "pnpm", "dev");
  expect(shop.run("--kill", "--name", "api")).toMatchObject({
    stderr: expect.stringContaining(`warning: the server of 'web' on port ${web} has ended too`),
    code: 0,
  });
  await expectLeft(box, []);
});
