import { z } from "zod";
import { type Field, isNested, isNumeric, sameType, typeName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { ident, joined, sql, text, typeSql } from "../../dialect/spark-text.js";
import { columnArg, columnsArg, sqlArg } from "../args.js";
import { columnOf, type Item, listOf, select, wrongType } from "../columns.js";
import { defineFunction, type FunctionColumn, type FunctionInput } from "../function.js";

/** Spark's own limit. */
const MOST_VALUES = 10_000;

async function distinctValues(column: FunctionColumn, input: FunctionInput): Promise<(string | null)[]> {
  const { rows } = await input.query(sql`SELECT CAST(v AS string) AS label
    FROM (SELECT DISTINCT ${column.sql} AS v FROM ${input.from}) AS found ORDER BY v LIMIT ${MOST_VALUES + 1}`);
  if (rows.length <= MOST_VALUES) return rows.map(([value]) => (value === null ? null : String(value)));
  throw invalid("limit-exceeded", `"${column.name}" has more than ${MOST_VALUES} values to pivot on`, {
    at: input.at,
    hint: 'list the wanted ones under "values"',
  });
}

/** Picks the one cell of its group that belongs to `value`. */
function cell(key: Field, value: string | null, aggregate: FunctionColumn): SourceText {
  const matches =
    value === null
      ? sql`pivot_key IS NULL`
      : isNested(key.type)
        ? sql`CAST(pivot_key AS string) = ${text(value)}`
        : sql`pivot_key = CAST(${text(value)} AS ${typeSql(key.type)})`;
  const own = sql`CASE WHEN ${matches} THEN ${aggregate.sql} END`;
  return isNested(aggregate.type) ? sql`first(${own}, true)` : sql`max(${own})`;
}

function groupedBy(keys: readonly Item[]): SourceText {
  return keys.length === 0 ? sql`` : sql` GROUP BY ${joined(keys.map((key) => key.sql))}`;
}

function isStar(names: readonly string[]): boolean {
  return names.length === 1 && names[0] === "*";
}

function checkSharedType(melted: readonly FunctionColumn[], input: FunctionInput): void {
  if (melted.length === 0)
    throw invalid("no-columns", "no column is left to unpivot", { at: input.at, hint: 'name some under "columns"' });
  const [first, ...others] = melted.filter(({ type }) => type.kind !== "void");
  if (!first) return;
  const odd = others.find(({ type }) => !sameType(type, first.type) && !(isNumeric(type) && isNumeric(first.type)));
  if (odd)
    throw wrongType(
      input,
      odd,
      `${typeName(first.type)} like "${first.name}"`,
      "give them one type with set_type first",
    );
}

export const pivotFunctions = [
  defineFunction({
    name: "pivot",
    summary:
      "Gives a row for each group and a column for each value. A cell with no rows is null. With several aggregates, columns are named `value_alias`.",
    args: z.object({
      groupBy: columnsArg("The columns that make a group."),
      column: columnArg("The column whose values become columns."),
      values: columnsArg("The values to take; by default all, sorted, with `null` first.").default([]),
      aggregateExpression: sqlArg("What a cell holds, such as `sum(kg)`."),
      approach: z.string().optional().describe("Accepted and ignored."),
    }),
    example: {
      args: { groupBy: ["farm"], column: "kind", aggregateExpression: "sum(kg) as kg" },
      input:
        "SELECT * FROM VALUES ('east', 'hen', 2), ('east', 'hen', 3), ('east', 'cow', 600), ('west', 'hen', 1) AS t(farm, kind, kg)",
      output: [
        ["farm", "cow", "hen"],
        ["east", "600", "5"],
        ["west", null, "1"],
      ],
    },
    readsData: true,
    acrossRows: true,
    toSql: async (args, input) => {
      const key = columnOf(input, args.column);
      const groups = args.groupBy.map((name) => columnOf(input, name));
      const keys = joined([...groups, key].map((column) => column.sql));
      const totals = sql`SELECT ${keys}, ${args.aggregateExpression}\nFROM ${input.from} GROUP BY ${keys}`;
      const columns = (await input.describe(totals)).map((column, index) => ({
        ...column,
        sql: ident(index === groups.length ? "pivot_key" : `c${index}`),
      }));
      const [kept, aggregates] = [columns.slice(0, groups.length), columns.slice(groups.length + 1)];
      const listed = args.values.map((value) => (value === "null" ? null : value));
      const values = listed.length > 0 ? listed : await distinctValues(key, input);
      const cells = values.flatMap((value) =>
        aggregates.map((aggregate) => ({
          name: aggregates.length > 1 ? `${value}_${aggregate.name}` : `${value}`,
          sql: cell(key, value, aggregate),
        })),
      );
      const from = sql`(${totals}) AS totals (${joined(columns.map((column) => column.sql))})`;
      return sql`${select(input, [...kept, ...cells], from)}${groupedBy(kept)}`;
    },
  }),
  defineFunction({
    name: "unpivot",
    summary:
      "Turns columns into rows of a name and a value. Null values keep their rows. The columns must share a type, or all be numbers.",
    args: z
      .object({
        columns: columnsArg('The columns to turn into rows, or `"*"` for all that are not kept.').min(1),
        pivotColumns: columnsArg('The columns to keep, or `"*"` for all the others.')
          .default([])
          .meta({ guard: "spelling" }),
        keyColumnName: columnArg("The column for the names.").default("key"),
        valueColumnName: columnArg("The column for the values.").default("value"),
      })
      .refine(
        ({ columns, pivotColumns }) => !(isStar(columns) && isStar(pivotColumns)),
        'only one of the lists can be "*"',
      ),
    example: {
      args: { columns: ["*"], pivotColumns: ["farm"], keyColumnName: "kind", valueColumnName: "kg" },
      input: "SELECT 'west' AS farm, CAST(NULL AS int) AS cow, 1 AS hen",
      output: [
        ["farm", "kind", "kg"],
        ["west", "cow", null],
        ["west", "hen", "1"],
      ],
    },
    toSql: ({ columns, pivotColumns, keyColumnName, valueColumnName }, input) => {
      const named = (names: readonly string[]): FunctionColumn[] => names.map((name) => columnOf(input, name));
      const chosen = (names: readonly string[], others: readonly string[]): FunctionColumn[] =>
        isStar(names) ? input.columns.filter((column) => !named(others).includes(column)) : named(names);
      const [melted, kept] = [chosen(columns, pivotColumns), chosen(pivotColumns, columns)];
      checkSharedType(melted, input);
      const pairs = melted.map((column) => sql`named_struct('k', ${text(column.name)}, 'v', ${column.sql})`);
      const rows = sql`inline(array(${joined(pairs)})) AS (${ident(keyColumnName)}, ${ident(valueColumnName)})`;
      return sql`SELECT ${joined(kept.length > 0 ? [listOf(kept), rows] : [rows])} FROM ${input.from}`;
    },
  }),
];
