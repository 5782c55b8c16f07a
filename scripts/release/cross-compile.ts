import { join } from "node:path";
import { packageManager } from "../../package.json";
import { compile } from "../compile";
import { fetchPackage } from "./package-cache";
import type { Platform } from "./platforms";

const BUN_VERSION = packageManager.replace("bun@", "");

function bunTarget({ os, arch, musl }: Platform): string {
  return `bun-${os}-${arch === "amd64" ? "x64" : "aarch64"}${musl ? "-musl" : ""}`;
}

/** The path of the Bun executable that runs on `platform`. */
export function fetchRuntime(platform: Platform): string {
  const folder = fetchPackage({ name: `@oven/${bunTarget(platform)}`, version: BUN_VERSION });
  return join(folder, "bin", platform.os === "windows" ? "bun.exe" : "bun");
}

/** Compiles the product for `platform`. For Windows, `outfile` must end in `.exe`. */
export function crossCompile(platform: Platform, version: string, outfile: string): void {
  // This Bun writes the bytecode that the fetched one must read.
  if (Bun.version !== BUN_VERSION) {
    throw new Error(`this is Bun ${Bun.version}: run the command with \`npx -y ${packageManager}\` instead`);
  }
  const cross = { target: bunTarget(platform), runtime: fetchRuntime(platform) };
  compile({ entry: "src/main.ts", outfile, version, cross });
}
