import {
  BIGINT,
  type DataType,
  DOUBLE,
  decimalType,
  isFloating,
  isIntegral,
  isNested,
  isNumeric,
  STRING,
  sameName,
  sameType,
  VOID,
} from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { isDatetime } from "./cast-times.js";
import { cast } from "./casts.js";
import { asDecimal, decimalFor, MAX_PRECISION } from "./decimals.js";
import { type Expr, mismatch, typeList } from "./expr.js";
import { isYearMonth, spanning } from "./interval-text.js";

const NUMBERS = ["tinyint", "smallint", "int", "bigint", "float", "double"];
const DATETIMES = ["date", "timestamp_ntz", "timestamp"];

function widerNumber(a: DataType, b: DataType, ansi: boolean): DataType {
  if (a.kind !== "decimal" && b.kind !== "decimal") {
    const wider = NUMBERS.indexOf(a.kind) > NUMBERS.indexOf(b.kind) ? a : b;
    return ansi && wider.kind === "float" ? DOUBLE : wider;
  }
  if (isFloating(a) || isFloating(b)) return DOUBLE;
  const [x, y] = [asDecimal(a), asDecimal(b)];
  const whole = Math.max(x.precision - x.scale, y.precision - y.scale);
  const scale = Math.min(Math.max(x.scale, y.scale), MAX_PRECISION - whole);
  return decimalType(whole + scale, scale);
}

/** What text and another type meet as. */
function withText(other: DataType, ansi: boolean): DataType | undefined {
  if (isNested(other) || (other.kind === "interval" && (ansi || !other.range))) return undefined;
  if (ansi) return isIntegral(other) ? BIGINT : isNumeric(other) ? DOUBLE : other;
  return other.kind === "boolean" || other.kind === "binary" ? undefined : STRING;
}

function widerNested(
  a: DataType,
  b: DataType,
  wider: (a: DataType, b: DataType) => DataType | undefined,
): DataType | undefined {
  if (a.kind === "array" && b.kind === "array") {
    const element = wider(a.element, b.element);
    return element && { kind: "array", element };
  }
  if (a.kind === "map" && b.kind === "map") {
    const [key, value] = [wider(a.key, b.key), wider(a.value, b.value)];
    return key && value && { kind: "map", key, value };
  }
  if (a.kind !== "struct" || b.kind !== "struct" || a.fields.length !== b.fields.length) return undefined;
  const fields = a.fields.flatMap(({ name, type }, index) => {
    const other = b.fields[index];
    const common = other && sameName(name, other.name) ? wider(type, other.type) : undefined;
    return common ? [{ name, type: common }] : [];
  });
  return fields.length === a.fields.length ? { kind: "struct", fields } : undefined;
}

/** The type that holds values of both. Without `promoteText`, text mixes with nothing else. */
export function widerType(a: DataType, b: DataType, settings: SqlSettings, promoteText = true): DataType | undefined {
  if (b.kind === "void" || sameType(a, b)) return a;
  if (a.kind === "void") return b;
  if (isNumeric(a) && isNumeric(b)) return widerNumber(a, b, settings.ansi);
  if (isDatetime(a) && isDatetime(b)) return DATETIMES.indexOf(a.kind) > DATETIMES.indexOf(b.kind) ? a : b;
  if (a.kind === "string" || b.kind === "string") {
    return promoteText ? withText(a.kind === "string" ? b : a, settings.ansi) : undefined;
  }
  if (a.kind === "interval" && b.kind === "interval") {
    const alike = a.range && b.range && isYearMonth(a) === isYearMonth(b);
    return alike ? spanning([a.range.from, a.range.to, b.range.from, b.range.to]) : undefined;
  }
  return widerNested(a, b, (x, y) => widerType(x, y, settings, promoteText));
}

export function commonType(
  types: readonly DataType[],
  settings: SqlSettings,
  promoteText = true,
): DataType | undefined {
  // Text goes first, as it unites types that have nothing else in common.
  const ordered = settings.ansi
    ? types
    : types.toSorted((a, b) => Number(b.kind === "string") - Number(a.kind === "string"));
  return ordered.reduce<DataType | undefined>(
    (common, type) => common && widerType(common, type, settings, promoteText),
    VOID,
  );
}

/** Casts the values to their common type, as `coalesce` and `array` do. It throws if they have none. */
export function unify<const T extends readonly Expr[]>(
  values: T,
  settings: SqlSettings,
  promoteText = true,
): { -readonly [K in keyof T]: Expr } {
  const type = commonType(
    values.map((value) => value.type),
    settings,
    promoteText,
  );
  if (!type) throw mismatch(`${typeList(values)} have no common type`, "cast the values to one type");
  return values.map((value) => cast(value, type, settings)) as { -readonly [K in keyof T]: Expr };
}

/** Struct members are compared by position, whatever their names. */
export function withNamesOf(type: DataType, model: DataType): DataType {
  if (type.kind === "array" && model.kind === "array")
    return { kind: "array", element: withNamesOf(type.element, model.element) };
  if (type.kind !== "struct" || model.kind !== "struct") return type;
  const fields = type.fields.map((field, index) => {
    const { name, type: inner } = model.fields[index] ?? field;
    return { name, type: withNamesOf(field.type, inner) };
  });
  return { kind: "struct", fields };
}

/** The type in which `=` and `<` see their operands. */
export function comparisonType(a: Expr, b: Expr, settings: SqlSettings): DataType | undefined {
  const kinds = [a.type.kind, b.type.kind];
  if (kinds.includes("string") && !kinds.includes("void")) {
    const other = a.type.kind === "string" ? b.type : a.type;
    if (isNested(other)) return undefined;
    return other.kind === "decimal" ? DOUBLE : settings.ansi && isNumeric(other) ? withText(other, true) : other;
  }
  const narrowed = (value: Expr): DataType =>
    kinds.includes("decimal") && isIntegral(value.type) ? decimalFor(value) : value.type;
  return widerType(narrowed(a), withNamesOf(narrowed(b), a.type), settings, false);
}

/** Whether Spark passes a value of one type where a function wants the other. */
export function castsImplicitly(from: DataType, to: DataType): boolean {
  if (from.kind === "void" || sameType(from, to)) return true;
  if (from.kind === "array" && to.kind === "array") return castsImplicitly(from.element, to.element);
  if (isNested(from) || isNested(to) || to.kind === "interval") return false;
  if (to.kind === "string") return from.kind !== "interval" || from.range !== undefined;
  if (from.kind === "string") return to.kind !== "boolean";
  return (isNumeric(from) && isNumeric(to)) || (isDatetime(from) && isDatetime(to));
}
