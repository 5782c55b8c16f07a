import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT_ROOT } from "../compile";
import { run } from "./run";

const CACHE = join(PROJECT_ROOT, "node_modules", ".cache", "port-selector");

/** An npm package that only releasing needs, and so is no dependency for everyone to download. */
export interface CachedPackage {
  name: string;
  version: string;
}

function projectOf({ name, version }: CachedPackage): string {
  return join(CACHE, `${name.replace("/", "+")}@${version}`);
}

export function isCached(wanted: CachedPackage): boolean {
  return existsSync(projectOf(wanted));
}

/** The package's folder. Only the first call needs the network. */
export function fetchPackage(wanted: CachedPackage): string {
  if (!isCached(wanted)) installInto(projectOf(wanted), `${wanted.name}@${wanted.version}`);
  return join(projectOf(wanted), "node_modules", wanted.name);
}

/** Installs beside `project` and renames, so that an interrupted download is never taken as cached. */
function installInto(project: string, specifier: string): void {
  mkdirSync(CACHE, { recursive: true });
  const staging = mkdtempSync(join(CACHE, "partial-"));
  try {
    // Without a manifest here, Bun would climb up to the project's own.
    writeFileSync(join(staging, "package.json"), "{}");
    run([process.execPath, "add", "--no-save", "--ignore-scripts", "--os=*", "--cpu=*", specifier], {
      cwd: staging,
    });
    renameSync(staging, project);
  } catch (error) {
    const fetchedMeanwhile = existsSync(project);
    if (fetchedMeanwhile) return;
    throw new Error(`could not fetch ${specifier}: run \`bun run prefetch\` with network access`, {
      cause: error,
    });
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}
