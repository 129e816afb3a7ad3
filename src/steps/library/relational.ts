import { generatedText, type SourceText } from "../../diagnostics/source-text.js";
import { ident, joined, sql } from "../../dialect/spark-text.js";
import { DataFrame, type Host } from "./host.js";
import { filtered, Relation, selectList, unionByName, userSql } from "./relation.js";
import {
  anything,
  badArgument,
  defineStep,
  expression,
  flag,
  frame,
  type LibraryStep,
  listOf,
  oneOf,
  text,
} from "./step.js";

/** Under the name that it has had in each version. */
export function dataStep(name: string): string[] {
  return [`TransformationSteps.${name}`, `DataSteps.${name}`];
}

const JOINS = {
  inner: "INNER",
  cross: "CROSS",
  "outer full fullouter full_outer": "FULL",
  "left leftouter left_outer": "LEFT",
  "right rightouter right_outer": "RIGHT",
  "semi leftsemi left_semi": "LEFT SEMI",
  "anti leftanti left_anti": "LEFT ANTI",
};
const joinType = oneOf(
  Object.fromEntries(Object.entries(JOINS).flatMap(([words, kind]) => words.split(" ").map((word) => [word, kind]))),
);

/** Users' items of a SELECT, which may have aliases. */
function items(expressions: readonly string[], relation: Relation): SourceText {
  return joined(
    expressions.map((one) => (one.trim() === "*" ? selectList(relation.columns) : generatedText(`${one}\n`))),
  );
}

function grouped(
  rows: DataFrame,
  keys: readonly string[],
  aggregates: readonly string[],
  host: Host,
): Promise<DataFrame> {
  const relation = new Relation(rows, host, [...keys, ...aggregates]);
  const grouping = keys.length > 0 ? sql`GROUP BY ${joined(keys.map((_, index) => sql`${index + 1}`))}` : sql``;
  return relation.query(sql`SELECT ${items([...keys, ...aggregates], relation)} FROM ${relation.from} ${grouping}`);
}

function distinct(relation: Relation): Promise<DataFrame> {
  return relation.query(sql`SELECT DISTINCT ${selectList(relation.columns)} FROM ${relation.from}`);
}

export const relationalSteps: LibraryStep[] = [
  defineStep(
    dataStep("applyFilter"),
    "Keeps the rows that meet a condition.",
    { dataFrame: frame, expression },
    (args, host) => filtered(args.dataFrame, args.expression, host),
  ),
  defineStep(
    "TransformationSteps.selectExpressions",
    "Computes columns, as the items of a SELECT.",
    { dataFrame: frame, expressions: listOf(expression) },
    ({ dataFrame, expressions }, host) => {
      const relation = new Relation(dataFrame, host, expressions);
      return relation.query(sql`SELECT ${items(expressions, relation)} FROM ${relation.from}`);
    },
  ),
  defineStep(
    dataStep("join"),
    "Joins, by Spark's join types. Only `cross` needs no expression. Later steps can still say `left.id`.",
    {
      left: frame,
      right: frame,
      expression: expression.optional(),
      leftAlias: text.default("left"),
      rightAlias: text.default("right"),
      joinType: joinType.prefault("inner"),
    },
    async ({ left, right, expression: condition, leftAlias, rightAlias, joinType: kind }, { frames, warn }) => {
      if (kind === "CROSS" && condition !== undefined) warn("ignored-setting", "a cross join ignores its expression");
      if (kind !== "CROSS" && condition === undefined) throw badArgument('a join other than cross needs "expression"');
      const on = kind === "CROSS" || condition === undefined ? sql`` : sql`ON ${userSql(condition)}`;
      const sides = sql`firn_left AS ${ident(leftAlias)} ${generatedText(kind)} JOIN firn_right AS ${ident(rightAlias)}`;
      const { view } = await frames.query(sql`SELECT * FROM ${sides} ${on}`, { firn_left: left, firn_right: right });
      return new DataFrame(
        view,
        view.columns.map((_, index) => (index < left.fields.length ? leftAlias : rightAlias)),
      );
    },
  ),
  defineStep(
    dataStep("groupBy"),
    "Gives the groupings, then the aggregations.",
    { dataFrame: frame, groupings: listOf(expression), aggregations: listOf(expression) },
    (args, host) => grouped(args.dataFrame, args.groupings, args.aggregations, host),
  ),
  defineStep(
    dataStep("union"),
    "The rows of both, with columns matched by name.",
    { dataFrame: frame, append: frame, distinct: flag.default(true) },
    (args, host) => unionByName(args.dataFrame, args.append, args.distinct, host),
  ),
  defineStep(
    "GroupingSteps.groupByField",
    "The distinct rows. The field must exist, and has no other effect.",
    { dataFrame: frame, groupByField: text },
    ({ dataFrame, groupByField }, host) => {
      const relation = new Relation(dataFrame, host);
      relation.column(groupByField);
      return distinct(relation);
    },
  ),
  defineStep(
    "GroupingSteps.countsByField",
    "Each value of the field, with its `count`.",
    { dataFrame: frame, fieldName: text },
    ({ dataFrame, fieldName }, host) => {
      const relation = new Relation(dataFrame, host);
      const key = relation.column(fieldName);
      return relation.select([key, { name: "count", sql: sql`count(*)` }], sql`GROUP BY 1`);
    },
  ),
  defineStep(
    ["GroupingSteps.recordCount", "DataSteps.getDataFrameCount"],
    "The number of rows.",
    { dataFrame: frame },
    async ({ dataFrame }, { frames }) =>
      (await frames.rows(await frames.query(sql`SELECT count(*) FROM counted`, { counted: dataFrame })))[0]?.[0],
  ),
  defineStep(
    "DataSteps.dropDuplicateRecords",
    "Keeps one row, any, for each value of these columns.",
    { dataFrame: frame, columnNames: listOf(text) },
    ({ dataFrame, columnNames }, host) => {
      const relation = new Relation(dataFrame, host);
      if (columnNames.length === 0) throw badArgument('"columnNames" is empty');
      const keys = joined(columnNames.map((name) => relation.column(name).sql));
      const ranked = sql`SELECT *, row_number() OVER (PARTITION BY ${keys} ORDER BY ${keys}) AS firn_rank FROM ${relation.from}`;
      return relation.query(sql`SELECT ${selectList(relation.columns)} FROM (${ranked}) WHERE firn_rank = 1`, true);
    },
  ),
  defineStep(
    "DataFrameSteps.sortDataFrame",
    "Sorts the rows.",
    { dataFrame: frame, expressions: listOf(expression), descending: flag.default(false) },
    ({ dataFrame, expressions, descending }, host) => {
      const relation = new Relation(dataFrame, host, expressions);
      const keys = expressions.map((key) => (descending ? sql`${userSql(key)} DESC` : userSql(key)));
      return relation.select(relation.columns, sql`ORDER BY ${joined(keys)}`);
    },
  ),
  defineStep(
    "DataFrameSteps.persistDataFrame",
    "Computes the rows only once. The storage level has no effect.",
    { dataFrame: frame, storageLevel: text.optional() },
    ({ dataFrame, storageLevel }, host) => {
      if (storageLevel) host.warn("ignored-setting", "storageLevel is ignored: kept rows spill to disk as needed");
      host.frames.keep(dataFrame);
      return dataFrame;
    },
  ),
  defineStep(
    "DataFrameSteps.unpersistDataFrame",
    "Frees the kept rows.",
    { dataFrame: frame, blocking: flag.optional() },
    async ({ dataFrame }, { frames }) => {
      await frames.release(dataFrame);
      return dataFrame;
    },
  ),
  defineStep(
    "DataFrameSteps.repartitionDataFrame",
    "Gives the same rows.",
    {
      dataFrame: frame,
      partitions: anything.optional(),
      rangePartition: flag.optional(),
      shuffle: flag.optional(),
      partitionExpressions: listOf(expression).optional(),
    },
    ({ dataFrame }, host) => {
      host.warn("ignored-setting", "repartitioning is ignored: the rows are the same");
      return dataFrame;
    },
  ),
];
