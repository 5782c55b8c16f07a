// The order of `needs`, for starting and for stopping. Both take time in proportion to the number of needs.

/**
 * The items and all that they need, each after its own needs. A need that closes a circle is passed over, and
 * `onCircle` gets the way round, which ends where it began.
 */
export function inOrderOfNeeds<T>(items: T[], needsOf: (item: T) => T[], onCircle?: (circle: T[]) => void): T[] {
  const [sorted, way] = [new Set<T>(), new Set<T>()];
  const visit = (item: T): void => {
    if (way.has(item)) onCircle?.([...way, item].slice([...way].indexOf(item)));
    if (way.has(item) || sorted.has(item)) return;
    way.add(item);
    for (const need of needsOf(item)) visit(need);
    way.delete(item);
    sorted.add(item);
  };
  for (const item of items) visit(item);
  return [...sorted];
}

/** Turn 0 stops first. Each item's turn comes after the turns of all that need it. */
export function stopTurns<T>(items: T[], needsOf: (item: T) => T[]): Map<T, number> {
  const turns = new Map<T, number>();
  const earliest = new Map<T, number>();
  for (const item of inOrderOfNeeds(items, needsOf).reverse()) {
    const turn = earliest.get(item) ?? 0;
    turns.set(item, turn);
    for (const need of needsOf(item)) earliest.set(need, Math.max(earliest.get(need) ?? 0, turn + 1));
  }
  return turns;
}
