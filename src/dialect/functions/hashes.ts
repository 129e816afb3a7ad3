import { BIGINT, type DataType, INT, STRING, typeName } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import {
  coerce,
  type Expr,
  expr,
  intervalAmount,
  isDayTime,
  isYearMonth,
  lambda,
  membersOf,
  mismatch,
  type SqlFunction,
  scalar,
  topic,
  typed,
  unscaled,
} from "./kit.js";

const MOST_DIGITS_IN_A_LONG = 18;

/** The kind of primitive that Spark hashes a value as, and the value as that. */
function primitiveOf(value: Expr): [kind: string, sql: string] {
  const { type } = value;
  if (type.kind === "decimal" && type.precision > MOST_DIGITS_IN_A_LONG) return ["decimal", typed(value, STRING).sql];
  if (isYearMonth(type)) return ["int", typed(intervalAmount(value), INT).sql];
  if (isDayTime(type)) return ["long", intervalAmount(value)];
  switch (type.kind) {
    case "void":
    case "boolean":
    case "tinyint":
    case "smallint":
    case "int":
      return ["int", typed(value, INT).sql];
    case "date":
      return ["int", typed(`${value} - DATE '1970-01-01'`, INT).sql];
    case "bigint":
    case "decimal":
      return ["long", typed(unscaled(value), BIGINT).sql];
    case "timestamp":
    case "timestamp_ntz":
      return ["long", `epoch_us(${value})`];
    case "float":
    case "double":
      return [type.kind, value.sql];
    case "string":
    case "binary":
      return ["bytes", bytesOf(value)];
    default:
      throw type.kind === "map"
        ? mismatch("a map cannot be hashed", "hash its map_entries")
        : unsupported(`hashing ${typeName(type)}`);
  }
}

export function bytesOf(value: Expr): string {
  return value.type.kind === "string" ? `encode(${value})` : value.sql;
}

/** Each value is hashed with the hash so far as its seed. */
function chained(name: string, returns: DataType): SqlFunction {
  const fold = (seed: Expr, value: Expr): Expr => {
    const { type } = value;
    if (type.kind === "struct") return membersOf(value).reduce(fold, seed);
    if (type.kind !== "array") {
      const [kind, sql] = primitiveOf(value);
      return expr(`firn_${name}_${kind}(${sql}, ${seed})`, returns);
    }
    const step = lambda([BIGINT, BIGINT], (hash, index) =>
      typed(fold(typed(hash, returns), expr(`list_extract(${value}, ${index})`, type.element)), BIGINT),
    );
    return typed(`list_reduce(list_prepend(${typed(seed, BIGINT)}, range(1, len(${value}) + 1)), ${step})`, returns);
  };
  return scalar({
    name,
    signature: `${name}(a, …)`,
    args: ["any"],
    rest: "any",
    emit: (values) => values.reduce(fold, typed("42", returns)),
  });
}

/** DuckDB's digests take text as it is, which saves a copy. */
function digestible(value: Expr, settings: SqlSettings): Expr {
  return value.type.kind === "string" ? value : coerce(value, "binary", settings);
}

function digest(name: string, aliases: string[] = []): SqlFunction {
  return scalar({
    name,
    aliases,
    signature: `${name}(bytes)`,
    args: ["any"],
    returns: STRING,
    emit: ([value], { settings }) => `${name}(${digestible(value, settings)})`,
  });
}

export const hashes = topic("hash", [
  digest("md5"),
  digest("sha1", ["sha"]),
  scalar({
    name: "sha2",
    signature: "sha2(bytes, bits)",
    args: ["any", "int"],
    returns: STRING,
    emit: ([given, bits], { settings }) => {
      const value = digestible(given, settings);
      return bits.value === 256 || bits.value === 0 ? `sha256(${value})` : `firn_sha2(${bytesOf(value)}, ${bits})`;
    },
  }),
  scalar({
    name: "crc32",
    signature: "crc32(bytes)",
    args: ["binary"],
    returns: BIGINT,
    emit: ([bytes]) => `firn_crc32(${bytes})`,
  }),
  chained("hash", INT),
  chained("xxhash64", BIGINT),
]);
