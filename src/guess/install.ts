// The dependencies that a new worktree lacks, and the commands that install them.

import { attempt } from "../common/attempt";
import { shellWord } from "../common/escape";
import { type Files, pathIn } from "../stack/files";
import { dependenciesOf, foldersFrom, installCommandOf } from "../stack/packages";
import { workspacePackages } from "../stack/workspace";

/** A file that lists dependencies, the command that installs them, and the folders that they may then be in. */
const OTHER_MANAGERS: [manifest: string, command: string, ...installed: string[]][] = [
  ["composer.json", "composer install", "vendor"],
  ["mix.exs", "mix deps.get", "deps"],
  ["Gemfile", "bundle install"],
  ["uv.lock", "uv sync", ".venv"],
  ["poetry.lock", "poetry install", ".venv"],
  ["Pipfile.lock", "pipenv install --dev", ".venv"],
  [
    "requirements.txt",
    process.platform === "win32"
      ? "python -m venv .venv && .venv\\Scripts\\pip install -r requirements.txt"
      : "python3 -m venv .venv && .venv/bin/pip install -r requirements.txt",
    ".venv",
    "venv",
  ],
];

/** These may install outside the project, so that only the log can tell. */
const MISSES: [command: RegExp, log: RegExp][] = [
  [/^bundle/, /Bundler::|bundle install/],
  [/^(?:poetry|pipenv|python)/, /No module named|(?:uvicorn|fastapi|flask|mkdocs): (?:command )?not found/],
];

/** For a log which says that something is missing. Each command runs in the directory of `files`. */
export function installCommandsFor(folders: string[], log: string, files: Files): string[] {
  const commands = folders.flatMap((folder) => [...forPackages(folder, files), ...forOthers(folder, log, files)]);
  return [...new Set(commands)];
}

/** A workspace is installed from its root. */
function forPackages(folder: string, files: Files): string[] {
  const hasPackages = (above: string): boolean => (attempt(() => workspacePackages(files, above).length) ?? 0) > 0;
  const root = foldersFrom(folder).find(hasPackages) ?? folder;
  const isInstalled = [folder, root].some((each) => {
    // Vite makes a node_modules for its cache alone.
    const packages = files.list(pathIn(each, "node_modules")).filter((name) => !name.startsWith("."));
    return packages.length > 0 || files.exists(pathIn(each, ".pnp.cjs"));
  });
  const hasAny = [folder, root].some((each) => dependenciesOf(files, each).length > 0);
  return hasAny && !isInstalled ? [inFolder(root, installCommandOf(files, root))] : [];
}

function forOthers(folder: string, log: string, files: Files): string[] {
  const has = (path: string): boolean => files.exists(pathIn(folder, path));
  const [, command] =
    OTHER_MANAGERS.find(
      ([manifest, command, ...installed]) =>
        has(manifest) && !installed.some(has) && (MISSES.find(([each]) => each.test(command))?.[1].test(log) ?? true),
    ) ?? [];
  return command ? [inFolder(folder, command)] : [];
}

function inFolder(folder: string, command: string): string {
  return folder === "." ? command : `(cd ${shellWord(folder.startsWith("-") ? `./${folder}` : folder)} && ${command})`;
}
