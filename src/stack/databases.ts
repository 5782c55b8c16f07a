// Whether a back end depends on a database server.
import { isInFolder, pathIn, readOrEmpty } from "./files";
import type { StackService } from "./services";
import type { Stack } from "./stack";

/** The files that list a package's dependencies, and the drivers among those. */
const DRIVERS: [files: string[], drivers: RegExp][] = [
  [
    ["package.json"],
    /"(?:pg|postgres|mysql2?|mariadb|mssql|mongodb|mongoose|redis|ioredis|bullmq|@prisma\/adapter-pg)" *:/,
  ],
  [["prisma/schema.prisma"], /provider *= *"(?:postgres|mysql|mongodb|sqlserver|cockroach)/],
  [
    ["pyproject.toml", "requirements.txt", "Pipfile"],
    /\b(?:psycopg|asyncpg|pymongo|motor\b|mysqlclient|pymysql|redis\b)/i,
  ],
  [["Gemfile"], /^\s*gem ["'](?:pg|mysql2|trilogy|mongoid)["']/m],
  [["mix.exs"], /\{:(?:postgrex|myxql),/],
  [["go.mod"], /jackc\/pgx|lib\/pq|go-sql-driver|mongo-driver|go-redis/],
  [["Cargo.toml"], /postgres|mysql|mongodb/],
  [["pom.xml", "build.gradle", "build.gradle.kts"], /postgresql|mysql-connector|mongodb/],
];

const DATABASE_ADDRESS = /^(?:jdbc:)?(?:postgres|mysql|mariadb|mongodb|redis)/;

export function usesDatabase({ home, server }: StackService, { files, dotenvEntries }: Stack): boolean {
  const read = (file: string): string => readOrEmpty(files, pathIn(home, file));
  // Django's projects often list a driver that only production uses.
  if (server?.framework.name === "Django") {
    const settings = files.subfolders(home).map((folder) => read(`${folder}/settings.py`));
    const engines = new Set(settings.join().match(/(?<=^[^#\n]*django\.db\.backends\.)\w+/gm));
    if (engines.size > 0) return engines.size > 1 || !engines.has("sqlite3");
  }
  return (
    DRIVERS.some(([names, drivers]) => names.some((name) => drivers.test(read(name)))) ||
    dotenvEntries.some(({ file, value }) => isInFolder(file, home) && DATABASE_ADDRESS.test(value))
  );
}
