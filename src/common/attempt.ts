/** The result of `work`, or nothing if it throws: for what may well fail, and need not be explained. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
