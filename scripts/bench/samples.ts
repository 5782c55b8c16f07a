/** A row may take this much longer than it does with the baseline. */
export const MOST_SLOWDOWN = 0.1;

/** A case's times in milliseconds. Those of the baseline, if it has any, are from the same rounds. */
export interface Samples {
  ours: number[];
  baseline: number[];
  peakMegabytes?: number;
}

/** Round by round, since the machine's speed drifts. 0.1 is a tenth slower. */
export function slowdownOf(samples: Samples): number | undefined {
  return samples.baseline.length > 0 ? median(slowdowns(samples)) : undefined;
}

/** Whether chance may still have put the slowdown on its side of the rule. */
export function isInDoubt(samples: Samples): boolean {
  // If the true slowdown were just at the rule, the rounds would fall on its two sides as a coin does.
  const sides = slowdowns(samples).map((slowdown) => (slowdown > MOST_SLOWDOWN ? 1 : -1));
  const lead = Math.abs(sides.reduce((sum, side) => sum + side, 0));
  return lead < 2 * Math.sqrt(sides.length);
}

function slowdowns({ ours, baseline }: Samples): number[] {
  return baseline.map((time, round) => (ours[round] as number) / time - 1);
}

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] as number) + (sorted[sorted.length >> 1] as number)) / 2;
}
