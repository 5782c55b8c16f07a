import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import type { Case, Suite, Workshop } from "./case";
import { FIRST_PORT, mustRun, newHome, SERVER, SERVER_FILE, standInEngine, storeWriter, toolsIn } from "./home";
import { linear } from "./limits";
import { stopping } from "./starts";

/** About what Docker takes for one call. */
const ENGINE_SECONDS = 0.06;

/** Of the removed directories, this many still have a server. */
const ORPHANS = 5;

export function growth(workshop: Workshop): Suite {
  const cases = [
    ...inTwoSizes(20, 200, (count) => pruning(count, workshop)),
    ...inTwoSizes(500, 5000, (count) => startingOverStaleRecords(count, workshop)),
    ...inTwoSizes(6, 24, (count) => stoppingEntangledNames(count, workshop)),
  ];
  const about = `Each row comes in two sizes, to show that the time grows no faster than the work. Each call to the container engine takes ${1000 * ENGINE_SECONDS} ms.`;
  return { title: "Growth", about, cases };
}

function inTwoSizes(small: number, large: number, caseOf: (size: number) => Case): Case[] {
  const first = caseOf(small);
  return [first, { ...caseOf(large), limit: linear(large / small, first) }];
}

function pruning(count: number, { binary, scratch, cleanUp }: Workshop): Case {
  // Apart from the ports of the other cases, whose servers run at the same time.
  const firstPort = FIRST_PORT + count;
  const { home, folder } = newHome(scratch);
  const env = { HOME: home, PATH: standInEngine(home, `/bin/sleep ${ENGINE_SECONDS}`) };
  const directories = Array.from({ length: count }, (_, index) => join(home, "code", `project-${index}`));
  const reset = (): void => {
    for (const directory of directories) mkdirSync(directory, { recursive: true });
    storeWriter(folder, directories, firstPort)();
    for (const [index, cwd] of directories.slice(0, ORPHANS).entries()) {
      const server = Bun.spawn(SERVER, { cwd, env: { PORT: String(firstPort + index) }, stdout: "ignore" });
      cleanUp.defer(() => server.kill());
      mustRun([binary, "--wait"], cwd, env);
    }
    rmSync(join(home, "code"), { recursive: true });
  };
  return {
    label: `--prune --kill, ${count} removed directories, ${ORPHANS} servers`,
    command: [binary, "--prune", "--kill"],
    cwd: home,
    env,
    reset,
    expected: new RegExp(`(?:^Stopped [^]*){${ORPHANS}}^Removed ${count} allocation`, "m"),
  };
}

function startingOverStaleRecords(count: number, { binary, scratch, cleanUp }: Workshop): Case {
  const port = FIRST_PORT + count;
  const { home, folder } = newHome(scratch, { start: port, end: port + 1 });
  const [cwd, launches, env] = [join(home, "shop"), join(folder, "launches"), { HOME: home }];
  const command = [binary, "--start", "--", ...SERVER];
  const stop = (): void => void mustRun([binary, "--kill"], cwd, env);
  mkdirSync(cwd);
  mustRun(command, cwd, env);
  stop();
  cleanUp.defer(stop);

  // Copies of a real record, so that they have whatever form the binary writes.
  const id = basename(readdirSync(launches).find((name) => name.endsWith(".json")) ?? "", ".json");
  const record = readFileSync(join(launches, `${id}.json`), "utf8");
  const reset = (): void => {
    stop();
    rmSync(launches, { recursive: true });
    mkdirSync(launches);
    for (let index = 0; index < count; index++) {
      const copy = id.slice(0, -4) + index.toString(36).padStart(4, "0");
      // Half are this directory's, and half those of directories that are gone.
      const directory = index % 2 === 0 ? cwd : `${cwd}-${index}`;
      writeFileSync(join(launches, `${copy}.json`), record.replaceAll(id, copy).replaceAll(cwd, directory));
      writeFileSync(join(launches, `${copy}.log`), "");
    }
  };
  return {
    label: `first --start, ${count} stale launch records`,
    command,
    cwd,
    env,
    reset,
    expected: new RegExp(`^${port}\n$`),
  };
}

/** The densest graph of needs: there are 2^count ways through it. */
function stoppingEntangledNames(count: number, workshop: Workshop): Case {
  const start = FIRST_PORT + 1000 + 10 * count;
  const { home } = newHome(workshop.scratch, { start, end: start + count });
  const [cwd, env] = [join(home, "shop"), { HOME: home, PATH: toolsIn(home) }];
  const names = Array.from({ length: count }, (_, index) => `part${index}`);
  const lines = names.map(
    (name, index) => `  ${name}: { run: exec bun server.js, needs: [${names.slice(index + 1)}] }\n`,
  );
  mkdirSync(cwd);
  writeFileSync(join(cwd, ".port-selector.yaml"), `ports:\n${lines.join("")}`);
  writeFileSync(join(cwd, "server.js"), SERVER_FILE);
  return {
    ...stopping({ label: `--kill, ${count} names that each need all later ones`, cwd, env }, workshop),
    // Release 958fac0 takes over 40 s for 24.
    isNotCompared: true,
    expected: new RegExp(`(?:^Stopped [^]*?){${count}}`, "m"),
  };
}
