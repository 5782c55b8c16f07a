import { join } from "node:path";
import { platform } from "../../src/platform";
import { testIf, tool } from "../support/needs";
import { USER } from "../support/system";
import { checksFor, type System } from "./contract";

const system: System = {
  platform,
  lacks: [],
  subject: [process.execPath, join(import.meta.dir, "subject.ts")],
  user: USER,
};

// Windows has a file of its own, which says what it lacks.
for (const { name, run } of process.platform === "win32" ? [] : checksFor(system)) {
  testIf(tool("perl"))(name, () => run(system));
}
