import { type DataType, INT, isIntegral, SMALLINT, STRING } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { parseJsonPath, textAtPath } from "../../dialect/documents/json-path.js";
import { type Json, JsonNumber, JsonObject, jsonText, parseJson } from "../../dialect/documents/json-tree.js";
import { libertiesOf } from "../../dialect/documents/options.js";
import type { ReadingPlan } from "../../dialect/documents/reading.js";
import type { ColumnFunction } from "../registry.js";
import {
  documentReader,
  type Outcome,
  type Packed,
  packedDecimal,
  packedFloating,
  packedInteger,
  packedTime,
} from "./documents.js";
import { badArgument, remembered, rowFunction, wellFormed } from "./row-function.js";

const BASE64 = /^\s*(?:[A-Za-z\d+/]{4}\s*)*(?:[A-Za-z\d+/]{2}==|[A-Za-z\d+/]{3}=)?\s*$/;

function asText(value: Json): string {
  return typeof value === "string" ? wellFormed(value) : jsonText(value);
}

function fromNumber(number: JsonNumber, type: DataType): string | undefined {
  if (type.kind === "float" || type.kind === "double")
    return packedFloating(number.isWhole ? number.value + 0 : number.value, type);
  if (type.kind === "decimal") return packedDecimal(number.text, type);
  if (!number.isWhole) return undefined;
  if (type.kind === "timestamp") return packedInteger(`${number.text}000000`, { kind: "bigint" });
  // Jackson takes a byte with or without a sign.
  if (type.kind === "tinyint" && number.value > 127)
    return number.value < 256 ? packedInteger(`${number.value - 256}`, SMALLINT) : undefined;
  return isIntegral(type) ? packedInteger(number.text, type) : undefined;
}

function fromString(text: string, type: DataType, plan: ReadingPlan): string | undefined {
  switch (type.kind) {
    case "float":
    case "double":
      return /^(NaN|[+-]INF|[+-]?Infinity)$/.test(text) && libertiesOf(plan.options).includes("NonNumericNumbers")
        ? packedFloating(new JsonNumber(text).value, type)
        : undefined;
    case "decimal":
      return packedDecimal(text, type);
    case "binary":
      return BASE64.test(text) ? text.replace(/\s/g, "") : undefined;
    case "date":
      // Spark 1.5 wrote a date as its number of days.
      return packedTime(text, type, plan) ?? (plan.options.dateformat ? undefined : packedInteger(text, INT));
    case "timestamp":
    case "timestamp_ntz":
      return packedTime(text, type, plan);
    default:
      return undefined;
  }
}

function jsonReader(plan: ReadingPlan): (text: string) => Outcome {
  const allowed = libertiesOf(plan.options);
  let malformed = false;
  let unreadable = false;

  /** A struct survives a member that does not fit. An array or a map does not. */
  function packed(value: Json, type: DataType): Packed | undefined {
    if (value === null) return null;
    if (type.kind === "string") return asText(value);
    // Base64 that stops one character into a group stops Jackson itself.
    if (type.kind === "binary" && typeof value === "string") unreadable ||= /^(?:\w{4})*\w$/.test(value);
    if (typeof value === "string") return fromString(value, type, plan);
    if (typeof value === "boolean") return type.kind === "boolean" ? String(value) : undefined;
    if (value instanceof JsonNumber) return fromNumber(value, type);
    if (Array.isArray(value))
      return type.kind === "array" ? whole(value.map((item) => packed(item, type.element))) : undefined;
    if (type.kind === "map") return entries(value, type.value);
    if (type.kind !== "struct") return undefined;
    const row: Record<number, Packed> = {};
    for (const [name, item] of value.members) {
      const place = type.fields.findIndex((field) => field.name === name);
      const field = type === plan.type && place === plan.corrupt ? undefined : type.fields[place];
      const result = field && packed(item, field.type);
      if (result !== undefined) row[place] = result;
      else if (field) malformed = true;
    }
    return row;
  }

  function entries({ members }: JsonObject, type: DataType): Packed | undefined {
    const values = whole(members.map(([, item]) => packed(item, type)));
    if (values && new Map(members).size < members.length)
      throw unsupported("reading a JSON object with a repeated key as a map");
    return values?.map((item, index) => ({ 0: wellFormed(members[index]?.[0] ?? ""), 1: item }));
  }

  return (text) => {
    if (/^[ \t\r\n]*$/.test(text)) return { value: null, malformed: false };
    malformed = false;
    unreadable = false;
    const { type } = plan;
    const document = parseJson(text, allowed);
    const isLoneRow = document instanceof JsonObject && type.kind === "array" && type.element.kind === "struct";
    const value =
      document === undefined || document === null ? undefined : packed(isLoneRow ? [document] : document, type);
    return value === undefined || unreadable
      ? { value: type.kind === "struct" ? {} : null, malformed: true }
      : { value, malformed };
  };
}

function whole(items: readonly (Packed | undefined)[]): Packed[] | undefined {
  return items.includes(undefined) ? undefined : (items as Packed[]);
}

const paths = remembered(parseJsonPath);
const lenient = (text: string): Json | undefined => parseJson(text, ["SingleQuotes", "UnquotedControlChars"]);
const membersOf = (value: Json | undefined): JsonObject["members"] | undefined =>
  value instanceof JsonObject ? value.members : undefined;

export const functions: Record<string, ColumnFunction> = {
  firn_from_json: documentReader("JSON", jsonReader),
  firn_json_at_path: rowFunction([STRING, STRING], STRING, (text: string, path: string) => {
    const [document, steps] = [lenient(text), paths(path)];
    const found = document !== undefined && steps ? textAtPath(document, steps) : null;
    return found && wellFormed(found) !== found ? null : found;
  }),
  firn_json_scalar: rowFunction([STRING, STRING], STRING, (text: string, path: string) => {
    const steps = paths(path.replace(/\["([^"']*)"\]/g, "['$1']"));
    if (!steps || steps.includes(null))
      throw badArgument(`"${path}" is not a JSON path`, 'write it as $.name[0]["other name"]');
    const child = (value: Json | undefined, step: unknown): Json | undefined =>
      Array.isArray(value) ? value[Number(step)] : membersOf(value)?.find(([name]) => name === String(step))?.[1];
    const found = steps.reduce(child, parseJson(text, []));
    return found instanceof JsonNumber
      ? found.text
      : typeof found === "object" || found === undefined
        ? null
        : asText(found);
  }),
  firn_json_member: rowFunction([STRING, STRING], STRING, (text: string, key: string) => {
    const found = membersOf(lenient(text))?.findLast(([name, value]) => name === key && value !== null);
    return found ? asText(found[1]) : null;
  }),
  firn_json_length: rowFunction([STRING], INT, (text: string) => {
    const document = lenient(text);
    return Array.isArray(document) ? document.length : null;
  }),
  firn_json_keys: rowFunction(
    [STRING],
    { kind: "array", element: STRING },
    (text: string) => membersOf(lenient(text))?.map(([name]) => wellFormed(name)) ?? null,
  ),
};
