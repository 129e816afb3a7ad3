import type { DataType, Field } from "../../data/types.js";
import { duckdbType, quoteText } from "../duckdb-text.js";
import type { Sql } from "../expressions/expr.js";

// DuckDB's JSON reader is fast, but converts what Spark rejects. It gets the rows whose shape proves that they agree.

const GAP = "[ \\t\\r\\n]*";
const TEXT = String.raw`"(?:[^"\\\x00-\x1f]|\\["\\/bfnrtu])*"`;
const NUMBER = String.raw`(?:0|-?[1-9]\d{0,14}|-?(?:0|[1-9]\d*)\.\d+(?:[eE][+-]?\d\d?)?)`;
const DAY = String.raw`[1-9]\d{3}-(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)`;
const whole = (digits: number): string => String.raw`0|-?[1-9]\d{0,${digits - 1}}`;

const SIMPLE: Partial<Record<DataType["kind"], string>> = {
  string: TEXT,
  boolean: "true|false",
  tinyint: whole(2),
  smallint: whole(4),
  int: whole(9),
  bigint: whole(18),
  double: NUMBER,
  date: `"${DAY}"`,
  timestamp: String.raw`"${DAY}[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?(?:Z|[+-]0\d:[0-5]\d)"`,
};

/** What DuckDB takes for JSON and Spark does not: a comma before a closing bracket, and NaN and the infinities. */
export const NOT_STANDARD = quoteText(String.raw`,\s*[\]}]|(?:^|[:,\[])\s*-?(?i:nan|inf)`);

function isPlain(type: DataType): boolean {
  if (type.kind === "array") return isPlain(type.element);
  return type.kind === "struct"
    ? type.fields.every((field) => /^[\w -]+$/.test(field.name) && isPlain(field.type))
    : type.kind in SIMPLE;
}

/** Commas are optional here: DuckDB's reader rejects a missing one. */
const member = (name: string, value: string): string => `"${name}"${GAP}:${GAP}${value}${GAP},?${GAP}`;
const known = ({ name, type }: Field): string => member(name, shapeOf(type));

/** Inner objects must keep the schema's order, which rules out repeated keys. */
function shapeOf(type: DataType): string {
  if (type.kind === "array") return `(?:null|\\[${GAP}(?:${shapeOf(type.element)}${GAP},?${GAP})*\\])`;
  if (type.kind === "struct")
    return `(?:null|\\{${GAP}${type.fields.map((field) => `(?:${known(field)})?`).join("")}\\})`;
  return `(?:null|${SIMPLE[type.kind]})`;
}

/** Matches any name but these. */
function otherThan(names: readonly string[]): string {
  const initials = [...new Set(names.filter(Boolean).map((name) => name.charAt(0)))];
  const branches = initials.map(
    (first) => first + otherThan(names.filter((name) => name.startsWith(first)).map((name) => name.slice(1))),
  );
  const unlike = `[^"\\\\\\x00-\\x1f${initials.join("").replace("-", "\\-")}][^"\\\\\\x00-\\x1f]*`;
  return `(?:${[unlike, ...branches].join("|")})${names.includes("") ? "" : "?"}`;
}

/** The structure that DuckDB's `json_transform` takes. */
export function structureOf(type: DataType): string {
  if (type.kind === "array") return `[${structureOf(type.element)}]`;
  if (type.kind !== "struct") return JSON.stringify(duckdbType(type));
  return `{${type.fields.map((field) => `${JSON.stringify(field.name)}:${structureOf(field.type)}`)}}`;
}

/** SQL for the value of a well-shaped document, and null for any other. Undefined if the type allows no such SQL. */
export function nativeFromJson(text: Sql, type: DataType): string | undefined {
  if (!isPlain(type)) return undefined;
  const value = `json_transform(${text}, ${quoteText(structureOf(type))})`;
  const when = (shape: string, result: string): string =>
    `WHEN regexp_full_match(${text}, ${quoteText(GAP + shape + GAP)}) THEN try(${result})`;
  const cases = [`WHEN regexp_matches(${text}, ${NOT_STANDARD}) THEN NULL`, when(shapeOf(type), value)];
  if (type.kind === "struct") {
    const unknown = member(otherThan(type.fields.map(({ name }) => name)), `(?:${TEXT}|[\\w.+-]+)`);
    const once = `list_unique(json_keys(${text})) = len(json_keys(${text}))`;
    cases.push(
      when(`\\{${GAP}(?:${[...type.fields.map(known), unknown].join("|")})*\\}`, `CASE WHEN ${once} THEN ${value} END`),
    );
  }
  return `CASE ${cases.join(" ")} END`;
}
