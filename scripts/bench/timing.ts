import { existsSync } from "node:fs";
import type { Case, Suite } from "./case";
import { isInDoubt, type Samples } from "./samples";
import { MEGABYTE } from "./table";

/** A slow case stops early: after this long for each round that was asked for, its resets included. */
const BUDGET_MS_PER_ROUND = 60;
const FEWEST_ROUNDS = 4;

/** A case whose comparison is in doubt may go on for this many times as long. */
const OVERTIME = 3;

/** GNU time. The kernel's own figure for our child would start from this process's size. */
const TIME = "/usr/bin/time";

interface Options {
  rounds: number;
  binary: string;
  baseline: string;
  /** Counts processor time, which a busy machine disturbs less. It leaves out all waiting, and what keepers do. */
  cpu: boolean;
}

interface Trial extends Samples {
  case: Case;
  /** Absent if it is not compared. */
  baselineCommand?: string[];
  spentMs: number;
}

const BOTH_SIDES = ["ours", "baseline"] as const;
type Side = (typeof BOTH_SIDES)[number];

export async function timeSuite({ cases, maintain }: Suite, options: Options): Promise<Map<Case, Samples>> {
  await maintain?.();
  const trials = cases.map((each) => warmUp(each, options));
  for (let round = 0; ; round++) {
    const open = trials.filter((trial) => wantsAnotherRound(trial, options.rounds));
    if (open.length === 0) return new Map(trials.map((trial) => [trial.case, trial]));
    await maintain?.();
    // The two binaries run the same cases in the same order, and take turns to go first.
    const compared = shuffled(open.filter((trial) => trial.baselineCommand));
    for (const side of round % 2 ? BOTH_SIDES : BOTH_SIDES.toReversed()) runPass(compared, side, options);
    const alone = shuffled(open.filter((trial) => !trial.baselineCommand));
    runPass(alone, "ours", options);
  }
}

function warmUp(each: Case, { binary, baseline }: Options): Trial {
  const { command, cwd, env, expected, isNotCompared, prepare, reset } = each;
  prepare?.();
  const trial: Trial = { case: each, ours: [], baseline: [], spentMs: 0 };
  if (command[0] === binary && !isNotCompared) {
    reset?.(baseline);
    // An older binary does not know every command.
    const { stdout } = Bun.spawnSync(command.with(0, baseline), { cwd, env });
    if (expected.test(stdout.toString())) trial.baselineCommand = command.with(0, baseline);
  }
  reset?.(binary);
  const hasTime = process.platform === "linux" && existsSync(TIME);
  const { stderr } = Bun.spawnSync([...(hasTime ? [TIME, "-f", "%M"] : []), ...command], { cwd, env });
  if (hasTime) trial.peakMegabytes = (Number(stderr.toString().trim().split("\n").at(-1)) * 1024) / MEGABYTE;
  return trial;
}

function wantsAnotherRound(trial: Trial, rounds: number): boolean {
  const done = trial.ours.length;
  // So that each binary has gone first as often.
  if (trial.baseline.length % 2 === 1) return true;
  const factor = isInDoubt(trial) ? OVERTIME : 1;
  const hasTimeLeft = trial.spentMs < factor * rounds * BUDGET_MS_PER_ROUND;
  return done < factor * rounds && (done < factor * FEWEST_ROUNDS || hasTimeLeft);
}

function runPass(trials: Trial[], side: Side, { binary, baseline, cpu }: Options): void {
  // All resets first, because whatever runs right after a write to disk is slower for it.
  for (const trial of trials)
    trial.spentMs += millisecondsOf(() => trial.case.reset?.(side === "ours" ? binary : baseline));
  for (const trial of trials) {
    const { label, command, cwd, env, expected } = trial.case;
    const ofSide = (side === "baseline" && trial.baselineCommand) || command;
    const started = performance.now();
    const { stdout, stderr, resourceUsage } = Bun.spawnSync(ofSide, { cwd, env });
    const milliseconds = performance.now() - started;
    if (!expected.test(stdout.toString())) throw new Error(`${label} printed:\n${stdout}${stderr}`);
    trial[side].push(cpu ? Number(resourceUsage.cpuTime.total) / 1000 : milliseconds);
    trial.spentMs += milliseconds;
  }
}

function millisecondsOf(work: () => void): number {
  const started = performance.now();
  work();
  return performance.now() - started;
}

function shuffled<T>(items: T[]): T[] {
  const drawn = items.map((item) => ({ item, lot: Math.random() }));
  return drawn.sort((a, b) => a.lot - b.lot).map(({ item }) => item);
}
