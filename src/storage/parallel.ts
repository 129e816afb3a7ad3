/** Maps with at most `width` calls under way. After a failure it starts no more, and waits for the rest. */
export async function mapParallel<T, U>(
  items: readonly T[],
  work: (item: T, index: number) => Promise<U>,
  width = 16,
): Promise<U[]> {
  const results: U[] = [];
  const queue = items.entries();
  const errors: unknown[] = [];
  const worker = async (): Promise<void> => {
    for (const [index, item] of queue) {
      if (errors.length > 0) return;
      try {
        results[index] = await work(item, index);
      } catch (error) {
        errors.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, worker));
  if (errors.length > 0) throw errors[0];
  return results;
}
