import assert from "node:assert/strict";
import { type Checks, IS_WINDOWS, Program, VERDICT } from "./program";

export const PORT_CHECKS: Checks = {
  async "prints its version"(here) {
    assert.match(await here.run(["--version"]), /^port-selector version \d+\.\d+\.\d+/);
  },

  async "keeps a port, and hands it to a command"(here) {
    const port = await here.port();
    const echo = IS_WINDOWS ? ["cmd", "/c", "echo"] : ["/bin/echo"];
    assert.equal(await here.port("--", ...echo, "{port}"), port);
  },

  async "sees a server on its port, and gives that port to no one else"(here) {
    const port = await here.port();
    await here.run(["--check"], VERDICT.free);
    using _server = Bun.listen({ hostname: "127.0.0.1", port, socket: { data() {} } });
    await here.run(["--check"], VERDICT.foreign);
    await using withEmptyStore = new Program(here.program.binary);
    assert.notEqual(await withEmptyStore.dir("blog").port(), port);
  },

  async "gives simultaneous callers a port each, and records them all"(here) {
    const ports = await Promise.all(["a", "b", "c", "d"].map((name) => here.port("--name", name)));
    assert.equal(new Set(ports).size, ports.length);
    const { allocations } = JSON.parse(await here.run(["--list", "--json"]));
    assert.deepEqual(new Set(allocations.map(({ port }: { port: number }) => port)), new Set(ports));
  },
};
