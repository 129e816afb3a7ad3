import type { Value } from "../../data/values.js";
import { fromJulianDay, fromJulianMicros } from "../../database/codecs/calendar.js";
import { type Cursor, utf8Text } from "../../database/codecs/cursor.js";
import { integerValues } from "../../database/codecs/range.js";
import { floorDivide, instantOf, isZone, offsetAt } from "../../dialect/expressions/time-text.js";
import type { Message } from "./protobuf.js";
import { booleanRuns, byteRuns, integerRuns, type Next } from "./runs.js";
import type { OrcColumn } from "./types.js";

export const STREAM = { present: 0, data: 1, length: 2, dictionary: 3, secondary: 5 } as const;

export interface Stripe {
  has(column: number, stream: number): boolean;
  /** An absent stream is an empty one. */
  stream(column: number, stream: number): Cursor;
  readonly encodings: readonly Message[];
  readonly zone: string;
  readonly julian: boolean;
  /** Hears of each time that loses nanoseconds. */
  onCut(): void;
}

const SECOND = 1_000_000n;
/** Timestamps count from the start of 2015. */
const EPOCH = 1_420_070_400n * SECOND;
const QUARTER_HOUR = 900n * SECOND;
const MAX_ITEMS = 2 ** 24;

function integers(column: OrcColumn, stripe: Stripe, stream: number, signed: boolean): Next<bigint> {
  return integerRuns(
    stripe.stream(column.id, stream),
    (stripe.encodings[column.id]?.number(1) ?? 0) >= 2 ? 2 : 1,
    signed,
  );
}

function blobs(column: OrcColumn, stripe: Stripe, stream: number): Next<Buffer> {
  const [data, length] = [stripe.stream(column.id, stream), integers(column, stripe, STREAM.length, false)];
  return () => data.take(Number(length()));
}

function strings(column: OrcColumn, stripe: Stripe): Next<string> {
  const encoding = stripe.encodings[column.id];
  const isDictionary = (encoding?.number(1) ?? 0) % 2 === 1;
  const blob = blobs(column, stripe, isDictionary ? STREAM.dictionary : STREAM.data);
  if (!isDictionary) return () => utf8Text(blob());
  const words: string[] = [];
  for (let left = encoding?.number(2) ?? 0; left > 0; left--) words.push(utf8Text(blob()));
  const index = integers(column, stripe, STREAM.data, false);
  return () => {
    const word = words[Number(index())];
    if (word === undefined) throw new Error("a string is missing from its dictionary");
    return word;
  };
}

/** What the writer's clock showed, taken as UTC: that is what Spark gives on a machine that runs in UTC. */
function wallClock(zone: string): (micros: bigint) => bigint {
  if (/^(|UTC|GMT|Etc\/(UTC|GMT))$/.test(zone)) return (micros) => EPOCH + micros;
  if (!isZone(zone)) throw new Error(`its time zone, ${zone}, is unknown`);
  const epoch = instantOf(EPOCH, zone);
  const offsets = new Map<bigint, bigint>();
  return (micros) => {
    const instant = epoch + micros;
    const key = (instant < 0n ? instant - QUARTER_HOUR + 1n : instant) / QUARTER_HOUR;
    if (offsets.size > 2 ** 18) offsets.clear();
    if (!offsets.has(key)) offsets.set(key, offsetAt(instant, zone));
    return instant + (offsets.get(key) ?? 0n);
  };
}

function timestamps(column: OrcColumn, stripe: Stripe): Next<bigint> {
  const [seconds, nanos] = [
    integers(column, stripe, STREAM.data, true),
    integers(column, stripe, STREAM.secondary, false),
  ];
  const shown = wallClock(column.kind === "instant" ? "" : stripe.zone);
  return () => {
    // Arrow's writer stores a negative fraction before 1970.
    const packed = BigInt.asIntN(64, nanos());
    const zeros = packed & 7n;
    const exact = (packed >> 3n) * (zeros === 0n ? 1n : 10n ** (zeros + 1n));
    if (exact % 1000n !== 0n) stripe.onCut();
    const fraction = floorDivide(exact, 1000n);
    const whole = shown(seconds() * SECOND);
    // Writers cut the seconds towards zero, going by the milliseconds.
    const micros = whole + fraction - (whole < 0n && fraction >= 1000n ? SECOND : 0n);
    return stripe.julian ? fromJulianMicros(micros) : micros;
  };
}

function decimals(column: OrcColumn, stripe: Stripe): Next<bigint> {
  const [data, scales] = [stripe.stream(column.id, STREAM.data), integers(column, stripe, STREAM.secondary, true)];
  const wanted = BigInt(column.type.kind === "decimal" ? column.type.scale : 0);
  return () => {
    const [digits, shift] = [BigInt(data.zigzag()), wanted - scales()];
    if (shift > 38n || shift < -38n) throw new Error("a decimal has an impossible scale");
    if (shift >= 0n) return digits * 10n ** shift;
    const unit = 10n ** -shift;
    return (digits + (digits < 0n ? -unit : unit) / 2n) / unit;
  };
}

function numbers(column: OrcColumn, stripe: Stripe): Next<number | bigint> {
  if (column.kind === "decimal") return decimals(column, stripe);
  if (column.kind === "timestamp" || column.kind === "instant") return timestamps(column, stripe);
  const next = integers(column, stripe, STREAM.data, true);
  return column.kind === "date" && stripe.julian ? () => fromJulianDay(Number(next())) : next;
}

function nested(column: OrcColumn, stripe: Stripe): Next<Value> {
  const children = column.children.map((child) => columnReader(child, stripe));
  const all = (): Value[] => children.map((child) => child());
  if (column.kind === "struct") return all;
  if (column.kind === "union") {
    const tags = byteRuns(stripe.stream(column.id, STREAM.data));
    return () => {
      const tag = tags();
      if (tag >= children.length) throw new Error("a union has no such member");
      return children.map((child, index) => (index === tag ? child() : null));
    };
  }
  const lengths = integers(column, stripe, STREAM.length, false);
  const item = column.kind === "map" ? all : (children[0] as Next<Value>);
  return () => {
    const length = Number(lengths());
    if (!(length >= 0 && length <= MAX_ITEMS)) throw new Error(`a list has ${length} items`);
    return Array.from({ length }, item);
  };
}

function presentValues(column: OrcColumn, stripe: Stripe): Next<Value> {
  if (column.children.length > 0) return nested(column, stripe);
  if (column.type.kind === "string") return strings(column, stripe);
  if (column.kind === "binary") return blobs(column, stripe, STREAM.data);
  const data = stripe.stream(column.id, STREAM.data);
  if (column.kind === "boolean") return booleanRuns(data);
  if (column.kind === "float") return () => data.take(4).readFloatLE();
  if (column.kind === "double") return () => data.take(8).readDoubleLE();
  if (column.kind === "byte") {
    const bytes = byteRuns(data);
    return () => (bytes() << 24) >> 24;
  }
  const [next, value] = [numbers(column, stripe), integerValues(column.type)];
  return () => value(next());
}

/** The column's values in one stripe. A null takes no room in the streams of the column or of its children. */
export function columnReader(column: OrcColumn, stripe: Stripe): Next<Value> {
  const value = presentValues(column, stripe);
  if (!stripe.has(column.id, STREAM.present)) return value;
  const present = booleanRuns(stripe.stream(column.id, STREAM.present));
  return () => (present() ? value() : null);
}
