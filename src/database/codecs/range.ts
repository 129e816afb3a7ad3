import type { DataType } from "../../data/types.js";
import { DAY_MICROS, floorDivide } from "../../dialect/expressions/time-text.js";

const INSTANTS = 2n ** 63n - 400n * DAY_MICROS;
const BOUNDS: Partial<Record<DataType["kind"], bigint>> = {
  tinyint: 2n ** 7n,
  smallint: 2n ** 15n,
  int: 2n ** 31n,
  bigint: 2n ** 63n,
  date: 2n ** 31n - 2n,
  time: DAY_MICROS + 1n,
  timestamp: INSTANTS,
  timestamp_ntz: INSTANTS,
};

/** Turns stored integers into values of `type`. It throws for one out of range, so that damage never passes for data. */
export function integerValues(type: DataType): (stored: number | bigint) => number | bigint {
  const bound = type.kind === "decimal" ? 10n ** BigInt(type.precision) : (BOUNDS[type.kind] ?? 0n);
  const least = type.kind === "time" ? 0n : type.kind === "decimal" ? 1n - bound : -bound;
  const convert = bound <= 2n ** 31n && type.kind !== "decimal" ? Number : BigInt;
  return (stored) => {
    if (stored < bound && stored >= least) return convert(stored);
    throw new Error(`${stored} is out of range for the type ${type.kind}`);
  };
}

/** For a unit such as `millis`: turns a count of it into microseconds, rounding down. `onCut` hears of each loss. */
export function toMicros(unit: string, onCut?: () => void): (count: bigint) => bigint {
  if (unit.startsWith("nano")) {
    return (count) => {
      if (count % 1000n !== 0n) onCut?.();
      return floorDivide(count, 1000n);
    };
  }
  const factor = unit.startsWith("sec") ? 1_000_000n : unit.startsWith("milli") ? 1000n : 1n;
  return (count) => count * factor;
}
