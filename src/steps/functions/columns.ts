import { z } from "zod";
import { sameName } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { parseType } from "../../dialect/index.js";
import { bracketed, sql, text, typeSql } from "../../dialect/spark-text.js";
import { overAllRows } from "../aggregates.js";
import { asColumn, columnArg, columnsArg, sqlArg } from "../args.js";
import { asText, columnOf, type Item, mapColumn, select, withColumns } from "../columns.js";
import { defineFunction, type FunctionColumn, type FunctionInput } from "../function.js";

const CONSTANT_TYPES = [
  "string",
  "boolean",
  "byte",
  "short",
  "int",
  "long",
  "float",
  "double",
  "decimal",
  "date",
  "timestamp",
] as const;

/** A bare `decimal` would round the value to a whole number. */
function decimalFor(value: string): SourceText {
  const [whole = "", fraction = ""] = value.replace(/[^\d.]/g, "").split(".");
  return sql`decimal(${Math.min(38, Math.max(10, whole.length + fraction.length))}, ${Math.min(38, fraction.length)})`;
}

async function fits(value: string, type: SourceText, input: FunctionInput): Promise<boolean> {
  const { rows } = await input.query(sql`SELECT try_cast(${text(value)} AS ${type}) IS NOT NULL`);
  return rows[0]?.[0] === true;
}

async function filled(column: FunctionColumn, value: string, input: FunctionInput): Promise<SourceText> {
  const type = typeSql(column.type);
  const keepsType =
    !["string", "void", "array", "map", "struct"].includes(column.type.kind) && (await fits(value, type, input));
  if (keepsType) return sql`coalesce(${column.sql}, CAST(${text(value)} AS ${type}))`;
  return sql`coalesce(nullif(${asText(column)}, ''), ${text(value)})`;
}

export const columnFunctions = [
  defineFunction({
    name: "add_column",
    summary: "Adds a column that holds one value. A value that does not fit the type is an error.",
    args: z.object({
      column: columnArg("The new column."),
      value: z.string().describe("Its value."),
      type: z
        .enum(CONSTANT_TYPES)
        .default("string")
        .meta({ description: "Its type. A decimal keeps the value's digits.", guard: "spelling" }),
    }),
    example: {
      args: { column: "legs", value: "4", type: "int" },
      input: "SELECT 'Rex' AS name",
      output: [
        ["name", "legs"],
        ["Rex", "4"],
      ],
    },
    toSql: async ({ column: name, value, type }, input) => {
      const target = type === "decimal" ? decimalFor(value) : generatedText(type);
      if (type !== "string" && !(await fits(value, target, input))) {
        throw invalid("bad-value", `"${value}" is not of the type ${type}`, {
          at: input.at,
          hint: "change the value or the type",
        });
      }
      return withColumns(input, [{ name, sql: sql`CAST(${text(value)} AS ${target})` }]);
    },
  }),
  defineFunction({
    name: "set_column",
    summary: "Sets a column to one text, and adds it if it is absent.",
    args: z.object({ column: columnArg(), value: z.string().describe("The text.") }),
    example: {
      args: { column: "owner", value: "unknown" },
      input: "SELECT 'Ada' AS owner, 'Rex' AS name",
      output: [
        ["owner", "name"],
        ["unknown", "Rex"],
      ],
    },
    toSql: ({ column: name, value }, input) => withColumns(input, [{ name, sql: text(value) }]),
  }),
  defineFunction({
    name: "set_variable",
    summary: "Sets a column to an expression. An aggregate in it is taken over all rows.",
    args: z.object({ column: columnArg("The column for the result."), expression: sqlArg("A Spark SQL expression.") }),
    example: {
      args: { column: "share", expression: "kg / sum(kg)" },
      input: "SELECT * FROM VALUES (1), (3) AS t(kg)",
      output: [
        ["kg", "share"],
        ["1", "0.25"],
        ["3", "0.75"],
      ],
    },
    readsData: true,
    toSql: async ({ column: name, expression }, input) =>
      withColumns(input, [{ name, sql: bracketed(await overAllRows(expression, input)) }]),
  }),
  defineFunction({
    name: "increment_variable",
    summary: "Adds 1 to a column.",
    args: z.object({ column: columnArg(), asColumn }),
    example: { args: { column: "visits" }, input: "SELECT 4 AS visits", output: [["visits"], ["5"]] },
    toSql: (args, input) => mapColumn(input, args, (column) => sql`${column.sql} + 1`),
  }),
  defineFunction({
    name: "generate_uuid",
    summary: "Adds a random UUID, as text, to each row.",
    args: z.object({ asColumn: columnArg("The new column.") }),
    example: {
      args: { asColumn: "id" },
      input: "SELECT 'Rex' AS name",
      output: [
        ["name", "id"],
        ["Rex", "xxxxxxxx-xxxx-4xxx-xxxx-xxxxxxxxxxxx"],
      ],
    },
    toSql: ({ asColumn: name }, input) => withColumns(input, [{ name, sql: sql`uuid()` }]),
  }),
  defineFunction({
    name: "copy",
    summary: "Copies a column.",
    args: z.object({ fromColumn: columnArg("The source."), toColumn: columnArg("The copy.") }),
    example: {
      args: { fromColumn: "name", toColumn: "label" },
      input: "SELECT 'Rex' AS name",
      output: [
        ["name", "label"],
        ["Rex", "Rex"],
      ],
    },
    toSql: ({ fromColumn, toColumn }, input) =>
      withColumns(input, [{ name: toColumn, sql: columnOf(input, fromColumn).sql }]),
  }),
  defineFunction({
    name: "swap",
    summary: "Exchanges the values and types of two columns. The names stay where they are.",
    args: z.object({ columnA: columnArg("One column."), columnB: columnArg("The other.") }),
    example: {
      args: { columnA: "name", columnB: "kg" },
      input: "SELECT 4 AS name, 'Rex' AS kg",
      output: [
        ["name", "kg"],
        ["Rex", "4"],
      ],
    },
    toSql: ({ columnA, columnB }, input) => {
      const [a, b] = [columnOf(input, columnA), columnOf(input, columnB)];
      return withColumns(
        input,
        a === b
          ? []
          : [
              { ...a, sql: b.sql },
              { ...b, sql: a.sql },
            ],
      );
    },
  }),
  defineFunction({
    name: "select",
    summary: "Keeps these columns, in this order.",
    args: z.object({ columns: columnsArg("The columns to keep.").min(1) }),
    example: {
      args: { columns: ["kg", "name"] },
      input: "SELECT 'Rex' AS name, 'dog' AS kind, 9 AS kg",
      output: [
        ["kg", "name"],
        ["9", "Rex"],
      ],
    },
    toSql: ({ columns }, input) => {
      const items = columns.map((name): Item => {
        const column = columnOf(input, name);
        return input.columns.includes(column) ? column : { ...column, name: name.slice(name.lastIndexOf(".") + 1) };
      });
      return select(input, items);
    },
  }),
  defineFunction({
    name: "drop",
    summary: "Removes columns. An absent column is no error.",
    args: z.object({ columns: columnsArg("The columns to remove.") }),
    example: {
      args: { columns: ["kind", "__metadata"] },
      input: "SELECT 'Rex' AS name, 'dog' AS kind",
      output: [["name"], ["Rex"]],
    },
    toSql: ({ columns }, input) =>
      select(
        input,
        input.columns.filter((column) => !columns.some((name) => sameName(name, column.name))),
      ),
  }),
  defineFunction({
    name: "set_type",
    summary: "Casts columns. A value that cannot be cast becomes null, or an error in ANSI mode.",
    args: z.object({ columns: z.record(z.string(), sqlArg("A Spark type.")).describe("Spark types, by column.") }),
    example: {
      args: { columns: { legs: "int", kg: "decimal(4,2)" } },
      input: "SELECT 'many' AS legs, '3.5' AS kg",
      output: [
        ["legs", "kg"],
        [null, "3.50"],
      ],
    },
    toSql: ({ columns }, input) => {
      const items = Object.entries(columns).map(([name, type]): Item => {
        const column = columnOf(input, name);
        return { ...column, sql: sql`CAST(${column.sql} AS ${typeSql(parseType(type))})` };
      });
      return withColumns(input, items);
    },
  }),
  defineFunction({
    name: "fill_null_or_empty",
    summary:
      "Replaces nulls and empty text. A column keeps its type if the value fits that; otherwise it becomes text.",
    args: z.object({ columns: z.record(z.string(), z.string()).describe("Replacements, by column.") }),
    example: {
      args: { columns: { name: "stray", legs: "4" } },
      input: "SELECT * FROM VALUES ('', 2), ('Rex', NULL) AS t(name, legs)",
      output: [
        ["name", "legs"],
        ["stray", "2"],
        ["Rex", "4"],
      ],
    },
    toSql: async ({ columns }, input) => {
      const items: Item[] = [];
      for (const [name, value] of Object.entries(columns)) {
        const column = columnOf(input, name);
        items.push({ ...column, sql: await filled(column, value, input) });
      }
      return withColumns(input, items);
    },
  }),
];
