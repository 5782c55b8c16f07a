import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageManager } from "../../package.json";
import { once } from "../../src/common/once";
import type { Case, Suite, Workshop } from "./case";
import { FIRST_PORT, git, mustRun, newHome, SERVER_FILE, toolsIn } from "./home";
import { addingAtMost, atMost, linear, PORT_LIMIT } from "./limits";
import { launching } from "./starts";

const FILES_IN_A_FOLDER = 50;

const SOURCE = `import { useState } from "react";\n${'export const label = (count) => count + " items in the basket";\n'.repeat(30)}`;
const SOURCE_WITH_SETTING = `${SOURCE}export const site = process.env.SITE_URL ?? "http://localhost:4100";\n`;

const [SMALL, LARGE] = [10_000, 100_000];

type Repository = Required<Pick<Case, "cwd" | "env" | "prepare">>;

/** What it costs to read a large repository. */
export function reading(workshop: Workshop): Suite {
  const [small, large] = [repositoryOf(SMALL, workshop), repositoryOf(LARGE, workshop)];
  const init = (files: number, repository: Repository): Case => ({
    label: `--init, ${files} source files`,
    command: [workshop.binary, "--init", "--dry-run"],
    ...repository,
    isNotCompared: true,
    // This setting is only in the last file.
    expected: /SITE_URL/,
  });
  const initSmall = { ...init(SMALL, small), limit: atMost(1000) };

  // Each start has a home of its own, and so its own port and server.
  const start = (label: string, index: number, ...args: string[]): Case => {
    const { home } = newHome(workshop.scratch, { start: FIRST_PORT + 2 * index, end: FIRST_PORT + 2 * index + 1 });
    return launching({ ...small, label, env: { ...small.env, HOME: home } }, workshop, ...args);
  };
  const typed = start("--start with a typed command", 0, "--", "sh", "-c", "bun run dev");

  return {
    title: "Reading a repository",
    about: `Each source file has 2 kB. The starts are in the repository of ${SMALL} files, whose \`.env\` has the app's own address.
A start that finds its server up reads nothing.`,
    cases: [
      initSmall,
      { ...init(LARGE, large), limit: linear(LARGE / SMALL, initSmall) },
      typed,
      { ...start("bare --start", 1), limit: addingAtMost(50, typed), isNotCompared: true },
      // With no reset, the server of the warm-up stays.
      { ...start("bare --start, already up", 2), reset: undefined, limit: PORT_LIMIT },
    ],
  };
}

function repositoryOf(files: number, { scratch }: Workshop): Repository {
  const { home } = newHome(scratch);
  const [cwd, env] = [join(home, "shop"), { HOME: home, PATH: toolsIn(home) }];
  symlinkSync(Bun.which("git") as string, join(env.PATH, "git"));
  mkdirSync(cwd);
  return { cwd, env, prepare: once(() => fill(cwd, files)) };
}

function fill(cwd: string, files: number): void {
  for (let index = 0; index < files; index++) {
    const folder = join(cwd, "src", `part-${Math.floor(index / FILES_IN_A_FOLDER)}`);
    if (index % FILES_IN_A_FOLDER === 0) mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `file-${index}.ts`), index === files - 1 ? SOURCE_WITH_SETTING : SOURCE);
  }
  writeFileSync(join(cwd, "package.json"), JSON.stringify({ packageManager, scripts: { dev: "bun server.js" } }));
  writeFileSync(join(cwd, "server.js"), SERVER_FILE.replace("{ ", "{ port: process.env.PORT ?? 4100, "));
  writeFileSync(join(cwd, ".env"), "BASE_URL=http://localhost:4100\n");
  git(cwd, "init", "-q");
  git(cwd, "add", ".");
  // Or the writing would go on under the timed runs.
  mustRun(["sync"], cwd);
}
