import { type DataType, type Field, isFloating, isIntegral, isNumeric, sameType, typeName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { closest } from "../../diagnostics/suggest.js";
import { duckdbType, quoteText, slot, slots } from "../../dialect/duckdb-text.js";
import { rebuilt, sqlType } from "../scan/projection.js";
import { childrenOf, dataTypeOf, fieldNamed, kindOf, type NestedField, type Schema, sizesOf } from "../spec/schema.js";
import { assertDistinctNames, nestedKindOf, partsOf } from "./schema-evolution.js";

export interface ConformOptions {
  /** The table, for messages. */
  readonly label: string;
  /** Gives dates and local timestamps their instant. */
  readonly timeZone: string;
}

/** The value under another type, and, if that can lose something, the condition under which it has. */
interface Conversion {
  readonly sql: string;
  readonly loses?: string;
}

const INTEGRAL_DIGITS: Partial<Record<DataType["kind"], number>> = { tinyint: 3, smallint: 5, int: 10, bigint: 19 };
const TIMES = ["date", "timestamp_ntz", "timestamp"];

export function alwaysFits(from: DataType, to: DataType): boolean {
  const digits = from.kind === "decimal" ? from.precision - from.scale : (INTEGRAL_DIGITS[from.kind] ?? Infinity);
  const scale = from.kind === "decimal" ? from.scale : 0;
  if (to.kind === "decimal") return to.scale >= scale && to.precision - to.scale >= digits;
  if (isIntegral(to)) return isIntegral(from) && digits <= (INTEGRAL_DIGITS[to.kind] ?? 0);
  return to.kind === "double" && (from.kind === "float" || digits + scale <= 15);
}

export function numberConversion(value: string, from: DataType, to: DataType): Conversion {
  const cast = (operand: string, source: DataType, target: DataType): string =>
    // DuckDB's direct casts between decimals and floats can miss the nearest value. Through text they do not.
    [source, target].some(isFloating) && [source, target].some((type) => type.kind === "decimal")
      ? `TRY_CAST((${operand})::VARCHAR AS ${duckdbType(target)})`
      : `TRY_CAST(${operand} AS ${duckdbType(target)})`;
  const sql = cast(value, from, to);
  if (alwaysFits(from, to)) return { sql };
  // 0.1 as a double is not exactly a float, but a float column gives it back as 0.1.
  const printed =
    from.kind === "double" && to.kind === "float"
      ? ` AND ${cast(`${sql}::VARCHAR`, to, from)} IS DISTINCT FROM ${value}`
      : "";
  return { sql, loses: `${cast(sql, to, from)} IS DISTINCT FROM ${value}${printed}` };
}

export function timeConversion(value: string, from: DataType, to: DataType, zone: string): Conversion {
  const [, sign, hours = 0, minutes = 0] = /^([+-])(\d\d):(\d\d)$/.exec(zone) ?? [];
  const offset = (sign === "-" ? -60_000_000 : 60_000_000) * (Number(hours) * 60 + Number(minutes));
  const isFixed = zone === "UTC" || sign !== undefined;
  const shift = (operand: string, maker: string, micros: number): string =>
    isFixed ? `${maker}(epoch_us(${operand}) + ${micros})` : `timezone(${quoteText(zone)}, ${operand})`;
  const local = from.kind === "timestamp" ? shift(value, "make_timestamp", offset) : `(${value})::TIMESTAMP`;
  if (to.kind === "timestamp") return { sql: shift(local, "make_timestamptz", -offset) };
  return to.kind === "date"
    ? { sql: `${local}::DATE`, loses: `${local}::DATE::TIMESTAMP <> ${local}` }
    : { sql: local };
}

function conversion(value: string, from: DataType, type: string, zone: string): Conversion | undefined {
  const to = dataTypeOf(type);
  if (type === "uuid") {
    const sql = `TRY_CAST(${value} AS UUID)::VARCHAR`;
    return from.kind === "string" ? { sql, loses: `${sql} IS DISTINCT FROM lower(${value})` } : undefined;
  }
  if (sameType(from, to)) {
    return {
      sql: value,
      loses: kindOf(type) === "fixed" ? `octet_length(${value}) <> ${sizesOf(type)[0]}` : undefined,
    };
  }
  if (isNumeric(from) && isNumeric(to)) return numberConversion(value, from, to);
  if (TIMES.includes(from.kind) && TIMES.includes(to.kind)) return timeConversion(value, from, to, zone);
  // These are the types that DuckDB and Spark spell alike.
  const printsAlike = isIntegral(from) || ["boolean", "date"].includes(from.kind);
  return to.kind === "string" && printsAlike ? { sql: `(${value})::VARCHAR` } : undefined;
}

function failing(condition: string, code: string, message: string, sql: string): string {
  return `CASE WHEN ${condition} THEN firn_fail('${code}', ${message}) ELSE ${sql} END`;
}

function matched(columns: readonly Field[], fields: readonly NestedField[], prefix: string, label: string): number[] {
  const extra = columns.find(({ name }) => !fieldNamed(fields, name));
  if (extra) {
    const absent = fields.map(({ name }) => name).filter((name) => !fieldNamed(columns, name));
    const guess = closest(extra.name, absent);
    throw invalid("schema-mismatch", `${label} has no column "${prefix}${extra.name}"`, {
      hint: guess ? `did you mean "${guess}"?` : "leave it out, or set the option mergeSchema to add it to the table",
    });
  }
  return fields.map((field) => {
    const index = columns.findIndex(({ name }) => fieldNamed(fields, name) === field);
    if (index >= 0 || !field.required) return index;
    throw invalid("schema-mismatch", `${label} requires the column "${prefix}${field.name}", which the rows lack`);
  });
}

function converted(value: string, from: DataType, field: NestedField, path: string, options: ConformOptions): string {
  const { type } = field;
  const column = `column "${path}" of ${options.label}`;
  if (from.kind === "void") return `NULL::${sqlType(type)}`;
  if (typeof type !== "string" && nestedKindOf(from) === type.type) {
    const parts = partsOf(from);
    const sources = matched(parts, childrenOf(type), `${path}.`, options.label);
    let isChanged = !sameType(from, dataTypeOf(type));
    const sql = rebuilt(value, type, (child, index, at) => {
      const source = sources[index] ?? -1;
      const part = parts[source];
      // A map's keys are never null.
      const own = child.name === "key" && type.type === "map" ? { ...child, required: false } : child;
      const result = part
        ? conformValue(at(source), part.type, own, options, `${path}.${child.name}`)
        : `NULL::${sqlType(child.type)}`;
      isChanged ||= result !== at(source);
      return result;
    });
    return isChanged ? sql : value;
  }
  const { sql, loses } = (typeof type === "string" && conversion(value, from, type, options.timeZone)) || {};
  const wanted = typeof type === "string" && type.match(/uuid|fixed/) ? type : typeName(dataTypeOf(type));
  if (sql === undefined) {
    throw invalid("schema-mismatch", `${column} is ${wanted}, and cannot safely take ${typeName(from)} values`, {
      hint: `cast the column to ${typeName(dataTypeOf(type))} in a step`,
    });
  }
  const message = `${quoteText(`${column} is ${wanted}, and cannot hold `)} || (${value})::VARCHAR`;
  return loses ? failing(loses, "lossy-write", message, sql) : sql;
}

/** `value` as the table's field holds it. The SQL fails on a value that would change, and on a forbidden null. */
export function conformValue(
  value: string,
  from: DataType,
  field: NestedField,
  options: ConformOptions,
  path = field.name,
): string {
  const sql = converted(value, from, field, path, options);
  const message = quoteText(`column "${path}" of ${options.label} is required, but a row has no value for it`);
  return field.required ? failing(`${value} IS NULL`, "null-value", message, sql) : sql;
}

/** For each of the table's columns, its value in a row whose `columns` are `c0`, `c1`, …. Names ignore case. */
export function conformedValues(columns: readonly Field[], schema: Schema, options: ConformOptions): string[] {
  assertDistinctNames(columns);
  return matched(columns, schema.fields, "", options.label).map((source, index) => {
    const [column, field] = [columns[source], schema.fields[index] as NestedField];
    return `(${column ? conformValue(slot(source), column.type, field, options) : "NULL"})::${sqlType(field.type)}`;
  });
}

/** Turns a query with `columns` into one with the table's columns. Throws at once if the types rule that out. */
export function conformer(
  columns: readonly Field[],
  schema: Schema,
  options: ConformOptions,
): (query: string) => string {
  const values = conformedValues(columns, schema, options);
  return (query) => `SELECT ${values.join(", ")} FROM (${query}\n) AS given${slots(columns)}`;
}
