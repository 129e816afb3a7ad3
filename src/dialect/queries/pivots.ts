import { isNumeric, STRING, VOID } from "../../data/types.js";
import { unsupported } from "../../diagnostics/errors.js";
import { cast } from "../expressions/casts.js";
import { commonType } from "../expressions/coercion.js";
import { compare } from "../expressions/comparison.js";
import { textLiteral } from "../expressions/constants.js";
import { type Expr, expr, mismatch, structOf, typeList } from "../expressions/expr.js";
import { contains, type Expression, type Pivot, type Unpivot, withoutAlias } from "../syntax/tree.js";
import { Aggregation } from "./aggregation.js";
import { badSql, type Column, type Table, visible } from "./context.js";
import { unnest } from "./generate.js";
import { isAggregate, resolve } from "./resolve.js";
import { findIn, type Scope } from "./scope.js";
import { Stages } from "./stages.js";

function unmentioned(table: Table, nodes: readonly Expression[]): Column[] {
  const mentions =
    (column: Column) =>
    (node: Expression): boolean =>
      node.kind === "name" && findIn(table.columns, node.parts)?.column === column;
  return visible(table.columns).filter((column) => !nodes.some((node) => contains(node, mentions(column))));
}

function valueName(value: Expr): string {
  if (value.call?.name === "(,)") return `{${value.call.args.map(valueName).join(", ")}}`;
  if (value.value === undefined) throw unsupported("a PIVOT value that is no literal and has no alias");
  return value.value === null
    ? "null"
    : `${value.label}`.replace(/^(?:DATE|TIMESTAMP\w*) '(.*)'$/, value.type.kind === "string" ? "$&" : "$1");
}

export function resolvePivot(pivot: Pivot, table: Table, input: Scope): Table {
  const { context } = input;
  const { settings } = context;
  const aggregation = new Aggregation(input);
  const keys = unmentioned(table, [...pivot.aggregates, ...pivot.columns]).map((column) => ({
    ...column,
    value: aggregation.addKey(column.value),
  }));
  const scope = { ...input, tiers: [table.columns.map((column) => aggregation.grouped(column))], aggregation };
  const parts = pivot.columns.map((node) => resolve(node, input));
  const subject = parts.length === 1 && parts[0] ? parts[0] : structOf(parts.map((part, index) => [`m${index}`, part]));
  if (!pivot.aggregates.every((node) => contains(node, (part) => isAggregate(part, context.flavour))))
    throw badSql("PIVOT takes aggregates");
  const cells = pivot.values.flatMap((node) => {
    const value = resolve(withoutAlias(node), input);
    if (!value.foldable) throw badSql("the values of a PIVOT must be constants");
    const heading = node.kind === "alias" ? node.names.join() : valueName(value);
    aggregation.only = compare("<=>", subject, cast(value, subject.type, settings), settings);
    const found = aggregation.add(`count(*) FILTER (WHERE ${aggregation.only})`);
    const results = pivot.aggregates.map((item) => ({ item, result: resolve(withoutAlias(item), scope) }));
    // When all results are numbers, Spark aggregates first and pivots after: so a count of no rows is null.
    const isSparse = results.every(({ result }) => isNumeric(result.type) || result.type.kind === "boolean");
    return results.map(({ item, result }) => ({
      name: results.length === 1 ? heading : `${heading}_${item.kind === "alias" ? item.names.join() : result.label}`,
      value: isSparse ? { ...result, sql: `CASE WHEN ${found} > 0 THEN ${result} END` } : result,
    }));
  });
  const stages = new Stages(context);
  const columns = [...keys, ...cells.map(({ name, value }) => ({ name, value: stages.hold(value) }))];
  context.costly = true;
  return { sql: stages.around(aggregation.around(table.sql)), columns };
}

export function resolveUnpivot(
  { groups, valueNames, keyName, includeNulls }: Unpivot,
  table: Table,
  input: Scope,
): Table {
  const { context } = input;
  if (groups.some((group) => group.columns.length !== valueNames.length))
    throw badSql(`each entry of this UNPIVOT must list ${valueNames.length} columns`);
  const rows = groups.map((group) => group.columns.map((node) => resolve(node, input)));
  const headings = groups.map((group, index) =>
    textLiteral(group.name ?? (rows[index] ?? []).map((value) => value.label?.split(".").at(-1)).join("_")),
  );
  const stacked = valueNames.map((name, index) => {
    const values = rows.flatMap((row) => row[index] ?? []);
    const type =
      commonType(
        values.map((value) => value.type),
        context.settings,
        false,
      ) ?? VOID;
    if (type === VOID) throw mismatch(`UNPIVOT cannot put ${typeList(values)} into one column`);
    return { name, type, list: `[${values.map((value) => cast(value, type, context.settings)).join(", ")}]` };
  });
  const stages = new Stages(context);
  const added = unnest(
    [{ name: keyName, type: STRING, list: `[${headings.join(", ")}]` }, ...stacked],
    rows.flat(),
    false,
    input,
    stages,
  );
  if (!includeNulls)
    stages.filter(
      expr(
        `(${added
          .slice(1)
          .map(({ value }) => `${value} IS NOT NULL`)
          .join(" OR ")})`,
        { kind: "boolean" },
      ),
    );
  const columns = [
    ...unmentioned(
      table,
      groups.flatMap((group) => group.columns),
    ),
    ...added,
  ];
  return context.asTable({ select: `SELECT * FROM ${stages.around(table.sql)}`, columns });
}
