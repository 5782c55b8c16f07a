import { describe, expect } from "bun:test";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ENGINE, engine, withEngine } from "../support/engine";
import { testIf } from "../support/needs";
import { connects, fetchText } from "../support/ports";
import { dockerCompose } from "../support/programs";
import { type Directory, type Sandbox, until } from "../support/sandbox";
import { GATE, linesIn, sh, untilLines, waiting } from "./support/serving";

/** Serves the mounted folder once that has a file `open`, and ends on SIGTERM though it is process 1. */
const SERVE_WHEN_OPEN =
  "trap exit TERM; until [ -e /w/open ]; do /bin/busybox sleep 0.05; done; /bin/busybox httpd -f -p 80 -h /w & wait";
const run = (flags: string) =>
  `docker run ${flags} -p {port}:80 -v "$PWD:/w" busybox-local /bin/busybox sh -c '${SERVE_WHEN_OPEN}'`;

function service(script: string, settings = {}) {
  const command = ["/bin/busybox", "sh", "-c", script];
  return { image: "busybox-local", command, network_mode: "bridge", volumes: [".:/w"], ...settings };
}

const WEB = service(SERVE_WHEN_OPEN, { ports: ["$PORT:80"] });

function containers(...flags: string[]): string[] {
  return Bun.spawnSync(["docker", "--host", ENGINE, "ps", "-q", ...flags])
    .stdout.toString()
    .split("\n")
    .filter(Boolean);
}

/** Not an `Enclosure`, whose PID namespace would hide the engine's processes. */
function engineBox(): Sandbox {
  const box = withEngine();
  box.provide("sh", "sleep");
  const plugins = join(box.home, ".docker", "cli-plugins");
  mkdirSync(plugins, { recursive: true });
  symlinkSync(dockerCompose.path, join(plugins, "docker-compose"));
  box.script(
    "page",
    `exec '${process.execPath}' -e "console.log(await (await fetch('http://127.0.0.1:$PORT')).text())"`,
  );
  box.defer(() => Bun.spawnSync(["docker", "--host", ENGINE, "rm", "-f", ...containers("-a")]));
  return box;
}

function site(box: Sandbox, name: string, { open = true } = {}): Directory {
  const directory = box.dir(name);
  directory.write("index.html", name);
  directory.write("compose.yaml", JSON.stringify({ services: { web: WEB } }));
  if (open) directory.write("open", "");
  return directory;
}

testIf(engine)(
  "a container is up once it keeps a connection, but for a plain --wait once it is published",
  async () => {
    using box = engineBox();
    const shop = site(box, "shop", { open: false });
    const start = await waiting(shop, "--start", ...sh(run("-d")));
    const port = shop.port("--wait");
    // On a busy machine the time may run out before the first knock.
    await until(() => {
      const { code, stderr } = shop.run("--wait", "--strict", "--timeout", "1");
      expect([code, start.output.stdout]).toEqual([2, ""]);
      return stderr.includes("drops each connection");
    });
    shop.write("open", "");
    expect([await start.finished, await fetchText(port)]).toEqual([
      { stdout: `${port}\n`, stderr: "", code: 0 },
      "shop",
    ]);

    const [id] = containers();
    expect(shop.ok("--status")).toContain(`running  container ${id}`);
    expect([shop.port("--start", ...sh(run("-d"))), containers()]).toEqual([port, [id]]);
    expect(shop.port("--restart")).toBe(port);
    expect([containers().length, containers().includes(id)]).toEqual([1, false]);
    shop.ok("--kill");
    expect(containers()).toEqual([]);
  },
);

for (const [how, line, ...needs] of [
  ["docker run", run("--rm")],
  ["docker compose up -d", "docker compose up -d", dockerCompose],
  ["docker compose up", "docker compose up", dockerCompose],
] as const) {
  testIf(engine, ...needs)(`--with \`${how}\` tests each directory's own container, and stops it`, async () => {
    using box = engineBox();
    const runs = ["shop", "blog"].map((name) => site(box, name).start("--with", line, "--", "page").finished);
    expect(await Promise.all(runs)).toEqual(["shop\n", "blog\n"].map((stdout) => ({ stdout, stderr: "", code: 0 })));
    expect(containers()).toEqual([]);
  });
}

testIf(engine)("a container that never comes up is not taken for up, and is stopped", async () => {
  using box = engineBox();
  const shop = site(box, "shop", { open: false });
  const port = shop.port();
  const start = await waiting(shop, "--start", ...sh(run("-d")));
  // A client that comes before the container has its network makes the next connections hang.
  await until(() => connects(port));
  await until(() => start.output.stderr.includes("drops each connection") || start.child.exitCode !== null);
  expect(start.output.stderr).toContain("drops each connection");
  start.child.kill("SIGINT");
  expect([(await start.finished).code, containers()]).toEqual(["SIGINT", []]);
});

testIf(engine)("the container of a --restart outlives the --with that it interrupted", async () => {
  using box = engineBox();
  const shop = site(box, "shop");
  const tests = shop.start("--with", run("-d"), ...sh(GATE));
  await untilLines(shop, "gated");
  const port = shop.port("--restart", ...sh(run("-d")));
  shop.write("go", "");
  expect([(await tests.finished).code, await fetchText(port)]).toEqual([0, "shop"]);
});

describe("Compose, with a service that ignores SIGTERM and a database that it stops only after that one", () => {
  function stack(box: Sandbox, stop_grace_period: string): Directory {
    const shop = site(box, "shop");
    const db = service("trap 'echo saved >>/w/saves; exit' TERM; /bin/busybox sleep 999 & wait");
    const worker = service("/bin/busybox sleep 999", { depends_on: ["db"], stop_grace_period });
    shop.write("compose.yaml", JSON.stringify({ services: { db, worker, web: { ...WEB, depends_on: ["worker"] } } }));
    return shop;
  }

  testIf(engine, dockerCompose)("has the time to stop them all", () => {
    using box = engineBox();
    const shop = stack(box, "6s");
    expect(shop.run("--with", "docker compose up", "--", "page")).toEqual({ stdout: "shop\n", stderr: "", code: 0 });
    expect([containers(), linesIn(shop, "saves")]).toEqual([[], 1]);
  });

  testIf(engine, dockerCompose)(
    "is killed once the time that --kill gives is up, and a tip says what that leaves",
    () => {
      using box = engineBox();
      const shop = stack(box, "1h");
      shop.ok("--start", "--", "docker", "compose", "up");
      const { code, stderr } = shop.run("--kill", "--force", "--timeout", "1");
      expect([code, containers().length]).toEqual([0, 2]);
      expect(stderr).toMatch(/SIGKILL to docker-compose.*\ntip: .*\n {4}port-selector -- docker compose stop\n$/);
    },
  );
});
