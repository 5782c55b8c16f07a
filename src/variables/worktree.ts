import { basename } from "node:path";

/** Leaves room for a suffix within the 63 characters of a host label or a Postgres name. */
const LONGEST = 40;
const HASH_DIGITS = 6;

/**
 * What `{worktree}` stands for in a directory. People's databases and volumes are named by it, so
 * it must never change from one release to the next.
 */
export function worktreeLabel(realPath: string): string {
  const hash = new Bun.CryptoHasher("sha256").update(realPath).digest("hex").slice(0, HASH_DIGITS);
  const name = basename(realPath)
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "");
  return (/^[a-z]/.test(name) ? name : `w${name}`).slice(0, LONGEST - HASH_DIGITS) + hash;
}
