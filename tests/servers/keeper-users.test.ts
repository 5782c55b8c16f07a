// A server that is not kept goes with the last command that uses it, however that ends.
import { describe, expect, test } from "bun:test";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Enclosure } from "../support/processes";
import { type Directory, until } from "../support/sandbox";
import { answers, expectLeft } from "../support/servers";
import { asLine, keeperOf, killOutright, statusOf } from "./support/keepers";
import { program } from "./support/program";
import { CHAIN, eventsIn, projectIn, stopping, takeEvents } from "./support/project";
import { GATE, linesIn, MOODY_SERVER, SERVE, servingBox, sh, testing, untilLines } from "./support/serving";

/** Returns once a keeper has had time to act: that of another directory, whose `--with` is killed now, has. */
async function afterKeepersHaveActed(box: Enclosure, env = {}) {
  const witness = box.dir("witness").with({ env });
  const run = await testing(witness, "a");
  const keeper = keeperOf(witness);
  await killOutright(box, box.pidOf(run));
  witness.write("a.go", "");
  await until(() => !box.isAlive(keeper.pid));
}

const saying = (directory: Directory, word: string) =>
  program(directory, "app.js", `listen(process.env.PORT, () => "${word}");`).join(" ");

describe.concurrent("after a kill -9 of --with", () => {
  test("its server stops, though its command lives on, and the log says why", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = shop.start("--with", `sleep 600 & ${SERVE}`, ...sh("echo >>testing; exec sleep 601"));
    await untilLines(shop, "testing");
    await killOutright(box, box.pidOf(run));
    await expectLeft(box, ["sleep 601"]);
    expect(shop.ok("--logs")).toMatch(/^ready\n.+\n$/);
    expect(statusOf(shop)).toMatchObject({ state: "stopped", phase: "stopped", launch: null });
  });

  test("a server that was still starting stops too", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = shop.start("--with", GATE, "--", "page");
    await untilLines(shop, "gated");
    await killOutright(box, box.pidOf(run));
    await expectLeft(box, []);
  });

  test("a server that ignores SIGTERM is killed", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = shop.start("--with", `${SERVE} {port} 127.0.0.1 stubborn`, ...sh("echo >>testing; exec sleep 601"));
    await untilLines(shop, "testing");
    await killOutright(box, box.pidOf(run));
    await expectLeft(box, ["sleep 601"]);
  });

  for (const keeperToo of [false, true]) {
    test(`${keeperToo ? "and of its keeper, " : ""}the next one tests the new code, and leaves nothing`, async () => {
      using box = servingBox();
      const shop = box.dir("shop");
      const run = shop.start("--with", saying(shop, "old"), ...sh("echo >>testing; exec sleep 601"));
      await untilLines(shop, "testing");
      if (keeperToo) await killOutright(box, keeperOf(shop).pid);
      await killOutright(box, box.pidOf(run));
      expect(shop.run("--with", saying(shop, "new"), "--", "page")).toMatchObject({ stdout: "new\n", code: 0 });
      await expectLeft(box, ["sleep 601"]);
    });
  }

  test("the server stays for another that uses it, and goes with that one", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const [first, second] = [await testing(shop, "a"), await testing(shop, "b")];
    await killOutright(box, box.pidOf(first));
    await afterKeepersHaveActed(box);
    expect([await answers(box.ports[0]), linesIn(shop, "starts")]).toEqual([true, 1]);
    await killOutright(box, box.pidOf(second));
    for (const id of ["a", "b"]) shop.write(`${id}.go`, "");
    await expectLeft(box, []);
  });

  test("the server stays if a --start has used it meanwhile", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = await testing(shop, "a");
    const port = shop.port("--start", ...asLine(SERVE));
    await killOutright(box, box.pidOf(run));
    await afterKeepersHaveActed(box);
    expect([await answers(port), linesIn(shop, "starts"), statusOf(shop).phase]).toEqual([true, 1, "up"]);
  });
});

test("keepers that stop by themselves keep to the order of needs", async () => {
  using box = servingBox();
  const shop = projectIn(box, CHAIN);
  const run = shop.start("--with", ...sh(GATE));
  await untilLines(shop, "gated");
  takeEvents(shop);
  await killOutright(box, box.pidOf(run));
  shop.write("go", "");
  await expectLeft(box, []);
  expect(eventsIn(shop)).toEqual(stopping("web", "api", "db"));
});

describe.concurrent.each([".", "launches"])("when %j in our folder is deleted during --with", (name) => {
  test.each(["ends", "is killed with -9"])("the server stays until that %s", async (ending) => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = await testing(shop, "a");
    const [config, folder] = [readFileSync(box.configPath), join(box.folder, name)];
    rmSync(folder, { recursive: true });
    const elsewhere = box.dir("elsewhere");
    elsewhere.write("config.yaml", config);
    await afterKeepersHaveActed(box, { PORT_SELECTOR_HOME: elsewhere.path });
    expect([await answers(box.ports[0]), existsSync(folder)]).toEqual([true, false]);

    if (ending === "ends") {
      expect(await run.finish()).toMatchObject({ stderr: "", code: 0 });
    } else {
      await killOutright(box, box.pidOf(run));
      shop.write("a.go", "");
    }
    await expectLeft(box, []);
    expect(existsSync(folder)).toBe(false);
  });
});

describe.concurrent("a launch is kept", () => {
  for (const action of ["--start", "--restart"]) {
    test(`from the moment that ${action} begins it, though that is killed with -9`, async () => {
      using box = servingBox();
      const shop = box.dir("shop");
      const start = shop.start(action, ...sh(`${GATE}; ${SERVE}`));
      await untilLines(shop, "gated");
      await killOutright(box, box.pidOf(start));
      await afterKeepersHaveActed(box);
      shop.write("go", "");
      expect(shop.run("--with", `${GATE}; ${SERVE}`, "--", "page")).toMatchObject({ code: 0 });
      expect([await answers(box.ports[0]), linesIn(shop, "gated")]).toEqual([true, 1]);
    });
  }
});

describe.concurrent("a start that fails spares", () => {
  const server = `exec devserver '${MOODY_SERVER}'`;
  const failing = async (shop: Directory, ...args: string[]) => {
    shop.write("mood", "503");
    const outcome = await shop.start("--ready", "/health", "--timeout", "0.5", ...args).finished;
    expect(outcome).toMatchObject({ stdout: "", code: 2 });
  };

  test("what another command has kept", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    shop.port("--start", ...sh(server));
    const running = box.processes();
    await failing(shop, "--start", ...sh(server));
    await failing(shop, "--with", server, "--", "page");
    expect(box.processes()).toEqual(running);
  });

  test("what another command uses", async () => {
    using box = servingBox();
    const shop = box.dir("shop");
    const run = shop.start("--with", server, ...sh(GATE));
    await untilLines(shop, "gated");
    await failing(shop, "--with", server, "--", "page");
    expect(await answers(box.ports[0])).toBe(true);
    shop.write("go", "");
    expect([await run.finished, box.commands()]).toEqual([{ stdout: "", stderr: "", code: 0 }, []]);
  });
});
