import { isLosslessNumber, parse } from "lossless-json";
import { MAX_COLUMNS, MAX_NESTING, overLimit } from "../../data/limits.js";
import * as types from "../../data/types.js";
import { failure } from "../../diagnostics/errors.js";
import { quoteText } from "../../dialect/duckdb-text.js";
import { isRendered, printsBack, printsBackSql, SAFE_DIGITS } from "../text/digits.js";

/** All that has been seen at one place in the records. */
export interface Shape {
  members?: Map<string, Shape>;
  element?: Shape;
  text?: boolean;
  boolean?: boolean;
  fraction?: boolean;
  /** The digits of the longest integer. */
  digits?: number;
  beyondBigint?: boolean;
  /** A fraction with an exponent, NaN or an infinity. */
  float?: boolean;
  /** A fraction that does not print back, and one that is not even rendered: see `digits.ts`. */
  inexact?: boolean;
  beyondDouble?: boolean;
  /** The most digits of a fraction, before and after its point. */
  whole?: number;
  scale?: number;
}

const [BIGINT_DIGITS, MAX_PRECISION] = [20, 38];
const LONG_INTEGER = String.raw`(?:"[^"]*"\s*:|[\[,])\s*-?\d{${SAFE_DIGITS + 1},}`;
const LONG_NUMBER = String.raw`'[:,\[]\s*(-?(?:[\d.]{${SAFE_DIGITS + 1},}(?:[eE][+-]?\d+)?|[\d.]+[eE][+-]?\d{3,}))'`;
/** A DuckDB expression: whether the record `json` may hold a fraction that a double does not print back. */
export const HAS_INEXACT = `CASE WHEN regexp_matches(json, ${LONG_NUMBER}) THEN list_bool_or(list_transform(
  regexp_extract_all(json, ${LONG_NUMBER}, 1), lambda number: regexp_matches(number, '[.eE]') AND NOT ${printsBackSql("number")})) ELSE false END`;

/**
 * DuckDB expressions that are equal for two records only if they tell the same about the schema, so that one record
 * of each kind is enough. `json_structure` does not tell how long an integer is, nor an empty object from a conflict.
 */
export const SHAPE_KEYS = [
  "json_structure(json)",
  "contains(json, '{}')",
  `CASE WHEN regexp_matches(json, '[^.\\d]\\d{${SAFE_DIGITS + 1}}') THEN
     list_sort(list_distinct(list_transform(regexp_extract_all(json, ${quoteText(LONG_INTEGER)}), lambda found:
       regexp_replace(found, '\\d', '0', 'g') || (TRY_CAST(regexp_extract(found, '-?\\d+$') AS BIGINT) IS NULL)))) END`,
];

const STRINGS_AND_WORDS = /"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|-?\b(?:nan|inf(?:inity)?)\b|,(?=\s*[\]}])/gi;
/** Keeps keys such as `__proto__` from meaning anything to JavaScript. */
const KEY_MARK = "$";

/** NaN or an infinity, as it is written. No object of a record has this key, which lacks the mark. */
export function specialIn(value: unknown): string | undefined {
  return (value as { special?: string } | null)?.special;
}

/** Parses what DuckDB takes for JSON, with numbers as they are written and `KEY_MARK` before each key. */
export function parseRecord(json: string, file = "the input"): unknown {
  const standard = json.replace(STRINGS_AND_WORDS, (token, colon) =>
    colon ? `"${KEY_MARK}${token.slice(1)}` : token[0] === '"' ? token : token === "," ? "" : `{"special":"${token}"}`,
  );
  try {
    return parse(standard, null, { onDuplicateKey: () => undefined });
  } catch (error) {
    throw error instanceof RangeError ? overLimit(file, `a record nests more than ${MAX_NESTING} deep`) : error;
  }
}

function observeNumber(shape: Shape, number: string): void {
  const [whole = "", fraction = ""] = number.replace("-", "").split(".");
  if (!/[.eE]/.test(number)) {
    shape.digits = Math.max(shape.digits ?? 0, whole.length);
    shape.beyondBigint ||= whole.length > MAX_PRECISION || BigInt.asIntN(64, BigInt(number)) !== BigInt(number);
    return;
  }
  shape.fraction = true;
  shape.float ||= /e/i.test(number);
  shape.whole = Math.max(shape.whole ?? 0, whole.length);
  shape.scale = Math.max(shape.scale ?? 0, fraction.length);
  if (printsBack(number)) return;
  shape.inexact = true;
  shape.beyondDouble ||= !isRendered(number);
}

export function observe(shape: Shape, value: unknown, file: string, depth = 0): void {
  if (depth > MAX_NESTING) throw overLimit(file, `a record nests more than ${MAX_NESTING} deep`);
  if (typeof value === "string") shape.text = true;
  else if (typeof value === "boolean") shape.boolean = true;
  else if (specialIn(value)) shape.fraction = shape.float = true;
  else if (isLosslessNumber(value)) {
    observeNumber(shape, value.value);
  } else if (Array.isArray(value)) {
    shape.element ??= {};
    for (const item of value) observe(shape.element, item, file, depth + 1);
  } else if (value !== null) {
    shape.members ??= new Map();
    for (const [key, item] of Object.entries(value as object))
      observe(memberOf(shape.members, key.slice(1), file), item, file, depth + 1);
  }
}

/** Whether some place has fractions that doubles may not serve. Their type then depends on every record. */
export function needsEveryRecord({ fraction, digits = 0, element, members }: Shape): boolean {
  const inner = [element ?? [], ...(members?.values() ?? [])].flat();
  return (fraction === true && digits > SAFE_DIGITS) || inner.some(needsEveryRecord);
}

export function memberOf<T extends object>(members: Map<string, Partial<T>>, name: string, file: string): Partial<T> {
  const member = members.get(name) ?? {};
  if (members.set(name, member).size <= MAX_COLUMNS) return member;
  throw overLimit(
    file,
    `an object has more than ${MAX_COLUMNS} different keys`,
    "give a schema that reads it as a map",
  );
}

export interface InferenceOptions {
  readonly primitivesAsString: boolean;
  readonly dropFieldIfAllNull: boolean;
}

function fractionType({ float, inexact, beyondDouble, digits = 0, whole = 0, scale = 0 }: Shape): types.DataType {
  if (digits <= SAFE_DIGITS && !(float ? beyondDouble : inexact)) return types.DOUBLE;
  const precision = Math.max(whole, digits) + scale;
  return float || precision > MAX_PRECISION ? types.STRING : types.decimalType(precision, scale);
}

function numberType(shape: Shape): types.DataType {
  const { fraction, digits = 0, beyondBigint } = shape;
  if (fraction) return fractionType(shape);
  if (!beyondBigint) return types.BIGINT;
  return digits > MAX_PRECISION ? types.STRING : types.decimalType(Math.max(digits, BIGINT_DIGITS), 0);
}

/** Undefined for what Spark leaves out: objects without members, and on request whatever is always null. */
function typeOf(shape: Shape, options: InferenceOptions): types.DataType | undefined {
  const numeric = shape.fraction || shape.digits;
  const kinds = [shape.members, shape.element, shape.text, shape.boolean, numeric].filter(Boolean).length;
  if (kinds === 0 && options.dropFieldIfAllNull) return undefined;
  if (kinds !== 1 || shape.text) return types.STRING;
  if (shape.element) {
    const element = typeOf(shape.element, options);
    return element && { kind: "array", element };
  }
  if (shape.members) {
    const fields = fieldsOf(shape, options);
    return fields.length > 0 ? { kind: "struct", fields } : undefined;
  }
  return options.primitivesAsString ? types.STRING : numeric ? numberType(shape) : types.BOOLEAN;
}

/** In Spark's order, which is that of the names' UTF-16 code units. */
export function sortedFields(fields: readonly types.Field[]): types.Field[] {
  const seen = new Map<string, string>();
  for (const { name } of fields) {
    const other = seen.get(name.toLowerCase());
    if (other !== undefined || name === "") {
      const what = name ? `the keys "${other}" and "${name}" differ only in letter case` : "a key is empty";
      throw failure("schema-mismatch", `no schema can be inferred: ${what}`, {
        hint: "give a schema that names the keys to read",
      });
    }
    seen.set(name.toLowerCase(), name);
  }
  return fields.toSorted((a, b) => (a.name < b.name ? -1 : 1));
}

export function fieldsOf({ members = new Map() }: Shape, options: InferenceOptions): types.Field[] {
  return sortedFields(
    [...members].flatMap(([name, member]) => {
      const type = typeOf(member, options);
      return type ? [{ name, type }] : [];
    }),
  );
}
