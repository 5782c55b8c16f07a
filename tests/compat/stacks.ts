// What a release is asked to start with no command. A change here needs the samples recorded again, with record.ts.
import { existsSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { git, repository } from "../support/git";
import { type Directory, until } from "../support/sandbox";
import { restoreServerFiles, type ServerFiles, serverFilesOf } from "./server-files";
import { alsoAsJson, inSession, type Session } from "./session";

const PROJECT_FILE = ".port-selector.yaml";

const PROJECT = `ports:
  web:
    run: devserver service.js web {port}
    needs: [api, socket]
    ready: /
  api: { run: devserver service.js api, needs: db, timeout: 2m }
  db: { run: devserver service.js db, variable: PGPORT }
  docs: { run: devserver service.js docs }
  socket:
env:
  API_URL: http://localhost:{port:api}
`;

const PROGRAMS = {
  // It notes its start and its stop in the file `events`, and exits with the code in `exit-NAME`.
  "service.js": `
    const fs = require("node:fs");
    const [name, port = process.env.PORT] = process.argv.slice(2);
    const note = (event) => (console.log(name, event), fs.appendFileSync("events", name + " " + event + "\\n"));
    const heedExitFile = () => {
      const code = fs.existsSync("exit-" + name) && fs.readFileSync("exit-" + name, "utf8");
      if (code) process.exit(Number(code));
    };
    const serve = (port) => Bun.serve({ hostname: "127.0.0.1", port, fetch: () => new Response(name) });
    process.on("SIGTERM", () => (note("stops"), process.exit()));
    note("starts on " + port + " with " + process.env.API_URL);
    heedExitFile();
    setInterval(heedExitFile, 20);
    serve(port);
    if (name === "web") serve(process.env.SOCKET_PORT);`,
  // Stands in for any framework. It obeys its last --port, else PORT.
  "framework.js": `
    const flag = process.argv.lastIndexOf("--port");
    const port = flag < 0 ? process.env.PORT : process.argv[flag + 1];
    Bun.serve({ hostname: "127.0.0.1", port, fetch: () => new Response(process.cwd() + " on " + port) });`,
  "test.js": `
    const port = process.env[process.argv[2] ?? "PORT"];
    console.log("tested", await (await fetch("http://127.0.0.1:" + port)).text());`,
};

const DRAINING_SERVER = `
  const server = Bun.serve({ hostname: "127.0.0.1", port: process.env.PORT, fetch: () => new Response() });
  process.on("SIGTERM", () => (server.stop(), setTimeout(() => {}, 600_000)));`;

function shopOf({ box }: Session, project = PROJECT) {
  const shop = repository(box, "shop", { ...PROGRAMS, [PROJECT_FILE]: project });
  git(box, shop.main.path, "branch", "-M", "main");
  return shop;
}

/** Shows the events since the last call. */
function showEvents(session: Session, directory: Directory) {
  const path = join(directory.path, "events");
  session.show("events", existsSync(path) ? directory.read("events") : "");
  rmSync(path, { force: true });
}

/** Makes apps whose scripts the real Bun runs, with `framework.js` for their frameworks. */
export function appsOf({ box }: Session) {
  box.provide("sh");
  symlinkSync(process.execPath, join(box.bin, "bun"));
  const framework = box.dir("frameworks").write("framework.js", PROGRAMS["framework.js"]);
  for (const name of ["vite", "next", "astro"]) box.script(name, `exec '${box.bin}/devserver' '${framework}' "$@"`);
  return (name: string, scripts: Record<string, string>, more = {}) => {
    const app = box.dir(name);
    for (const [file, text] of Object.entries(PROGRAMS)) app.write(file, text);
    app.write("package.json", JSON.stringify({ scripts, ...more }, null, 2));
    app.write("bun.lock", "");
    return app;
  };
}

function guessing(session: Session) {
  const app = appsOf(session);
  const blog = app("blog", { dev: "vite --port 5173", start: "exit 9" });
  session.run(blog, "--with -- devserver test.js", "--check", "--start", "--start --json", "--status --json");
  session.run(blog, "--with -- devserver test.js", "--restart", "--check", "--kill");
  const apps = [
    app("next", { dev: "NODE_ENV=development next dev -p 4000" }),
    app("nested", { dev: "bun run site", site: "astro dev" }),
    app("plain", { start: "devserver framework.js" }),
  ];
  for (const each of apps) session.run(each, "--with -- devserver test.js");
  session.note("Starts that fail");
  session.run(app("broken", { dev: "exit 9" }), "--start", "--with -- devserver test.js");
  session.run(app("library", { build: "exit 9" }), "--start", "--with -- devserver test.js");
}

async function needing(session: Session) {
  const { main, worktree } = shopOf(session);
  const step = (directory: Directory, ...lines: string[]) => {
    session.run(directory, ...lines);
    showEvents(session, directory);
  };
  step(main, "--start", "--start --json", "--check", "--logs --name db", ...alsoAsJson("--status"));
  step(main, "--restart", "--restart --name api");
  step(main, "--start --all", "--logs --all", "--kill --name docs");
  step(worktree("fix"), "--with -- devserver test.js API_PORT", "--check");
  step(main, "--kill");
  step(main, "--start --name db", "--with --name api -- devserver test.js PGPORT", "--check --name db", "--kill");

  session.note("A need crashes while it starts");
  main.write("exit-api", "9");
  step(main, "--start", "--check", "--logs --name api");
  session.note("A typed command uses neither run nor needs");
  step(main, "--start --name api -- devserver service.js typed", "--kill --name api");
  session.note("A server never listens");
  main.write(PROJECT_FILE, "ports:\n  web: { run: sleep 600, timeout: 200ms }\n");
  session.box.provide("sleep");
  session.run(main, "--start");
  for (const slip of ["needs: web", "needs: missing", "timeout: soon"]) {
    main.write(PROJECT_FILE, `ports:\n  web: { run: devserver service.js web, ${slip} }\n`);
    session.note(slip);
    session.run(main, "--start");
  }
  session.note("Another directory's server holds the port of a need");
  main.write(PROJECT_FILE, PROJECT);
  await session.serve(session.box.dir("wiki"), 3002);
  step(main, "--start");
}

async function following(session: Session) {
  const { box } = session;
  const { main } = shopOf(session);
  const follow = async (line: string) => {
    const follower = session.follow(main, line);
    await until(() => session.phaseOf(main, "api") === "up");
    await follower.printed("api starts");
    return follower;
  };
  const killed = await follow("--start --follow --name api");
  session.run(main, "--kill");
  await killed.finish();

  const interrupted = await follow("--start --follow --name api");
  box.signal(interrupted.pid, "SIGINT");
  await interrupted.finish();
  session.run(main, "--check");

  const crashed = await follow("--start --follow --name api");
  main.write("exit-api", "9");
  await until(() => session.phaseOf(main, "api") === "crashed");
  main.write("exit-db", "0");
  await crashed.finish();
  for (const name of ["api", "db"]) rmSync(join(main.path, `exit-${name}`));

  const typed = await follow("--start --follow --name api -- devserver service.js api");
  main.write("exit-api", "0");
  await typed.finish();
  rmSync(join(main.path, "exit-api"));

  session.run(main, "--start --name api");
  const all = await follow("--logs --all --follow");
  session.run(main, "--kill");
  await all.finish();

  session.note("In a pipe, a restart ends the following");
  session.run(main, "--start --name api");
  const restarted = await follow("--logs --follow --name api");
  session.run(main, "--restart --name api");
  await restarted.finish();
  session.run(main, "--start --follow --json");
}

export const STACK_SCENARIOS = { guessing, needing, following };

/** What a binary leaves on the disk of a user whose servers have stopped, have crashed, are draining, and still run. */
export function stackFilesWrittenBy(binary: string): Promise<ServerFiles> {
  return inSession(binary, async (session) => {
    const { box } = session;
    const { main, worktree } = shopOf(session, PROJECT.replace("  docs: { run: devserver service.js docs }\n", ""));
    const [fix, old] = [worktree("fix"), worktree("shop/.trees/old")];
    session.run(main, "--start", "--kill --name web");
    main.write("exit-api", "9");
    await until(() => session.phaseOf(main, "api") === "crashed");

    session.run(fix, "--with --name api -- devserver test.js");
    fix.write("draining.js", DRAINING_SERVER);
    session.run(fix, "--start --timeout 30 -- devserver draining.js", "--kill --timeout 1");

    session.run(old, "--name web");
    git(box, main.path, "worktree", "remove", "--force", old.path);
    box.dir("shop/.trees/old/.next");
    session.run(old, "--name web");
    return { ...serverFilesOf(session), "project.yaml": main.read(PROJECT_FILE) };
  });
}

/** Carries on, after a reboot, where the release that wrote these files stopped. */
export function reopeningStack(files: ServerFiles) {
  return (session: Session) => {
    const { main, worktree } = shopOf(session, files["project.yaml"]);
    const fix = worktree("fix");
    fix.write("draining.js", PROGRAMS["framework.js"]);
    session.box.dir("shop/.trees/old/.next");
    restoreServerFiles(session, files);

    session.run(main, ...alsoAsJson("--status"), "--list --json", "--logs --all", "--kill");
    session.run(main, "--restart", "--logs --all", "--kill");
    showEvents(session, main);
    session.run(fix, "--logs --name api", "--kill", "--restart", "--check", "--kill");
    session.note("What is left of a removed worktree keeps its port until it is pruned");
    session.run(main, "--peek -C .trees/old --name web", "--prune --force");
  };
}
