// A keeper that is killed, or that cannot be seen.
import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { testIf, tool } from "../support/needs";
import { fetchText } from "../support/ports";
import { type Enclosure, pidNamespaces } from "../support/processes";
import { type Directory, until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { namespaces, strace } from "../support/system";
import { killOutright, onlyKeeper, statusOf } from "./support/keepers";
import { stoppedPorts } from "./support/output";
import { program } from "./support/program";
import { GATE, launchFiles, linesIn, SERVE, servingBox, sh, testing, untilLines } from "./support/serving";

/** It writes nothing once it listens, so a broken pipe does not end it. */
const quiet = (directory: Directory) => `exec ${program(directory, "quiet.js", "listen(process.env.PORT);").join(" ")}`;

describe("after a kill -9 of the keeper", () => {
  test("--status, --logs, --start, --restart and --kill work from the evidence", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const command = sh(`echo first words; sleep 600 & ${quiet(shop)}`);
    const port = shop.port("--start", ...command);
    const { pid } = statusOf(shop).launch;
    await killOutright(box, onlyKeeper(box).pid);

    expect(statusOf(shop)).toMatchObject({ state: "running", phase: "up", launch: { pid } });
    expect([shop.ok("--logs"), shop.port("--start", ...command), box.isAlive(pid)]).toEqual([
      "first words\n",
      port,
      true,
    ]);
    expect([shop.port("--restart"), box.isAlive(pid), box.commands().length]).toEqual([port, false, 3]);

    await killOutright(box, onlyKeeper(box).pid);
    const follower = shop.start("--logs", "--follow");
    await until(() => follower.output.stdout);
    expect(stoppedPorts(shop.ok("--kill"))).toEqual([port]);
    expect([await follower.finished, box.commands()]).toEqual([{ stdout: "first words\n", stderr: "", code: 0 }, []]);
  });

  test.each([
    ["comes up", 0],
    ["exits", 5],
  ])("a --start that waits still ends when its server %s", async (_, code) => {
    using box = servingBox();
    const shop = box.dir("shop");
    const start = shop.start("--start", "--timeout", "600", ...sh(`${GATE}; ${code ? "exit 9" : quiet(shop)}`));
    await untilLines(shop, "gated");
    await killOutright(box, onlyKeeper(box).pid);
    shop.write("go", "");
    await until(() => start.child.exitCode !== null);
    expect([start.child.exitCode, shop.run("--kill").code, box.commands()]).toEqual([code, 0, []]);
  });

  test("a --with still stops its server", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = await testing(shop, "a");
    await until(() => shop.ok("--logs") === "ready\n");
    await killOutright(box, onlyKeeper(box).pid);
    expect([await run.finish(), box.commands()]).toEqual([{ stdout: "", stderr: "", code: 0 }, []]);
  });
});

testIf(strace)("kill -9 at each step of a keeper hangs no start, and leaves only what --kill stops", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const port = shop.port();
  const args = ["--start", "--timeout", "600", ...sh(`sleep 600 & ${quiet(shop)}`)];

  // strace stays for as long as the server does, so a shell tells when the command has ended.
  const startUnder = async (...options: string[]) => {
    const calls = "trace=flock,prctl,chdir,/^pipe,/^rename,pwrite64,vfork,pidfd_open";
    const wrapper = [
      "strace",
      "-f",
      "-o",
      "trace",
      "-e",
      calls,
      ...options,
      "/bin/sh",
      "-c",
      '"$@"; echo $? >code',
      "sh",
    ];
    shop.write("code", "");
    const { finished } = shop.with({ wrapper }).start(...args);
    await untilLines(shop, "code");
    return { finished, code: Number(shop.read("code")) };
  };

  const rehearsal = await startUnder();
  const keeper = onlyKeeper(box).pid;
  shop.ok("--kill");
  await rehearsal.finished;
  const calls = [...shop.read("trace").matchAll(/^(\d+) +(\w+)\(/gm)];
  const callsOf = (pid: number) => calls.filter(([, by]) => Number(by) === pid).map(([, , call]) => call);
  const [ours, commands] = [callsOf(keeper), callsOf(Number(calls.find(([, , call]) => call === "flock")[1]))];
  const count = (list: string[], call: string) => list.filter((each) => each === call).length;
  // strace counts each process's calls, so a step that the command reaches too would kill that first.
  const steps = ours
    .map((call, index) => ({ call, nth: count(ours.slice(0, index + 1), call) }))
    .filter(({ call, nth }) => nth > count(commands, call))
    .map(({ call, nth }) => `${call}:signal=KILL:when=${nth}`);

  const leftSomething = new Set();
  for (const [index, step] of steps.entries()) {
    const { finished, code } = await startUnder("-e", `inject=${step}`);
    expect([0, 1, 5], step).toContain(code);
    leftSomething.add(box.commands(/quiet\.js$/).length > 0 && code === 0);
    if (index % 2 === 1) expect([shop.port(...args), box.commands(/^sleep 600/).length], step).toEqual([port, 1]);
    expect(shop.run("--kill").code, step).toBe(0);
    await expectLeft(box, []);
    await finished;
  }
  expect(leftSomething, steps.join(" ")).toEqual(new Set([false, true]));
});

test("after a kill -9 of the server, --kill stops what it has left, and the keeper", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.port("--start", ...sh(`sleep 600 & ${SERVE}`));
  await killOutright(box, statusOf(shop).launch.pid);
  expect([shop.run("--kill").code, box.commands()]).toEqual([0, []]);
});

test("a suspended keeper keeps no --kill or --start waiting for ever", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const port = shop.port("--start", ...sh(quiet(shop)));
  const keeper = onlyKeeper(box);
  box.signal(keeper.pid, "SIGSTOP");
  expect([0, 2]).toContain(shop.run("--kill", "--timeout", "1").code);
  expect([shop.run("--start", ...sh(SERVE)).stdout, await fetchText(port)]).toEqual([`${port}\n`, shop.path]);
  if (box.isAlive(keeper.pid)) box.signal(keeper.pid, "SIGCONT");
  await until(() => !box.isAlive(keeper.pid));
  expect([await fetchText(port), statusOf(shop).phase]).toEqual([shop.path, "up"]);
});

describe("in a sandbox that shares the folder, and has processes and a network of its own", () => {
  const test = testIf(pidNamespaces, namespaces, tool("ip"));

  /** Its processes end with the script, in which `$1` is a server's line. */
  function inSandbox(directory: Directory, script: string) {
    const sandbox = ["unshare", "--pid", "--fork", "--mount-proc", "--net", "--kill-child"];
    return directory.spawn([...sandbox, "/bin/sh", "-c", `${Bun.which("ip")} link set lo up; ${script}`, "sh", SERVE]);
  }

  const filesOf = (box: Enclosure) =>
    Object.fromEntries(
      [...launchFiles(box, ".json"), ...launchFiles(box, ".log")].map((path) => [path, readFileSync(path, "utf8")]),
    );

  test("the record and the log of the host's live server are left alone", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port("--start", ...sh(`echo on the host; ${SERVE}`));
    await until(() => shop.ok("--logs").includes("ready"));
    const [running, files] = [box.processes(), filesOf(box)];

    const script = `port-selector --with "$1" -- page; port-selector --start -- sh -c "$1"; port-selector --restart
      port-selector --kill --force; port-selector --prune --kill --force`;
    const { stdout } = await inSandbox(shop, script).finished;
    expect(stdout).toStartWith(`${shop.path}\n${port}\n${port}\nStopped `);
    expect([box.processes(), filesOf(box)]).toEqual([running, expect.objectContaining(files)]);
    expect(statusOf(shop)).toMatchObject({ state: "running", phase: "up", launch: { pid: running[1].pid } });
    expect([shop.ok("--logs"), shop.ok("--logs", "--all")]).toEqual([
      "on the host\nready\n",
      "main | on the host\nmain | ready\n",
    ]);
    expect([stoppedPorts(shop.ok("--kill")), box.commands()]).toEqual([[port], []]);
  });

  test("a launch is alive for as long as its keeper is, and is then cleared away", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const sandbox = inSandbox(shop, `port-selector --start --ready / -- sh -c "$1"; ${GATE}`);
    await untilLines(shop, "gated");
    const files = filesOf(box);

    shop.run("--start", ...sh(SERVE));
    shop.run("--kill");
    shop.ok("--forget");
    expect([linesIn(shop, "starts"), filesOf(box)]).toEqual([2, expect.objectContaining(files)]);

    shop.write("go", "");
    await sandbox.finished;
    await expectLeft(box, []);
    shop.port("--start", ...sh(SERVE));
    expect(Object.keys(filesOf(box)).filter((path) => path in files)).toEqual([]);
  });
});
