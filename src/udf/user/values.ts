import { inspect } from "node:util";
import { dateText, timestampText } from "../../data/time-text.js";
import { type DataType, typeName } from "../../data/types.js";
import { valueText } from "../../data/value-text.js";
import type { Row, Value } from "../../data/values.js";

/** A value as a user's function sees it. */
export function toUser(value: Value, type: DataType): unknown {
  if (value === null) return null;
  switch (type.kind) {
    case "array":
      return (value as Row).map((item) => toUser(item, type.element));
    case "map":
      return new Map(
        (value as [Value, Value][]).map(([key, item]) => [toUser(key, type.key), toUser(item, type.value)]),
      );
    case "struct":
      return Object.fromEntries(
        type.fields.map((field, at) => [field.name, toUser((value as Row)[at] ?? null, field.type)]),
      );
    case "timestamp":
    case "timestamp_ntz":
      return timestampText(value as bigint).replace(" ", "T") + (type.kind === "timestamp" ? "Z" : "");
    case "decimal":
    case "date":
    case "time":
      return valueText(value, type, "UTC");
    default:
      return value;
  }
}

const BITS = { tinyint: 8, smallint: 16, int: 32, bigint: 64 } as const;
const DAY_MS = 86_400_000;

function integer(value: unknown, kind: keyof typeof BITS): Value | undefined {
  if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return undefined;
  const whole = BigInt(value as number);
  if (BigInt.asIntN(BITS[kind], whole) !== whole) return undefined;
  return kind === "bigint" ? whole : Number(whole);
}

/** Rounded half up, as Spark does. */
function decimal(value: unknown, precision: number, scale: number): bigint | undefined {
  const [, sign, whole, fraction = "", exponent = 0] =
    /^([+-]?)(\d+)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(String(value)) ?? [];
  if (whole === undefined || typeof value === "object") return undefined;
  const shift = Number(exponent) + scale - fraction.length;
  const [digits, unit] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  const unscaled = shift >= 0 ? digits * unit : (digits + unit / 2n) / unit;
  return unscaled >= 10n ** BigInt(precision) ? undefined : sign === "-" ? -unscaled : unscaled;
}

function days(text: string): number | undefined {
  const count = Date.parse(`${text}T00:00:00Z`) / DAY_MS;
  // Date rolls 30 February over into March.
  return !Number.isNaN(count) && dateText(count) === text ? count : undefined;
}

function clock(text: string): bigint | undefined {
  const [, hours, minutes, seconds = 0, fraction = ""] =
    /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6}))?)?$/.exec(text) ?? [];
  if (!hours) return undefined;
  return (
    BigInt(Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1_000_000n + BigInt(fraction.padEnd(6, "0"))
  );
}

function micros(text: string): bigint | undefined {
  const [, day = "", time = "00:00", sign, offset = "00:00"] =
    /^(.{10})(?:[T ]([\d:.]+)(?:Z|([+-])(\d\d:\d\d))?)?$/.exec(text) ?? [];
  const [date, local, shift] = [days(day), clock(time), clock(offset)];
  if (date === undefined || local === undefined || shift === undefined) return undefined;
  return BigInt(date) * BigInt(DAY_MS) * 1000n + local + (sign === "-" ? shift : -shift);
}

/** An object whose properties are all that it holds: not a promise, a date, a set or a list. */
function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function converted(value: unknown, type: DataType): Value | undefined {
  const text = value instanceof Date ? value.toJSON() : typeof value === "string" ? value : undefined;
  switch (type.kind) {
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
      return integer(value, type.kind);
    case "float":
    case "double":
      return typeof value === "number" ? value : undefined;
    case "decimal":
      return decimal(value, type.precision, type.scale);
    case "boolean":
    case "string":
      return typeof value === type.kind ? (value as Value) : undefined;
    case "binary":
      return value instanceof Uint8Array ? value : undefined;
    case "date":
      return days((value instanceof Date ? text?.slice(0, 10) : text) ?? "");
    case "time":
      return clock(text ?? "");
    case "timestamp":
    case "timestamp_ntz":
      return micros(text ?? "");
    case "array":
      return Array.isArray(value) ? Array.from(value, (item) => fromUser(item, type.element)) : undefined;
    case "map": {
      if (!(value instanceof Map || isRecord(value))) return undefined;
      const entries = value instanceof Map ? [...value] : Object.entries(value);
      const pairs = entries.map(([key, item]) => [fromUser(key, type.key), fromUser(item, type.value)]);
      return pairs.some(([key]) => key === null) ? undefined : pairs;
    }
    case "struct": {
      const isKnown = (key: string): boolean => type.fields.some(({ name }) => name === key);
      if (!isRecord(value) || !Object.keys(value).every(isKnown)) return undefined;
      // A class may give a member by a getter, but what every object inherits is none.
      const isAbsent = (name: string): boolean => name in Object.prototype && !Object.hasOwn(value, name);
      return type.fields.map(({ name, type }) => fromUser(isAbsent(name) ? null : value[name], type));
    }
    default:
      return undefined;
  }
}

/** What a user's function returned, as a value of its declared type. Nothing is wrapped around or cut off: that throws. */
export function fromUser(value: unknown, type: DataType): Value {
  const result = value === null || value === undefined ? null : converted(value, type);
  if (result !== undefined) return result;
  throw new TypeError(
    `it returned ${inspect(value, { depth: 1, maxStringLength: 60 })}, which is not ${typeName(type)}`,
  );
}
