// A line that is taken out of its script no longer finds the packages' programs on PATH.
import { parseShellLine } from "../shell/parse";
import { type Files, pathIn } from "./files";
import { dependenciesOf, foldersFrom, type PackageManager, packageManagerOf } from "./packages";
import { scriptsIn } from "./runners/branch";
import { isAssignment } from "./unwrap";

/** None of these downloads a package that is missing. */
const RUNS_PROGRAM: Record<Exclude<PackageManager, "deno">, string> = {
  npm: "npx --no-install",
  pnpm: "pnpm exec",
  yarn: "yarn run",
  bun: "bunx --no-install",
};

const SYSTEM_PROGRAMS = new Set(
  `node npm npx pnpm yarn bun bunx deno corepack sh bash zsh cd export source . env exec exit echo sleep test [ true false
  cat cp mv rm mkdir touch tee tail grep sed kill lsof xargs fuser open curl git make just docker docker-compose podman
  python python3 pip pip3 uv poetry pipenv uvicorn fastapi flask celery gunicorn ruby bundle rails php composer go air
  cargo dotnet java mvn gradle mix hugo redis-server mongod postgres stripe ngrok cloudflared caddy mailpit doppler op
  infisical port-selector`.split(/\s+/),
);

/** The line with the package manager's own way to run a package's program, before each one that it names. */
export function withPackagePrograms(line: string, files: Files, folder: string): string {
  const programs = parseShellLine(line).commands.flatMap(
    ({ words }) => words.find((word) => !isAssignment(word)) ?? [],
  );
  return programs
    .filter(({ text }) => isPackageProgram(text, files, folder))
    .reduceRight(
      (rest, { text, start }) => `${rest.slice(0, start)}${prefixFor(text, files, folder)} ${rest.slice(start)}`,
      line,
    );
}

function isPackageProgram(program: string, files: Files, folder: string): boolean {
  if (/[/\\$%]/.test(program)) return false;
  const isListed = foldersFrom(folder).some((above) => dependenciesOf(files, above).includes(program));
  if (isListed && !/^(?:node|npm|pnpm|yarn|bun|stripe|postgres)$/.test(program)) return true;
  if (SYSTEM_PROGRAMS.has(program)) return false;
  // Where the packages are installed, they tell.
  const bins = foldersFrom(folder).flatMap((above) => files.list(pathIn(above, "node_modules/.bin")));
  return bins.length === 0 || bins.includes(program);
}

function prefixFor(program: string, files: Files, folder: string): string {
  const manager = packageManagerOf(files, folder);
  // `yarn run` would prefer a script of that name.
  const isShadowed = manager === "yarn" && scriptsIn(files, folder).some(({ name }) => name === program);
  return RUNS_PROGRAM[isShadowed || manager === "deno" ? "npm" : manager];
}
