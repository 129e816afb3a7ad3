import { z } from "zod";
import { sameName } from "../../data/types.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { joined, sql, text } from "../../dialect/spark-text.js";
import { columnArg } from "../args.js";
import { select } from "../columns.js";
import { defineFunction, type FunctionInput } from "../function.js";
import { sedExpression, substituted } from "../sed.js";

function withNames(input: FunctionInput, nameOf: (name: string, index: number) => string): SourceText {
  return select(
    input,
    input.columns.map((column, index) => ({ ...column, name: nameOf(column.name, index) })),
  );
}

/** A pair means the input's own column where there is one, so that two names can be exchanged. */
function renamed(input: FunctionInput, pairs: readonly (readonly [string, string])[]): SourceText {
  const items = input.columns.map((column) => ({ ...column, changed: false }));
  for (const [from, to] of pairs) {
    const named = items.filter(({ name }) => sameName(name, from));
    const exact = named.filter(({ name, changed }) => name === from && !changed);
    const own = named.filter(({ changed }) => !changed);
    for (const item of [exact, own, named].find(({ length }) => length > 0) ?? [])
      Object.assign(item, { name: to, changed: true });
  }
  const taken = items.filter(({ changed }) => changed);
  return select(
    input,
    items.filter(({ name, changed }) => changed || !taken.some((item) => sameName(item.name, name))),
  );
}

function snakeCase(name: string): string {
  return name
    .trim()
    .replace(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})|[\s-]+/gu, "_")
    .toLowerCase();
}

export const nameFunctions = [
  defineFunction({
    name: "rename",
    summary:
      "Renames a column, which keeps its place. Another column of the new name is dropped. An absent column is no error.",
    args: z.object({ column: columnArg(), asColumn: columnArg("Its new name.") }),
    example: {
      args: { column: "kg", asColumn: "weight" },
      input: "SELECT 4 AS kg, 'cat' AS kind",
      output: [
        ["weight", "kind"],
        ["4", "cat"],
      ],
    },
    toSql: ({ column, asColumn }, input) => renamed(input, [[column, asColumn]]),
  }),
  defineFunction({
    name: "rename_all",
    summary: "Renames several columns, as `rename` does.",
    args: z.object({ columns: z.record(z.string(), z.string().min(1)).describe("New names, by old name.") }),
    example: {
      args: { columns: { kg: "weight", kind: "species" } },
      input: "SELECT 4 AS kg, 'cat' AS kind",
      output: [
        ["weight", "species"],
        ["4", "cat"],
      ],
    },
    toSql: ({ columns }, input) => renamed(input, Object.entries(columns)),
  }),
  defineFunction({
    name: "change_column_case",
    summary: "Changes the letter case of all column names.",
    args: z.object({ case: z.enum(["lower", "upper", "lowercase", "uppercase"]).describe("The case.") }),
    example: { args: { case: "upper" }, input: "SELECT 'Rex' AS petName", output: [["PETNAME"], ["Rex"]] },
    toSql: (args, input) =>
      withNames(input, (name) => (args.case.startsWith("lower") ? name.toLowerCase() : name.toUpperCase())),
  }),
  defineFunction({
    name: "cleanse_column_names",
    summary: "Trims all column names, puts them in lower case, and turns each character outside `a-z0-9_` into `_`.",
    args: z.object({}),
    example: { args: {}, input: "SELECT 4 AS ` Net (kg)`", output: [["net__kg_"], ["4"]] },
    toSql: (_, input) =>
      withNames(input, (name) =>
        name
          .trim()
          .toLowerCase()
          .replace(/[^a-z0-9_]/gu, "_"),
      ),
  }),
  defineFunction({
    name: "snake_case",
    summary: "Puts all column names in snake case.",
    args: z.object({}),
    example: {
      args: {},
      input: "SELECT 'Rex' AS petName, 4 AS NET_KG, 7 AS `HTTPStatus code`",
      output: [
        ["pet_name", "net_kg", "http_status_code"],
        ["Rex", "4", "7"],
      ],
    },
    toSql: (_, input) => withNames(input, snakeCase),
  }),
  defineFunction({
    name: "columns_replace",
    summary: "Applies a substitution to all column names.",
    args: z.object({ sedExpression }),
    example: {
      args: { sedExpression: "s/^pet_//g" },
      input: "SELECT 'Rex' AS pet_name, 2 AS carpet_count",
      output: [
        ["name", "carpet_count"],
        ["Rex", "2"],
      ],
    },
    // The engine does it, since JavaScript's regular expressions are not Java's.
    toSql: async (args, input) => {
      const names = input.columns.map(({ name }) => sql`${substituted(text(name), args.sedExpression)} AS name`);
      const { rows } = await input.query(sql`SELECT ${joined(names)}`);
      return withNames(input, (_, index) => String(rows[0]?.[index]));
    },
  }),
];
