import { describe, expect, test } from "bun:test";
import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ENGINE, engine, withEngine } from "../support/engine";
import { linux, testIf } from "../support/needs";
import { Directory, Sandbox, until } from "../support/sandbox";
import { asNobody, isAlive, secondUser } from "../support/system";

const COMPOSE = "com.docker.compose.project.working_dir";

function docker(...args: string[]): string {
  const { stdout, stderr, success } = Bun.spawnSync(["docker", "--host", ENGINE, ...args]);
  if (!success) throw new Error(`docker ${args.join(" ")}: ${stderr}`);
  return stdout.toString().trim();
}

function startContainer(box: Sandbox, ports: number[], ...options: string[]): string {
  const published = ports.flatMap((port, index) => ["-p", `${port}:${80 + index}`]);
  const id = docker("run", "-d", ...published, ...options, "busybox-local", "/bin/busybox", "httpd", "-f", "-p", "80");
  box.defer(() => docker("rm", "-f", id));
  return id.slice(0, 12);
}

describe("with a real engine", () => {
  testIf(engine)("a container's directory is its Compose label, else its first bound directory, else unknown", () => {
    using box = withEngine();
    const [shop, blog] = [box.dir("shop"), box.dir("my blog")];
    const [a, b, c, d, udp] = box.ports;
    const labelled = startContainer(box, [a, b], "--label", `${COMPOSE}=${shop.path}`, "-v", `${blog.path}:/data`);
    const bound = startContainer(box, [c], "-v", `${shop.write("file", "")}:/a`, "-v", `${blog.path}:/b`);
    const bare = startContainer(box, [d], "-p", `${udp}:53/udp`);

    expect(shop.ok("--scan").split("\n").slice(1, -2)).toEqual([
      `Port ${a}: used by docker-proxy (container=${labelled}, cwd=~/shop)`,
      `Port ${b}: used by docker-proxy (container=${labelled}, cwd=~/shop)`,
      `Port ${c}: used by docker-proxy (container=${bound}, cwd=~/my blog)`,
      `Port ${d}: used by docker-proxy (container=${bare})`,
    ]);
    expect(box.entries()[d]).toMatchObject({
      directory: `(unknown:${d})`,
      container_id: bare,
      status: "external",
    });
    expect(shop.json("--list").map(({ listener }) => [listener.container_id, listener.ownership])).toEqual([
      [labelled, "mine"],
      [labelled, "mine"],
      [bound, "mine"],
      [bare, "unknown"],
    ]);
  });

  testIf(engine)("--check, --wait, --kill and running a command go by the container's directory", async () => {
    using box = withEngine();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    const [mine, foreign] = [shop.port(), blog.port()];
    const wait = shop.start("--wait");
    const [own, other] = [mine, foreign].map((port) =>
      startContainer(box, [port], "--label", `${COMPOSE}=${shop.path}`),
    );

    expect(await wait.finished).toEqual({ stdout: `${mine}\n`, stderr: "", code: 0 });
    expect(shop.ok("--check")).toBe(`${mine} mine docker-proxy (container=${own}, cwd=~/shop)\n`);
    expect(blog.run().stderr).toContain(`port ${foreign} is busy\n`);
    expect(blog.fails("--", "devserver")).toContain(`container=${other}`);
    expect(["--check", "--wait", "--kill"].map((action) => blog.run(action).code)).toEqual([3, 3, 3]);

    expect(shop.ok("--kill", "--timeout", "1")).toStartWith(`Stopped docker-proxy (container=${own}`);
    expect(docker("ps", "-q")).toBe(other);
  });

  testIf(engine)("of several bound directories, the one that was typed first owns the container every time", () => {
    using box = withEngine();
    const shop = box.dir("shop");
    const mounts = ["shop", "b", "c"].flatMap((name, index) => [
      "--mount",
      `type=bind,src=${box.dir(name).path},dst=/${9 - index}`,
    ]);
    startContainer(box, [shop.port()], ...mounts);
    expect(Array.from({ length: 20 }, () => shop.run("--check").code)).toEqual(Array(20).fill(0));
  });

  testIf(engine)("a Docker context is followed to a local engine, but not to another machine", () => {
    using box = withEngine();
    const shop = box.dir("shop").with({ env: { DOCKER_HOST: undefined } });
    startContainer(box, [shop.port()], "--label", `${COMPOSE}=${shop.path}`);
    for (const [name, host, asked] of [
      ["here", ENGINE, true],
      ["there", "ssh://builder.invalid", false],
    ]) {
      expect(shop.exec(["docker", "context", "create", name, "--docker", `host=${host}`]).code).toBe(0);
      expect(shop.exec(["docker", "context", "use", name]).code).toBe(0);
      const { code, stderr } = shop.run("--check", "--verbose");
      expect([code, stderr.includes("docker ps")]).toEqual([asked ? 0 : 4, asked]);
    }
  });

  testIf(engine, ...secondUser)("a user who may not ask the engine sees an unknown listener", () => {
    using box = withEngine();
    const port = box.dir("shop").port();
    startContainer(box, [port], "--label", `${COMPOSE}=${box.dir("shop").path}`);
    expect(asNobody(box.dir("shop")).run("--check").code).toBe(4);
  });
});

describe("with an engine that misbehaves", () => {
  const ID = "ab".repeat(32);
  const inspected = (port: number, directory: string) =>
    JSON.stringify([
      {
        Id: ID,
        Config: { Labels: { [COMPOSE]: directory } },
        NetworkSettings: { Ports: { "80/tcp": [{ HostIp: "", HostPort: String(port) }] } },
      },
    ]);

  /** A port of `shop`, held as a proxy holds it: by a process that works in `/`. */
  async function proxied(box: Sandbox) {
    const shop = box.dir("shop");
    const port = shop.port();
    return { shop, port, proxy: await new Directory(box, "/").serve(port) };
  }

  test.each([
    ["refuses", "echo 'permission denied' >&2; exit 1"],
    ["prints rubbish", "printf '\\033[31m<html>\\0'"],
    ["inspects rubbish", `case $1 in ps) echo ${ID} ;; *) echo '[null, 7, {"Id": 1, "Mounts": {}}' ;; esac`],
    ["never stops printing", "exec yes"],
  ])("one that %s leaves the listener unknown", async (_, script) => {
    using box = new Sandbox();
    const { shop } = await proxied(box);
    box.script("docker", script);
    expect(shop.run("--check")).toMatchObject({ stderr: "", code: 4 });
  });

  test("one that hangs is given up on, and keeps no other command waiting", async () => {
    using box = new Sandbox();
    const { shop, port } = await proxied(box);
    box.script("docker", `echo $$ >>"${box.root}/asked"; exec sleep 600`);
    const actions = [["--check"], ["--kill"], ["--wait"], ["--list"], ["--scan"], ["--lock", port]];
    const hung = actions.map((args) => shop.start(...args));
    const engines = async () => (await Bun.file(join(box.root, "asked")).text()).trim().split("\n");
    await until(async () => existsSync(join(box.root, "asked")) && (await engines()).length === actions.length);

    // Had one of them held the lock meanwhile, this would have warned that it was waiting.
    const other = box.dir("blog").start();
    await other.finished;
    expect(other.output).toEqual({ stdout: `${port + 1}\n`, stderr: "" });
    expect((await Promise.all(hung.map(({ finished }) => finished))).map(({ code }) => code)).toEqual([
      4, 4, 0, 0, 0, 0,
    ]);
    await until(async () => !(await engines()).some(isAlive));
  });

  test("a container that vanishes between the two calls does not hide the others", async () => {
    using box = new Sandbox();
    const { shop, port } = await proxied(box);
    box.script(
      "docker",
      `case $1 in ps) echo ${ID} 0123456789ab ;; *) echo '${inspected(port, shop.path)}'; exit 1 ;; esac`,
    );
    expect(shop.ok("--check")).toContain(`mine docker-proxy (container=${ID.slice(0, 12)}`);
  });

  testIf(linux)("a container on one address does not hide a server on another", async () => {
    using box = new Sandbox();
    const shop = box.dir("shop");
    const port = shop.port();
    const output = inspected(port, shop.path).replace('"HostIp":""', '"HostIp":"127.0.0.2"');
    box.script("docker", `case $1 in ps) echo ${ID} ;; *) echo '${output}' ;; esac`);
    await new Directory(box, "/").serve(port, { host: "127.0.0.2" });
    expect(shop.run("--check").code).toBe(0);
    await box.dir("blog").serve(port, { host: "127.0.0.1" });
    expect(shop.run("--check").code).toBe(3);
  });

  test("a container that will not stop never gets its proxy signalled", async () => {
    using box = new Sandbox();
    const { shop, port, proxy } = await proxied(box);
    box.script(
      "docker",
      `case $1 in ps) echo ${ID} ;; inspect) echo '${inspected(port, shop.path)}' ;; *) exit 1 ;; esac`,
    );
    expect([shop.run("--kill", "--force", "--timeout", "0").code, isAlive(proxy.pid)]).toEqual([2, true]);
  });

  test("Podman is asked where no Docker answers, and a remote engine is not asked", async () => {
    using box = new Sandbox();
    const { shop, port } = await proxied(box);
    box.script("podman", `case $1 in ps) echo ${ID} ;; *) echo '${inspected(port, shop.path)}' ;; esac`);
    expect(shop.run("--check").code).toBe(0);
    box.script("docker", "exit 1");
    expect(shop.run("--check").code).toBe(0);
    expect(shop.with({ env: { CONTAINER_HOST: "ssh://builder.invalid" } }).run("--check").code).toBe(4);
  });

  testIf(linux)("a `docker` in the working directory is never run", async () => {
    using box = new Sandbox();
    const { shop } = await proxied(box);
    box.script("planted", "touch ran");
    symlinkSync(join(box.bin, "planted"), join(shop.path, "docker"));
    expect(shop.with({ env: { PATH: `.::${box.bin}` } }).run("--check").code).toBe(4);
    expect(existsSync(join(shop.path, "ran"))).toBe(false);
  });
});
