import { Fraction, isScalar, kindOf } from "../../data/loose-values.js";
import { sameName } from "../../data/types.js";
import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { ident, text as quoted, sql } from "../../dialect/spark-text.js";
import type { DataFrame, Host } from "./host.js";
import { type Column, cleanName, Relation, type Selected, userSql } from "./relation.js";
import { dataStep } from "./relational.js";
import {
  anything,
  badArgument,
  defineStep,
  expression,
  flag,
  frame,
  integer,
  type LibraryStep,
  listOf,
  mapOf,
  text,
} from "./step.js";

function literal(value: unknown): SourceText {
  if (value === undefined) return sql`NULL`;
  if (!isScalar(value)) throw badArgument(`"columnValue" must be text, a number, true or false, not ${kindOf(value)}`);
  const written = String(value);
  if (typeof value === "string") return quoted(value);
  const isWide = typeof value === "bigint" && BigInt.asIntN(64, value) !== value;
  if (isWide || (value instanceof Fraction && value.type === "decimal")) return generatedText(`${written}BD`);
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return generatedText(written);
  const type = value instanceof Fraction ? value.type : typeof value === "bigint" ? "bigint" : "double";
  return sql`CAST(${quoted(written)} AS ${generatedText(type)})`;
}

async function withColumns(
  rows: DataFrame,
  columns: Record<string, string>,
  cleans: boolean,
  host: Host,
): Promise<DataFrame> {
  let result = rows;
  for (const [name, value] of Object.entries(columns))
    result = await new Relation(result, host, [value]).withColumn(cleans ? cleanName(name) : name, userSql(value));
  return result;
}

function flattened(column: Column, separator: string, depth: number): Selected[] {
  if (column.type.kind !== "struct" || depth === 0) return [column];
  return column.type.fields.flatMap(({ name, type }) =>
    flattened(
      { name: column.name + separator + name, type, sql: sql`${column.sql}.${ident(name)}` },
      separator,
      depth - 1,
    ),
  );
}

/** A step that only picks and renames columns. */
function choosing(
  rows: DataFrame,
  host: Host,
  choose: (relation: Relation) => readonly Selected[],
): Promise<DataFrame> {
  const relation = new Relation(rows, host);
  return relation.select(choose(relation));
}

const standardize = flag.default(true);

export const columnSteps: LibraryStep[] = [
  defineStep(
    "SplitSteps.selectFields",
    "Keeps these columns.",
    { dataFrame: frame, fieldNames: listOf(text) },
    (args, host) => choosing(args.dataFrame, host, (relation) => args.fieldNames.map((name) => relation.column(name))),
  ),
  defineStep(
    "TransformationSteps.dropColumns",
    "Removes these columns, where they exist.",
    { dataFrame: frame, columnNames: listOf(text) },
    ({ dataFrame, columnNames }, host) =>
      choosing(dataFrame, host, ({ columns }) =>
        columns.filter((column) => !columnNames.some((name) => sameName(name, column.name))),
      ),
  ),
  defineStep(
    "DataSteps.renameColumn",
    "Renames a column, if it exists.",
    { dataFrame: frame, oldColumnName: text, newColumnName: text },
    ({ dataFrame, oldColumnName, newColumnName: name }, host) =>
      choosing(dataFrame, host, ({ columns }) =>
        columns.map((column) => (sameName(column.name, oldColumnName) ? { name, sql: column.sql } : column)),
      ),
  ),
  defineStep(
    "TransformationSteps.standardizeColumnNames",
    "Cleans each name: `2nd try!` becomes `C_2ND_TRY`. Repeats get `_2`, `_3`.",
    { dataFrame: frame },
    ({ dataFrame }, host) =>
      choosing(dataFrame, host, ({ columns }) => {
        const counts = new Map<string, number>();
        return columns.map((column) => {
          const name = cleanName(column.name);
          const count = (counts.get(name) ?? 0) + 1;
          counts.set(name, count);
          return { name: count > 1 ? `${name}_${count}` : name, sql: column.sql };
        });
      }),
  ),
  defineStep(
    "TransformationSteps.flattenDataFrame",
    "Turns the members of structs into columns: of those in `fieldList`, down to `depth`.",
    { dataFrame: frame, separator: text.default("_"), fieldList: listOf(text).optional(), depth: integer.optional() },
    ({ dataFrame, separator, fieldList, depth = -1 }, host) =>
      choosing(dataFrame, host, ({ columns }) =>
        columns.flatMap((column) =>
          flattened(column, separator, fieldList?.includes(column.name) === false ? 0 : depth),
        ),
      ),
  ),
  defineStep(
    "TransformationSteps.addColumn",
    "Adds or replaces a column. Its name is cleaned unless the flag is false.",
    { dataFrame: frame, columnName: text, expression, standardizeColumnName: standardize },
    (args, host) =>
      withColumns(args.dataFrame, { [args.columnName]: args.expression }, args.standardizeColumnName, host),
  ),
  defineStep(
    "TransformationSteps.addColumns",
    "The same for a map of names to expressions, in order.",
    { dataFrame: frame, columns: mapOf(expression), standardizeColumnNames: standardize },
    (args, host) => withColumns(args.dataFrame, args.columns, args.standardizeColumnNames, host),
  ),
  defineStep(
    dataStep("addStaticColumnToDataFrame"),
    "The same for a constant.",
    { dataFrame: frame, columnName: text, columnValue: anything.optional(), standardizeColumnName: standardize },
    ({ dataFrame, columnName: name, columnValue, standardizeColumnName: cleans }, host) =>
      new Relation(dataFrame, host).withColumn(cleans ? cleanName(name) : name, literal(columnValue)),
  ),
  defineStep(
    dataStep("addUniqueIdToDataFrame"),
    "Adds a `bigint` that differs for each row, under a cleaned name. All later steps see the same ids.",
    { idColumnName: text, dataFrame: frame },
    ({ idColumnName, dataFrame }, host) =>
      new Relation(dataFrame, host).withColumn(cleanName(idColumnName), sql`monotonically_increasing_id()`),
  ),
];
