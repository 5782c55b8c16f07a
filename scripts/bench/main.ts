import { existsSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { version } from "../../package.json";
import { compile, PROJECT_ROOT } from "../compile";
import { temporaryFolder } from "../temporary-folder";
import { type Case, occupyScannedPorts, productCases } from "./cases";

const ROUNDS = Number(process.argv[2] ?? 100);
const WARM_UP_ROUNDS = 5;
const RIVAL = "get-port-cli@3.0.0";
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
  return 1024 * Number(Bun.spawnSync([TIME, "-f", "%M", ...command], { cwd, env }).stderr.toString());
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

function floorCase(scratch: string): Case {
  const outfile = join(scratch, "floor");
  compile({ entry: "scripts/bench/floor.ts", outfile, version });
  return { label: "floor", command: [outfile], cwd: scratch, env: {}, expected: /^3000\n$/ };
}

/** Fetched into the scratch folder, so that it never becomes a dependency. */
function rivalCases(scratch: string): Case[] {
  const node = Bun.which("node");
  writeFileSync(join(scratch, "package.json"), "{}");
  if (!node || !Bun.spawnSync([process.execPath, "add", RIVAL], { cwd: scratch }).success) {
    console.error(`${RIVAL} is left out: it needs Node and the npm registry`);
    return [];
  }
  const command = [node, join(scratch, "node_modules", ".bin", "get-port")];
  return [{ label: `${RIVAL} under Node`, command, cwd: scratch, env: {}, expected: /^\d+\n$/ }];
}

/** Every round runs every case, in a new order, so that load and neighbours fall on all alike. */
function measureInterleaved(cases: Case[]): Result[] {
  const rounds = Array.from({ length: WARM_UP_ROUNDS + ROUNDS }, () => {
    // All at once, because whatever runs right after a write to disk is slower for it.
    for (const { reset } of cases) reset?.();
    return new Map(shuffled(cases).map((each) => [each, timeOnce(each)]));
  }).slice(WARM_UP_ROUNDS);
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
const releasePorts = occupyScannedPorts();
try {
  const cases = [floorCase(scratch), ...productCases(binary, scratch), ...rivalCases(scratch)];
  printTable(cases, measureInterleaved(cases));
  const size = (Bun.file(binary).size / MEGABYTE).toFixed(1);
  console.log(
    `\nBinary ${size} MB. ${ROUNDS} rounds, Bun ${Bun.version}, ${cpus().length} cores of ${cpus()[0]?.model}.`,
  );
} finally {
  releasePorts();
}
