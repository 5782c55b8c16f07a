// Prints the notes that publish.ts would give the current tag, and fails if the changelog has none.
import { readFileSync } from "node:fs";
import { changelogSection } from "./changelog";
import { currentRelease } from "./release";
import { script } from "./script";

await script(() => {
  process.stdout.write(changelogSection(readFileSync("CHANGELOG.md", "utf8"), currentRelease().version));
});
