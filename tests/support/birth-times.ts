import { mkdtempSync, rmdirSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Need } from "./needs";

function keepsBirthTimes(): boolean {
  const folder = mkdtempSync(join(tmpdir(), "port-selector-birth-"));
  const { birthtimeMs } = statSync(folder);
  rmdirSync(folder);
  return birthtimeMs > 0;
}

export const birthTimes: Need = { met: keepsBirthTimes(), what: "a temporary folder with birth times" };
