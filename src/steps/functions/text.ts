import { z } from "zod";
import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql, text } from "../../dialect/spark-text.js";
import { asColumn, columnArg, columnsArg, keyArg } from "../args.js";
import { asText, columnOf, mapColumn, withColumns } from "../columns.js";
import { defineFunction } from "../function.js";
import { sedExpression, substituted } from "../sed.js";

const CASES = { lower: sql`lower`, upper: sql`upper`, title: sql`initcap` };
const CASE_NAMES = { ...CASES, lowercase: CASES.lower, uppercase: CASES.upper, titlecase: CASES.title };
const TRIMS = { trim: sql`trim`, ltrim: sql`ltrim`, rtrim: sql`rtrim` };

function masked(value: SourceText, pattern: string): SourceText {
  let position = 1;
  const pieces = [...pattern.matchAll(/#+|[^#]+/g)].map(([run]) => {
    const [start, length] = [position, [...run].length];
    position += length;
    return run.startsWith("#") ? sql`substr(${value}, ${start}, ${length})` : text(run);
  });
  return sql`substr(concat(${joined(pieces)}), 1, length(${value}))`;
}

export const textFunctions = [
  defineFunction({
    name: "change_case",
    summary: "Changes the letter case of a column's values.",
    args: z.object({ column: columnArg(), case: keyArg(CASE_NAMES).describe("The case."), asColumn }),
    example: {
      args: { column: "name", case: "title" },
      input: "SELECT 'rex the DOG' AS name",
      output: [["name"], ["Rex The Dog"]],
    },
    toSql: (args, input) => mapColumn(input, args, (column) => sql`${CASE_NAMES[args.case]}(${asText(column)})`),
  }),
  defineFunction({
    name: "trim",
    summary: "Removes spaces from both ends of a text, or from one.",
    args: z.object({ column: columnArg(), method: keyArg(TRIMS).default("trim").describe("Which ends."), asColumn }),
    example: {
      args: { column: "name", method: "ltrim" },
      input: "SELECT '  Rex' AS name",
      output: [["name"], ["Rex"]],
    },
    toSql: (args, input) => mapColumn(input, args, (column) => sql`${TRIMS[args.method]}(${asText(column)})`),
  }),
  defineFunction({
    name: "cut_character",
    summary: "Takes a part of a text.",
    args: z
      .object({
        column: columnArg(),
        startIndex: z.int().min(1).describe("The position of the first character, counted from 1."),
        endIndex: z.int32().min(1).describe("The position of the last one."),
        asColumn,
      })
      .refine(
        ({ startIndex, endIndex }) => startIndex <= endIndex,
        "endIndex is a position, and cannot be below startIndex",
      ),
    example: {
      args: { column: "kind", startIndex: 2, endIndex: 4, asColumn: "part" },
      input: "SELECT 'walrus' AS kind",
      output: [
        ["kind", "part"],
        ["walrus", "alr"],
      ],
    },
    toSql: (args, input) =>
      mapColumn(
        input,
        args,
        (column) => sql`substr(${asText(column)}, ${args.startIndex}, ${args.endIndex - args.startIndex + 1})`,
      ),
  }),
  defineFunction({
    name: "find_and_replace",
    summary: "Applies a substitution to a column's values.",
    args: z.object({ column: columnArg(), sedExpression, asColumn }),
    example: {
      args: { column: "name", sedExpression: "s/(\\w+) (\\w+)/\\2, \\1/" },
      input: "SELECT 'grey seal' AS name",
      output: [["name"], ["seal, grey"]],
    },
    toSql: (args, input) => mapColumn(input, args, (column) => substituted(asText(column), args.sedExpression)),
  }),
  defineFunction({
    name: "mask_number",
    summary: "Masks a value by position. The result is no longer than the pattern or the value.",
    args: z.object({
      column: columnArg(),
      pattern: z.string().min(1).describe("`#` keeps a character, and any other takes its place. Write it in quotes."),
      asColumn,
    }),
    example: { args: { column: "pin", pattern: "xx##" }, input: "SELECT 7315 AS pin", output: [["pin"], ["xx15"]] },
    toSql: (args, input) => mapColumn(input, args, (column) => masked(asText(column), args.pattern)),
  }),
  defineFunction({
    name: "merge",
    summary: "Joins values into one text, skipping nulls.",
    args: z.object({
      columns: columnsArg("The columns to join.").min(1),
      separator: z.string().default("").meta({ description: "What goes between them.", guard: "spelling" }),
      asColumn: columnArg("The column for the result."),
    }),
    example: {
      args: { columns: ["name", "kind", "kg"], separator: "/", asColumn: "label" },
      input: "SELECT 'Rex' AS name, NULL AS kind, 9 AS kg",
      output: [
        ["name", "kind", "kg", "label"],
        ["Rex", null, "9", "Rex/9"],
      ],
    },
    toSql: ({ columns, separator, asColumn: name }, input) => {
      const values = columns.map((column) => asText(columnOf(input, column)));
      return withColumns(input, [{ name, sql: sql`concat_ws(${text(separator)}, ${joined(values)})` }]);
    },
  }),
];
