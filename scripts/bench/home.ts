import { mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { newAllocation } from "../../src/allocation/model";
import type { PortRange } from "../../src/allocation/ports";
import { encodeStore } from "../../src/store/encode";
import { writeAtomically } from "../../src/system/atomic-write";
import { FileSystems } from "../../src/system/file-system";
import { identityOf } from "../../src/system/identity";

/** Below the ephemeral ports, and above the ones that development servers like. */
export const FIRST_PORT = 15_000;

export const SERVER_FILE = "Bun.serve({ hostname: '127.0.0.1', fetch: () => new Response() })";
export const SERVER = [process.execPath, "-e", SERVER_FILE];

export interface Home {
  home: string;
  /** Of the config and the store. */
  folder: string;
}

export function newHome(scratch: string, range: PortRange = { start: FIRST_PORT, end: FIRST_PORT + 11_000 }): Home {
  const home = mkdtempSync(join(scratch, "home-"));
  const folder = join(home, ".config", "port-selector");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "config.yaml"), `portStart: ${range.start}\nportEnd: ${range.end}\nfreezePeriod: 24h\n`);
  return { home, folder };
}

/** Gives the function that writes a store with a port for each directory, as lookups leave it. They need not exist. */
export function storeWriter(folder: string, directories: string[], firstPort = FIRST_PORT): () => void {
  const [identity, fileSystems] = [identityOf(folder), new FileSystems()];
  const allocations = directories.map((directory, index) => ({
    ...newAllocation(firstPort + index, directory, "main", Date.now()),
    directoryId: identityOf(directory) ?? `${identity}${index}`,
    fileSystem: fileSystems.locate(directory),
  }));
  const store = encodeStore({
    lastIssuedPort: firstPort + directories.length - 1,
    entries: new Map(allocations.map((entry) => [entry.port, entry])),
  });
  // Synced, or the timed run's own fsync would pay for it.
  return () => writeAtomically(join(folder, "allocations.yaml"), store);
}

/** Gives a PATH that has only `sh` and `bun`. */
export function toolsIn(home: string): string {
  const folder = join(home, "bin");
  mkdirSync(folder);
  symlinkSync("/bin/sh", join(folder, "sh"));
  symlinkSync(process.execPath, join(folder, "bun"));
  return folder;
}

/** The same with a `docker` that runs that line, and has no containers. */
export function standInEngine(home: string, line = ""): string {
  const folder = toolsIn(home);
  writeFileSync(join(folder, "docker"), `#!/bin/sh\n${line}\n`, { mode: 0o755 });
  return folder;
}

export function git(cwd: string, ...args: string[]): void {
  mustRun(["git", "-c", "user.name=bench", "-c", "user.email=bench@example.invalid", ...args], cwd);
}

/** For setting things up. Gives stdout. */
export function mustRun(command: string[], cwd: string, env: Record<string, string | undefined> = process.env): string {
  const { stdout, stderr, success } = Bun.spawnSync(command, { cwd, env });
  if (!success) throw new Error(`${command.join(" ")} failed:\n${stdout}${stderr}`);
  return stdout.toString().trim();
}

/** Fetches npm packages into the scratch folder, so that they never become dependencies. Gives their commands' folder. */
export function fetchRivals(scratch: string, ...packages: string[]): string | undefined {
  const cwd = mkdtempSync(join(scratch, "rivals-"));
  writeFileSync(join(cwd, "package.json"), "{}");
  if (Bun.which("node") && Bun.spawnSync([process.execPath, "add", ...packages], { cwd }).success) {
    return join(cwd, "node_modules", ".bin");
  }
  console.error(`left out, for want of Node or the npm registry: ${packages.join(", ")}`);
  return undefined;
}
