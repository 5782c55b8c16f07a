import { existsSync } from "node:fs";
import { version as packageVersion } from "../../package.json";
import { run } from "./run";

export interface Release {
  /** Without the tag's `v`. */
  version: string;
  /** On GitHub, as `owner/name`. */
  repository: string;
}

export const PLACEHOLDER_REPOSITORY = "OWNER/port-selector";

const VERSION_TAG = /^v\d+\.\d+\.\d+(?:-[\dA-Za-z.-]+)?$/;

/** The release that the checkout in the working directory stands for. */
export function currentRelease(): Release {
  const tag = currentTag() ?? `v${packageVersion}`;
  if (!VERSION_TAG.test(tag)) {
    throw new Error(`the tag '${tag}' is not a version: name it like v1.2.3 or v1.2.3-rc.1`);
  }
  return { version: tag.slice(1), repository: process.env.GITHUB_REPOSITORY || PLACEHOLDER_REPOSITORY };
}

function currentTag(): string | undefined {
  if (process.env.GITHUB_REF_TYPE === "tag") return process.env.GITHUB_REF_NAME;
  if (!existsSync(".git")) return undefined;
  const tags = run(["git", "tag", "--points-at", "HEAD"]).split("\n");
  // A release candidate that needed no change shares its commit with the release.
  return tags
    .filter((tag) => VERSION_TAG.test(tag))
    .sort(Bun.semver.order)
    .at(-1);
}

export function isPrerelease({ version }: Release): boolean {
  return version.includes("-");
}

/** The placeholder is good enough to build with, but on GitHub it is a stranger's name. */
export function requireRepository({ repository }: Release): void {
  if (repository === PLACEHOLDER_REPOSITORY) {
    throw new Error("there is no repository to publish to: set GITHUB_REPOSITORY to its owner/name");
  }
}
