const RUN_LENGTH = 256;

/**
 * Goes through `count` pixels a few at a time. A function that loops long on its first call is compiled in the middle
 * of that loop, and V8 then keeps that code, which takes up to twice as long.
 */
export function inRuns(count: number, work: (from: number, to: number) => void): void {
  for (let from = 0; from < count; from += RUN_LENGTH) work(from, Math.min(count, from + RUN_LENGTH));
}
