import { readFileSync } from "node:fs";
import { join } from "node:path";

/** SHA-256 digests in hex, by file name. */
export type Checksums = Map<string, string>;

export function checksumsOf(folder: string, names: string[]): Checksums {
  return new Map(names.map((name) => [name, Bun.CryptoHasher.hash("sha256", readFileSync(join(folder, name)), "hex")]));
}

/** In the format that `sha256sum --check` reads. */
export function formatChecksums(checksums: Checksums): string {
  return [...checksums].map(([name, digest]) => `${digest}  ${name}\n`).join("");
}
