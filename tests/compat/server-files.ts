// The store and the launches of a sandbox, to and from the samples.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { SAMPLE, type Session } from "./session";

/** By their paths in our folder, but for `project.yaml`, which is the project file. */
export type ServerFiles = Record<string, string>;

const BOOT_THAT_IS_OVER = "00000000-0000-4000-8000-000000000000";

/** Each launch moves to the samples' day, and to a boot that is over. */
export function serverFilesOf(session: Session): ServerFiles {
  const { folder } = session.box;
  const read = (name: string) => session.sampleOf(readFileSync(join(folder, name), "utf8"));
  const files: ServerFiles = {};
  for (const name of ["allocations.yaml", "former-worktrees.json"]) {
    if (existsSync(join(folder, name))) files[name] = read(name);
  }

  // An ID begins with its time. A directory's lock has none: it is empty, and is named after this sandbox's path.
  const idOf = (name: string) => /^\w+-\w+/.exec(name)?.[0];
  const names = readdirSync(join(folder, "launches")).filter(idOf).sort();
  const ids = [...new Set(names.map(idOf))];
  for (const name of names) {
    const time = Date.parse(SAMPLE.day) + ids.indexOf(idOf(name)) * 61_000;
    const moved = (text: string) => text.replaceAll(idOf(name), idOf(name).replace(/^\w+/, time.toString(36)));
    files[`launches/${moved(name)}`] = moved(read(`launches/${name}`))
      .replace(/(?<="time":)\d+/, String(time))
      .replace(/(?<="boot":")[^"]*/, BOOT_THAT_IS_OVER);
  }
  return files;
}

/** The directories that the files speak of must be there already. */
export function restoreServerFiles(session: Session, files: ServerFiles) {
  const { folder } = session.box;
  const entries = Object.values(parse(session.local(files["allocations.yaml"])).allocations);
  const inTodaysFolders = (text: string) =>
    entries
      .filter((entry) => !entry.removed_at)
      .reduce((result, entry) => result.replaceAll(entry.directory_id, identityOf(entry.directory)), text);
  mkdirSync(join(folder, "launches"), { mode: 0o700 });
  for (const [name, text] of Object.entries(files)) {
    if (name !== "project.yaml") writeFileSync(join(folder, name), inTodaysFolders(session.local(text)));
  }
}

/** A directory's `directory_id`, as releases have written it. */
function identityOf(path: string): string {
  const { ino, birthtimeNs } = statSync(path, { bigint: true });
  return `i${BigInt.asUintN(64, ino).toString(36)}-${birthtimeNs.toString(36)}`;
}
