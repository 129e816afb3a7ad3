import { someType } from "../../data/some-type.js";
import { type DataType, INT, isFloating, isNested, isNumeric, STRING } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import type { SqlSettings } from "../contract.js";
import { parseJsonPath } from "../documents/json-path.js";
import { jsonSchemaText } from "../documents/json-schema.js";
import { NOT_STANDARD, nativeFromJson } from "../documents/json-shape.js";
import { LIBERTIES, parseJson } from "../documents/json-tree.js";
import { type DocumentOptions, documentOptions, isOn, libertiesOf, schemaOf } from "../documents/options.js";
import { READING_OPTIONS, readDocument, readingPlan } from "../documents/reading.js";
import { documentText } from "../documents/writing.js";
import { flagOf } from "./arrays.js";
import {
  bound,
  constantText,
  type Expr,
  entriesOf,
  expr,
  fieldsOf,
  generator,
  mapElements,
  memberAt,
  membersOf,
  mismatch,
  quoteText,
  scalar,
  textLiteral,
  topic,
  typeList,
} from "./kit.js";
import { arrayType, unlessNull } from "./lists.js";

const SYNTAX_OPTIONS = LIBERTIES.map((name) => `allow${name}`).join(" ");

/** Spark names a map's key by the text of what it holds inside: a date's days, a struct's members. */
function keyText(key: Expr, settings: SqlSettings): string {
  const { type } = key;
  if (type.kind === "date") return `CAST(${key} - DATE '1970-01-01' AS VARCHAR)`;
  if (type.kind === "timestamp" || type.kind === "timestamp_ntz") return `CAST(epoch_us(${key}) AS VARCHAR)`;
  if (type.kind === "struct")
    return `'[' || concat_ws(',', ${membersOf(key).map((member) => `coalesce(${keyText(member, settings)}, 'null')`)}) || ']'`;
  if (isNested(type) || /binary|interval|time/.test(type.kind))
    throw unsupported(`to_json of a map with keys of ${typeList([key])}`);
  return documentText(key, { timezone: "UTC" }, settings).sql;
}

/** Null for a null. It repeats `value`. */
export function toJson(value: Expr, options: DocumentOptions, settings: SqlSettings): Expr {
  const { type } = value;
  const json = (sql: string): Expr => expr(`(${sql})`, STRING);
  const quoted = (text: Expr | string): string => `CAST(to_json(${text}) AS VARCHAR)`;
  const orNull = (item: Expr): Expr => json(`coalesce(${toJson(item, options, settings)}, 'null')`);
  const around = (open: string, items: string, close: string): Expr =>
    unlessNull([value], json(`'${open}' || coalesce(${items}, '') || '${close}'`));
  const joined = (items: Expr): string => `list_aggregate(${items}, 'string_agg', ',')`;
  if (type.kind === "array") return around("[", joined(mapElements(value, orNull)), "]");
  if (type.kind === "map") {
    const pair = (entry: Expr): Expr =>
      json(`${quoted(keyText(memberAt(entry, 0), settings))} || ':' || ${orNull(memberAt(entry, 1))}`);
    return around("{", joined(mapElements(entriesOf(value), pair)), "}");
  }
  if (type.kind === "struct") {
    const skipsNulls = isOn(
      options,
      "ignoreNullFields",
      flagOf(settings, "spark.sql.jsonGenerator.ignoreNullFields", true),
    );
    const members = membersOf(value).map(
      (member, index) =>
        `${quoteText(`${JSON.stringify(fieldsOf(type)[index]?.name)}:`)} || ${skipsNulls ? toJson(member, options, settings) : orNull(member)}`,
    );
    return around("{", `concat_ws(',', ${members.join(", ")})`, "}");
  }
  if (type.kind === "binary") return json(quoted(`base64(${value})`));
  const text = documentText(value, options, settings);
  if (isFloating(type)) return json(`CASE WHEN isfinite(${value}) THEN ${text} ELSE ${quoted(text)} END`);
  return isNumeric(type) || type.kind === "boolean" ? text : json(quoted(text));
}

/** DuckDB finds texts, booleans and integers in standard JSON as Spark does. All else goes to JavaScript. */
function textAt(text: Expr, path: Expr): string {
  const exact = `firn_json_at_path(${text}, ${path})`;
  const steps = typeof path.value === "string" ? parseJsonPath(path.value) : undefined;
  if (!steps?.length || steps.some((step) => step === null || !/^[\w -]+$/.test(`${step}`))) return exact;
  const native = quoteText(`$${steps.map((step) => (typeof step === "number" ? `[${step}]` : `."${step}"`)).join("")}`);
  // A key that occurs twice may be followed a second time.
  const keys = steps.filter((step) => typeof step === "string").map((key) => `"${key}".*"${key}"`);
  const isAbsent = `NOT regexp_matches(${text}, ${quoteText(`(?s)\\\\u|${keys.join("|") || "^$"}`)})`;
  const found = expr(`try(coalesce(CAST(json_extract(${text}, ${native}) AS VARCHAR), ''))`, STRING);
  const read = bound([found], (json) => {
    const cases = [
      `WHEN regexp_full_match(${json}, '"[^\\\\]*"') THEN ${json}[2:-2]`,
      `WHEN regexp_full_match(${json}, 'true|false|0|-?[1-9]\\d*') THEN ${json}`,
      `WHEN ${typeof steps.at(-1) === "string" ? `${json} IN ('', 'null')` : `${json} = ''`} AND ${isAbsent} THEN NULL`,
    ];
    return expr(`CASE ${cases.join(" ")} ELSE ${exact} END`, STRING);
  });
  return `CASE WHEN regexp_matches(${text}, ${NOT_STANDARD}) THEN ${exact} ELSE ${read} END`;
}

function checkJsonSchema(type: DataType): void {
  if (!isNested(type)) throw mismatch("the schema of from_json must be a struct, an array or a map");
  if (someType(type, (part) => part.kind === "map" && part.key.kind !== "string"))
    throw mismatch("the keys of a map in JSON must be strings");
}

export const firstOnly = (labels: readonly string[], { name }: { name: string }): string => `${name}(${labels[0]})`;

export const json = topic("json", [
  scalar({
    name: "from_json",
    signature: "from_json(text, schema[, options])",
    args: ["string", "string", "map?"],
    label: (labels, call) =>
      /^\s*(map\s*<|\{\s*"(type"\s*:\s*"map|keyType)")/i.test(labels[1] ?? "") ? "entries" : firstOnly(labels, call),
    emit: ([text, schema, given], { settings }) => {
      const type = schemaOf(schema);
      checkJsonSchema(type);
      const options = documentOptions(given, `${READING_OPTIONS} ${SYNTAX_OPTIONS}`, settings);
      const plan = readingPlan(type, options, settings);
      const exact = readDocument("firn_from_json", text, plan);
      const native =
        options.dateformat || options.timestampformat || plan.corrupt >= 0 ? undefined : nativeFromJson(text, type);
      return native ? expr(`coalesce(${native}, ${exact})`, type) : exact;
    },
  }),
  scalar({
    name: "to_json",
    signature: "to_json(value[, options])",
    args: ["struct|array|map", "map?"],
    label: firstOnly,
    emit: ([value, options], { settings }) =>
      toJson(value, documentOptions(options, "ignoreNullFields", settings), settings),
  }),
  scalar({
    name: "schema_of_json",
    signature: "schema_of_json(text[, options])",
    args: ["string", "map?"],
    label: firstOnly,
    emit: ([text, given], { settings }) => {
      const options = documentOptions(given, `primitivesAsString ${SYNTAX_OPTIONS}`, settings);
      const document = parseJson(
        constantText(text, "a JSON text")?.trim().replace(/^$/, "null") ?? "",
        libertiesOf(options),
      );
      if (document === undefined) throw invalid("bad-argument", "the argument of schema_of_json is not JSON");
      return textLiteral(jsonSchemaText(document, isOn(options, "primitivesAsString")));
    },
  }),
  scalar({
    name: "get_json_object",
    signature: "get_json_object(text, path)",
    args: ["string", "string"],
    returns: STRING,
    emit: ([text, path]) => textAt(text, path),
  }),
  generator({
    name: "json_tuple",
    signature: "json_tuple(text, key, …)",
    args: ["string", "string"],
    rest: "string",
    emit: ([text, ...keys]) =>
      keys.map((key, index) => ({ name: `c${index}`, type: STRING, list: `[firn_json_member(${text}, ${key})]` })),
  }),
  scalar({
    name: "json_array_length",
    signature: "json_array_length(text)",
    args: ["string"],
    returns: INT,
    emit: ([text]) => `firn_json_length(${text})`,
  }),
  scalar({
    name: "json_object_keys",
    signature: "json_object_keys(text)",
    args: ["string"],
    returns: arrayType(STRING),
    emit: ([text]) => `firn_json_keys(${text})`,
  }),
]);
