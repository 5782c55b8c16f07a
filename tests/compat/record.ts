// Freezes a release: bun tests/compat/record.ts BINARY tests/samples/released/NAME
import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { filesWrittenBy, reopening, SCENARIOS, transcriptOf } from "./scenarios";

const [binary, folder] = process.argv.slice(2).map((path) => resolve(path));
if (!folder) {
  console.error("usage: bun tests/compat/record.ts BINARY FOLDER");
  process.exit(2);
}

mkdirSync(join(folder, "transcript"), { recursive: true });
const files = await filesWrittenBy(binary);
for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
for (const [name, scenario] of Object.entries({ ...SCENARIOS, reopening: reopening(files) })) {
  writeFileSync(join(folder, "transcript", `${name}.txt`), await transcriptOf(binary, scenario));
}
