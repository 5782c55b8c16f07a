// When a listener counts as a server that is up.

import { expect, test } from "bun:test";
import { SocketAges } from "../../src/servers/wait/socket-ages";
import { serverNamed } from "../support/servers";
import { naming, withLine } from "./support/output";
import { program } from "./support/program";
import { linesIn, MOODY_SERVER, servingBox, sh, untilLines, waiting } from "./support/serving";

/** Takes connections and answers none, until there is a file `go`. Then it exits with the code in it, or serves. */
const HESITANT = `const fs = require("node:fs");
  const port = Number(process.env.PORT);
  const mute = Bun.listen({ hostname: "127.0.0.1", port, socket: { data: () => fs.appendFileSync("asked", "\\n") } });
  while (!fs.existsSync("go")) await Bun.sleep(10);
  const code = Number(fs.readFileSync("go", "utf8"));
  if (code) process.exit(code);
  mute.stop(true);
  Bun.serve({ port, hostname: "127.0.0.1", fetch: () => new Response("no such page", { status: 500 }) });`;

/** Puts a server on the PATH under a framework's name. */
function pretending(box, name: string, body = HESITANT) {
  const shop = box.dir("shop");
  serverNamed(box, "bun");
  box.script(name, `exec '${box.bin}/bun' '${shop.write(`node_modules/.bin/${name}`, body)}' "$@"`);
  return shop;
}

test("a socket's age counts from the first look that saw that very socket", () => {
  const socket = (port: number, identity: string) => ({ port, address: "::", identity });
  const ages = new SocketAges();
  ages.note([socket(1, "a"), socket(2, "b"), socket(3, "c")], 10);
  ages.note([socket(1, "a"), socket(1, "d"), socket(2, "e")], 20);
  expect([1, 2, 3].map((port) => ages.since(port))).toEqual([10, 20, undefined]);
});

for (const how of ["--start", "--wait"]) {
  test(`${how} does not take a port that is bound anew at every look for a server`, async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const port = shop.port();
    // It keeps each socket only for as long as it takes to make the next.
    const fickle = program(
      shop,
      "fickle.js",
      `const fs = require("node:fs");
      const bind = (port) => Bun.listen({ hostname: "127.0.0.1", port, socket: { data() {} } });
      bind(0).stop(true);
      for (let count = 0; !fs.existsSync("go"); count++) {
        const began = performance.now();
        bind(${port}).stop(true);
        if (performance.now() - began > 2) fs.appendFileSync("held up", "\\n");
        if (count % 10 === 9) fs.appendFileSync("rounds", "\\n");
        await Bun.sleep(1);
      }
      listen(${port});`,
    );
    const waiter = await waiting(shop, how, ...(how === "--start" ? ["--", ...fickle] : []));
    if (how === "--wait") shop.spawn(fickle);
    await untilLines(shop, "rounds", 50);
    // A busy machine may hold it up between binding and closing, and two looks then rightly see one socket.
    expect(["", ...(linesIn(shop, "held up") > 0 ? [`${port}\n`] : [])]).toContain(waiter.output.stdout);
    shop.write("go", "");
    expect(await waiter.finished).toMatchObject({ stdout: `${port}\n`, code: 0 });
  });
}

for (const line of ["vite", "cd . && sh ./dev.sh"]) {
  test(`Vite in '${line}' is up once it has answered, with any status`, async () => {
    using box = servingBox();
    const shop = pretending(box, "vite");
    shop.write("dev.sh", "for each in 1; do vite; done");
    const run = shop.start("--with", line, ...sh("test -e go"));
    await untilLines(shop, "asked");
    shop.write("go", "");
    expect(await run.finished).toMatchObject({ code: 0 });
  });
}

test("Next.js that listens, and then finds another's lock and exits, fails the start", async () => {
  using box = servingBox();
  const shop = pretending(box, "next");
  const start = shop.start("--start", "--", "next", "dev");
  await untilLines(shop, "asked");
  shop.write("go", "1");
  expect(await start.finished).toEqual({ stdout: "", stderr: withLine("error", "exited with code 1"), code: 5 });
});

for (const flags of [[], ["--timeout", "3"]]) {
  test(`Next.js that answers nothing is up in the end, with ${flags.join(" ") || "no flags"}`, () => {
    using box = servingBox();
    const shop = pretending(box, "next");
    expect(shop.port("--start", ...flags, "--", "next", "dev")).toBe(box.ports[0]);
    const asked = linesIn(shop, "asked");
    shop.port("--start", "--", "next", "dev");
    expect(linesIn(shop, "asked")).toBe(asked);
  });
}

test("no request goes to a server that is not known to speak HTTP", () => {
  using box = servingBox();
  const shop = pretending(box, "database");
  shop.port("--start", "--", "database");
  expect(linesIn(shop, "asked")).toBe(0);
});

test("three answers of 500 are up with a warning, but only on a path that we chose", () => {
  using box = servingBox();
  const shop = pretending(box, "nuxt", `process.argv.length = 2; await import("${MOODY_SERVER}");`);
  box.script("npm", `exec '${box.bin}/nuxt'`);
  shop.write("package.json", JSON.stringify({ scripts: { dev: "nuxt dev" } }));
  shop.write("mood", "500");
  expect(shop.run("--start")).toEqual({
    stdout: `${box.ports[0]}\n`,
    stderr: withLine("warning", "its page fails", "status 500"),
    code: 0,
  });
  expect(linesIn(shop, "requests")).toBe(3);
  expect(shop.run("--start", "--ready", "/", "--timeout", "2")).toMatchObject({
    stderr: naming("status 500"),
    code: 2,
  });
});

test("Postgres is not up while its file says that it is starting", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const port = shop.port();
  const pidFile = (status: string) => shop.write("postmaster.pid", `7\n/data\n1\n${port}\n\n*\n1 1\n${status}\n`);
  pidFile("starting");
  await shop.serve(port, serverNamed(box, "postgres"));
  const wait = await waiting(shop, "--wait");
  expect(wait.output.stderr).toContain("Postgres is starting up");
  pidFile("ready   ");
  expect(await wait.finished).toEqual({ stdout: `${port}\n`, stderr: "", code: 0 });
});
