// Freezes a release: bun tests/compat/record.ts BINARY tests/samples/released/NAME [SCENARIO...]
// With scenarios named, it adds only their transcripts to a release that is frozen already.
import { join, resolve } from "node:path";
import { initFilesWrittenBy } from "./init";
import { filesWrittenBy } from "./ports";
import { scenariosOf, writeFolder } from "./samples";
import { serverFilesWrittenBy } from "./servers";
import { transcriptOf } from "./session";
import { stackFilesWrittenBy } from "./stacks";

const [binary, folder] = process.argv.slice(2, 4).map((path) => resolve(path));
const chosen = process.argv.slice(4);
if (!folder) {
  console.error("usage: bun tests/compat/record.ts BINARY FOLDER [SCENARIO...]");
  process.exit(2);
}

if (chosen.length === 0) {
  writeFolder(folder, await filesWrittenBy(binary));
  writeFolder(join(folder, "servers"), await serverFilesWrittenBy(binary));
  writeFolder(join(folder, "stack"), await stackFilesWrittenBy(binary));
  writeFolder(join(folder, "init"), await initFilesWrittenBy(binary));
}
const scenarios = scenariosOf(folder);
for (const name of chosen.length > 0 ? chosen : Object.keys(scenarios)) {
  writeFolder(join(folder, "transcript"), { [`${name}.txt`]: await transcriptOf(binary, scenarios[name]) });
}
