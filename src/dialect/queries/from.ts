import { sameName } from "../../data/types.js";
import { FILE_NAME, type RelationName } from "../contract.js";
import type { Alias, Join, Source, SourceStep } from "../syntax/tree.js";
import { type Context, renamed, type Scan, type Table, visible, withoutCopies } from "./context.js";
import { drawnRows } from "./drawn-rows.js";
import { resolveJoin } from "./joins.js";
import { resolvePivot, resolveUnpivot } from "./pivots.js";
import { type Scope, scopeOf } from "./scope.js";
import { resolveRange, withGenerated } from "./table-functions.js";

export function oneRow(context: Context): Table {
  return context.asTable({ select: "SELECT 1", columns: [] });
}

function aliased(table: Table, alias: Alias | undefined, context: Context): Table {
  if (!alias) return table;
  const columns = context.at(alias, () =>
    renamed(visible(table.columns), alias.columns, `"${alias.name ?? "the table"}"`),
  );
  const qualifier = alias.name === undefined ? [] : [alias.name];
  return { ...table, columns: columns.map((column) => ({ ...column, qualifier })) };
}

function namedTable(name: RelationName, context: Context): Table {
  const cte =
    name.parts.length === 1 ? context.ctes.findLast((each) => sameName(each.name, name.parts.join())) : undefined;
  if (cte) return cte.read();
  const relation = context.environment.relation(name);
  const scan: Scan = { relation, filters: [], names: [] };
  context.scans.push(scan);
  const spellings = relation.columns.map((column) => column.name.toLowerCase());
  const columns = relation.columns.map(({ name: column, type }, index) => {
    // A filter names its column, so it cannot be about one of two that share a name.
    const isUnique = spellings.every((other, at) => at === index || other !== spellings[index]);
    const value = context.column(type, [], context.originOf(relation, column));
    scan.names.push(value.sql);
    return { name: column, value, qualifier: name.parts, copies: isUnique ? [{ scan, column }] : undefined };
  });
  const last = columns.at(-1);
  const fileName = last?.name === FILE_NAME ? { name: FILE_NAME, value: last.value, hidden: true } : undefined;
  return {
    sql: `${relation.sql} AS ${context.freshName("t")}(${columns.map((column) => column.value).join(", ")})`,
    columns: fileName ? columns.slice(0, -1) : columns,
    fileName,
  };
}

function sampled(source: Extract<Source, { kind: "sample" }>, context: Context, outer: Scope | undefined): Table {
  const { sql, columns } = resolveSource(source.source, context, outer);
  const some =
    source.unit === "ROWS" ? `${sql} LIMIT ${source.size}` : drawnRows(sql, `random() * 100 < ${source.size}`, context);
  context.deterministic = false;
  return context.asTable({ select: `SELECT * FROM ${some}`, columns: withoutCopies(columns) });
}

function joined(left: Table, join: Join, context: Context, outer: Scope | undefined): Table {
  const { right: source, type, on } = join;
  const beside = scopeOf(context, left.columns, outer);
  const always = !join.using && (!on || (on.kind === "literal" && on.value.value === true));
  if (source.kind === "function" && source.call.name !== "range" && always && (type === "inner" || type === "left")) {
    const generated = withGenerated(left, source.call, beside, {
      outer: type === "left",
      ordinality: source.ordinality,
    });
    return { sql: generated.sql, columns: [...left.columns, ...aliased(generated, source.alias, context).columns] };
  }
  const isLateral = source.kind === "function" || (source.kind === "derived" && source.lateral);
  const right = resolveSource(source, context, isLateral ? beside : outer);
  const single =
    source.kind === "chain" ? context.asTable({ select: `SELECT * FROM ${right.sql}`, columns: right.columns }) : right;
  return resolveJoin(join, left, single, context, outer);
}

function stepped(table: Table, step: SourceStep, context: Context, outer: Scope | undefined): Table {
  if (step.kind === "join") return joined(table, step, context, outer);
  const scope = scopeOf(context, table.columns, outer);
  if (step.kind === "pivot") return resolvePivot(step, table, scope);
  if (step.kind === "unpivot") return aliased(resolveUnpivot(step, table, scope), step.alias, context);
  const generated = withGenerated(table, step.call, scope, { outer: step.outer });
  return { sql: generated.sql, columns: [...table.columns, ...aliased(generated, step.alias, context).columns] };
}

function unaliased(source: Source, context: Context, outer: Scope | undefined): Table {
  switch (source.kind) {
    case "table":
      return namedTable(source.name, context);
    case "derived":
      return context.asTable(context.query(source.query, outer));
    case "sample":
      return sampled(source, context, outer);
    case "function": {
      const scope = scopeOf(context, [], outer);
      if (source.call.name === "range") return resolveRange(source.call, scope);
      return withGenerated(oneRow(context), source.call, scope, { ordinality: source.ordinality });
    }
    default:
      return source.steps.reduce(
        (table, step) => context.at(step, () => stepped(table, step, context, outer)),
        resolveSource(source.first, context, outer),
      );
  }
}

export function resolveSource(source: Source, context: Context, outer: Scope | undefined): Table {
  return aliased(
    context.at(source, () => unaliased(source, context, outer)),
    source.alias,
    context,
  );
}
