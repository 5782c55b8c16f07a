// What every system's reader must do. Nothing here uses bun:test, so that it can be compiled and run under Wine.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { devNull } from "node:os";
import { basename, extname, join } from "node:path";
import { LAUNCH_VARIABLE, type Machine, type Platform, type Process } from "../../src/platform/types";
import { type Ability, CHECKS, type Check, check, type System } from "./checks";
import "./contract-keeping";
import { until } from "./stage";

/** The checks that a system is able to pass. */
export function checksFor({ lacks }: Pick<System, "lacks">): Check[] {
  return CHECKS.filter(({ needs }) => !needs.some((need) => lacks.includes(need)));
}

/** Windows stamps a process by a clock that moves 64 times a second. */
const COARSEST_TICK_MS = 32;

const LOOPBACK = { hostname: "127.0.0.1" };
const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);
const socketsOn = (machine: Machine, port: number) => machine.sockets.filter((socket) => socket.port === port);
const addressesOn = (machine: Machine, port: number) => socketsOn(machine, port).map(({ address }) => address);

/** The holders of each of a port's sockets. */
function holdersOn(machine: Machine, port: number, near?: string[]): number[][] {
  const sockets = socketsOn(machine, port);
  const holders = machine.holdersOf(sockets, near);
  return sockets.map((socket) => ascending(holders.get(socket) ?? [])).sort(([a], [b]) => a - b);
}

function directoryOf({ directory }: Process) {
  assert.ok(!directory?.unreachable);
  return { path: directory?.path, deleted: Boolean(directory?.deleted) };
}

// Sockets

check("an IPv4 listener has its port and address, until it ends", [], async ({ stage, look }) => {
  const { ports, child } = await stage.start({ listen: [LOOPBACK, { hostname: "0.0.0.0" }] });
  const addresses = (machine: Machine) => ports.map((port) => addressesOn(machine, port));
  assert.deepEqual(addresses(look()), [["127.0.0.1"], ["0.0.0.0"]]);
  child.kill("SIGKILL");
  await child.exited;
  await until(() => addresses(look()).flat().length === 0);
});

check("a port that is bound anew has a socket of another identity", ["a socket's PID"], async ({ stage, look }) => {
  const { port, child } = await stage.start({ listen: [LOOPBACK] });
  const identities = () => socketsOn(look(), port).map(({ identity }) => identity);
  const before = identities();
  assert.deepEqual(identities(), before);
  child.kill("SIGKILL");
  await child.exited;
  await until(() => identities().length === 0);
  await stage.start({ listen: [{ ...LOOPBACK, port }] });
  assert.equal(identities().length, 1);
  assert.notDeepEqual(identities(), before);
});

check("an IPv6 listener has an address that is fit to dial", ["IPv6"], async ({ stage, look }) => {
  const { ports } = await stage.start({ listen: [{ hostname: "::1" }, { hostname: "::" }] });
  const machine = look();
  assert.deepEqual(addressesOn(machine, ports[0]), ["::1"]);
  // Windows lists a socket that serves both families once for each.
  assert.ok(addressesOn(machine, ports[1]).includes("::"));
});

check("neither end of a connection is a listener", [], async ({ stage, look }) => {
  const clientPorts: number[] = [];
  const socket = { data() {}, open: ({ remotePort }) => void clientPorts.push(remotePort) };
  using server = Bun.listen({ ...LOOPBACK, port: 0, socket });
  const client = await stage.start({ connect: server.port });
  await until(() => clientPorts.length > 0);
  const machine = look();
  assert.deepEqual(addressesOn(machine, server.port), ["127.0.0.1"]);
  assert.deepEqual(addressesOn(machine, clientPorts[0]), []);
  assert.deepEqual(machine.socketsOf(client.pid), []);
});

check("we are never a holder", [], async ({ look }) => {
  using server = Bun.listen({ ...LOOPBACK, port: 0, socket: { data() {} } });
  assert.deepEqual(holdersOn(look(), server.port), [[]]);
  assert.deepEqual(holdersOn(look(), server.port, [process.cwd()]), [[]]);
});

check("a socket's holder is found, near or not", ["a socket's PID"], async ({ stage, look }) => {
  const [shop, blog] = [stage.dir("shop"), stage.dir("blog")];
  const server = await stage.start({ listen: [LOOPBACK] }, { cwd: shop });
  await stage.start({ connect: server.port }, { cwd: blog });
  for (const near of [undefined, [], [shop], [blog], [blog, stage.root]]) {
    assert.deepEqual(holdersOn(look(), server.port, near), [[server.pid]], `near ${near}`);
  }
  assert.equal(look().holdersOf([]).size, 0);
});

check("a process has its own sockets, as the snapshot lists them", ["a socket's PID"], async ({ stage, look }) => {
  const server = await stage.start({ listen: [LOOPBACK, LOOPBACK] });
  await stage.start({ listen: [LOOPBACK] });
  const machine = look();
  const sockets = machine.socketsOf(server.pid);
  assert.deepEqual(ascending(sockets.map(({ port }) => port)), ascending(server.ports));
  assert.ok(sockets.every((socket) => machine.sockets.includes(socket)));
  assert.deepEqual([...machine.holdersOf(sockets).values()], [[server.pid], [server.pid]]);
});

check("listeners on one port and two addresses are told apart", ["a socket's PID", "IPv6"], async ({ stage, look }) => {
  const mine = await stage.start({ listen: [LOOPBACK] }, { cwd: stage.dir("shop") });
  const other = await stage.start({ listen: [{ hostname: "::1", port: mine.port }] }, { cwd: stage.dir("blog") });
  const expected = ascending([mine.pid, other.pid]).map((pid) => [pid]);
  assert.deepEqual(holdersOn(look(), mine.port, [stage.dir("shop")]), expected);
});

check("listeners on one address are told apart", ["a socket's PID", "SO_REUSEPORT"], async ({ stage, look }) => {
  // Bun sets the option only on Linux.
  const script = `socket(S, AF_INET, SOCK_STREAM, 0) && setsockopt(S, SOL_SOCKET, SO_REUSEPORT, 1)
    && bind(S, pack_sockaddr_in($ARGV[0], INADDR_LOOPBACK)) && listen(S, 1) or die $!;
    $| = 1; print((unpack_sockaddr_in(getsockname S))[0]); sleep 100`;
  const listen = (port: string, cwd: string) => stage.spawn(["perl", "-MSocket", "-e", script, port], { cwd });
  const mine = await listen("0", stage.dir("shop"));
  const other = await listen(mine.line, stage.dir("blog"));
  const expected = ascending([mine.child.pid, other.child.pid]).map((pid) => [pid]);
  assert.deepEqual(holdersOn(look(), Number(mine.line)), expected);
  assert.deepEqual(holdersOn(look(), Number(mine.line), [stage.dir("shop")]), expected);
});

check("workers share one socket", ["a socket's PID", "inherited sockets"], async ({ stage, look }) => {
  const [shop, data] = [stage.dir("shop"), stage.dir("data")];
  const workers = { command: stage.subject, directories: [shop, "/"], share: true };
  const server = await stage.start({ listen: [LOOPBACK], workers }, { cwd: data });
  const everyone = ascending([server.pid, ...server.workers]);
  assert.deepEqual(holdersOn(look(), server.port), [everyone]);
  assert.equal(look().socketsOf(server.workers[1])[0]?.port, server.port);

  // A search that stops early has the worker that is near, and the ancestor that shares its socket.
  const [found] = holdersOn(look(), server.port, [shop]);
  assert.ok(found.includes(server.workers[0]) && found.includes(server.pid), `${found}`);
  assert.ok(found.every((pid) => everyone.includes(pid)));
});

// Connections

/** What a new watch finds at its first look, as "PID PORT". */
function connectionsOn({ watchConnections }: Platform, pids: number[], ports: number[]): string[] {
  const look = watchConnections({ from: (pid) => pids.includes(pid), to: (port) => ports.includes(port) });
  return look().map(({ pid, port }) => `${pid} ${port}`);
}

for (const [host, needs] of Object.entries<Ability[]>({ "127.0.0.1": [], "::1": ["IPv6"] })) {
  check(
    `a connection to ${host} has its process and port, until it ends`,
    ["a socket's PID", ...needs],
    async ({ stage, platform }) => {
      const server = await stage.start({ listen: [{ hostname: host }] });
      const client = await stage.start({ connect: server.port, host });
      const find = () => connectionsOn(platform, [server.pid, client.pid], [server.port]);
      assert.deepEqual(find(), [`${client.pid} ${server.port}`]);
      server.child.kill("SIGKILL");
      await until(() => find().length === 0);
    },
  );
}

check(
  "a connection is given only from a wanted process to a wanted port",
  ["a socket's PID"],
  async ({ stage, platform }) => {
    const { ports } = await stage.start({ listen: [LOOPBACK, LOOPBACK] });
    const [wanted, , elsewhere] = await Promise.all([0, 0, 1].map((at) => stage.start({ connect: ports[at] })));
    assert.deepEqual(connectionsOn(platform, [wanted.pid, elsewhere.pid], [ports[0]]), [`${wanted.pid} ${ports[0]}`]);
  },
);

check(
  "a watch finds a connection that is made after its first look",
  ["a socket's PID"],
  async ({ stage, platform }) => {
    const { port } = await stage.start({ listen: [LOOPBACK] });
    const first = await stage.start({ connect: port });
    const look = platform.watchConnections({ from: () => true, to: (each) => each === port });
    assert.deepEqual(look(), [{ pid: first.pid, port }]);
    const second = await stage.start({ connect: port });
    await until(() => look().some(({ pid }) => pid === second.pid));
  },
);

// Processes

check("a process has its parent, user and program", [], async ({ stage, read, user }) => {
  const { pid, workers } = await stage.start({ workers: { command: stage.subject, directories: [stage.root] } });
  const found = read(pid);
  assert.deepEqual([found.pid, found.parent, found.user], [pid, process.pid, user]);
  assert.equal(found.executable, fs.realpathSync.native(stage.subject[0]));
  assert.equal(found.container, undefined);
  assert.equal(read(workers[0]).parent, pid);
});

check("our ancestors are known, and their line ends", [], async ({ look }) => {
  const machine = look();
  assert.equal(machine.process(process.pid)?.parent, process.ppid);
  const line: number[] = [];
  for (let pid = process.pid; pid !== undefined; pid = machine.process(pid)?.parent) {
    assert.ok(pid > 0 && !line.includes(pid), `${pid} after ${line}`);
    line.push(pid);
  }
});

check("a start time is whole, stays the same, and is later for a later process", [], async ({ stage, read, look }) => {
  const { pid } = await stage.start();
  const { started } = read(pid);
  assert.ok(Number.isSafeInteger(started) && started >= read(process.pid).started);
  await Bun.sleep(1100);
  assert.equal(read(pid).started, started);
  const gap = read((await stage.start()).pid).started - started;
  assert.ok(gap >= 1000 && gap < 600_000, `${gap} ms apart`);
  assert.deepEqual(look().realm, look().realm);
});

check(
  "the clock of start times can be read, and turned into the calendar's",
  [],
  async ({ stage, read, look, lacks }) => {
    const [before, earlier] = [Date.now(), look().now()];
    const found = read((await stage.start()).pid);
    const [later, after] = [look().now(), Date.now()];
    // Start times may be cut to the second, and so may the time of the boot that they are counted from.
    assert.ok(earlier - 2000 <= found.started && found.started <= later, `${[earlier, found.started, later]}`);
    const latest = look().startedBy(found);
    const slack = lacks.includes("exact start times") ? 1000 : COARSEST_TICK_MS;
    assert.ok(before - slack <= latest && latest <= after + 1000 + slack, `${[before, latest, after]}`);
  },
);

check("a process is suspended until it is continued", ["signals"], async ({ stage, read }) => {
  const { pid, child } = await stage.start();
  assert.equal(read(pid).suspended, false);
  child.kill("SIGSTOP");
  await until(() => read(pid).suspended);
  child.kill("SIGCONT");
  await until(() => !read(pid).suspended);
});

check("a process is seen to catch SIGTERM, or not to", ["signals", "caught signals"], async ({ stage, read }) => {
  const catches = async (signal: string) => {
    const { child } = await stage.spawn([
      "/bin/sh",
      "-c",
      `trap exit ${signal}; echo ready; while sleep 1; do :; done`,
    ]);
    return read(child.pid).catchesSigterm;
  };
  assert.deepEqual([await catches("TERM"), await catches("HUP")], [true, false]);
});

check("a process that becomes another program keeps its start time", ["signals"], async ({ stage, read }) => {
  const { child } = await stage.spawn(["/bin/sh", "-c", "echo ready; sleep 1; exec sleep 100"]);
  const { started } = read(child.pid);
  await until(() => read(child.pid).name === "sleep");
  assert.equal(read(child.pid).started, started);
});

check("the list of processes has each once, and none that has ended", [], async ({ stage, look }) => {
  const [living, ended] = [await stage.start(), await stage.start()];
  ended.child.kill("SIGKILL");
  await ended.child.exited;
  const machine = look();
  const pids = machine.processes().map(({ pid }) => pid);
  assert.equal(new Set(pids).size, pids.length);
  assert.ok(pids.includes(living.pid) && pids.includes(process.pid) && !pids.includes(ended.pid));
  assert.equal(machine.process(ended.pid), undefined);
  assert.deepEqual(machine.socketsOf(ended.pid), []);
});

check("a zombie has ended", ["zombies"], async ({ stage, look }) => {
  const { child, line } = await stage.spawn(["/bin/sh", "-c", "sleep 100 & echo $!; exec sleep 100"]);
  const pid = Number(line);
  await until(() => look().process(child.pid)?.name === "sleep" && look().process(pid));
  process.kill(pid, "SIGKILL");
  await until(() => look().process(pid) === undefined);
  assert.ok(process.kill(pid, 0), "it has not been reaped");
  assert.ok(
    !look()
      .processes()
      .some((each) => each.pid === pid),
  );
});

check("a name is whole, however odd", [], async ({ stage, read }) => {
  for (const name of ["a) S 1 (b", "сервер-разработки", "a-development-server-with-a-very-long-name"]) {
    const { pid, command } = await stage.start({}, { name });
    const found = read(pid);
    assert.equal(basename(found.name ?? "", extname(command[0])), name);
    assert.deepEqual([found.executable, found.parent], [command[0], process.pid]);
  }
});

check("a title is the name, and invents no launch", ["titles"], async ({ stage, read }) => {
  const title = "next-server (v15.1.0)";
  const script = `$0 = "${title}"; $| = 1; print "ready\\n"; sleep 100`;
  const { child } = await stage.spawn(["perl", "-e", script], { env: { [LAUNCH_VARIABLE]: undefined } });
  const found = read(child.pid);
  assert.deepEqual([found.name, found.args?.[0].trimEnd(), found.launch], [title, title, undefined]);
});

check("arguments come with the program first", [], async ({ stage, read }) => {
  const { pid, command } = await stage.start({}, { args: ["--port", "3000"] });
  assert.deepEqual(read(pid).args, command);
});

check("arguments come as they were given", ["exact arguments"], async ({ stage, read }) => {
  const { pid, command } = await stage.start({}, { args: ["a b", "", 'say "я"', "back\\slash\\", "x=y"] });
  assert.deepEqual(read(pid).args, command);
});

check("the launch is that variable, and no look-alike", ["the environment"], async ({ stage, read }) => {
  const decoys = { [`MY_${LAUNCH_VARIABLE}`]: "no", [`${LAUNCH_VARIABLE}_2`]: "no", A: ` ${LAUNCH_VARIABLE}=no` };
  const args = [`${LAUNCH_VARIABLE}=no`];
  for (const launch of ["12:/my shop/я=1", undefined]) {
    const { pid } = await stage.start({}, { args, env: { ...decoys, [LAUNCH_VARIABLE]: launch } });
    assert.equal(read(pid).launch, launch);
  }
});

check("a child is in our group and session", ["sessions"], async ({ stage, read }) => {
  const [child, us] = [read((await stage.start()).pid), read(process.pid)];
  assert.ok(Number.isInteger(us.group) && Number.isInteger(us.session));
  assert.deepEqual([child.group, child.session], [us.group, us.session]);
});

// Directories

check("a directory is spelt as it is", [], async ({ stage, read }) => {
  for (const name of ["my shop/$HOME", "магазин 🛒", "x (deleted)", "x41^A"]) {
    const { pid } = await stage.start({}, { cwd: stage.dir(name) });
    assert.deepEqual(directoryOf(read(pid)), { path: stage.dir(name), deleted: false });
  }
});

check("a directory that was entered by a link is the real one", ["links to directories"], async ({ stage, read }) => {
  fs.symlinkSync(stage.dir("real"), join(stage.root, "link"), "junction");
  const { pid } = await stage.start({}, { cwd: join(stage.root, "link") });
  assert.deepEqual(directoryOf(read(pid)), { path: stage.dir("real"), deleted: false });
});

check("a renamed directory is followed", ["renamed directories"], async ({ stage, read }) => {
  const { pid } = await stage.start({}, { cwd: stage.dir("shop/web") });
  fs.renameSync(stage.dir("shop"), join(stage.root, "moved"));
  stage.dir("shop/web");
  assert.deepEqual(directoryOf(read(pid)), { path: stage.dir("moved/web"), deleted: false });
});

check("a deleted directory stays so when another takes its path", ["deleted directories"], async ({ stage, read }) => {
  const path = stage.dir("shop");
  const { pid } = await stage.start({}, { cwd: path });
  fs.rmdirSync(path);
  assert.deepEqual(directoryOf(read(pid)), { path, deleted: true });
  stage.dir("shop");
  assert.deepEqual(directoryOf(read(pid)), { path, deleted: true });
});

// Locks

check("a lock has any number of sharers, or one owner, even within one process", [], async ({ stage, platform }) => {
  const open = () => platform.openLock(join(stage.root, "lock"));
  const [first, second, owner] = [open(), open(), open()];
  first.lock("shared");
  assert.deepEqual([second.tryLock(), second.tryLock("shared"), owner.tryLock()], [false, true, false]);
  first.close();
  assert.equal(owner.tryLock(), false);
  second.close();
  assert.equal(owner.tryLock(), true);
  const late = open();
  assert.deepEqual([late.tryLock(), late.tryLock("shared")], [false, false]);
  owner.close();
  assert.equal(late.tryLock("shared"), true);
  late.close();
});

check("another process's share is seen by asking, and goes when it is killed", [], async ({ stage, platform }) => {
  const path = join(stage.root, "lock");
  assert.throws(() => platform.openLock(path, "asking"), { code: "ENOENT" });
  assert.ok(!fs.existsSync(path));
  const { child } = await stage.start({ shareLock: path });
  const ask = (mode?: "shared") => {
    const file = platform.openLock(path, "asking");
    const isTaken = file.tryLock(mode);
    file.close();
    return isTaken;
  };
  assert.deepEqual([ask(), ask("shared")], [false, true]);
  child.kill("SIGKILL");
  await until(() => ask());
});

check("a file whose lock is shared can be made longer, and removed", [], async ({ stage, platform }) => {
  const path = join(stage.root, "lock");
  const { child } = await stage.start({ shareLock: path });
  for (const size of [1, 2]) {
    fs.truncateSync(path, size);
    assert.equal(fs.statSync(path).size, size);
  }
  const file = platform.openLock(path, "asking");
  assert.equal(file.tryLock(), false);
  file.close();
  fs.unlinkSync(path);
  child.kill("SIGKILL");
  await until(() => !fs.existsSync(path));
});

// Signals and children

check("a signal goes only to the process that started at that time", [], async ({ stage, read, platform }) => {
  const { pid, child } = await stage.start({ listen: [LOOPBACK] });
  const { started } = read(pid);
  for (const wrong of [started - 1000, started + 1000]) platform.signal({ pid, started: wrong }, "SIGKILL");
  assert.equal(await Promise.race([child.exited, Bun.sleep(200).then(() => "alive")]), "alive");
  platform.signal({ pid, started }, "SIGKILL");
  await until(() => !platform.readMachine(true).process(pid));
  await child.exited;
  platform.signal({ pid, started }, "SIGKILL");
});

check("each signal arrives as itself, even while suspended", ["signals"], async ({ stage, read, platform }) => {
  const traps = { SIGTERM: 41, SIGINT: 42 };
  for (const signal of ["SIGTERM", "SIGINT"] as const) {
    const { pid, child } = await stage.start({ traps });
    child.kill("SIGSTOP");
    platform.signal(read(pid), signal);
    assert.equal(await child.exited, traps[signal]);
  }
});

check("a detached command has its variables, no input, and one log", [], async ({ stage, platform }) => {
  const log = join(stage.root, "log");
  const output = fs.openSync(log, "a");
  const child = platform.detach(stage.invocation({ echo: "GREETING", exit: 7 }, { GREETING: "я & you" }), output);
  fs.closeSync(output);
  assert.deepEqual(await child.ended, { code: 7 });
  assert.equal(fs.readFileSync(log, "utf8"), "я & you []\nlast line\n");
});

check("a detached command can write to nowhere, and have an empty variable", [], async ({ stage, platform }) => {
  const nowhere = fs.openSync(devNull, "w");
  const variables = { EMPTY: "", LATER: "6" };
  for (const [exit, code] of Object.entries({ EMPTY: 0, LATER: 6 })) {
    assert.deepEqual(await platform.detach(stage.invocation({ echo: "EMPTY", exit }, variables), nowhere).ended, {
      code,
    });
  }
  fs.closeSync(nowhere);
});

check("a detached command leads a session", ["sessions", "signals"], async ({ stage, platform, read }) => {
  const output = fs.openSync(join(stage.root, "log"), "a");
  const { pid, ended } = platform.detach(stage.invocation({}), output);
  fs.closeSync(output);
  try {
    assert.deepEqual([read(pid).session, read(pid).group, read(pid).parent], [pid, pid, process.pid]);
  } finally {
    process.kill(pid, "SIGKILL");
  }
  assert.deepEqual(await ended, { signal: "SIGKILL" });
});

check("an attached command has its variables, and gives its exit code", [], async ({ stage, platform }) => {
  using _ = restoringSignals();
  assert.equal(await platform.attach(stage.invocation({ exit: "CODE" }, { CODE: "9" })), 9);
});

check("a signal to us reaches an attached command", ["signals"], async ({ stage, platform }) => {
  using _ = restoringSignals();
  assert.equal(await platform.attach(stage.invocation({ signalParent: "SIGHUP", traps: { SIGHUP: 43 } })), 43);
  assert.equal(await platform.attach(stage.invocation({ signalParent: "SIGTERM" })), 128 + 15);
});

/** `attach` takes over the signals of a process that is about to end. Ours goes on. */
function restoringSignals(): Disposable {
  const handlers = () =>
    process
      .eventNames()
      .filter((event) => String(event).startsWith("SIG"))
      .flatMap((signal) => process.listeners(signal).map((handler) => ({ signal, handler })));
  const before = handlers().map(({ handler }) => handler);
  return {
    [Symbol.dispose]() {
      for (const { signal, handler } of handlers()) if (!before.includes(handler)) process.off(signal, handler);
    },
  };
}
