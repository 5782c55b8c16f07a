import { isAbsolute, join, resolve } from "node:path";
import { expandTilde, homeFolder } from "../system/home";
import { isDirectory } from "../system/paths";

export const CONFIG_FILE = "config.yaml";
export const STORE_FILE = "allocations.yaml";
export const LOG_FILE = "port-selector.log";
export const PROJECT_FILE = ".port-selector.yaml";

const NAME = "port-selector";

/** The folder of the config, the store and, by default, the log. */
export function locateFolder(env = process.env, platform = process.platform, home = homeFolder()): string {
  if (env.PORT_SELECTOR_HOME) return resolve(expandTilde(env.PORT_SELECTOR_HOME));
  if (platform === "darwin") {
    const goToolFolder = join(home, "Library", "Application Support", NAME);
    if (isDirectory(goToolFolder)) return goToolFolder;
  }
  if (platform === "win32") return join(env.APPDATA || join(home, "AppData", "Roaming"), NAME);
  // The XDG specification has a relative path ignored. It would give each directory its own store.
  const { XDG_CONFIG_HOME = "" } = env;
  return join(isAbsolute(XDG_CONFIG_HOME) ? XDG_CONFIG_HOME : join(home, ".config"), NAME);
}
