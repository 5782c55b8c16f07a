// Stacks whose keepers are running when the binary is upgraded, or is rolled back.
import { afterAll, describe, expect } from "bun:test";
import { keeperOf, killOutright, statusOf, untilPhase } from "../servers/support/keepers";
import { naming, stoppedPorts } from "../servers/support/output";
import { CHAIN, projectIn, runningIn, starting, stopping, takeEvents } from "../servers/support/project";
import { linesIn, SERVE, servingBox, sh, testing } from "../servers/support/serving";
import { testIf } from "../support/needs";
import type { Enclosure } from "../support/processes";
import { BINARY, Sandbox, until } from "../support/sandbox";
import { expectLeft } from "../support/servers";
import { buildRelease, toBuild } from "./build-release";

const RELEASE = "958fac0";
const test = testIf(...toBuild(RELEASE));

const workshop = new Sandbox();
afterAll(() => workshop[Symbol.dispose]());
let built: string | undefined;
const released = () => (built ??= buildRelease(workshop, RELEASE));

describe.each([
  [`upgrading from ${RELEASE}`, released, () => BINARY],
  [`rolling back to ${RELEASE}`, () => BINARY, released],
])("after %s", (_, first, second) => {
  function shopIn(box: Enclosure, project = CHAIN) {
    const shop = projectIn(box, project);
    return { before: shop.with({ binary: first() }), after: shop.with({ binary: second() }) };
  }

  test("a running stack is seen, used, restarted and stopped in order", async () => {
    using box = servingBox();
    const { before, after } = shopIn(box);
    const port = before.run("--start").stdout;
    const [running, { launch }] = [box.processes(), statusOf(before, "web")];
    expect(statusOf(after, "web")).toMatchObject({ state: "running", phase: "up", launch });
    expect([after.ok("--start"), after.ok("--with", "--", "page")]).toEqual([port, "web\n"]);
    expect([after.ok("--logs", "--name", "db"), box.processes()]).toEqual(["db starts\ndb listens\n", running]);

    takeEvents(after);
    expect(after.run("--restart", "--name", "api").code).toBe(0);
    expect(takeEvents(after)).toEqual([...stopping("api"), ...starting("api")]);
    expect(stoppedPorts(after.ok("--kill"))).toHaveLength(3);
    expect([takeEvents(after), statusOf(after, "web").phase]).toEqual([stopping("web", "api", "db"), "stopped"]);
    await expectLeft(box, []);
  });

  test("a crash is reported, and a stopped keeper takes its server along", async () => {
    using box = servingBox();
    const { before, after } = shopIn(box);
    before.run("--start", "--name", "api");
    after.write("exit-api", "9");
    await untilPhase(after, "crashed", "api");
    expect(after.ok("--status")).toEqual(naming("exit 9"));
    box.signal(keeperOf(after, "db").pid, "SIGTERM");
    await expectLeft(box, []);
  });

  test("a server stays until the last --with has ended, whichever binary runs that", async () => {
    using box = servingBox();
    const { before, after } = shopIn(box, "ports: [web]");
    const [earlier, later] = [await testing(before, "a"), await testing(after, "b")];
    expect([(await earlier.finish()).code, after.run("--check").code]).toEqual([0, 0]);
    expect([(await later.finish()).code, linesIn(after, "starts")]).toEqual([0, 1]);
    await expectLeft(box, []);
  });

  test("the keepers of a --follow that is killed leave what a --start has kept", async () => {
    using box = servingBox();
    const { before, after } = shopIn(box);
    const follower = before.start("--start", "--follow");
    await untilPhase(after, "up", "web");
    after.port("--start", "--name", "api");
    await killOutright(box, box.pidOf(follower));
    await until(() => box.keepers().length === 2);
    expect(runningIn(box)).toEqual(["api", "db"]);
  });

  test("a log that has outgrown its first file is read whole", () => {
    using box = servingBox();
    box.provide("seq");
    const { before, after } = shopIn(box, "ports: [web]");
    // About 20 MiB.
    before.port("--start", ...sh(`seq 2800000; ${SERVE}`));
    expect(after.ok("--logs") === `${after.exec(["seq", 2800000]).stdout}ready\n`).toBe(true);
  });
});
