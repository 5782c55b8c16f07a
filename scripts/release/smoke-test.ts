// Usage: bun scripts/release/smoke-test.ts BINARY
// Tries what differs between systems: probing, locks, whose a listener is, and starting and stopping servers.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { script } from "./script";
import { PORT_CHECKS } from "./smoke/ports";
import { Program } from "./smoke/program";
import { SERVER_CHECKS } from "./smoke/servers";

await script(async () => {
  const [, , binary = ""] = process.argv;
  if (!existsSync(binary)) throw new Error(`no binary at '${binary}': pass the path of a built port-selector`);
  for (const [name, check] of Object.entries({ ...PORT_CHECKS, ...SERVER_CHECKS })) {
    await using program = new Program(resolve(binary));
    await check(program.dir("my shop")).catch((cause) => {
      throw new Error(`failed: ${name}`, { cause });
    });
    console.log(`ok: ${name}`);
  }
});
