import { dateText, intervalText, timestampText, timeText } from "./time-text.js";
import { type DataType, isNested, isNumeric } from "./types.js";
import type { Interval, Value } from "./values.js";

export function decimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  const point = digits.length - scale;
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, point)}${scale > 0 ? "." : ""}${digits.slice(point)}`;
}

function doubleText(value: number): string {
  return Object.is(value, -0) ? "-0.0" : String(value).replace(/^-?\d+$/, "$&.0");
}

/** The fewest digits that still mean this 32-bit value. */
function floatText(value: number): string {
  for (let digits = 1; digits < 10 && value !== 0; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return doubleText(rounded);
  }
  return doubleText(value);
}

/** A value with all its digits, for people and for CSV. Nested values are JSON, and binary is base64. */
export function valueText(value: Value, type: DataType, zone: string): string | null {
  if (value === null) return null;
  if (isNested(type)) return valueJson(value, type, zone);
  switch (type.kind) {
    case "float":
      return floatText(value as number);
    case "double":
      return doubleText(value as number);
    case "decimal":
      return decimalText(value as bigint, type.scale);
    case "binary":
      return Buffer.from(value as Uint8Array).toString("base64");
    case "date":
      return dateText(value as number);
    case "time":
      return timeText(value as bigint);
    case "timestamp":
      return timestampText(value as bigint, zone);
    case "timestamp_ntz":
      return timestampText(value as bigint);
    case "interval":
      return intervalText(value as Interval, type);
    default:
      return String(value);
  }
}

/** A value as JSON text. Numbers keep all their digits; NaN and the infinities are strings. */
export function valueJson(value: Value, type: DataType, zone: string): string {
  if (value === null) return "null";
  const member = (name: string | null, item: Value, itemType: DataType): string =>
    `${JSON.stringify(name ?? "null")}:${valueJson(item, itemType, zone)}`;
  const items = value as readonly Value[];
  switch (type.kind) {
    case "array":
      return `[${items.map((item) => valueJson(item, type.element, zone))}]`;
    case "map":
      return `{${(items as [Value, Value][]).map(([key, item]) => member(valueText(key, type.key, zone), item, type.value))}}`;
    case "struct":
      return `{${type.fields.map((field, index) => member(field.name, items[index] ?? null, field.type))}}`;
    default: {
      const text = valueText(value, type, zone) ?? "";
      const bare = type.kind === "boolean" || (isNumeric(type) && /\d$/.test(text));
      return bare ? text : JSON.stringify(text);
    }
  }
}
