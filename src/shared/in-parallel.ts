/**
 * Maps items with at most `width` tasks at once. After a failure it starts no more, waits for the running ones, and
 * throws the first error.
 */
export async function inParallel<Item, Result>(
  items: readonly Item[],
  width: number,
  task: (item: Item, index: number) => Promise<Result>,
): Promise<Result[]> {
  const waiting = items.entries();
  const results: Result[] = [];
  const failures: unknown[] = [];
  async function work(): Promise<void> {
    for (const [index, item] of waiting) {
      if (failures.length > 0) return;
      results[index] = await task(item, index);
    }
  }
  await Promise.all(Array.from({ length: width }, () => work().catch((error: unknown) => failures.push(error))));
  if (failures.length > 0) throw failures[0];
  return results;
}
