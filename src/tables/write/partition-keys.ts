import type { Scalar } from "../../data/values.js";
import { failure } from "../../diagnostics/errors.js";
import { slot } from "../../dialect/duckdb-text.js";
import type { PartitionSlot } from "../spec/partitions.js";
import { childrenOf, type FieldPath, type IcebergType, kindOf, type Schema, sizesOf } from "../spec/schema.js";
import { storedNumberSql } from "../spec/transforms.js";
import { parseValue } from "../spec/value-text.js";

// DuckDB reports a written file's partition only as text, and also uses that text as a folder's name. So each
// partition value becomes a key whose text is short, harmless and exact.

/** Stands for all values that are too long for a folder's name. Their rows are split up in a second pass. */
export const OVERLONG = "overlong";
const LONGEST_KEY = 160;
const NULL_KEY = "__HIVE_DEFAULT_PARTITION__";

/** A field's value in a row whose columns are `c0`, `c1`, …. */
export function sourceSql(schema: Schema, { path }: FieldPath): string {
  let parent: IcebergType = schema;
  return path.reduce((value, field) => {
    const index = childrenOf(parent).findIndex(({ id }) => id === field.id);
    parent = field.type;
    return value ? `struct_extract_at(${value}, ${index + 1})` : slot(index);
  }, "");
}

function isBytes(type: string): boolean {
  return ["string", "binary", "fixed"].includes(kindOf(type));
}

export function keySql(schema: Schema, { type, derived, field }: PartitionSlot, { short }: { short: boolean }): string {
  if (!derived || field.transform === "void") return "NULL::INTEGER";
  const value = derived.transform.sql(sourceSql(schema, derived.source), derived.sourceType);
  // As numbers, 0.0 and -0.0 would share a partition.
  if (type === "float" || type === "double") return `${value}::VARCHAR`;
  if (!isBytes(type)) return storedNumberSql(value, type);
  const key = `'x' || hex(${value})`;
  return short ? `CASE WHEN strlen(${key}) > ${LONGEST_KEY} THEN '${OVERLONG}' ELSE ${key} END` : key;
}

export function valueOfKey({ type, field }: PartitionSlot, key: string | null): Scalar | null {
  if (key === null || key === NULL_KEY) return null;
  if (isBytes(type))
    return type === "string" ? Buffer.from(key.slice(1), "hex").toString() : Buffer.from(key.slice(1), "hex");
  const value = parseValue(type === "date" ? "int" : type.startsWith("time") ? "long" : type, key);
  if (value === undefined) throw new Error(`"${key}" is no value for the partition field "${field.name}"`);
  // Truncating a negative decimal can give it another digit, for which a manifest has no room.
  if (kindOf(type) === "decimal" && -(value as bigint) >= 10n ** BigInt(sizesOf(type)[0])) {
    throw failure("bad-partition", `the partition "${field.name}" is a ${type}, and cannot hold ${key}`, {
      hint: "give the column a greater precision",
    });
  }
  return value;
}
