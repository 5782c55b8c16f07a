import { isAbsolute, join, sep } from "node:path";
import { once } from "../common/once";
import { findAccount, sudoCaller } from "./accounts";
import { isInside, realPath } from "./paths";

export const homeFolder = once((): string => {
  if (process.platform === "win32") return (require("node:os") as typeof import("node:os")).homedir();
  const { HOME = "" } = process.env;
  const caller = sudoCaller();
  // Plain `sudo` points HOME at root's folder, while `sudo -E` keeps the caller's.
  if (isAbsolute(HOME) && !(caller && HOME === findAccount(0)?.home)) return HOME;
  return (caller ?? findAccount(process.getuid?.() ?? 0))?.home || "/";
});

export const realHomeFolder = once(() => realPath(homeFolder()));

/** Shortens the home folder to `~`, for messages. */
export function tilde(path: string): string {
  for (const home of [homeFolder(), realHomeFolder()]) {
    if (!home.endsWith(sep) && isInside(path, home)) return `~${path.slice(home.length)}`;
  }
  return path;
}

export function expandTilde(path: string): string {
  const isFromHome = path === "~" || path.startsWith("~/") || path.startsWith(`~${sep}`);
  return isFromHome ? join(homeFolder(), path.slice(1)) : path;
}
