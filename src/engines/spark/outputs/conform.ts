import { type DataType, type Field, isNumeric, sameType, typeName, VOID } from "../../../data/types.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { ident, joined, sql, text, typeSql } from "../../../dialect/spark-text.js";
import { childrenOf, dataTypeOf, fieldNamed, kindOf, type NestedField, sizesOf } from "../../../tables/spec/schema.js";
import { alwaysFits } from "../../../tables/write/conform.js";
import { partsOf } from "../../../tables/write/schema-evolution.js";
import { raise } from "../errors.js";

// Which types may go into which columns is decided by `tables/write/conform.ts`, before any of this is asked for.

const UUID = String.raw`^\p{XDigit}{8}(-\p{XDigit}{4}){3}-\p{XDigit}{12}\z`;

const cast = (value: SourceText, type: DataType): SourceText => sql`try_cast(${value} AS ${typeSql(type)})`;

/** The condition under which a value would not be read back as it is. */
function losing(value: SourceText, from: DataType, type: string): SourceText | undefined {
  const to = dataTypeOf(type);
  if (type === "uuid") return sql`NOT ${value} RLIKE ${text(UUID)}`;
  if (kindOf(type) === "fixed") return sql`length(${value}) != ${sizesOf(type)[0]}`;
  if (sameType(from, to) || (to.kind !== "date" && (!isNumeric(to) || alwaysFits(from, to)))) return undefined;
  const differs = (stored: SourceText): SourceText => sql`${cast(stored, from)} IS DISTINCT FROM ${value}`;
  const stored = cast(value, to);
  // 0.1 as a double is not exactly a float, but a float column gives it back as 0.1.
  return from.kind === "double" && to.kind === "float"
    ? sql`${differs(stored)} AND ${differs(sql`string(${stored})`)}`
    : differs(stored);
}

function converted(value: SourceText, from: DataType, { type }: NestedField, path: string, label: string): SourceText {
  const to = dataTypeOf(type);
  if (from.kind === "void") return sql`CAST(NULL AS ${typeSql(to)})`;
  if (typeof type === "string") {
    const loses = losing(value, from, type);
    const stored = sameType(from, to) ? value : cast(value, to);
    const wanted = /uuid|fixed/.test(type) ? type : typeName(to);
    const message = sql`${text(`column "${path}" of ${label} is ${wanted}, and cannot hold `)}, string(${value})`;
    return loses ? sql`CASE WHEN ${loses} THEN ${raise("lossy-write", message)} ELSE ${stored} END` : stored;
  }
  const depth = path.split(".").length;
  const [item, key] = [ident(`firn#item${depth}`), ident(`firn#key${depth}`)];
  const children = childrenOf(type);
  const reach = ({ name }: Field): SourceText =>
    type.type === "struct" ? sql`${value}.${ident(name)}` : name === "key" ? key : item;
  const members = children.map((child) => memberOf(partsOf(from), child, reach, label, `${path}.`));
  const [first, second] = members as [SourceText, SourceText];
  if (type.type === "list") return sql`transform(${value}, ${item} -> ${first})`;
  if (type.type === "map")
    return sql`transform_values(transform_keys(${value}, (${key}, ${item}) -> ${first}), (${key}, ${item}) -> ${second})`;
  const named = children.map(({ name }, index) => sql`${text(name)}, ${members[index] as SourceText}`);
  return sql`CASE WHEN ${value} IS NOT NULL THEN named_struct(${joined(named)}) END`;
}

/** `value` as the table's field holds it. The SQL fails on a value that would change, and on a forbidden null. */
export function conformValue(
  value: SourceText,
  from: DataType,
  field: NestedField,
  label: string,
  path = field.name,
): SourceText {
  const stored = converted(value, from, field, path, label);
  const message = text(`column "${path}" of ${label} is required, but a row has no value for it`);
  return field.required
    ? sql`CASE WHEN ${value} IS NULL THEN ${raise("null-value", message)} ELSE ${stored} END`
    : stored;
}

/** The one of `parts` that has the field's name, or else null, as the field holds it. */
export function memberOf(
  parts: readonly Field[],
  field: NestedField,
  reach: (part: Field) => SourceText,
  label: string,
  prefix = "",
): SourceText {
  const part = fieldNamed(parts, field.name);
  return conformValue(part ? reach(part) : sql`NULL`, part?.type ?? VOID, field, label, prefix + field.name);
}
