import { posix } from "node:path";

/** A directory's files in memory, as the guess reads them. An object is written as JSON. */
export function filesOf(contents: Record<string, unknown>, committed: string[] = []) {
  const texts = new Map(
    Object.entries(contents).map(([path, content]) => [
      path,
      typeof content === "string" ? content : JSON.stringify(content, null, 2),
    ]),
  );
  const below = (folder: string) => {
    const prefix = posix.join(folder, "/").replace(/^\.\/$/, "");
    return [...texts.keys()].filter((path) => path.startsWith(prefix)).map((path) => path.slice(prefix.length));
  };
  const namesOf = (paths: string[]) => [...new Set(paths.map((path) => path.split("/")[0]))].sort();
  return {
    read: (path: string) => texts.get(posix.normalize(path)),
    exists: (path: string) => texts.has(posix.normalize(path)) || below(path).length > 0,
    list: (folder: string) => namesOf(below(folder)),
    subfolders: (folder: string) => namesOf(below(folder).filter((path) => path.includes("/"))),
    isCommitted: (path: string) => committed.includes(path),
  };
}

export function withScripts(scripts: Record<string, unknown>, others: Record<string, unknown> = {}) {
  return filesOf({ "package.json": { scripts }, ...others });
}
