import { isLosslessNumber, stringify } from "lossless-json";
import { someType } from "../../data/some-type.js";
import { type DataType, type Field, STRING } from "../../data/types.js";
import type { Database } from "../../database/database.js";
import { SAFE_DIGITS } from "../text/digits.js";
import { parseRecord, specialIn } from "./infer.js";

/** A parsed value with plain keys again, and with the numbers that `type` reads as text or decimals in quotes. */
function quoteNumbers(value: unknown, type: DataType | undefined): unknown {
  if (isLosslessNumber(value)) return type?.kind === "decimal" || type?.kind === "string" ? value.value : value;
  if (typeof value !== "object" || value === null) return value;
  const special = specialIn(value);
  if (special) return special;
  if (type?.kind === "string") return stringify(quoteNumbers(value, undefined));
  if (Array.isArray(value))
    return value.map((item) => quoteNumbers(item, type?.kind === "array" ? type.element : undefined));
  const typeOf = (key: string): DataType | undefined =>
    type?.kind === "map"
      ? type.value
      : type?.kind === "struct"
        ? type.fields.find(({ name }) => name === key)?.type
        : undefined;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key.slice(1), quoteNumbers(item, typeOf(key.slice(1)))]),
  );
}

/**
 * DuckDB parses every JSON fraction as a double. Where the schema wants more digits than that holds, this gives an
 * expression for the column `json` in which the records with such numbers have them quoted.
 */
export async function exactRecord(columns: readonly Field[], asText: boolean, database: Database): Promise<string> {
  const root: DataType = { kind: "struct", fields: columns };
  if (!asText && !someType(root, (type) => type.kind === "decimal" && type.precision > SAFE_DIGITS && type.scale > 0))
    return "json";
  const name = database.freshName("exact_numbers");
  await database.register(name.slice(1, -1), {
    parameters: [STRING],
    returns: STRING,
    apply: ([records = []]) =>
      records.map((json) =>
        json === null ? null : (stringify(quoteNumbers(parseRecord(String(json)), root)) ?? null),
      ),
  });
  const long = `regexp_matches(json, '[:,\\[]\\s*-?([\\d.]{${SAFE_DIGITS + 2}}|[\\d.]+[eE][+-]?\\d{3})')`;
  return `CASE WHEN ${long} THEN ${name}(json::VARCHAR) ELSE json::VARCHAR END`;
}
