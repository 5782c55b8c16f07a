// Usage: bun run bench [ROUNDS [SUITE...]]
import { existsSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { version } from "../../package.json";
import { compile, PROJECT_ROOT } from "../compile";
import { temporaryFolder } from "../temporary-folder";
import type { Case, Suite, Workshop } from "./case";
import { desk } from "./desk";
import { lookups } from "./lookups";
import { testRun } from "./test-run";

const SUITES: Record<string, (workshop: Workshop) => Suite | Promise<Suite>> = {
  idle: lookups,
  desk: (workshop) => desk(workshop, 1),
  "big-desk": (workshop) => desk(workshop, 10),
  "test-run": testRun,
};

const ROUNDS = Number(process.argv[2] ?? 100);
const WARM_UP_ROUNDS = 5;
const MEGABYTE = 1e6;

const MEMORY_RUNS = 5;

/** GNU time. The kernel's own figure for our child would start from this process's size. */
const TIME = "/usr/bin/time";

interface Result {
  milliseconds: number;
  peakBytes: number;
}

function timeOnce({ label, command, cwd, env, expected }: Case): number {
  const started = performance.now();
  const { stdout, stderr } = Bun.spawnSync(command, { cwd, env });
  const milliseconds = performance.now() - started;
  if (!expected.test(stdout.toString())) throw new Error(`${label} printed:\n${stdout}${stderr}`);
  return milliseconds;
}

function peakBytesOnce({ command, cwd, env, reset }: Case): number {
  if (process.platform !== "linux" || !existsSync(TIME)) return Number.NaN;
  reset?.();
  return (
    1024 *
    Number(
      Bun.spawnSync([TIME, "-f", "%M", ...command], { cwd, env })
        .stderr.toString()
        .trim()
        .split("\n")
        .at(-1),
    )
  );
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

function floorCase(scratch: string): Case {
  const outfile = join(scratch, "floor");
  compile({ entry: "scripts/bench/floor.ts", outfile, version });
  return { label: "floor", command: [outfile], cwd: scratch, env: {}, expected: /^3000\n$/ };
}

/** Every round runs every case, in a new order, so that load and neighbours fall on all alike. */
async function measureInterleaved({ cases, share = 1, maintain }: Suite): Promise<Result[]> {
  const rounds: Map<Case, number>[] = [];
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS * share; round++) {
    await maintain?.();
    // All at once, because whatever runs right after a write to disk is slower for it.
    for (const { reset } of cases) reset?.();
    const times = new Map(shuffled(cases).map((each) => [each, timeOnce(each)]));
    if (round >= 0) rounds.push(times);
  }
  return cases.map((each) => ({
    milliseconds: median(rounds.flatMap((round) => round.get(each) ?? [])),
    peakBytes: median(Array.from({ length: MEMORY_RUNS }, () => peakBytesOnce(each))),
  }));
}

function shuffled<T>(items: T[]): T[] {
  const drawn = items.map((item) => ({ item, lot: Math.random() }));
  return drawn.sort((a, b) => a.lot - b.lot).map(({ item }) => item);
}

function printTable(cases: Case[], results: Result[]): void {
  const floor = results[0] as Result;
  console.log(
    "| Work | Median | Times the floor | Target | Peak memory | Times the floor |\n|---|---|---|---|---|---|",
  );
  cases.forEach(({ label, target }, index) => {
    const { milliseconds, peakBytes } = results[index] as Result;
    const ratio = milliseconds / floor.milliseconds;
    const verdict = target ? `${target}${ratio > target ? " (missed)" : ""}` : "";
    const memory = Number.isNaN(peakBytes)
      ? "needs GNU time |"
      : `${(peakBytes / MEGABYTE).toFixed(0)} MB | ${(peakBytes / floor.peakBytes).toFixed(2)}`;
    console.log(`| ${label} | ${milliseconds.toFixed(1)} ms | ${ratio.toFixed(2)} | ${verdict} | ${memory} |`);
  });
}

const binary = join(PROJECT_ROOT, "dist", "port-selector");
using folder = temporaryFolder();
const scratch = folder.path;
const floor = floorCase(scratch);
const chosen = process.argv.slice(3);
for (const name of chosen.length > 0 ? chosen : Object.keys(SUITES)) {
  const setUp = SUITES[name];
  if (!setUp) throw new Error(`no suite '${name}': choose from ${Object.keys(SUITES).join(", ")}`);
  using cleanUp = new DisposableStack();
  const suite = await setUp({ binary, scratch, cleanUp });
  const cases = [floor, ...suite.cases];
  console.log(`## ${suite.title}\n`);
  printTable(cases, await measureInterleaved({ ...suite, cases }));
  console.log();
}
const size = (Bun.file(binary).size / MEGABYTE).toFixed(1);
console.log(`Binary ${size} MB. ${ROUNDS} rounds, Bun ${Bun.version}, ${cpus().length} cores of ${cpus()[0]?.model}.`);
