import type { DataType } from "../../data/types.js";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { generatedText } from "../../diagnostics/source-text.js";
import type { SqlSettings } from "../contract.js";
import { constantText } from "../expressions/constants.js";
import { type Expr, mismatch } from "../expressions/expr.js";
import { isZone } from "../expressions/time-text.js";
import { Parser } from "../syntax/parser.js";
import { parseDataType, parseFields } from "../syntax/types.js";
import { LIBERTIES, type Liberty } from "./json-tree.js";

/** The options of a JSON or CSV function, by their names in lower case. `timezone` is always among them. */
export type DocumentOptions = Readonly<Record<string, string | undefined>> & { readonly timezone: string };

const COMMON = "timeZone dateFormat timestampFormat timestampNTZFormat";

/** Refuses an option that is not among the `known` words, since ignoring it might change the answer. */
export function documentOptions(map: Expr | undefined, known: string, settings: SqlSettings): DocumentOptions {
  if (map && map.call?.name !== "map") throw mismatch("the options must be written as map('name', 'value', …)");
  const texts = map?.call?.args.map((part) => constantText(part, "an option") ?? "") ?? [];
  const allowed = `${COMMON} ${known}`.split(" ");
  const options = { timezone: settings.timeZone };
  for (const [index, name] of texts.entries()) {
    if (index % 2 === 1) continue;
    if (!allowed.some((word) => word.toLowerCase() === name.toLowerCase())) {
      throw unsupported(`the option ${name} of this function`, { hint: `it takes ${allowed.join(", ")}` });
    }
    Object.assign(options, { [name.toLowerCase()]: texts[index + 1] });
  }
  if (!isZone(options.timezone)) throw invalid("bad-option", `"${options.timezone}" is not a time zone`);
  return options;
}

export function isOn(options: DocumentOptions, name: string, otherwise = false): boolean {
  const value = options[name.toLowerCase()] ?? String(otherwise);
  if (!/^(true|false)$/i.test(value)) throw invalid("bad-option", `${name} must be true or false, not "${value}"`);
  return value.toLowerCase() === "true";
}

export function libertiesOf(options: DocumentOptions): Liberty[] {
  return LIBERTIES.filter((name) =>
    isOn(options, `allow${name}`, name === "SingleQuotes" || name === "NonNumericNumbers"),
  );
}

interface JsonType {
  readonly type: string;
  readonly fields?: readonly { readonly name: string; readonly type: JsonType | string }[];
  readonly elementType?: JsonType | string;
  readonly keyType?: JsonType | string;
  readonly valueType?: JsonType | string;
}

function parsed(text: string, rule: (parser: Parser) => DataType): DataType {
  return new Parser(generatedText(text), "spark").whole(rule);
}

function fromJson(given: JsonType | string = ""): DataType {
  if (typeof given === "string") return parsed(given, parseDataType);
  if (given.type === "array") return { kind: "array", element: fromJson(given.elementType) };
  if (given.type === "map") return { kind: "map", key: fromJson(given.keyType), value: fromJson(given.valueType) };
  return { kind: "struct", fields: (given.fields ?? []).map(({ name, type }) => ({ name, type: fromJson(type) })) };
}

/** A list of columns, a type, or Spark's JSON for a type. */
export function schemaOf(schema: Expr): DataType {
  const text = constantText(schema, "a schema") ?? "";
  if (/^\s*(array|map|struct)\s*</i.test(text)) return parsed(text, parseDataType);
  if (!/^\s*\{/.test(text)) return parsed(text, (parser) => ({ kind: "struct", fields: parseFields(parser) }));
  try {
    return fromJson(JSON.parse(text) as JsonType);
  } catch (cause) {
    throw invalid("bad-argument", "the schema is not Spark's JSON for a type", {
      cause,
      hint: "write it as 'id int, tag string'",
    });
  }
}
