import { mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageManager } from "../../package.json";
import { type Case, emptyProgramCase, type Suite, type Workshop } from "./case";
import { idleProcesses, topUpClosedConnections } from "./clutter";
import { FIRST_PORT, git, mustRun, newHome, SERVER, SERVER_FILE, standInEngine } from "./home";
import { PORT_LIMIT } from "./limits";
import { loopAndWith, nodeAndCurlIn } from "./test-run";

const DESK = { processes: 500, files: 50, closedConnections: 10_000, worktrees: 50, servers: 10, containers: 5 };

const ABOUT = `A developer's machine: ${DESK.worktrees} worktrees and ${DESK.servers} servers, among ${DESK.processes} processes with ${DESK.files} open files each and
${DESK.closedConnections} sockets in TIME_WAIT. Its \`docker\` answers at once.`;

const WATCHED_MS = 6000;

/** Only the throw-away engine of scripts/with-docker will do, never the machine's own. */
const ENGINE = process.env.PORT_SELECTOR_TEST_ENGINE;

/** A developer's machine. `scale` multiplies the open files and the connections. */
export async function desk(workshop: Workshop, scale: number): Promise<Suite> {
  const { binary, scratch, cleanUp } = workshop;
  const { home } = newHome(scratch);
  const trees = worktrees(home);
  // Its engine answers at once, so that what is timed is our own part.
  const env = { HOME: home, PATH: nodeAndCurlIn(standInEngine(home)) };
  const at = (index: number): string => trees[index] as string;
  for (const tree of trees) mustRun([binary], tree, env);

  // Half of the other processes are older than the servers, and half younger.
  const crowd = (): Promise<Disposable> => idleProcesses(DESK.processes / 2, DESK.files * scale, home);
  cleanUp.use(await crowd());
  const [fromFile, guessed] = [1, 2];
  writeFileSync(join(at(fromFile), ".port-selector.yaml"), "ports:\n  web: { run: bun server.js }\n");
  writeFileSync(
    join(at(guessed), "package.json"),
    JSON.stringify({ packageManager, scripts: { dev: "bun server.js" } }),
  );
  for (const [index, tree] of trees.slice(0, DESK.servers - 1).entries()) {
    writeFileSync(join(tree, "server.js"), SERVER_FILE);
    mustRun([binary, "--start", ...(index === fromFile || index === guessed ? [] : ["--", ...SERVER])], tree, env);
    cleanUp.defer(() => void mustRun([binary, "--kill"], tree, env));
  }
  const [victim, squatter, tested] = [DESK.servers, DESK.servers + 1, DESK.servers + 2];
  const stranger = Bun.spawn(SERVER, { cwd: at(squatter), env: { PORT: String(FIRST_PORT + victim) } });
  cleanUp.defer(() => stranger.kill());
  cleanUp.use(await crowd());

  const row = (label: string, args: string[], expected: RegExp, index = 0): Case => ({
    label,
    command: [binary, ...args],
    cwd: at(index),
    env,
    expected,
  });
  const printingPort = (label: string, args: string[], index = 0): Case => ({
    ...row(label, args, new RegExp(`^${FIRST_PORT + index}\n$`), index),
    limit: PORT_LIMIT,
  });
  const own = [
    printingPort("lookup, own server up", []),
    row("--check, own server", ["--check"], / mine /),
    row("-- true", ["--", Bun.which("true") as string], /^$/),
  ];
  const maintain = (): Promise<void> => topUpClosedConnections(DESK.closedConnections * scale);
  if (scale > 1) {
    const about = `The same, with ${scale} times the open files and closed connections.`;
    return { title: "A crowded desk", about, cases: [emptyProgramCase(workshop), ...own], maintain };
  }

  const wider = [
    row("--check, another worktree's server", ["--check"], / foreign /, victim),
    row(`--list, ${DESK.servers} servers up`, ["--list"], new RegExp(`(?: busy [^]*){${DESK.servers}}`)),
  ];
  const [loop, withSiblings] = loopAndWith(binary, { cwd: at(tested), env, port: FIRST_PORT + tested });
  const workflow = [
    printingPort("--start, already up", ["--start", "--", ...SERVER]),
    printingPort("bare --start with a `run`, already up", ["--start"], fromFile),
    printingPort("bare --start with a guess, already up", ["--start"], guessed),
    row(`--status, ${DESK.worktrees} worktrees`, ["--status"], /running.*foreign/s),
    loop,
    { ...withSiblings, label: "--with, watching the other worktrees", isNotCompared: true },
  ];
  const withEngine = ENGINE ? withRealEngine([...own, ...wider], workshop) : [];
  return {
    title: "The desk",
    about: ABOUT,
    cases: [emptyProgramCase(workshop), ...own, ...wider, ...workflow, ...withEngine],
    maintain,
    figures: [
      {
        label: "that watch: share of a core",
        unit: "%",
        limit: 3,
        measure: () => percentOfWatch(binary, withSiblings, maintain),
      },
    ],
  };
}

/** The processor time that a longer test adds to `--with`, which watches the test's connections meanwhile. */
async function percentOfWatch(binary: string, { cwd, env }: Case, maintain: () => Promise<void>): Promise<number> {
  const processorMs = async (testMs: number): Promise<number> => {
    await maintain();
    // At its end it calls the main checkout, and the warning shows that the watch was on.
    const test = `Bun.sleepSync(${testMs}); await fetch("http://127.0.0.1:${FIRST_PORT}"); Bun.sleepSync(400)`;
    const command = [binary, "--with", "node server.js", "--", "bun", "-e", test];
    const { stderr, resourceUsage } = Bun.spawnSync(command, { cwd, env });
    if (!stderr.includes(String(FIRST_PORT))) throw new Error(`--with did not notice a connection:\n${stderr}`);
    return Number(resourceUsage.cpuTime.total) / 1000;
  };
  const added = (await processorMs(WATCHED_MS)) - (await processorMs(0));
  return (100 * added) / WATCHED_MS;
}

function worktrees(home: string): string[] {
  const main = join(home, "shop");
  mkdirSync(main);
  writeFileSync(join(main, ".port-selector.yaml"), "ports: [web]\n");
  git(main, "init", "-q");
  git(main, "add", ".");
  git(main, "commit", "-qm", "start");
  const linked = Array.from({ length: DESK.worktrees - 1 }, (_, index) => join(home, `shop-${index}`));
  for (const tree of linked) git(main, "worktree", "add", "-q", tree);
  return [main, ...linked];
}

function withRealEngine(cases: Case[], { scratch, cleanUp }: Workshop): Case[] {
  const program = Bun.which("docker") as string;
  const docker = (...args: string[]): string => mustRun([program, "--host", ENGINE as string, ...args], "/");
  for (let index = 1; index <= DESK.containers; index++) {
    const id = docker("run", "-d", "-p", `${FIRST_PORT - index}:80`, "busybox-local", "/bin/busybox", "httpd", "-f");
    cleanUp.defer(() => void docker("rm", "-f", id));
  }
  // By itself, since a Podman beside it would be asked too.
  const folder = mkdtempSync(join(scratch, "engine-"));
  symlinkSync(program, join(folder, "docker"));
  const reach = { PATH: folder, DOCKER_HOST: ENGINE as string };
  const alone = ["/bin/sh", "-c", "docker inspect $(docker ps -q)"];
  return [
    ...cases.map((each) => ({
      ...each,
      label: `${each.label}, Docker with ${DESK.containers} containers`,
      env: { ...each.env, ...reach },
    })),
    { label: "Docker's own two calls", command: alone, cwd: "/", env: reach, expected: /"Id"/ },
  ];
}
