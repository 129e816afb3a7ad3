import { z } from "zod";
import type { SourceText } from "../../diagnostics/source-text.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import { asColumn, columnArg, columnsArg, sqlArg } from "../args.js";
import { columnOf, mapColumn, select, withColumns, withScratch, wrongType } from "../columns.js";
import { defineFunction, type FunctionInput } from "../function.js";

const flattening = z.object({ column: columnArg("An array column."), asColumn });
const TAGS = "SELECT * FROM VALUES ('Rex', array('old', 'calm')), ('Tom', array()) AS t(name, tags)";

function flattened(generator: SourceText, args: z.output<typeof flattening>, input: FunctionInput): SourceText {
  return mapColumn(input, args, (column) => {
    if (column.type.kind === "array") return sql`${generator}(${column.sql})`;
    throw wrongType(input, column, "an array", "unfurl spreads a struct or a map");
  });
}

export const rowFunctions = [
  defineFunction({
    name: "drop_duplicates",
    summary: "Keeps one whole row, any one, for each combination of values. Nulls count as equal.",
    args: z.object({
      columns: columnsArg("The columns to compare; by default all.").default([]).meta({ guard: "spelling" }),
    }),
    example: {
      args: { columns: ["kind"] },
      input: "SELECT * FROM VALUES ('cat', 4), ('cat', 4), ('hen', 2) AS t(kind, legs)",
      output: [
        ["kind", "legs"],
        ["cat", "4"],
        ["hen", "2"],
      ],
    },
    acrossRows: true,
    toSql: ({ columns }, input) => {
      if (columns.length === 0)
        return select(input, input.columns, sql`(SELECT DISTINCT * FROM ${input.from}) AS rows`);
      const keys = joined(columns.map((name) => columnOf(input, name).sql));
      const { from, scratch } = withScratch(input, sql`row_number() OVER (PARTITION BY ${keys} ORDER BY ${keys})`);
      return sql`${select(input, input.columns, from)} WHERE ${scratch} = 1`;
    },
  }),
  defineFunction({
    name: "flatten",
    summary: "Gives a row for each element of an array. A row whose array is null or empty is lost.",
    args: flattening,
    example: {
      args: { column: "tags", asColumn: "tag" },
      input: TAGS,
      output: [
        ["name", "tags", "tag"],
        ["Rex", "[old, calm]", "old"],
        ["Rex", "[old, calm]", "calm"],
      ],
    },
    toSql: (args, input) => flattened(sql`explode`, args, input),
  }),
  defineFunction({
    name: "flatten_outer",
    summary: "As `flatten`, but a null or empty array gives one row with null.",
    args: flattening,
    example: {
      args: { column: "tags" },
      input: TAGS,
      output: [
        ["name", "tags"],
        ["Rex", "old"],
        ["Rex", "calm"],
        ["Tom", null],
      ],
    },
    toSql: (args, input) => flattened(sql`explode_outer`, args, input),
  }),
  defineFunction({
    name: "unfurl",
    summary:
      "Adds what `SELECT *, expression` adds: `s.*` spreads a struct, and `explode(a) AS x` multiplies rows. The source column stays.",
    args: z.object({ expression: sqlArg("One or more items of a Spark SQL select list.") }),
    example: {
      args: { expression: "pet.*" },
      input: "SELECT 1 AS id, named_struct('name', 'Rex', 'legs', 4) AS pet",
      output: [
        ["id", "pet", "name", "legs"],
        ["1", "{Rex, 4}", "Rex", "4"],
      ],
    },
    toSql: async ({ expression }, input) => {
      const widened = sql`SELECT *, ${expression}\nFROM ${input.from}`;
      const all = (await input.describe(widened)).map((column, index) => ({
        ...column,
        name: input.columns[index]?.name ?? column.name,
        sql: ident(`c${index}`),
      }));
      const from = sql`(${widened}) AS widened (${joined(all.map((column) => column.sql))})`;
      const { length } = input.columns;
      return withColumns({ ...input, columns: all.slice(0, length) }, all.slice(length), from);
    },
  }),
];
