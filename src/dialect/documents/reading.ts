import { someType } from "../../data/some-type.js";
import { type DataType, STRING, typeName } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import { quoteText } from "../duckdb-text.js";
import { bound, mapElements } from "../expressions/binding.js";
import { type Expr, expr, memberAt, structOf, typed } from "../expressions/expr.js";
import { policyOf } from "../time-patterns/index.js";
import { type Policy, readPattern } from "../time-patterns/pattern.js";
import { structureOf } from "./json-shape.js";
import type { DocumentOptions } from "./options.js";

// A column function has one result type. So one that reads documents gives JSON in a fixed form, which SQL unpacks:
// a struct is an object keyed by place, a map is a list of such pairs, and every simple value is a text.

/** What such a column function is told, as JSON. */
export interface ReadingPlan {
  readonly type: DataType;
  readonly options: DocumentOptions;
  readonly policy: Policy;
  readonly now: string;
  readonly failsFast: boolean;
  /** The place of the member that gets a malformed document's text, or -1. */
  readonly corrupt: number;
}

export const READING_OPTIONS = "mode columnNameOfCorruptRecord multiLine";

function packed(type: DataType): DataType {
  const byPlace = (types: readonly DataType[]): DataType => ({
    kind: "struct",
    fields: types.map((each, index) => ({ name: `${index}`, type: packed(each) })),
  });
  if (type.kind === "array") return { kind: "array", element: packed(type.element) };
  if (type.kind === "map") return { kind: "array", element: byPlace([type.key, type.value]) };
  return type.kind === "struct" ? byPlace(type.fields.map((field) => field.type)) : STRING;
}

function unpacked(value: Expr, type: DataType): Expr {
  const part = (index: number, to: DataType): Expr => mapElements(value, (pair) => unpacked(memberAt(pair, index), to));
  switch (type.kind) {
    case "array":
      return mapElements(value, (item) => unpacked(item, type.element));
    case "map":
      return expr(`map(${part(0, type.key)}, ${part(1, type.value)})`, type);
    case "struct": {
      const members = structOf(
        type.fields.map((field, index) => [field.name, unpacked(memberAt(value, index), field.type)]),
      );
      return expr(`CASE WHEN ${value} IS NOT NULL THEN ${members} END`, type);
    }
    case "binary":
      return expr(`from_base64(${value})`, type);
    case "date":
      return expr(`(DATE '1970-01-01' + CAST(${value} AS INTEGER))`, type);
    case "timestamp":
    case "timestamp_ntz":
      return expr(`make_timestamp${type.kind === "timestamp" ? "tz" : ""}(CAST(${value} AS BIGINT))`, type);
    default:
      return typed(value, type);
  }
}

export function readingPlan(type: DataType, options: DocumentOptions, settings: SqlSettings): ReadingPlan {
  if (someType(type, ({ kind }) => kind === "interval" || kind === "time"))
    throw unsupported(`reading ${typeName(type)} from a document`);
  const mode = options.mode?.toUpperCase() ?? "PERMISSIVE";
  if (mode !== "PERMISSIVE" && mode !== "FAILFAST")
    throw invalid("bad-option", `the mode must be PERMISSIVE or FAILFAST, not ${mode}`);
  const policy = policyOf(settings);
  const patterns = [options.dateformat, options.timestampformat, options.timestampntzformat];
  // Spark's readers then use a third parser, which is lenient.
  if (policy === "LEGACY" && someType(type, ({ kind }) => kind === "date" || kind === "timestamp")) {
    throw unsupported("reading dates from a document with the LEGACY timeParserPolicy", {
      hint: "read them as strings, and use to_timestamp",
    });
  }
  for (const pattern of patterns) readPattern(pattern ?? "", "CORRECTED", true);
  const column =
    options.columnnameofcorruptrecord ?? settings.conf.get("spark.sql.columnnameofcorruptrecord") ?? "_corrupt_record";
  const fields = type.kind === "struct" ? type.fields : [];
  const corrupt = fields.findIndex(({ name }) => name === column);
  if ((fields[corrupt]?.type ?? STRING).kind !== "string") throw invalid("bad-argument", `${column} must be a string`);
  return { type, options, policy, now: String(settings.now), failsFast: mode === "FAILFAST", corrupt };
}

/** The value that the column function `reader` finds in a text. */
export function readDocument(reader: string, text: Expr, plan: ReadingPlan): Expr {
  const form = packed(plan.type);
  const json = `${reader}(${text}, ${quoteText(JSON.stringify(plan))})`;
  return bound([expr(`json_transform(${json}, ${quoteText(structureOf(form))})`, form)], (value) =>
    unpacked(value, plan.type),
  );
}
