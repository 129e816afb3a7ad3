import { BIGINT } from "../../data/types.js";
import { cast } from "../expressions/casts.js";
import { type Expr, mismatch, typeList } from "../expressions/expr.js";
import type { Generated } from "../functions/definition.js";
import { exploded, inlined } from "../functions/generators.js";
import type { CallNode } from "../syntax/tree.js";
import { badSql, type Column, type Table } from "./context.js";
import { generate, unnest } from "./generate.js";
import { resolve } from "./resolve.js";
import type { Scope } from "./scope.js";
import { Stages } from "./stages.js";

export function resolveRange({ args }: CallNode, scope: Scope): Table {
  const { context } = scope;
  const bounds = args.map((arg) => cast(resolve(arg, scope), BIGINT, context.settings));
  if (bounds.length < 1 || bounds.length > 4 || bounds.some((bound) => !bound.foldable || bound.value === null)) {
    throw badSql("range takes constants: range([start, ]end[, step[, partitions]])");
  }
  const value = context.column(BIGINT);
  return {
    sql: `range(${bounds.slice(0, 3).join(", ")}) AS ${context.freshName("t")}(${value})`,
    columns: [{ name: "id", value }],
  };
}

function unnested(value: Expr): Generated[] {
  const { type } = value;
  if (type.kind !== "array" && type.kind !== "map")
    throw mismatch(`UNNEST takes arrays and maps, not ${typeList([value])}`);
  return type.kind === "array" && type.element.kind === "struct" ? inlined(value) : exploded(value);
}

function trinoUnnest(call: CallNode, numbered: boolean, outer: boolean, scope: Scope, stages: Stages): Column[] {
  const values = call.args.map((arg) => stages.hold(resolve(arg, scope)));
  const columns = values.flatMap(unnested);
  const longest = `greatest(${columns.map(({ list }) => `len(${list})`).join(", ")})`;
  const ordinality = numbered ? [{ name: "ordinality", type: BIGINT, list: `generate_series(1, ${longest})` }] : [];
  return unnest([...columns, ...ordinality], values, outer, scope, stages);
}

/** `table` with a row for each that the generator gives. The generator's own columns are returned apart. */
export function withGenerated(
  table: Table,
  call: CallNode,
  scope: Scope,
  { outer = false, ordinality = false } = {},
): Table {
  const { context } = scope;
  const stages = new Stages(context);
  const isUnnest = call.name === "unnest" && context.flavour === "trino";
  if (ordinality && !isUnnest) throw badSql("WITH ORDINALITY goes with Trino's UNNEST", "use posexplode");
  const columns = isUnnest
    ? trinoUnnest(call, ordinality, outer, scope, stages)
    : generate(call, undefined, outer, scope, stages);
  return { sql: stages.around(table.sql), columns };
}
