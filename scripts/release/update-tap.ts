// Pushes the formula in dist/release to the owner's homebrew-tap, if HOMEBREW_TAP_TOKEN is set.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { temporaryFolder } from "../temporary-folder";
import { builtFile, FORMULA } from "./files";
import { versionOfFormula } from "./formula";
import { currentRelease, isPrerelease, type Release, requireRepository } from "./release";
import { run } from "./run";
import { script } from "./script";

const AUTHOR = ["-c", "user.name=github-actions", "-c", "user.email=github-actions@users.noreply.github.com"];

await script(() => {
  const release = currentRelease();
  const token = process.env.HOMEBREW_TAP_TOKEN;
  if (!token) console.log("The tap stays as it is: HOMEBREW_TAP_TOKEN is not set");
  else if (isPrerelease(release)) console.log(`The tap stays as it is: ${release.version} is a pre-release`);
  else console.log(updateTap(release, token));
});

/** Says what it did. */
function updateTap(release: Release, token: string): string {
  requireRepository(release);
  const formula = readFileSync(builtFile(FORMULA), "utf8");
  const tap = `${release.repository.split("/")[0]}/homebrew-tap`;
  using clone = temporaryFolder();
  const git = (...args: string[]): string => {
    try {
      return run(["git", ...args], { cwd: clone.path, env: credentials(token) });
    } catch (cause) {
      throw new Error(`could not update ${tap}: it must exist, and HOMEBREW_TAP_TOKEN must write to it`, {
        cause,
      });
    }
  };

  git("clone", "--quiet", `https://github.com/${tap}.git`, ".");
  const path = join(clone.path, "Formula", FORMULA);
  const published = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (published === formula) return `${tap} already has ${release.version}`;
  const publishedVersion = versionOfFormula(published);
  if (publishedVersion && Bun.semver.order(publishedVersion, release.version) > 0) {
    return `${tap} keeps the newer ${publishedVersion}`;
  }

  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, formula);
  git("add", "Formula");
  git(...AUTHOR, "commit", "--quiet", "--message", `port-selector ${release.version}`);
  git("push", "--quiet", "origin", "HEAD");
  return `${tap} now has ${release.version}`;
}

/** In the environment, the token shows in no command line, error message or file. */
function credentials(token: string): Record<string, string> {
  return {
    GIT_TERMINAL_PROMPT: "0",
    GIT_CONFIG_COUNT: "1",
    GIT_CONFIG_KEY_0: "http.extraHeader",
    GIT_CONFIG_VALUE_0: `Authorization: Basic ${btoa(`x-access-token:${token}`)}`,
  };
}
