import { someType } from "../../data/some-type.js";
import { type DataType, type Field, sameType } from "../../data/types.js";
import { FirnError } from "../../diagnostics/errors.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { generatedText } from "../../diagnostics/source-text.js";
import { joined, sql, typeSql } from "../../dialect/spark-text.js";
import {
  type AggregateText,
  type Aggregation,
  aggregateColumn,
  itemColumn,
} from "../../dialect/streams/aggregation.js";
import type { Scope, Session, View } from "../../engines/engine.js";
import { sparkSql } from "../../plan/sql.js";
import { derive } from "../job-context.js";

/** The aggregates that, applied to their own results, give the result for all rows. */
const IDEMPOTENT = /^(min|max|bool_and|bool_or|every|any|some|bit_and|bit_or|bit_xor)$/;
/** The quotient of a wider sum has too few digits to be rounded a second time. */
const WIDEST_AVERAGE = 18;

type Columns = (offset: number) => SourceText;

/** `column` names the parts, from 0. */
interface Recipe {
  readonly parts: readonly SourceText[];
  merged(column: Columns): SourceText[];
  value(column: Columns): SourceText;
}

function recipeOf({ name, call, args, filter }: AggregateText, type: DataType): Recipe | undefined {
  const folded = (by: string): Recipe => ({
    parts: [call],
    merged: (column) => [sql`${generatedText(by)}(${column(0)})`],
    value: (column) => column(0),
  });
  if (IDEMPOTENT.test(name)) return folded(name);
  if (name === "count" || name === "count_if") return folded("sum");
  const isDecimal = type.kind === "decimal";
  const isAverage = (name === "avg" || name === "mean") && (isDecimal ? type.precision <= WIDEST_AVERAGE : true);
  if (name !== "sum" && !isAverage) return undefined;
  const operand = isAverage && !isDecimal ? sql`CAST((${args}) AS ${typeSql(type)})` : args;
  return {
    parts: [
      sql`sum(${operand}) ${filter}`,
      sql`count(${type.kind === "double" ? sql`CAST((${args}) AS double)` : args}) ${filter}`,
    ],
    merged: (column) => [
      // A sum that has overflowed is null, and must stay so.
      sql`CASE WHEN NOT bool_or(${column(0)} IS NULL AND ${column(1)} > 0) THEN sum(${column(0)}) END`,
      sql`sum(${column(1)})`,
    ],
    value: (column) => (isAverage ? sql`CAST(${column(0)} / nullif(${column(1)}, 0) AS ${typeSql(type)})` : column(0)),
  };
}

/** A grouped query as totals that each batch adds to. */
export interface Merging {
  readonly columns: readonly Field[];
  /** The totals of the rows in `scope`, added to the earlier ones. */
  add(scope: Scope, earlier: View): Promise<View>;
  /** The query's rows. */
  answer(totals: View): Promise<View>;
}

async function unlessRefused<T>(work: () => Promise<T>): Promise<T | undefined> {
  return work().catch((error: unknown) => {
    if (error instanceof FirnError && error.fault === "job") return undefined;
    throw error;
  });
}

/** Undefined when an aggregate cannot be merged. `original` is the query as it was written. It computes nothing. */
export async function mergingOf(
  session: Session,
  aggregation: Aggregation,
  original: View,
  scope: Scope,
): Promise<Merging | undefined> {
  const { aggregates, carried, keyChoices } = aggregation;
  const items = original.columns.length;
  const perBatch = (columns: readonly SourceText[], over = scope): Promise<View> =>
    session.define(sparkSql(aggregation.perBatch(columns)), over);
  let probe: View | undefined;
  let keys: readonly SourceText[] = [];
  for (const choice of keyChoices) {
    keys = choice;
    probe = await unlessRefused(() => perBatch([...aggregates.map(({ call }) => call), ...choice]));
    if (probe) break;
  }
  if (probe?.columns.length !== items + aggregates.length + keys.length) return undefined;
  const types = probe.columns.slice(items).map(({ type }) => type);
  const found = aggregates.map((aggregate, index) => recipeOf(aggregate, types[index] as DataType));
  const recipes = found.flatMap((recipe) => recipe ?? []);
  if (recipes.length < found.length) return undefined;

  const parts = recipes.flatMap((recipe) => recipe.parts);
  const groups = [...carried.map(itemColumn), ...keys.map((_, index) => sql`firn_key${index}`)];
  // Grouped by constants, no rows give no group; without keys they would give one.
  if (aggregation.hasGroupBy && groups.length === 0) return undefined;
  const partNames = parts.map((_, index) => sql`firn_part${index}`);
  const partsOf = (index: number): Columns => {
    const before = recipes.slice(0, index).flatMap((recipe) => recipe.parts).length;
    return (offset) => partNames[before + offset] as SourceText;
  };
  const names = joined([
    ...original.columns.map((_, index) => itemColumn(index)),
    ...groups.slice(carried.length),
    ...partNames,
  ]);
  const batchOf = async (over: Scope): Promise<View> =>
    derive(session, sql`SELECT ${joined([...groups, ...partNames])} FROM batch AS batch(${names})`, {
      batch: await perBatch([...keys, ...parts], over),
    });
  const shape = await unlessRefused(() => batchOf(scope));
  if (!shape || shape.columns.some(({ type }) => someType(type, ({ kind }) => kind === "interval"))) return undefined;

  const merged = recipes
    .flatMap((recipe, index) => recipe.merged(partsOf(index)))
    .map((part, index) => {
      const { type } = shape.columns[groups.length + index] as Field;
      return sql`CAST(${part} AS ${typeSql(type)}) AS ${partNames[index] as SourceText}`;
    });
  const values = recipes.map((recipe, index) => sql`${recipe.value(partsOf(index))} AS ${aggregateColumn(index)}`);
  const merging: Merging = {
    columns: shape.columns,
    async add(over, earlier) {
      const grouped = groups.length > 0 ? sql`GROUP BY ${joined(groups)}` : sql``;
      const query = sql`SELECT ${joined([...groups, ...merged])}
        FROM (SELECT * FROM earlier UNION ALL SELECT * FROM batch) ${grouped}`;
      return derive(session, query, { earlier, batch: await batchOf(over) });
    },
    async answer(parts) {
      const totals = await derive(session, sql`SELECT ${joined([...groups, ...values])} FROM parts`, { parts });
      return derive(session, aggregation.overTotals(original.columns.map(({ name }) => name)), { totals }, true);
    },
  };
  const trial = await unlessRefused(async () => merging.answer(await merging.add(scope, shape)));
  const fits = trial?.columns.every(({ type }, index) => sameType(type, (original.columns[index] as Field).type));
  return fits ? merging : undefined;
}
