// The script with which a folder's own developers start it.
import type { Files } from "./files";
import { denoTasks, packageScripts, type Script } from "./packages";

const SCRIPT_NAMES = ["dev", "start:dev", "start", "serve"];

/** Fails if the folder's package.json or deno.json is broken. `lineToRun` gives the line that runs it. */
export function devScriptOf(files: Files, folder: string): Script | undefined {
  for (const read of [packageScripts, denoTasks]) {
    const scripts = read(files, folder);
    const script = SCRIPT_NAMES.map((name) => scripts.get(name)).find(Boolean);
    if (script) return script;
  }
  return undefined;
}
