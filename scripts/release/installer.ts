import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT_ROOT } from "../compile";
import { INSTALLER } from "./files";
import { PLACEHOLDER_REPOSITORY } from "./release";

/**
 * install.sh with the repository's name written in. The script cannot read GITHUB_REPOSITORY itself:
 * in a user's CI job, that names the user's repository.
 */
export function installerFor(repository: string): string {
  const source = readFileSync(join(PROJECT_ROOT, INSTALLER), "utf8");
  return source.replaceAll(PLACEHOLDER_REPOSITORY, repository);
}
