import { z } from "zod";
import { joined, sql, text } from "../../dialect/spark-text.js";
import { asText, select } from "../columns.js";
import { lineOf } from "../delimited.js";
import { defineFunction, type FunctionColumn } from "../function.js";

export const toLine = defineFunction({
  name: "to_line",
  summary:
    "Makes each row one delimited line, in the column `value`, as a `text` output needs it. A field is quoted only if it holds the delimiter, a quote or a line break. Bytes are written in hex.",
  args: z.object({
    delimiter: z
      .string()
      .regex(/^[^"\\\r\n]$/u, "give one character other than a quote, a backslash or a line break")
      .default(",")
      .describe("What parts the fields."),
    nullValue: z.string().default("").describe("The text of a null."),
    fieldsColumn: z.string().min(1).optional().describe("A second column, for the fields as an array of texts."),
  }),
  example: {
    args: { delimiter: ";", nullValue: "none" },
    input: "SELECT 1 AS id, 'a;b' AS tags, NULL AS note",
    output: [["value"], ['1;"a;b";none']],
  },
  toSql: ({ delimiter, nullValue, fieldsColumn }, input) => {
    const shown = (column: FunctionColumn): FunctionColumn["sql"] =>
      column.type.kind === "binary" ? sql`hex(${column.sql})` : asText(column);
    const fields = input.columns.map((column) => sql`coalesce(${shown(column)}, ${text(nullValue)})`);
    const apart = fieldsColumn === undefined ? [] : [{ name: fieldsColumn, sql: sql`array(${joined(fields)})` }];
    return select(input, [{ name: "value", sql: lineOf(fields, delimiter) }, ...apart]);
  },
});
