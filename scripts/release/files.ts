import { existsSync } from "node:fs";
import { join } from "node:path";
import { ALL_PLATFORMS, archiveName } from "./platforms";

export const RELEASE_FOLDER = "dist/release";

export const ARCHIVES = ALL_PLATFORMS.map(archiveName);
export const CHECKSUMS = "checksums.txt";
export const INSTALLER = "install.sh";
export const FORMULA = "port-selector.rb";

export const RELEASE_FILES = [...ARCHIVES, CHECKSUMS, INSTALLER, FORMULA];

/** The path of a file that `bun run release` should have written. */
export function builtFile(name: string): string {
  const path = join(RELEASE_FOLDER, name);
  if (!existsSync(path)) throw new Error(`${path} is missing: run \`bun run release\` first`);
  return path;
}
