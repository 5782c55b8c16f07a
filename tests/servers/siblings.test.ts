// Which ports, processes and lines count as reaching another worktree, and which do not.

import { describe, expect } from "bun:test";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { testIf, tool } from "../support/needs";
import { connects } from "../support/ports";
import { redisServer } from "../support/programs";
import { until } from "../support/sandbox";
import { SERVE, serverNamed, startServing } from "../support/servers";
import { servingBox, sh } from "./support/serving";
import { client, linesToCopy, twoWorktrees, warningsIn, watching } from "./support/siblings";

const test = testIf(tool("git"));

const STACK = { ".port-selector.yaml": `ports:\n  web: { run: ${SERVE} }\n  api: { run: ${SERVE} }\n  db:\n` };

const reached = (port: number, server: string) =>
  `devserver (pid=N) connected to port ${port}, which is ${server} in another worktree, ~/shop`;

describe("connections", () => {
  test("of the command's descendants are told of after its output, and its exit code stays", async () => {
    using box = servingBox();
    const [web, api] = box.ports;
    const byHand = box.ports.at(-1);
    const { main, fix } = twoWorktrees(box, STACK);
    main.run("--start", "--all");
    await main.serve(byHand);
    const line = `${client(box)} ${web} ${web} $PORT ${api} ${byHand}; status=$?; echo last words >&2; exit $status`;
    const outcome = await watching(fix, [web, api, byHand], "--with", ...sh(line));
    expect(warningsIn(outcome).sort()).toEqual([
      reached(web, "the server of 'web'"),
      reached(api, "the server of 'api'"),
      reached(byHand, "a server"),
    ]);
    expect([outcome.code, outcome.stdout]).toEqual([7, "connected\n"]);
    expect(outcome.stderr).toMatch(/last words\nwarning: /);
    expect(outcome.stderr).toContain("read API_PORT in its place");
  });

  for (const way of ["--start", "hand"]) {
    test(`of a server that was started by ${way} count, however short the command`, async () => {
      using box = servingBox();
      const { main, fix } = twoWorktrees(box, STACK);
      const api = main.port("--name", "api");
      await main.serve(api);
      const line = `${client(box)} ${api} >log & exec ${SERVE} ${fix.port()}`;
      if (way === "hand") await startServing(fix, [fix.port()], "sh", "-c", line);
      else fix.run("--start", ...sh(line));
      await until(() => fix.read("log"));
      expect(warningsIn(fix.run("--with", ...sh("exit 0")))).toContain(reached(api, "the server of 'api'"));
    });
  }

  test("to a shared database, or to another repository's server, are no alarm", async () => {
    using box = servingBox();
    const [web, , db] = box.ports;
    const { main, fix } = twoWorktrees(box, STACK);
    await main.serve(db);
    const blog = repository(box, "blog").worktree("blog-fix");
    const ports = [db, blog.port(), web];
    // It has even taken a port that was issued to the main checkout.
    for (const port of ports.slice(1)) await blog.serve(port);
    fix.write(".env", ports.map((port, at) => `SERVER_${at}_URL=http://localhost:${port}\n`).join(""));
    const outcome = await watching(fix, ports, "--with", ...sh(`${client(box)} ${ports.join(" ")}`));
    expect([outcome.code, warningsIn(outcome)]).toEqual([7, []]);
  });

  testIf(tool("git"), redisServer)("to a database that has no name are no alarm", async () => {
    using box = servingBox();
    const port = box.ports.at(-1);
    const { main, fix } = twoWorktrees(box, STACK);
    main.spawn([redisServer.path, "--port", port, "--bind", "127.0.0.1", "--save", ""]);
    await until(() => connects(port));
    fix.write(".env", `REDIS_URL=redis://localhost:${port}\n`);
    expect(warningsIn(await watching(fix, [port], "--with", ...sh(`${client(box)} ${port}`)))).toEqual([]);
  });

  test("are told of after Ctrl-C too", async () => {
    using box = servingBox();
    const [web] = box.ports;
    const { main, fix } = twoWorktrees(box, STACK);
    main.run("--start");
    const run = fix.start("--verbose", "--with", "--", ...client(box).split(" "), web);
    await until(() => run.output.stderr.includes(`connected to port ${web}`));
    box.signal(box.pidOf(run), "SIGINT");
    expect(warningsIn(await run.finished)).toEqual([reached(web, "the server of 'web'")]);
  });

  test("of a person's own browser are no alarm, even if our server opened it", async () => {
    using box = servingBox();
    const [web, api] = box.ports;
    const { main, fix } = twoWorktrees(box, STACK);
    main.run("--start", "--all");
    const browser = `${client(box).replace("devserver", serverNamed(box, "firefox").program)} ${web}`;
    fix.run("--start", ...sh(`${browser} >log & exec ${SERVE}`));
    const tests = fix.start(
      "--verbose",
      "--with",
      ...sh(`echo began; until [ -e go ]; do sleep 0.02; done; ${client(box)} ${api}`),
    );
    await until(() => tests.output.stdout && fix.read("log"));
    const other = fix.spawn([...client(box).split(" "), web]);
    await until(() => other.output.stdout);
    fix.write("go", "");
    await until(() => tests.output.stderr.includes(`connected to port ${api}`));
    fix.write("done", "");
    expect(warningsIn(await tests.finished).filter((warning) => warning.includes("worktree"))).toEqual([
      reached(api, "the server of 'api'"),
    ]);
  });
});

describe("files", () => {
  test("a comment, the source, an example, and a setting that is overruled are no alarm", () => {
    using box = servingBox();
    const address = `http://localhost:${box.ports[0]}`;
    const { fix } = twoWorktrees(box, {
      ".port-selector.yaml": `ports:\n  web: { run: LINE_URL=none ${SERVE} }\nenv:\n  APP_URL: http://localhost:{port}\n`,
      "package.json": JSON.stringify({ scripts: { unused: `kill-port ${box.ports[0]}` } }),
      "playwright.config.ts": `// Was ${address}, after kill-port ${box.ports[0]}
        const port = process.env.PORT ?? ${box.ports[0]};
        const a = \`http://localhost:\${process.env.PORT ?? ${box.ports[0]}}\`;
        const b = process.env.APP_URL ?? "${address}";
        const c = process.env.STAGING_URL || "${address}";`,
      "compose.yaml": `services:\n  web:\n    healthcheck: { test: curl ${address} }\n`,
      "src/main.ts": `fetch("${address}");`,
      ".env.example": `OTHER_URL=${address}\n`,
      ".env": ["# OLD", "APP", "LINE", "LOCAL", "SHELL"].map((name) => `${name}_URL=${address}\n`).join(""),
      ".env.local": "LOCAL_URL=\nSTAGING_URL=https://staging.invalid\n",
    });
    const outcome = fix.with({ env: { SHELL_URL: "elsewhere" } }).run("--with", ...sh("exit 0"));
    expect([outcome.code, warningsIn(outcome)]).toEqual([0, []]);
  });

  test("one warning has each line that names a port, and no secret", () => {
    using box = servingBox();
    const api = box.ports[1];
    const { fix } = twoWorktrees(box, {
      ...STACK,
      "cypress.config.js": `export default {\n  url: process.env.API_URL ?? "http://localhost:${api}/v1",\n};`,
    });
    const secret = `http://me:hush@localhost:${api}`;
    fix.write(".env", `\ufeffA=1\r\nADMIN_URL=${secret}\r\n`);
    // As when direnv has loaded the file.
    const outcome = fix.with({ env: { ADMIN_URL: secret } }).run("--start");
    expect(warningsIn(outcome)).toEqual([
      `cypress.config.js: line 2: localhost:${api} is the server of 'api' in another worktree, ~/shop (also in .env: line 2)`,
    ]);
    expect(linesToCopy(outcome)).toEqual(["env:", "  API_URL: http://localhost:{port:api}/v1"]);
    expect(outcome.stderr).toContain("set ADMIN_URL under env");
    expect([outcome.stderr.includes("hush"), outcome.stdout]).toEqual([false, `${fix.port()}\n`]);
  });

  test("are read by a start that launches, even if it fails, and before every command of --with", () => {
    using box = servingBox();
    const [web] = box.ports;
    const { main, fix } = twoWorktrees(box, { ...STACK, ".env": `APP_URL=http://localhost:${web}\n` });
    const count = (...args: string[]) => warningsIn(fix.run(...args)).length;
    expect([
      count("--start", ...sh("exit 1")),
      count("--start"),
      count("--start"),
      count("--with", ...sh("exit 0")),
    ]).toEqual([1, 1, 0, 1]);
    expect(warningsIn(main.run("--start"))).toEqual([]);

    // A removed worktree's port leads nowhere.
    fix.run("--kill");
    main.write(".env", `APP_URL=http://localhost:${fix.port()}\n`);
    expect(warningsIn(main.run("--with", ...sh("exit 0")))).toHaveLength(1);
    fix.remove();
    expect(warningsIn(main.run("--with", ...sh("exit 0")))).toEqual([]);
  });

  test("an address in the command itself is found, since one request is too short to be seen", () => {
    using box = servingBox();
    const { fix } = twoWorktrees(box, STACK);
    expect(warningsIn(fix.run("--with", ...sh(`: curl localhost:${box.ports[0]}`)))).toEqual([
      `the command: localhost:${box.ports[0]} is the server of 'web' in another worktree, ~/shop`,
    ]);
  });

  test("a name with no run is shared, until something needs it", () => {
    using box = servingBox();
    const { fix } = twoWorktrees(box, { ...STACK, ".env": `DB_URL=postgres://localhost:${box.ports[2]}\n` });
    expect(warningsIn(fix.run("--with", ...sh("exit 0")))).toEqual([]);
    fix.write(".port-selector.yaml", STACK[".port-selector.yaml"].replace("api: {", "api: { needs: db,"));
    expect(warningsIn(fix.run("--with", ...sh("exit 0")))).toEqual([expect.stringContaining("the server of 'db'")]);
  });

  test("a name that only a task needs is not shared, and the task's own line is read", () => {
    using box = servingBox();
    const db = box.ports[2];
    const tasks = `tasks:\n  seed: { run: "true localhost:${db}" }\n  migrate: { run: "true", needs: db }\n`;
    const { fix } = twoWorktrees(box, { ".port-selector.yaml": STACK[".port-selector.yaml"] + tasks });
    box.provide("true");
    const outcome = fix.run("--start", "--name", "seed");
    expect([outcome.code, outcome.stdout, warningsIn(outcome), linesToCopy(outcome)]).toEqual([
      0,
      "",
      [`.port-selector.yaml: line 6: localhost:${db} is the server of 'db' in another worktree, ~/shop`],
      ["localhost:{port:db}"],
    ]);
  });

  test("--restart, --json and --follow warn too, and on stderr", async () => {
    using box = servingBox();
    const { fix } = twoWorktrees(box, { ...STACK, ".env": `APP_URL=http://localhost:${box.ports[0]}\n` });
    const started = fix.run("--start", "--json");
    expect([warningsIn(started).length, JSON.parse(started.stdout).allocations[0].port]).toEqual([1, fix.port()]);
    expect(warningsIn(fix.run("--restart"))).toEqual(warningsIn(started));
    fix.run("--kill");
    const follower = fix.start("--start", "--follow");
    await until(() => follower.output.stderr.includes("hint:"));
    expect(warningsIn(follower.output)).toEqual(warningsIn(started));
  });

  test("the cure names the server that the port was written down for, and works", () => {
    using box = servingBox();
    // The main checkout's front end has been issued the port that the API used to have.
    const [web] = box.ports;
    const { fix } = twoWorktrees(box, {
      ".port-selector.yaml": `ports:\n  web: { run: ${SERVE} }\n  backend: { run: node api.js }\n`,
      "api.js": `require("node:http").createServer().listen(process.env.PORT ?? ${web});`,
      "vite.config.js": "const target = `http://localhost:${env.API_PORT}`;",
      ".env": `API_PORT=${web}\nAUTH_URL=http://localhost:${web}\n`,
    });
    const wrong = fix.run("--with", ...sh("exit 0"));
    expect(warningsIn(wrong)).toEqual([
      `.env: line 1: port ${web} is the server of 'web' in another worktree, ~/shop (also in .env: line 2)`,
    ]);
    fix.write(".port-selector.yaml", `${fix.read(".port-selector.yaml")}${linesToCopy(wrong).join("\n")}\n`);
    const right = fix.run("--with", ...sh("echo $API_PORT $AUTH_URL"));
    expect([warningsIn(right), right.stdout]).toEqual([
      [],
      `${fix.port("--name", "backend")} http://localhost:${fix.port()}\n`,
    ]);
  });

  test("the cure names no one server if it could be any of several", async () => {
    using box = servingBox();
    const old = box.ports.at(-1);
    const { main, fix } = twoWorktrees(box, {
      ".port-selector.yaml": `ports:\n  web: { run: ${SERVE} }\n  api:\n`,
      "vite.config.js": `const target = "http://localhost:${old}";`,
    });
    await main.serve(old);
    const wrong = fix.run("--with", ...sh("exit 0"));
    expect(linesToCopy(wrong)).toEqual(["localhost:${process.env.NAME_PORT}"]);
    expect(wrong.stderr).toContain("the variables are WEB_PORT, API_PORT");
  });

  test("a step that kills is told of after the command's output", () => {
    using box = servingBox();
    const [web] = box.ports;
    const { fix } = twoWorktrees(box, STACK);
    expect(fix.run("--with", ...sh(`: kill-port ${web}; echo last words >&2`)).stderr).toContain(
      `last words\nwarning: the command: 'kill-port ${web}' kills the server of 'web' in another worktree`,
    );
  });
});

describe("siblings", () => {
  test("may be worktrees of a bare repository, with the project in a subfolder and renamed on one branch", () => {
    using box = servingBox();
    const [web] = box.ports;
    const { main } = repository(box, "origin", { "site/.env": `APP_URL=http://localhost:${web}\n` });
    git(box, box.home, "clone", "-q", "--bare", main.path, "shop.git");
    for (const name of ["one", "two"])
      git(box, box.dir("shop.git").path, "worktree", "add", "-q", "--detach", `../${name}`);
    const [one, two] = [box.dir("one/site"), box.dir("two/site")];
    one.write(".port-selector.yaml", "ports: [site]\n");
    expect(one.port()).toBe(web);
    const outcome = two.run("--start", ...sh(SERVE));
    expect([warningsIn(outcome), linesToCopy(outcome)]).toEqual([
      [`.env: line 1: localhost:${web} is the server of 'site' in another worktree, ~/one`],
      ["env:", "  APP_URL: http://localhost:{port}"],
    ]);
    two.write(".port-selector.yaml", `${linesToCopy(outcome).join("\n")}\n`);
    expect(warningsIn(two.run("--restart"))).toEqual([]);
    // A clone is another repository.
    expect(warningsIn(box.dir("origin/site").run("--start", ...sh(SERVE)))).toEqual([]);
  });

  test("may keep a port for each package, and the cure then prints this worktree's", () => {
    using box = servingBox();
    const api = box.ports[1];
    twoWorktrees(box, { "api/package.json": "{}", "web/.env": `API_URL=http://localhost:${api}\n` });
    expect(box.dir("shop/api").port()).toBe(api);
    const outcome = box.dir("shop-fix/web").run("--start", ...sh(SERVE));
    expect([warningsIn(outcome).length, linesToCopy(outcome)]).toEqual([1, ["port-selector -C ../api"]]);
    expect(warningsIn(box.dir("shop/web").run("--start", ...sh(SERVE)))).toEqual([]);
  });

  test("lend no package that this branch lacks, nor an app that nothing imports", () => {
    using box = servingBox();
    const { main, fix } = twoWorktrees(
      box,
      { ...STACK, "docs/package.json": "{}", "ui/index.js": "" },
      "shop/.trees/fix",
    );
    main.write("new/index.js", "");
    const link = (name: string) => symlinkSync(`../${name}`, join(box.dir("shop/node_modules").path, name));
    for (const name of ["docs", "new"]) link(name);
    expect(warningsIn(fix.run("--start"))).toEqual([]);
    link("ui");
    expect(warningsIn(fix.run("--restart"))).toEqual([expect.stringContaining("the workspace package ui comes from")]);
  });
});
