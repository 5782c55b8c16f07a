// Publishes dist/release as the GitHub release of the current tag. `gh` reads its token from GH_TOKEN.
import { readFileSync } from "node:fs";
import { changelogSection } from "./changelog";
import { builtFile, RELEASE_FILES } from "./files";
import { currentRelease, isPrerelease, requireRepository } from "./release";
import { run } from "./run";
import { script } from "./script";

await script(() => {
  const release = currentRelease();
  requireRepository(release);
  const notes = changelogSection(readFileSync("CHANGELOG.md", "utf8"), release.version);
  const tag = `v${release.version}`;
  const options = [
    `--repo=${release.repository}`,
    `--title=${tag}`,
    "--notes-file=-",
    // Without it, gh makes up a missing tag from the tip of the default branch.
    "--verify-tag",
    // Keeps it out of `releases/latest`, which the installer follows.
    ...(isPrerelease(release) ? ["--prerelease"] : []),
  ];
  const url = run(["gh", "release", "create", tag, ...options, ...RELEASE_FILES.map(builtFile)], {
    input: notes,
  });
  console.log(`Published ${url.trim()}`);
});
