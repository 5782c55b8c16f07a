// `--kill` and servers that leave their starter: databases, and a process manager.

import { describe, expect } from "bun:test";
import { join } from "node:path";
import { repository } from "../support/git";
import { linux, testIf, tool } from "../support/needs";
import { Enclosure } from "../support/processes";
import { initdb, offer, pgCtl, pm2, psql, redisServer } from "../support/programs";
import { type Directory, until } from "../support/sandbox";
import { answers, expectLeft, SERVE } from "../support/servers";
import { unprivileged } from "../support/system";
import { stoppedPorts } from "./support/output";
import { servingBox } from "./support/serving";

testIf(
  initdb,
  pgCtl,
  psql,
)("Postgres shuts down cleanly under a connected client, which lives", async () => {
  using box = new Enclosure();
  box.provide("sh");
  const data = box.dir("data");
  const shop = unprivileged(box.dir("shop"));
  expect(shop.exec([initdb.path, "--no-sync", "--auth=trust", "--username=dev", data.path]).code).toBe(0);
  const options = "-p {port} -c unix_socket_directories= -c fsync=off";
  shop.ok("--", pgCtl.path, "start", "-D", data.path, "-l", join(data.path, "log"), "-o", options);
  const port = shop.port("--wait");
  expect(shop.ok("--check")).toMatch(/ mine postgres \(pid=\d+, cwd=~\/data\)/);

  const commands = ["-c", "select 'connected'", "-c", "\\! echo connected; exec /bin/sleep 600"];
  const client = shop.start("--", psql.path, "-h", "127.0.0.1", "-p", port, "-U", "dev", "postgres", ...commands);
  await until(() => client.output.stdout.includes("connected"));
  expect(shop.ok("--kill")).toStartWith("Stopped postgres");
  expect(data.read("log")).toMatch(/fast shutdown request.*database system is shut down/s);
  expect([box.commands(/^postgres|bin\/postgres/), box.commands(/bin\/psql/).length]).toEqual([[], 1]);
});

// Its title overwrites its variables, and then nothing would tie a daemon to its launch.
for (const options of ["", " --daemonize yes --pidfile pid --set-proc-title no"]) {
  testIf(redisServer)(`redis-server${options} is mine in its data folder, and is stopped`, async () => {
    using box = new Enclosure();
    box.provide("sh");
    offer(box, redisServer);
    const shop = box.dir("shop");
    shop.start(
      "--",
      "sh",
      "-c",
      `cd ${box.dir("data").path} && exec redis-server --bind 127.0.0.1 --port $PORT${options}`,
    );
    shop.port("--wait", "--timeout", "20");
    expect(shop.ok("--check")).toMatch(/ mine redis-server.* \(pid=\d+, cwd=~\/data\)/);
    shop.ok("--", "sh", "-c", ":");
    shop.ok("--kill");
    await expectLeft(box, []);
  });
}

async function underPm2(box: Enclosure, ...options: string[]) {
  offer(box, pm2);
  const app = `require("node:http").createServer((_, response) => response.end()).listen(process.env.PORT, "127.0.0.1");`;
  const { main, worktree } = repository(box, "shop", { "app.js": app });
  const trees: Directory[] = [main, worktree("shop/.trees/x")];
  for (const [index, tree] of trees.entries()) {
    expect(tree.run("--", "pm2", "start", "app.js", "--name", `app${index}`, ...options).code).toBe(0);
    const port = tree.port("--peek");
    await until(() => answers(port));
  }
  return trees;
}

testIf(pm2, tool("git"))("pm2 in cluster mode goes on serving both worktrees", async () => {
  using box = new Enclosure();
  const [main, other] = await underPm2(box, "-i", "1");
  const before = box.processes(/PM2|app\.js/);
  expect(main.run("--kill", "--force")).toMatchObject({ stderr: expect.stringContaining("~/shop/.trees/x"), code: 4 });
  expect(other.run("--kill", "--force").code).toBe(3);
  expect(box.processes(/PM2|app\.js/)).toEqual(before);
  expect([await answers(box.ports[0]), await answers(box.ports[1])]).toEqual([true, true]);
});

testIf(pm2, tool("git"))("pm2 in fork mode lives, and is named for bringing the server back", async () => {
  using box = new Enclosure();
  const [main] = await underPm2(box);
  const others = box.processes(/PM2|\.trees/);
  expect(others).toHaveLength(2);
  expect(main.run("--kill", "--force")).toMatchObject({
    stderr: expect.stringMatching(/PM2 .*God Daemon.* started it again/),
    code: 2,
  });
  expect(box.processes(/PM2|\.trees/)).toEqual(others);
});

describe("Redis, which the script of web has daemonised on the port of db,", () => {
  const REDIS = "redis-server --bind 127.0.0.1 --port $DB_PORT --daemonize yes --pidfile pid >/dev/null";
  const LISTENING = `until port-selector --check --name db >/dev/null; do sleep 0.02; done`;

  function shopIn(box: Enclosure): Directory {
    offer(box, redisServer);
    const shop = box.dir("shop");
    shop.write(".port-selector.yaml", "ports: [web, db]");
    shop.write("dev.sh", `${REDIS}; ${LISTENING}; exec ${SERVE}`);
    return shop;
  }

  testIf(redisServer)("stays through --restart and --with, until --kill", async () => {
    using box = servingBox();
    const shop = shopIn(box);
    shop.ok("--with", "sh dev.sh", "--", "page");
    const redis = box.processes(/^redis-server 127/);
    expect([redis.length, box.commands(/server\.ts/)]).toEqual([1, []]);
    shop.ok("--kill");

    shop.port("--start", "--", "sh", "dev.sh");
    const [{ pid }] = box.processes(/^redis-server 127/);
    shop.port("--restart");
    expect([box.isAlive(pid), stoppedPorts(shop.ok("--kill"))]).toEqual([true, box.ports.slice(0, 2)]);
    await expectLeft(box, []);
  });

  testIf(linux, redisServer)("goes with --kill-all", async () => {
    using box = servingBox();
    shopIn(box).port("--start", "--", "sh", "dev.sh");
    box.dir(".").ok("--kill-all");
    await expectLeft(box, []);
  });
});
