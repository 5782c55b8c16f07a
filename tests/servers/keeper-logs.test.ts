// What a keeper copies to the log, and how much of it stays.
import { describe, expect, test } from "bun:test";
import { statSync } from "node:fs";
import { testIf, tool } from "../support/needs";
import type { Enclosure } from "../support/processes";
import { type Directory, until } from "../support/sandbox";
import { namespaces } from "../support/system";
import { statusOf } from "./support/keepers";
import { naming } from "./support/output";
import { program } from "./support/program";
import { launchFiles, onSmallDisk, SERVE, servingBox, sh } from "./support/serving";

const MIB = 1024 * 1024;
const LINE = 1024;

/** `flood(MIB)` writes that much in numbered lines of 1 KiB, and waits while the pipe is full. */
function flooding(directory: Directory, body: string): string[] {
  const flood = `let next = 0;
    const line = () => String(next++).padEnd(${LINE - 1}) + "\\n";
    const flood = async (mib) => {
      while (mib--) await Bun.write(Bun.stdout, Array.from({ length: ${MIB / LINE} }, line).join(""));
    };`;
  return program(directory, "flood.js", `${flood}\n${body}`);
}

/** The numbers of the whole lines, as a range if none is missing. */
function rangeOf(log: string) {
  const lines = log.split("\n").filter((line) => line.length === LINE - 1);
  const [first, last] = [Number(lines[0]), Number(lines.at(-1))];
  return { first, last, isWhole: lines.every((line, index) => Number(line) === first + index) };
}

const logFiles = (box: Enclosure) => [...launchFiles(box, ".log"), ...launchFiles(box, ".log.1")];

test("`> /dev/stderr` loses nothing", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const script = "echo the cause; echo failed > /dev/stderr; echo at last > /dev/stdout; exit 1";
  const { stderr, code } = shop.run("--start", "--", "sh", shop.write("script", script));
  expect([stderr, code, box.commands()]).toEqual([naming("| the cause\n", "| failed\n", "| at last\n"), 5, []]);
  expect(shop.ok("--logs")).toBe("the cause\nfailed\nat last\n");
});

test("what a server wrote before a command returned is in the log, and nothing else is", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const body = `process.on("SIGTERM", () => flood(3).then(() => process.exit())); await flood(3); listen(process.env.PORT);`;
  const expectMib = (mib: number) => {
    const log = shop.ok("--logs");
    expect([log.length, rangeOf(log).isWhole]).toEqual([mib * MIB, true]);
  };
  shop.port("--start", "--", ...flooding(shop, body));
  expectMib(3);
  shop.ok("--kill");
  expectMib(6);
  shop.ok("--with", flooding(shop, body).join(" "), "--", "page");
  expectMib(6);
});

describe("a log that outgrows its limit", () => {
  test.each([33, 47, 81])("keeps the newest 16 to 32 of %d MiB, and --logs says that the rest is gone", (mib) => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.port("--start", "--", ...flooding(shop, `await flood(${mib}); listen(process.env.PORT);`));

    const { stdout, stderr, code } = shop.run("--logs");
    expect([stderr, code]).toEqual([expect.stringMatching(/older/i), 0]);
    expect(rangeOf(stdout)).toMatchObject({ last: (mib * MIB) / LINE - 1, isWhole: true });
    expect(stdout.length).toBeWithin(16 * MIB, 32 * MIB + 1);
    const files = logFiles(box).map((path) => statSync(path));
    expect(files.reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(32 * MIB);
    expect(files.map(({ mode }) => mode & 0o777)).toEqual(files.map(() => 0o600));
  });

  test("is whole, with no word of loss, while it has dropped nothing", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.port("--start", "--", ...flooding(shop, "await flood(17); listen(process.env.PORT);"));
    expect(rangeOf(shop.ok("--logs"))).toEqual({ first: 0, last: (17 * MIB) / LINE - 1, isWhole: true });
  });

  test("is followed to its last word", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const body = `console.log("first words");
      listen(process.env.PORT);
      process.on("SIGTERM", () => flood(20).then(() => process.exit()));`;
    shop.port("--start", "--", ...flooding(shop, body));
    const follower = shop.start("--logs", "--follow");
    await until(() => follower.output.stdout === "first words\n");
    await shop.start("--kill", "--timeout", "20").finished;
    const { stdout, code } = await follower.finished;
    expect([rangeOf(stdout), code]).toEqual([{ first: 0, last: (20 * MIB) / LINE - 1, isWhole: true }, 0]);
  });

  testIf(tool("tail"))("goes on for `tail -f`", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const body = `console.log("first words");
      listen(process.env.PORT);
      process.on("SIGTERM", () => flood(17).then(() => (console.log("last words"), process.exit())));`;
    shop.port("--start", "--", ...flooding(shop, body));
    const { output } = shop.spawn(["tail", "-f", statusOf(shop).launch.log]);
    await until(() => output.stdout === "first words\n");
    await shop.start("--kill", "--timeout", "20").finished;
    await until(() => output.stdout.endsWith("last words\n"));
  });

  test("gives a failure its last lines, even across the limit, and goes whole with its launch", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const crash = ["--start", "--", ...flooding(shop, `await flood(16); console.log("boom"); process.exit(1);`)];
    expect(shop.run(...crash)).toMatchObject({ stderr: naming(`| ${(16 * MIB) / LINE - 5}`, "| boom"), code: 5 });
    shop.ok("--with", SERVE, "--", "page");
    shop.port("--start", ...sh(SERVE));
    expect([shop.ok("--logs"), launchFiles(box, ".log.1")]).toEqual(["ready\n", []]);

    shop.ok("--kill");
    expect(shop.run(...crash).code).toBe(5);
    shop.ok("--forget");
    expect(logFiles(box)).toEqual([]);
  });
});

testIf(namespaces)("on a full disk output is dropped, and the server goes on", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  const server = flooding(shop, `await flood(2); listen(process.env.PORT, () => (console.log("asked"), "up"));`);
  const script = `PORT=$(port-selector --start -- ${server.join(" ")}) && export PORT && page && page && port-selector --kill`;
  const { stdout, stderr, code } = onSmallDisk(box, script);
  expect([stdout, code, box.commands()], stderr).toEqual([
    expect.stringMatching(/^up\nup\nStopped devserver .*\n$/),
    0,
    [],
  ]);
});
