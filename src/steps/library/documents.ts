import { parse } from "lossless-json";
import { Fraction, isRecord, looseJson } from "../../data/loose-values.js";
import { messageOf } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { javaFloatingText } from "../../dialect/expressions/number-text.js";
import { ident, joined, text as quoted, sql } from "../../dialect/spark-text.js";
import type { Host } from "./host.js";
import {
  anything,
  argumentValue,
  badArgument,
  converted,
  defineStep,
  flag,
  type LibraryStep,
  map,
  text,
} from "./step.js";
import { javaSplit } from "./strings.js";
import { schema } from "./typed-values.js";

/** A parameter that starts like JSON has been parsed already, unless it is a script. */
const json = converted("JSON", (value) => (typeof value === "string" ? value : looseJson(value)));

function exactNumber(digits: string): unknown {
  if (/[.e]/i.test(digits)) return new Fraction(javaFloatingText(Number(digits), "double"), "double");
  return Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
}

function parsed(source: string): unknown {
  try {
    return parse(source, null, exactNumber);
  } catch (error) {
    throw badArgument(`the text is not JSON: ${messageOf(error)}`);
  }
}

async function scalar(value: SourceText, { frames }: Host): Promise<unknown> {
  return (await frames.rows(await frames.query(sql`SELECT ${value}`)))[0]?.[0];
}

/** Spark's names for a header's cells: a blank one is named by its position, and a repeated one numbered by it. */
function columnNames(cells: readonly unknown[]): string[] {
  const names = cells.map((cell, index) => String(cell || `_c${index}`));
  const repeats = (name: string): boolean => names.filter((one) => one.toLowerCase() === name.toLowerCase()).length > 1;
  return names.map((name, index) => (repeats(name) ? name + index : name));
}

export const documentSteps: LibraryStep[] = [
  defineStep("JSONSteps.jsonStringToMap", "Parses a JSON object.", { jsonString: json }, ({ jsonString }) => {
    const value = parsed(jsonString);
    return isRecord(value) ? value : undefined;
  }),
  defineStep("JSONSteps.jsonMapToString", "A map as JSON.", { jsonMap: map }, (args) => looseJson(args.jsonMap)),
  defineStep("JSONSteps.objectToJsonString", "Any value as JSON.", { obj: anything }, (args) => looseJson(args.obj)),
  defineStep("JSONSteps.jsonStringToSchema", "Parses a `Schema`.", { schema: json }, (args) =>
    argumentValue("schema", schema, parsed(args.schema)),
  ),
  defineStep(
    "JSONSteps.jsonStringToDataFrame",
    "Rows from a JSON array, or from JSON lines.",
    { jsonString: json },
    async ({ jsonString }, host) => {
      const lines = jsonString.split("\n").filter((line) => line.trim());
      const array = jsonString.trimStart().startsWith("[") ? jsonString : `[${lines}]`;
      const records = parsed(array) as unknown[];
      if (records.length === 0) throw badArgument('"jsonString" has no records to show its columns');
      if (!records.every(isRecord)) throw badArgument("each JSON record must be an object");
      const type = String(await scalar(sql`schema_of_json(${quoted(array)})`, host));
      return host.frames.query(sql`SELECT inline(from_json(${quoted(array)}, ${quoted(type)}))`);
    },
  ),
  defineStep(
    "CSVSteps.csvStringToDataFrame",
    "Rows of string columns from CSV text.",
    {
      csvString: text,
      delimiter: text.default(","),
      recordDelimiter: text.default("\n"),
      header: flag.default(false),
    },
    async ({ csvString, delimiter, recordDelimiter, header }, host) => {
      const lines = javaSplit(csvString, recordDelimiter, 0).filter((line) => line.trim());
      const [first] = lines;
      if (first === undefined) throw badArgument('"csvString" has no rows');
      const options = sql`map('sep', ${quoted(delimiter)})`;
      const types = String(await scalar(sql`schema_of_csv(${quoted(first)}, ${options})`, host));
      const slots = types.match(/_c\d+/g) ?? [];
      const cellsOf = (line: SourceText): SourceText =>
        sql`from_csv(${line}, ${quoted(slots.map((slot) => `${slot} string`).join())}, ${options})`;
      const names = header ? columnNames((await scalar(cellsOf(quoted(first)), host)) as unknown[]) : slots;
      const columns = slots.map((slot, index) => sql`cells.${ident(slot)} AS ${ident(names[index] ?? slot)}`);
      const rows = joined(lines.filter((line) => !header || line !== first).map(quoted));
      const each = sql`SELECT explode(CAST(array(${rows}) AS array<string>)) AS line`;
      return host.frames.query(
        sql`SELECT ${joined(columns)} FROM (SELECT ${cellsOf(sql`line`)} AS cells FROM (${each}))`,
      );
    },
  ),
];
