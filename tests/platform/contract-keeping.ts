// The part of the contract that only a keeper relies on.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import { attempt } from "../../src/common/attempt";
import { checkApart, type Scene } from "./checks";
import { until } from "./stage";

const MIB = 1024 * 1024;

function serve({ platform, stage }: Scene, argv: string[], stdin: "empty" | "open" = "empty") {
  const pieces: Buffer[] = [];
  const invocation = { program: argv[0], argv, variables: new Map([["ROOT", stage.root]]) };
  const server = platform.keeping().startServer(invocation, stdin, (bytes) => pieces.push(Buffer.from(bytes)));
  return { ...server, output: () => Buffer.concat(pieces).toString() };
}

/** A command for a script, which has `fs`, and can `mark` a step in a file or wait until a step is `marked`. */
function script({ stage }: Scene, name: string, body: string): string[] {
  const head = `
    const fs = require("node:fs");
    const path = (step) => require("node:path").join(process.env.ROOT, step);
    const mark = (step) => fs.writeFileSync(path(step), "");
    const marked = async (step) => { while (!fs.existsSync(path(step))) await Bun.sleep(10); };
    setInterval(() => fs.existsSync(process.env.ROOT) || process.exit(1), 100).unref();`;
  fs.writeFileSync(join(stage.root, `${name}.js`), head + body);
  return [process.execPath, join(stage.root, `${name}.js`)];
}

const mark = ({ stage }: Scene, step: string) => fs.writeFileSync(join(stage.root, step), "");
const isPending = async (promise: Promise<unknown>) =>
  Promise.race([promise.then(() => false), Bun.sleep(300).then(() => true)]);

/** Without yielding, so that nothing reads the pipe meanwhile. */
function blockUntilMarked({ stage }: Scene, step: string) {
  for (const deadline = Date.now() + 60_000; !fs.existsSync(join(stage.root, step)); Bun.sleepSync(2)) {
    assert.ok(Date.now() < deadline, `gave up waiting for ${step}`);
  }
}

function sh(line: string) {
  assert.ok(Bun.spawnSync(["/bin/sh", "-ec", line], { stderr: "inherit" }).success, line);
}

// Waking

checkApart("a keeper hears each wake, and no other process is taken for it", [], async ({ platform, read }) => {
  let wakes = 0;
  platform.keeping().onWake(() => wakes++);
  const { pid, started } = read(process.pid);
  assert.equal(platform.wake({ pid, started: started - 1000 }), false);
  for (const _ of [1, 2, 3]) {
    const before = wakes;
    assert.equal(platform.wake({ pid, started }), true);
    await until(() => wakes > before);
  }
});

checkApart("a wake harms no process, and misses one that has ended", [], async ({ platform, stage, read, look }) => {
  const { pid, child } = await stage.start();
  const target = read(pid);
  platform.wake(target);
  assert.ok(await isPending(child.exited));
  child.kill("SIGKILL");
  await until(() => !look().process(pid));
  assert.equal(platform.wake(target), false);
});

checkApart("a suspended keeper cannot be woken", ["signals"], async ({ platform, stage, read }) => {
  const { pid, child } = await stage.start();
  child.kill("SIGSTOP");
  await until(() => read(pid).suspended);
  assert.equal(platform.wake(read(pid)), false);
});

// The server

checkApart("a server is our child, and both of its streams come whole and in order", [], async (scene) => {
  const body = `
    await marked("seen");
    for (let line = 0; line < 3000; line++) fs.writeSync(1 + (line % 2), String(line).padEnd(999, "я") + "\\n");
    process.exit(7);`;
  const server = serve(scene, script(scene, "server", body));
  assert.equal(scene.read(server.pid).parent, process.pid);
  mark(scene, "seen");
  assert.deepEqual(await server.ended, { code: 7 });
  await server.closed;
  const lines = Array.from({ length: 3000 }, (_, line) => `${String(line).padEnd(999, "я")}\n`);
  assert.ok(server.output() === lines.join(""));
});

checkApart("a flush passes on all that has been written, though the pipe stays open", [], async (scene) => {
  const body = `
    for (let step = 1; step <= 20; step++) {
      await marked("ask" + step);
      fs.writeSync(1, "x".repeat(400));
      mark("said" + step);
    }
    await marked("never");`;
  const server = serve(scene, script(scene, "server", body));
  for (let step = 1; step <= 20; step++) {
    mark(scene, `ask${step}`);
    blockUntilMarked(scene, `said${step}`);
    await server.flush();
    assert.equal(server.output().length, 400 * step);
  }
  assert.ok(await isPending(server.closed));
  scene.stage.adopt(server.pid);
});

checkApart("a flush leaves the pipe closed if its last holder has gone", [], async (scene) => {
  const server = serve(scene, script(scene, "server", `fs.writeSync(1, "last words");`));
  // Without yielding, so that nothing has looked at the pipe since.
  while (scene.look().process(server.pid)) Bun.sleepSync(10);
  await server.ended;
  await server.flush();
  assert.deepEqual([server.output(), Bun.peek.status(server.closed)], ["last words", "fulfilled"]);
});

checkApart("the pipe takes a burst of output while we are busy", ["large pipes"], async (scene) => {
  const server = serve(scene, script(scene, "server", `fs.writeSync(1, "x".repeat(400_000)); mark("said");`));
  scene.stage.adopt(server.pid);
  blockUntilMarked(scene, "said");
  await server.closed;
  assert.equal(server.output().length, 400_000);
});

checkApart("a flush ends although the server never pauses", [], async (scene) => {
  const argv = script(scene, "server", `for (const piece = Buffer.alloc(65536); ; ) fs.writeSync(1, piece);`);
  let copied = 0;
  const invocation = { program: argv[0], argv, variables: new Map() };
  const server = scene.platform.keeping().startServer(invocation, "empty", ({ length }) => {
    copied += length;
    Bun.sleepSync(5);
  });
  scene.stage.adopt(server.pid);
  await until(() => copied > MIB);
  await server.flush();
  assert.ok(scene.look().process(server.pid));
});

checkApart("the pipe is closed only when its last holder has gone", [], async (scene) => {
  const worker = script(scene, "worker", `await marked("go"); fs.writeSync(2, "late");`);
  const body = `Bun.spawn(${JSON.stringify(worker)}, { stdio: ["ignore", 1, 2], detached: true }); process.exit(0);`;
  const server = serve(scene, script(scene, "server", body));
  assert.deepEqual(await server.ended, { code: 0 });
  assert.ok(await isPending(server.closed));
  mark(scene, "go");
  await server.closed;
  assert.equal(server.output(), "late");
});

checkApart("a server's stdin is empty, or else open and silent", [], async (scene) => {
  const argv = script(scene, "server", `console.log("reading"); console.log((await Bun.stdin.text()).length);`);
  const empty = serve(scene, argv, "empty");
  await Promise.all([empty.ended, empty.closed]);
  assert.equal(empty.output(), "reading\n0\n");

  const open = serve(scene, argv, "open");
  scene.stage.adopt(open.pid);
  await until(() => open.output());
  assert.ok(await isPending(open.ended));
  assert.equal(open.output(), "reading\n");
});

checkApart("one process may end its stdout, and read its stdin, with no harm to another", [], async (scene) => {
  const second = script(
    scene,
    "second",
    `process.stdin.on("data", () => {}); fs.writeSync(1, "second"); process.exit();`,
  );
  const first = script(scene, "first", `process.stdin.resume(); process.stdout.end(() => mark("ended"));`);
  const run = (argv: string[]) => `Bun.spawn(${JSON.stringify(argv)}, { stdio: ["inherit", "inherit", "inherit"] })`;
  const body = `const first = ${run(first)}; await marked("ended"); await ${run(second)}.exited; first.kill();`;
  const server = serve(scene, script(scene, "server", body), "open");
  await server.closed;
  assert.equal(server.output(), "second");
});

checkApart("a server holds none of our locks", [], async (scene) => {
  const open = () => scene.platform.openLock(join(scene.stage.root, "lock"));
  const ours = open();
  ours.lock("shared");
  const server = serve(scene, script(scene, "server", `console.log("up"); await marked("never");`), "open");
  scene.stage.adopt(server.pid);
  await until(() => server.output());
  ours.close();
  assert.ok(open().tryLock());
});

checkApart("a server can open its streams by name, and has no other descriptor", ["signals"], async (scene) => {
  scene.platform.keeping().followFolder(scene.stage.root);
  const others = `print join(",", grep { open(my $copy, "<&", $_) } 3 .. 255), "."`;
  const line = `test -p /dev/stdin && echo first >/dev/stdout && echo second >/dev/stderr && perl -e '${others}'`;
  const server = serve(scene, ["/bin/sh", "-c", line], "open");
  await server.closed;
  assert.equal(server.output(), "first\nsecond\n.");
});

// Orphans

const WAYS_TO_WATCH = { "": {}, ", also where Bun has no pidfd": { BUN_FEATURE_FLAG_FORCE_WAITER_THREAD: "1" } };

for (const [way, env] of Object.entries(WAYS_TO_WATCH)) {
  checkApart(
    `a daemon becomes our child, and leaves no zombie${way}`,
    ["adoption"],
    async (scene) => {
      const server = serve(scene, ["/bin/sh", "-c", `env -i setsid -f /bin/sh -c 'echo $$; exec sleep 100'`]);
      await until(() => server.output());
      const daemon = Number(server.output());
      assert.deepEqual(await server.ended, { code: 0 });
      assert.equal(scene.read(daemon).parent, process.pid);
      process.kill(daemon, "SIGKILL");
      await until(() => !attempt(() => process.kill(daemon, 0)));
    },
    { env },
  );

  checkApart(
    `a server's ending is not lost among those of its orphans${way}`,
    ["adoption"],
    async (scene) => {
      scene.platform.keeping().onWake(() => {});
      const line = `for each in $(seq 200); do (sleep 0.0$((each % 10)) & echo $!); done; exit 7`;
      const server = serve(scene, ["/bin/sh", "-c", line]);
      assert.deepEqual(await server.ended, { code: 7 });
      await server.closed;
      const orphans = server.output().trim().split("\n");
      assert.equal(orphans.length, 200);
      await until(() => !orphans.some((pid) => attempt(() => process.kill(Number(pid), 0))));
    },
    { env },
  );
}

// Folders

checkApart("a followed folder can lose an entry, and can be deleted", [], async ({ platform, stage }) => {
  const path = stage.dir("мой shop");
  fs.writeFileSync(join(path, ".git"), "");
  const folder = platform.keeping().followFolder(path);
  const state = () => [folder.path(), folder.lacks(".git"), folder.isDeleted()];
  assert.deepEqual(state(), [path, false, false]);
  fs.unlinkSync(join(path, ".git"));
  assert.deepEqual(state(), [path, true, false]);
  fs.rmdirSync(path);
  assert.deepEqual([folder.path(), folder.isDeleted()], [path, true]);
  folder.close();
});

checkApart("a folder is followed through moves", ["renamed directories"], async ({ platform, stage }) => {
  stage.dir("shop/web/.git");
  const folder = platform.keeping().followFolder(stage.dir("shop/web"));
  const state = () => [folder.path(), folder.lacks(".git"), folder.isDeleted()];
  fs.renameSync(stage.dir("shop"), join(stage.root, "moved"));
  stage.dir("shop/web");
  assert.deepEqual(state(), [stage.dir("moved/web"), false, false]);
  fs.renameSync(stage.dir("moved/web"), join(stage.root, "site"));
  assert.deepEqual(state(), [stage.dir("site"), false, false]);
});

checkApart("a folder that is made anew is another one", ["deleted directories"], async ({ platform, stage }) => {
  const path = stage.dir("shop/web");
  const folder = platform.keeping().followFolder(path);
  fs.rmSync(stage.dir("shop"), { recursive: true });
  assert.equal(folder.isDeleted(), true);
  stage.dir("shop/web/.git");
  assert.deepEqual([folder.path(), folder.lacks(".git"), folder.isDeleted()], [path, true, true]);
  assert.equal(platform.keeping().followFolder(path).isDeleted(), false);
});

const OWN_MOUNTS = { wrapper: ["unshare", "--mount"] };

checkApart(
  "a folder of a disk that was unmounted is not deleted",
  ["mounts"],
  async ({ platform, stage }) => {
    sh(`mount -t tmpfs tmpfs '${stage.dir("disk")}'`);
    stage.dir("disk/shop/.git");
    const path = stage.dir("disk/shop");
    const folder = platform.keeping().followFolder(path);
    sh(`umount --lazy '${stage.dir("disk")}'`);
    assert.deepEqual([folder.path(), folder.lacks(".git"), folder.isDeleted()], [path, false, false]);
  },
  OWN_MOUNTS,
);

checkApart(
  "a folder of a container's image can be deleted",
  ["mounts"],
  async ({ platform, stage }) => {
    const disk = stage.dir("disk");
    sh(`mount -t tmpfs tmpfs '${disk}'; cd '${disk}'; mkdir -p image/shop changes work root
      mount -t overlay -o lowerdir=image,upperdir=changes,workdir=work overlay root`);
    const folder = platform.keeping().followFolder(join(disk, "root/shop"));
    assert.equal(folder.isDeleted(), false);
    fs.rmdirSync(join(disk, "root/shop"));
    assert.equal(folder.isDeleted(), true);
  },
  OWN_MOUNTS,
);
