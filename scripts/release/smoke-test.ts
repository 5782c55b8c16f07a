// Usage: bun scripts/release/smoke-test.ts BINARY
// Tries what differs between systems: probing, locks, finding a listener and starting a command.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { temporaryFolder } from "../temporary-folder";
import { script } from "./script";

const CHECK_EXIT = { free: 2, foreign: 3, unknown: 4 };

/** The binary, with a store of its own. */
class Program implements Disposable {
  readonly #folder = temporaryFolder();

  constructor(readonly binary: string) {}

  async run(args: string[], allowedCodes = [0]): Promise<string> {
    const home = this.#folder.path;
    const noEngine = `unix://${join(home, "no-engine.sock")}`;
    const child = Bun.spawn([this.binary, ...args], {
      cwd: home,
      env: { ...process.env, PORT_SELECTOR_HOME: home, DOCKER_HOST: noEngine, CONTAINER_HOST: noEngine },
      stderr: "pipe",
      timeout: 60_000,
    });
    const [stdout, stderr, code] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
    assert(allowedCodes.includes(code), `\`port-selector ${args.join(" ")}\` exited with ${code}\n${stdout}${stderr}`);
    return stdout.trim();
  }

  async port(...args: string[]): Promise<number> {
    const printed = await this.run(args);
    assert.match(printed, /^\d+$/);
    return Number(printed);
  }

  [Symbol.dispose](): void {
    this.#folder[Symbol.dispose]();
  }
}

function listenOn(port: number): Disposable {
  return Bun.listen({ hostname: "127.0.0.1", port, socket: { data() {} } });
}

const CHECKS: Record<string, (program: Program) => Promise<void>> = {
  async "prints its version"(program) {
    assert.match(await program.run(["--version"]), /^port-selector version \d+\.\d+\.\d+/);
  },

  async "keeps a port, and hands it to a command"(program) {
    const port = await program.port();
    const echo = program.binary.endsWith(".exe") ? ["cmd", "/c", "echo"] : ["/bin/echo"];
    assert.equal(await program.port("--", ...echo, "{port}"), port);
  },

  async "sees a server on its port, and gives that port to no one else"(program) {
    const port = await program.port();
    await program.run(["--check"], [CHECK_EXIT.free]);
    using _server = listenOn(port);
    await program.run(["--check"], [CHECK_EXIT.foreign, CHECK_EXIT.unknown]);
    using withEmptyStore = new Program(program.binary);
    assert.notEqual(await withEmptyStore.port(), port);
  },

  async "gives simultaneous callers a port each, and records them all"(program) {
    const ports = await Promise.all(["a", "b", "c", "d"].map((name) => program.port("--name", name)));
    assert.equal(new Set(ports).size, ports.length);
    const { allocations } = JSON.parse(await program.run(["--list", "--json"]));
    assert.deepEqual(new Set(allocations.map(({ port }: { port: number }) => port)), new Set(ports));
  },
};

await script(async () => {
  const [, , binary = ""] = process.argv;
  if (!existsSync(binary)) throw new Error(`no binary at '${binary}': pass the path of a built port-selector`);
  for (const [name, check] of Object.entries(CHECKS)) {
    using program = new Program(resolve(binary));
    await check(program).catch((cause) => {
      throw new Error(`failed: ${name}`, { cause });
    });
    console.log(`ok: ${name}`);
  }
});
