import { expect } from "bun:test";
import { join } from "node:path";
import { platform } from "../../src/platform";
import { askKernel } from "../../src/platform/linux/socket-diag";
import { readSocketTable } from "../../src/platform/linux/socket-table";
import { linux, testIf, tool } from "../support/needs";
import { namespaces, USER } from "../support/system";
import type { System } from "./checks";
import { checksFor } from "./contract";
import { Stage } from "./stage";

const system: System = {
  platform,
  lacks: process.platform === "linux" ? [] : ["adoption", "mounts", "large pipes"],
  subject: [process.execPath, join(import.meta.dir, "subject.ts")],
  user: USER,
};

// Windows has a file of its own, which says what it lacks.
for (const { name, needs, run } of process.platform === "win32" ? [] : checksFor(system)) {
  testIf(tool("perl"), ...(needs.includes("mounts") ? [namespaces] : []))(name, () => run(system));
}

testIf(linux)("/proc/net gives the same connections as netlink", async () => {
  const stage = new Stage(system.subject);
  try {
    const { port } = await stage.start({ listen: [{ hostname: "::" }] });
    for (const host of ["127.0.0.1", "::1"]) await stage.start({ connect: port, host });
    const [fromProc, fromNetlink] = [readSocketTable, askKernel].map((read) =>
      read("established")
        .filter(({ remotePort }) => remotePort === port)
        .map((row) => ({ ...row, address: [...row.address], remoteAddress: [...row.remoteAddress] })),
    );
    expect(fromProc).toHaveLength(2);
    expect(fromProc).toEqual(fromNetlink);
  } finally {
    await stage.close();
  }
});
