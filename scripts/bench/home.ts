import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { PortRange } from "../../src/allocation/ports";

/** Below the ephemeral ports, and above the ones that development servers like. */
export const FIRST_PORT = 15_000;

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
