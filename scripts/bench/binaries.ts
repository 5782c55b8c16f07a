import {
  closeSync,
  fsyncSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { compile, PROJECT_ROOT } from "../compile";
import { mustRun } from "./home";

/**
 * Gives a fresh copy to run. The same bytes start up to a fifth slower if Linux caches them in small pieces, as
 * after small writes or a start from a cold disk, than in large ones. So every binary enters the cache alike.
 */
export function install(binary: string, scratch: string): string {
  const copy = join(mkdtempSync(join(scratch, "bin-")), "port-selector");
  const descriptor = openSync(copy, "w", 0o755);
  writeFileSync(descriptor, readFileSync(binary));
  // Or a timed run's own fsync would pay for it.
  fsyncSync(descriptor);
  closeSync(descriptor);
  return copy;
}

/** With that commit's own build script, so that a slower way of building shows too. */
export function buildCommit(commit: string, scratch: string): string {
  const [source, archive] = [join(scratch, commit), join(scratch, `${commit}.tar`)];
  mkdirSync(source);
  mustRun(["git", "archive", "--output", archive, commit], PROJECT_ROOT);
  mustRun(["tar", "-xf", archive], source);
  symlinkSync(join(PROJECT_ROOT, "node_modules"), join(source, "node_modules"));
  mustRun([process.execPath, "build.ts"], source);
  return join(source, "dist", "port-selector");
}

export function buildEmptyProgram(scratch: string): string {
  const outfile = join(scratch, "empty");
  compile({ entry: "scripts/bench/empty.ts", outfile, version });
  return outfile;
}
