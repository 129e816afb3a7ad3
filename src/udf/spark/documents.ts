import { type DataType, isIntegral, STRING } from "../../data/types.js";
import { decimalText } from "../../data/value-text.js";
import { failure } from "../../diagnostics/errors.js";
import type { ReadingPlan } from "../../dialect/documents/reading.js";
import { bitsOf, fitsIn } from "../../dialect/expressions/constants.js";
import { parseDecimal } from "../../dialect/expressions/number-text.js";
import { DAY_MICROS, floorDivide, parseDate, parseTimestamp } from "../../dialect/expressions/time-text.js";
import type { ColumnFunction } from "../registry.js";
import { remembered, rowFunction } from "./row-function.js";
import { timeParsers } from "./times.js";

/** A value in the form that src/dialect/documents/reading.ts describes. */
export type Packed = null | string | readonly Packed[] | { readonly [place: number]: Packed };

export interface Outcome {
  readonly value: Packed;
  /** Some or all of the document did not fit the schema. */
  readonly malformed: boolean;
}

// Each of these gives undefined for a text that is no such value.

export function packedInteger(text: string, type: DataType): string | undefined {
  const value = /^[+-]?\d+$/.test(text) ? BigInt(text) : undefined;
  return value !== undefined && BigInt.asIntN(bitsOf(type), value) === value ? String(value) : undefined;
}

export function packedFloating(value: number, { kind }: DataType): string {
  return Object.is(value, -0) ? "-0.0" : String(kind === "float" ? Math.fround(value) : value);
}

export function packedDecimal(text: string, type: DataType & { kind: "decimal" }): string | undefined {
  const digits = text === text.trim() ? parseDecimal(text.replaceAll(",", ""), type.scale) : undefined;
  return digits !== undefined && fitsIn(digits, type) ? decimalText(digits, type.scale) : undefined;
}

export function packedTime(
  text: string,
  { kind }: DataType,
  { options, policy, now }: ReadingPlan,
): string | undefined {
  const pattern =
    kind === "date" ? options.dateformat : kind === "timestamp" ? options.timestampformat : options.timestampntzformat;
  const zone = kind === "timestamp" ? options.timezone : undefined;
  if (pattern !== undefined) {
    const micros = timeParsers(zone ? policy : "CORRECTED")(pattern)(text, zone, BigInt(now));
    return (micros !== undefined && kind === "date" ? floorDivide(micros, DAY_MICROS) : micros)?.toString();
  }
  if (kind === "date") return parseDate(text)?.toString();
  if (zone) return parseTimestamp(text, { timeZone: zone, now: BigInt(now) })?.toString();
  return /:[\d.]*[^\d.:\s]/.test(text) ? undefined : parseTimestamp(text)?.toString();
}

const FLOATING = /^\s*(?:([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)[dDfF]?|[+-]?(?:NaN|Infinity))\s*$|^-?Inf$/;

/** A simple value as CSV and XML write it. */
export function packedCell(cell: string, type: DataType, plan: ReadingPlan): string | undefined {
  if (isIntegral(type)) return packedInteger(cell, type);
  switch (type.kind) {
    case "string":
      return cell;
    case "binary":
      return Buffer.from(cell).toString("base64");
    case "boolean":
      return /^(true|false)$/i.test(cell) ? cell.toLowerCase() : undefined;
    case "float":
    case "double": {
      const match = FLOATING.exec(cell);
      return match ? packedFloating(Number(match[1] ?? cell.replace(/Inf$/, "Infinity")), type) : undefined;
    }
    case "decimal":
      return packedDecimal(cell, type);
    default:
      return packedTime(cell, type, plan);
  }
}

/** A column function of a document and a `ReadingPlan`. `prepare` runs once for each plan. */
export function documentReader(
  format: string,
  prepare: (plan: ReadingPlan) => (text: string) => Outcome,
): ColumnFunction {
  const readers = remembered((json) => {
    const plan = JSON.parse(json) as ReadingPlan;
    const read = prepare(plan);
    return (text: string): string | null => {
      const { value, malformed } = read(text);
      if (malformed && plan.failsFast) {
        throw failure("bad-record", `this ${format} does not fit the schema: ${text.slice(0, 200)}`, {
          hint: "with the mode PERMISSIVE, such values become null",
        });
      }
      const result =
        plan.corrupt >= 0 && value !== null ? { ...(value as object), [plan.corrupt]: malformed ? text : null } : value;
      return result === null ? null : JSON.stringify(result);
    };
  });
  return rowFunction([STRING, STRING], STRING, (text: string, plan: string) => readers(plan)(text));
}
