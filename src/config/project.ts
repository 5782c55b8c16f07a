import { existsSync } from "node:fs";
import { join } from "node:path";
import type { PortRange } from "../allocation/ports";
import { Failure, reasonOf } from "../common/failure";
import { debug } from "../system/diagnostics";
import { realHomeFolder, tilde } from "../system/home";
import { lineage } from "../system/paths";
import type { Node } from "../yaml/tree";
import { checkoutAt } from "./checkout";
import { PROJECT_FILE } from "./locations";
import { type PortSettings, portListOf } from "./port-list";
import { rangeOf, readSettings } from "./settings-file";

export interface Project {
  /** Each name, in the file's order. */
  ports: ReadonlyMap<string, PortSettings>;
  /** Left unread, so that a mistake in it fails only the commands that hand out variables. */
  env?: Node;
  range: PortRange;
}

/** The file comes with repositories that were merely cloned, so it can name no path and no command. */
const KEYS = ["ports", "env", "portStart", "portEnd"] as const;

export function isProjectRoot(directory: string): boolean {
  return existsSync(join(directory, PROJECT_FILE));
}

/** The nearest folder with a project file, looking no higher than the checkout, and never in the home folder. */
export function findProjectRoot(directory: string): string | undefined {
  for (const folder of lineage(directory)) {
    if (folder === realHomeFolder()) break;
    if (isProjectRoot(folder)) return folder;
    if (checkoutAt(folder)) break;
  }
  return undefined;
}

export function loadProject(root: string, configuredRange: PortRange): Project | undefined {
  const path = join(root, PROJECT_FILE);
  debug("project", `reading ${path}`);
  try {
    return readSettings(path, KEYS, (settings) => ({
      ports: settings.ports ? portListOf(settings.ports, path) : new Map(),
      env: settings.env,
      range: rangeOf(settings, configuredRange),
    }));
  } catch (error) {
    if (error instanceof Failure) throw error;
    throw new Failure(`cannot read ${tilde(path)}: ${reasonOf(error)}`, "make it readable, or remove it");
  }
}
