// What a release is asked to do with servers. A change here needs the samples recorded again, with record.ts.
import { basename } from "node:path";
import { git, repository } from "../support/git";
import { Directory } from "../support/sandbox";
import { restoreServerFiles, type ServerFiles, serverFilesOf } from "./server-files";
import { alsoAsJson, inSession, type Session } from "./session";

const PROJECT_FILE = ".port-selector.yaml";

const PROJECT = `ports:
  web: { prefer: 3005, ready: / }
  api: { ready: /health }
  db: PGPORT
env:
  API_URL: http://localhost:{port:api}
  DATABASE_URL: postgres://dev@localhost:{port:db}/shop
`;

const PROGRAMS = {
  "app.js": `
    const [label = "app", port = process.env.PORT] = process.argv.slice(2);
    console.log(label, "starts on", port, "with", process.env.API_URL ?? "no API");
    const fetch = ({ url }) => new Response(label, { status: url.endsWith("/broken") ? 500 : 200 });
    Bun.serve({ hostname: "127.0.0.1", port, fetch });`,
  "test.js": `
    console.log("tested", await (await fetch("http://127.0.0.1:" + process.env.PORT)).text());
    process.exit(Number(process.argv[2] ?? 0));`,
};

function folder({ box }: Session, name: string): Directory {
  const directory = box.dir(name);
  for (const [file, text] of Object.entries(PROGRAMS)) directory.write(file, text);
  return directory;
}

function shopOf(session: Session, project = PROJECT) {
  const { box } = session;
  const { main, worktree } = repository(box, "shop", { ...PROGRAMS, [PROJECT_FILE]: session.local(project) });
  git(box, main.path, "branch", "-M", "main");
  const remove = (tree: Directory) => {
    git(box, main.path, "worktree", "remove", "--force", tree.path);
    session.note(`${basename(tree.path)} is removed`);
  };
  return { main, worktree, remove };
}

async function starting(session: Session) {
  const [blog, wiki] = ["blog", "wiki"].map((name) => folder(session, name));
  session.box.provide("sh", "sleep");
  session.run(
    blog,
    "--logs",
    "--restart",
    "--start --",
    ...alsoAsJson("--status"),
    "--start -- devserver app.js first",
    "--start --json -- devserver app.js second",
    "--logs",
    "--restart",
    "--restart --json -- devserver app.js third {port}",
    "--logs",
    "--start --name main --name api -- devserver app.js",
    "--kill",
    "--logs",
    "--logs --follow",
    "--restart",
    "--kill --json",
  );
  session.note("Starts that fail");
  session.run(
    blog,
    "--start -- sh -c 'echo broken; exit 9'",
    "--logs",
    "--start --timeout 0.2 -- sleep 600",
    "--start --ready /broken --timeout 0.5 -- devserver app.js",
    "--start -- missing",
    "--start -- ./app.js",
    "--check",
  );
  await session.serve(wiki, 3000);
  await session.serve(new Directory(session.box, "/"), 3001);
  session.run(blog, "--start -- devserver app.js", "--restart", "--start --name api -- devserver app.js");
}

async function testing(session: Session) {
  const [blog, wiki] = ["blog", "wiki"].map((name) => folder(session, name));
  session.run(
    blog,
    "--with 'devserver app.js lent {port}' -- devserver test.js",
    "--check",
    "--logs",
    "--with 'devserver app.js' -- devserver test.js 7",
    "--with 'devserver app.js' -- missing",
    "--with 'exit 9' -- devserver test.js",
    "--with '' -- devserver test.js",
    "--with 'devserver app.js'",
    "--start -- devserver app.js kept",
    "--with 'devserver app.js lent' -- devserver test.js",
    "--check",
    "--kill",
  );
  await session.serve(wiki, 3000);
  session.run(blog, "--with 'devserver app.js' -- devserver test.js");
}

async function worktrees(session: Session) {
  session.box.provide("sh");
  const { main, worktree, remove } = shopOf(session);
  const [fix, old] = [worktree("shop/.trees/fix"), worktree("old")];
  session.run(main, "--env", "--start -- devserver app.js web", "--start --name api -- devserver app.js api");
  session.run(main, "--logs", "--logs --name api", "--wait --name web --name api", "--restart --name api");
  session.run(fix, "--env --all --json");
  session.run(fix, "--with 'devserver app.js api $API_PORT & devserver app.js fix' --name web --name api -- sh -c :");
  session.run(old, "");
  await session.serve(old, 3006);
  await session.serve(old, 3004);
  remove(old);
  session.run(main, ...alsoAsJson("--status"), "--check -C /home/dev/old");
  session.run(main, "--prune --kill --dry-run", "--prune --dry-run", "--prune --kill", "--prune --kill --json");
  session.run(main, "--kill --name api", "--kill", "--forget", "--logs");
}

export const SERVER_SCENARIOS = { starting, testing, worktrees };

/** What a binary leaves on the disk of a user who has started servers, and has removed a nested worktree. */
export function serverFilesWrittenBy(binary: string): Promise<ServerFiles> {
  return inSession(binary, async (session) => {
    const { box } = session;
    const { main, worktree, remove } = shopOf(session);
    const [fix, old] = [worktree("shop/.trees/fix"), worktree("shop/.trees/old")];
    session.run(box.dir("shop/src"), "--start --ready /up --timeout 30 -- devserver ../app.js web {port}", "--kill");
    session.run(main, "--with 'devserver app.js api' --name api -- devserver test.js", "--lock --name db");
    session.run(fix, "-- devserver --version", "--start -- devserver app.js fix");
    session.run(old, "");
    remove(old);
    session.run(main, "--prune");
    box.dir("shop/.trees/old/.next");
    return { ...serverFilesOf(session), "project.yaml": PROJECT };
  });
}

/** Carries on, after a reboot, where the release that wrote these files stopped. */
export function reopeningServers(files: ServerFiles) {
  return (session: Session) => {
    const { box } = session;
    const { main, worktree } = shopOf(session, files["project.yaml"]);
    const fix = worktree("shop/.trees/fix");
    box.dir("shop/src");
    box.dir("shop/.trees/old/.next");
    restoreServerFiles(session, files);

    session.run(main, ...alsoAsJson("--status"), "--env", "--logs", "--logs --name api", "--kill");
    session.run(main, "--restart", "--logs", "--restart --name api");
    session.note("What is left of a removed worktree is no part of the project around it");
    session.run(main, "--check -C .trees/old", "--kill -C .trees/old", "--check");
    session.run(fix, "--logs", "--restart", "--status --json", "--kill");
  };
}
