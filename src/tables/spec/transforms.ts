import type { Scalar } from "../../data/values.js";
import { murmur3 } from "../../udf/iceberg-hash.js";
import { kindOf, type PrimitiveType, sizesOf } from "./schema.js";
import { civilDate, dateText, MICROS_PER_DAY, valueText } from "./value-text.js";
import { encodeValue, floorDivide } from "./values.js";

export interface Transform {
  /** What the default name of a partition field adds to its column's. */
  readonly suffix: string;
  /** Greater values never give lesser results. */
  readonly keepsOrder: boolean;
  accepts(source: PrimitiveType): boolean;
  resultType(source: PrimitiveType): PrimitiveType;
  apply(value: Scalar, source: PrimitiveType): Scalar | null;
  /** The same in DuckDB, for `value` of the type that SQL sees. A `day` is given as a date. */
  sql(value: string, source: PrimitiveType): string;
  /** The least source value that gives `result`, and the least that gives a greater one. */
  span?(result: Scalar, source: PrimitiveType): [Scalar, Scalar] | undefined;
  /** A result as it shows in a folder's name. */
  text?(result: Scalar): string;
}

const EPOCH_YEAR = 1970;
const MICROS_PER_HOUR = 3_600_000_000n;
const INSTANTS = ["timestamp", "timestamptz"];
const HASHED_AS_LONG = ["int", "long", "date", "time", ...INSTANTS];

function among(...kinds: string[]): (source: PrimitiveType) => boolean {
  return (source) => kinds.includes(kindOf(source));
}

function daysOf(value: Scalar): number {
  return typeof value === "bigint" ? Number(floorDivide(value, MICROS_PER_DAY)) : (value as number);
}

/** In UTC whatever the session's zone, and without ICU, which is far slower. */
function utcSql(value: string, source: PrimitiveType): string {
  return source === "timestamptz" ? `make_timestamp(epoch_us(${value}))` : value;
}

/** Dates, times and timestamps as the numbers that Iceberg stores. */
export function storedNumberSql(value: string, source: PrimitiveType): string {
  if (source === "date") return `(${value} - DATE '1970-01-01')`;
  return source === "time" || INSTANTS.includes(source) ? `epoch_us(${value})` : value;
}

/** `startOf` gives the milliseconds since 1970 at which a result's period starts. */
function calendar(
  unit: string,
  startOf: (result: number) => number,
  parts: Pick<Transform, "apply" | "sql"> & Partial<Transform>,
): Transform {
  const span = (result: Scalar, source: PrimitiveType): [Scalar, Scalar] | undefined => {
    const millis = [startOf(Number(result)), startOf(Number(result) + 1)];
    if (millis.some(Number.isNaN)) return undefined;
    const micros = millis.map((start) => BigInt(start) * 1000n);
    return (source === "date" ? micros.map(daysOf) : micros) as [Scalar, Scalar];
  };
  return {
    suffix: `_${unit}`,
    keepsOrder: true,
    accepts: among("date", ...INSTANTS),
    resultType: () => "int",
    span,
    ...parts,
  };
}

const twoDigits = (value: number): string => String(value).padStart(2, "0");
const modulo = (value: number, divisor: number): number => ((value % divisor) + divisor) % divisor;

const SIMPLE = new Map<string, Transform>(
  Object.entries({
    identity: {
      suffix: "",
      keepsOrder: true,
      accepts: () => true,
      resultType: (source) => source,
      apply: (value) => value,
      sql: (value) => value,
    },
    void: {
      suffix: "_null",
      keepsOrder: false,
      accepts: () => true,
      resultType: (source) => source,
      apply: () => null,
      sql: () => "NULL::INTEGER",
    },
    year: calendar("year", (years) => Date.UTC(EPOCH_YEAR, years * 12), {
      apply: (value) => civilDate(daysOf(value)).year - EPOCH_YEAR,
      sql: (value, source) => `(year(${utcSql(value, source)}) - ${EPOCH_YEAR})::INTEGER`,
      text: (years) => String(EPOCH_YEAR + Number(years)),
    }),
    month: calendar("month", (months) => Date.UTC(EPOCH_YEAR, months), {
      apply(value) {
        const { year, month } = civilDate(daysOf(value));
        return (year - EPOCH_YEAR) * 12 + month - 1;
      },
      sql: (value, source) => `date_diff('month', DATE '1970-01-01', ${utcSql(value, source)}::DATE)::INTEGER`,
      text: (months) => `${EPOCH_YEAR + Math.floor(Number(months) / 12)}-${twoDigits(modulo(Number(months), 12) + 1)}`,
    }),
    day: calendar("day", (days) => Date.UTC(EPOCH_YEAR, 0, days + 1), {
      resultType: () => "date",
      apply: daysOf,
      sql: (value, source) => `${utcSql(value, source)}::DATE`,
    }),
    hour: calendar("hour", (hours) => Date.UTC(EPOCH_YEAR, 0, 1, hours), {
      accepts: among(...INSTANTS),
      apply: (value) => Number(floorDivide(value as bigint, MICROS_PER_HOUR)),
      sql: (value) => `(firn_iceberg_floor(epoch_us(${value}), ${MICROS_PER_HOUR}) // ${MICROS_PER_HOUR})::INTEGER`,
      text: (hours) => `${dateText(Math.floor(Number(hours) / 24))}-${twoDigits(modulo(Number(hours), 24))}`,
    }),
  } satisfies Record<string, Transform>),
);

export function hashOf(value: Scalar, source: PrimitiveType): number {
  return murmur3(typeof value === "number" ? encodeValue("long", BigInt(value)) : encodeValue(source, value));
}

function hashSql(value: string, source: PrimitiveType): string {
  if (HASHED_AS_LONG.includes(source)) return `firn_iceberg_hash_long(${storedNumberSql(value, source)}::BIGINT)`;
  if (source === "string") return `firn_iceberg_hash_bytes(encode(${value}))`;
  if (source === "uuid") return `firn_iceberg_hash_bytes(unhex(replace(${value}::VARCHAR, '-', '')))`;
  return kindOf(source) === "decimal"
    ? `firn_iceberg_hash_bytes(firn_iceberg_decimal_bytes(${value}))`
    : `firn_iceberg_hash_bytes(${value})`;
}

function bucket(count: number): Transform {
  return {
    suffix: "_bucket",
    keepsOrder: false,
    accepts: among(...HASHED_AS_LONG, "decimal", "string", "uuid", "fixed", "binary"),
    resultType: () => "int",
    apply: (value, source) => (hashOf(value, source) & 0x7fffffff) % count,
    sql: (value, source) => `((${hashSql(value, source)} & 2147483647) % ${count})::INTEGER`,
  };
}

function truncate(width: number): Transform {
  return {
    suffix: "_trunc",
    keepsOrder: true,
    accepts: among("int", "long", "decimal", "string", "binary"),
    resultType: (source) => source,
    apply(value) {
      if (typeof value === "string") return [...value].slice(0, width).join("");
      if (value instanceof Uint8Array) return value.subarray(0, width);
      const floor = floorDivide(BigInt(value), BigInt(width)) * BigInt(width);
      return typeof value === "number" ? Number(floor) : floor;
    },
    sql(value, source) {
      if (source === "string") return `left(${value}, ${width})`;
      if (source === "binary") return `unhex(left(hex(${value}), ${2 * width}))`;
      if (kindOf(source) !== "decimal") return `firn_iceberg_floor(${value}, ${width})`;
      const wide = `decimal(38, ${sizesOf(source)[1]})`;
      return `firn_iceberg_floor(${value}::${wide}, '${valueText(source, BigInt(width))}'::${wide})`;
    },
  };
}

/** Undefined for a transform that firn does not know. */
export function transformNamed(name: string): Transform | undefined {
  const [, kind, size] = /^(bucket|truncate)\[([1-9]\d*)\]$/i.exec(name) ?? [];
  if (!kind) return SIMPLE.get(name.toLowerCase());
  return (kind.toLowerCase() === "bucket" ? bucket : truncate)(Number(size));
}
