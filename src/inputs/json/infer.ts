import { isLosslessNumber, parse } from "lossless-json";
import { MAX_COLUMNS, MAX_NESTING, overLimit } from "../../data/limits.js";
import * as types from "../../data/types.js";
import { failure } from "../../diagnostics/errors.js";
import { quoteText } from "../../dialect/duckdb-text.js";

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
  /** A number that no double comes close enough to. */
  beyondDouble?: boolean;
}

const [SAFE_DIGITS, BIGINT_DIGITS, MAX_PRECISION] = [15, 20, 38];
const LONG_INTEGER = String.raw`(?:"[^"]*"\s*:|[\[,])\s*-?\d{${SAFE_DIGITS + 1},}`;
const DOUBLE_DIGITS = 17;
const LONG_FRACTIONS = Array.from(
  { length: DOUBLE_DIGITS },
  (_, index) => String.raw`[1-9]\d{${index}}\.\d{${DOUBLE_DIGITS - index - 1},}[1-9]`,
);
/** The start of a fraction with more digits than a double is ever written with, or with an exponent out of its range. */
const BEYOND_DOUBLE = String.raw`-?(?:${LONG_FRACTIONS.join("|")}|0\.0*[1-9]\d{${DOUBLE_DIGITS - 1},}[1-9]|\d{${DOUBLE_DIGITS},}(?:[1-9]0*[.eE]|\d\.0*[1-9])|[\d.]+[eE](?:\+?309|[+-]?(?:3[1-9]\d|[4-9]\d\d|[1-9]\d{3})))`;
const IS_BEYOND_DOUBLE = new RegExp(`^${BEYOND_DOUBLE}`);
/** A DuckDB expression: whether the record `json` may hold such a number. */
export const HAS_BEYOND_DOUBLE = `regexp_matches(json, '[:,\\[]\\s*${BEYOND_DOUBLE}')`;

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
  `CASE WHEN ${HAS_BEYOND_DOUBLE} THEN regexp_replace(regexp_replace(json, '([:,\\[])\\s*${BEYOND_DOUBLE}', '\\1#', 'g'),
     '("(?:[^"\\\\]|\\\\.)*"\\s*:)|"(?:[^"\\\\]|\\\\.)*"|[-+.\\d]+', '\\1', 'g') END`,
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

export function observe(shape: Shape, value: unknown, file: string, depth = 0): void {
  if (depth > MAX_NESTING) throw overLimit(file, `a record nests more than ${MAX_NESTING} deep`);
  if (typeof value === "string") shape.text = true;
  else if (typeof value === "boolean") shape.boolean = true;
  else if (specialIn(value)) shape.fraction = true;
  else if (isLosslessNumber(value)) {
    shape.beyondDouble ||= IS_BEYOND_DOUBLE.test(value.value);
    if (/[.eE]/.test(value.value)) shape.fraction = true;
    else {
      shape.digits = Math.max(shape.digits ?? 0, value.value.replace("-", "").length);
      shape.beyondBigint ||=
        shape.digits > MAX_PRECISION || BigInt.asIntN(64, BigInt(value.value)) !== BigInt(value.value);
    }
  } else if (Array.isArray(value)) {
    shape.element ??= {};
    for (const item of value) observe(shape.element, item, file, depth + 1);
  } else if (value !== null) {
    shape.members ??= new Map();
    for (const [key, item] of Object.entries(value as object))
      observe(memberOf(shape.members, key.slice(1), file), item, file, depth + 1);
  }
}

export function isBeyondDouble({ beyondDouble, element, members }: Shape): boolean {
  const inner = [element ?? [], ...(members?.values() ?? [])].flat();
  return Boolean(beyondDouble) || inner.some(isBeyondDouble);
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

function numberType({ fraction, digits = 0, beyondBigint, beyondDouble }: Shape): types.DataType {
  if (fraction) return beyondDouble || digits > SAFE_DIGITS ? types.STRING : types.DOUBLE;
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
