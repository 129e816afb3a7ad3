/**
 * One non-null value, exactly. Its `DataType` says how to read it:
 * - `number`: tinyint, smallint, int, float, double, and date (days since 1970)
 * - `bigint`: bigint, decimal (unscaled), time and timestamps (microseconds)
 */
export type Scalar = boolean | number | bigint | string | Uint8Array;

export interface Interval {
  readonly months: number;
  readonly days: number;
  readonly micros: bigint;
}

/** An array is its elements, a struct its members in order, and a map its `[key, value]` pairs. */
export type Value = null | Scalar | Interval | readonly Value[];

export type Row = readonly Value[];
