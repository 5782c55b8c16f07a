// The files of a repository that can mention a port.
import { kindOfFile } from "./comments";
import { belongsToCheckout, type Files, pathIn, readOrEmpty } from "./files";

/** Other people's code, and prose. */
const SKIPPED_FOLDER =
  /^(?:\..*|node_modules|bower_components|vendor|venv|site-packages|__pycache__|locales?|i18n|translations?)$/;
const SKIPPED_FILE = /[.-]lock\.|\.min\.js$|\.d\.ts$|^npm-shrinkwrap/;
const TEST_FILE =
  /(?:^|\/)(?:tests?|specs?|__\w+__|cypress|playwright|mocks?|fixtures|[\w-]*e2e)\/|[._-](?:test|spec|cy|stories)\.\w+$|(?:^|\/)(?:test_|(?:playwright|cypress|vitest|jest|wdio)\b[^/]*config)[^/]*$/;

/** A line of a .gitignore. */
interface Rule {
  /** Matches a path from the walk's start, with a slash after a folder's. */
  pattern: RegExp;
  ignores: boolean;
}

export function isTestFile(file: string): boolean {
  return TEST_FILE.test(file);
}

/** Those below the folder, shallow ones first, less what git ignores. Dotenv files count even then. */
export function* sourceFilesIn(files: Files, start: string): Generator<string> {
  const queue = [{ folder: start, rules: start === "." ? [] : rulesIn(files, ".") }];
  for (const { folder, rules: outer } of queue) {
    const names = files.list(folder);
    const rules = names.includes(".gitignore") ? [...outer, ...rulesIn(files, folder)] : outer;
    const isIgnored = (path: string): boolean => rules.findLast(({ pattern }) => pattern.test(path))?.ignores === true;
    const subfolders = new Set(files.subfolders(folder));
    for (const name of names) {
      const path = folder === "." ? name : `${folder}/${name}`;
      if (subfolders.has(name)) {
        const isWalked = !SKIPPED_FOLDER.test(name) && !isIgnored(`${path}/`) && belongsToCheckout(files, path);
        if (isWalked) queue.push({ folder: path, rules });
        continue;
      }
      const kind = kindOfFile(name);
      if (kind === "dotenv" || (kind && !SKIPPED_FILE.test(name) && !isIgnored(path))) yield path;
    }
  }
}

/** Neighbouring lines of one kind become one rule, since each is tried on every path. */
function rulesIn(files: Files, folder: string): Rule[] {
  const groups: { ignores: boolean; patterns: string[] }[] = [];
  for (const row of readOrEmpty(files, pathIn(folder, ".gitignore")).split("\n")) {
    const [, negated, glob] = /^(!?)([^#\s].{0,200})$/.exec(row.trimEnd()) ?? [];
    // A match of many stars could take for ever.
    if (!glob || glob.split(/\*+/).length > 4) continue;
    if (groups.at(-1)?.ignores !== !negated) groups.push({ ignores: !negated, patterns: [] });
    groups.at(-1)?.patterns.push(patternOf(glob));
  }
  const prefix = folder === "." ? "" : RegExp.escape(`${folder}/`);
  return groups.map(({ ignores, patterns }) => ({
    ignores,
    pattern: new RegExp(`^${prefix}(?:${patterns.join("|")})$`),
  }));
}

function patternOf(glob: string): string {
  const isAnchored = glob.slice(0, -1).includes("/");
  const body = glob.replace(/^\//, "").replace(/\*\*\/|\*+|\?|\[\w+\]|\\?./g, (piece) => {
    if (piece === "**/") return "(?:.*/)?";
    if (piece.startsWith("*")) return piece === "*" ? "[^/]*" : ".*";
    if (piece === "?") return "[^/]";
    return piece.length > 2 ? piece : RegExp.escape(piece.slice(-1));
  });
  // `dist/*` is what lies in that folder, not the folder itself.
  return `${isAnchored ? "" : "(?:.*/)?"}${body}${glob.endsWith("/") ? "" : "(?<!/)/?"}`;
}
