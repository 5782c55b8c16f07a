import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { BINARY, type Directory, until } from "../support/sandbox";
import { inTerminal } from "../support/terminal";
import { alsoServe, GATE, launchFiles, SERVE, servingBox, sh } from "./support/serving";

/** What could clear the screen, retitle the window, fill the clipboard or change the character set. */
const HOSTILE = "\x1b[2J\x1b]0;title\x07\x1b]52;c;aGk=\x1b\\\x1b[?1049h\x1b(0\x0e\x9b2J\x1bPq\x1b\\\u202e\x08\x00";
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what it looks for
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]/;

/** Makes a launch that writes this to its log and fails, and gives our stderr. */
function crashWith(directory: Directory, output: string | Buffer): string {
  directory.write("output", output);
  const { code, stderr } = directory.run("--start", ...sh("cat output; exit 1"));
  expect(code).toBe(5);
  return stderr;
}

test("there is none for what we did not start", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.ok(...sh(":"));
  box.dir("blog").port("--start", ...sh(SERVE));
  expect(shop.fails("--logs")).toContain("no log found for ~/shop");
});

test("it has both streams, outlasts the server, and starts afresh with each launch", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.port("--start", ...sh(`echo out; echo error >&2; ${SERVE}`));
  shop.ok("--kill");
  expect(shop.ok("--logs")).toBe("out\nerror\nready\n");
  shop.port("--start", ...sh(`echo second; ${SERVE}`));
  shop.ok("--kill");
  expect([shop.ok("--logs"), launchFiles(box, ".log").length]).toEqual(["second\nready\n", 1]);
  for (const _ of [1, 2, 3]) shop.ok("--with", `echo lent; ${SERVE}`, ...sh(":"));
  expect([shop.ok("--logs"), launchFiles(box, ".log").length]).toEqual(["lent\nready\n", 2]);
});

test("it is private whatever the umask, and outside the worktree", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop
    .with({ env: { SECRET: "hunter2" } })
    .exec(["sh", "-c", 'umask 0; port-selector --start -- sh -c "$1"', "sh", SERVE]);
  const [[log], [record]] = [launchFiles(box, ".log"), launchFiles(box, ".json")];
  expect([dirname(log), log, record].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600, 0o600]);
  expect([readdirSync(shop.path), readFileSync(record, "utf8").includes("hunter2")]).toEqual([["starts"], false]);
});

test("--name chooses the launch, also one that serves the name beside its own", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.write(".port-selector.yaml", "ports: [web, api, db]");
  shop.port("--start", "--name", "api", ...sh(`echo alone; ${SERVE}`));
  expect([shop.ok("--logs", "--name", "api"), shop.ok("--logs")]).toEqual(Array(2).fill("alone\nready\n"));
  shop.ok("--kill");
  shop.port("--start", ...sh(`echo together; ${alsoServe("$API_PORT")} ${SERVE}`));
  shop.port("--wait", "--name", "api");
  expect(shop.ok("--logs", "--name", "api")).toStartWith("together\n");
  expect(shop.fails("--logs", "--name", "db")).toContain("with name 'db'");
});

test("--follow prints what comes, to the last word", async () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.port(
    "--start",
    ...sh(`trap 'echo bye; exit' TERM; ${alsoServe("$PORT")} ${GATE}; printf more; sleep 600 & wait`),
  );
  const follower = shop.start("--logs", "--follow");
  await until(() => follower.output.stdout === "ready\n");
  shop.write("go", "");
  await until(() => follower.output.stdout === "ready\nmore");
  shop.ok("--kill");
  expect(await follower.finished).toEqual({ stdout: "ready\nmorebye\n", stderr: "", code: 0 });
});

describe("an unruly log", () => {
  const everyByte = Buffer.from(Array.from({ length: 200_000 }, (_, index) => (index * 7 + (index >> 8)) % 256));

  test("gives an error only plain text", () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const stderr = crashWith(shop, `${HOSTILE}\n\x1b[31mred\x1b[0m\r\n10%\r100%\n\n\n`);
    expect(stderr).toEndWith("  | red\n  | 100%\n");
    expect(stderr + crashWith(shop, everyByte)).not.toMatch(CONTROL);
  });

  test("of 40 MB in one line gives an error only its end", () => {
    using box = servingBox();
    const grow = "await Bun.write(Bun.stdout, 'x'.repeat(4e7) + '\\nthe end'); process.exit(1)";
    const { code, stderr } = box.dir("shop").run("--start", "--", "devserver", "-e", grow);
    expect([code, stderr.length < 1000]).toEqual([5, true]);
    expect(stderr).toEndWith("...\n  | the end\n");
  });

  test("reaches a pipe byte for byte, and ends quietly when that closes", () => {
    using box = servingBox();
    box.provide("head");
    const shop = box.dir("shop");
    crashWith(shop, everyByte);
    const outcome = shop.exec(["sh", "-c", "port-selector --logs | cat >copy; port-selector --logs | head -c 1"]);
    expect([outcome.stderr, readFileSync(`${shop.path}/copy`).equals(everyByte)]).toEqual(["", true]);
  });

  test("reaches a terminal as text and colours only", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const line = "\x1b[38;5;208mоранжевый\x1b[39m";
    crashWith(shop, `${HOSTILE}\n${`${line}\n`.repeat(10_000)}the end\n`);
    const { screen } = inTerminal(shop, [BINARY, "--logs"]);
    await until(() => screen().includes("the end"));
    // The terminal's own reads may cut a letter in two, so only what is ASCII is compared.
    const [first, ...rest] = screen()
      .replaceAll("\x1b[0m", "")
      .replace(/[^\0-~]/g, "")
      .split("\r\n");
    expect(first).not.toMatch(CONTROL);
    expect(new Set(rest)).toEqual(new Set(["\x1b[38;5;208m\x1b[39m", "the end", ""]));
  });
});

describe("a log is removed", () => {
  test.each([["--forget"], ["--forget-all"]])("by %s", (action) => {
    using box = servingBox();
    const shop = box.dir("shop");
    crashWith(shop, "broken");
    shop.ok(action);
    expect([launchFiles(box, ".log"), launchFiles(box, ".json")]).toEqual([[], []]);
  });

  test("with its own name or directory only, and not by a dry run", () => {
    using box = servingBox();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    crashWith(shop, "shop");
    crashWith(blog, "blog");
    shop.run("--start", "--name", "api", ...sh("exit 1"));
    blog.remove();
    const counts = [["--prune", "--dry-run"], ["--forget", "--name", "api"], ["--prune"]].map((args) => {
      shop.ok(...args);
      return launchFiles(box, ".log").length;
    });
    expect([counts, shop.ok("--logs")]).toEqual([[3, 2, 1], "shop"]);
  });

  test("only once its server has ended", () => {
    using box = servingBox();
    const [shop, blog] = [box.dir("shop"), box.dir("blog")];
    shop.port("--start", ...sh(SERVE));
    blog.port("--start", ...sh(SERVE));
    blog.remove();
    shop.run("--forget", "--force");
    shop.run("--prune");
    expect(launchFiles(box, ".log")).toHaveLength(2);
    shop.ok("--kill");
    shop.ok("--prune", "--kill");
    expect([launchFiles(box, ".log"), box.commands()]).toEqual([[], []]);
  });
});

test("--logs -f prints the log, and says how to follow it", () => {
  using box = servingBox();
  const shop = box.dir("shop");
  shop.port("--start", ...sh(SERVE));
  expect(shop.run("--logs", "-f")).toEqual({ stdout: "ready\n", stderr: expect.stringContaining("--follow"), code: 0 });
});
