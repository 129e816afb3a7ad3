import { FILE_NAME } from "../contract.js";
import { once } from "../expressions/binding.js";
import { condition } from "../expressions/comparison.js";
import { intLiteral } from "../expressions/constants.js";
import { type Expr, expr, keepingType, mayFail, type Sql, typed } from "../expressions/expr.js";
import type {
  AggregateCall,
  AggregateFunction,
  Lambda,
  ScalarFunction,
  SqlFunction,
  WindowFunction,
} from "../functions/definition.js";
import { findFunction, unknownFunction } from "../functions/lookup.js";
import { userFunction } from "../functions/user.js";
import type { CallNode } from "../syntax/tree.js";
import { type Prepared, prepare, type Resolve } from "./arguments.js";
import { badSql } from "./context.js";
import { referenceTo, type Scope } from "./scope.js";
import type { Stages } from "./stages.js";
import { resolveWindow } from "./windows.js";

type Valued = ScalarFunction | AggregateFunction | WindowFunction;

function isValue(arg: Expr | Lambda): arg is Expr {
  return !("apply" in arg);
}

function resultOf(definition: Valued, emitted: Sql): Expr {
  if (typeof emitted !== "string") return emitted;
  if (!definition.returns) throw new Error(`${definition.name} gave SQL without a type`);
  return typed(emitted, definition.returns);
}

function scalarCall(definition: ScalarFunction, { args, inputs, call, label }: Prepared, scope: Scope): Expr {
  const emit = (...values: Expr[]): Expr => {
    const rest = values.values();
    return resultOf(
      definition,
      definition.emit(args.map((arg) => (isValue(arg) ? rest.next().value : arg)) as Expr[], call),
    );
  };
  const values = args.filter(isValue);
  const result = definition.lazy ? resultOf(definition, definition.emit(args as Expr[], call)) : once(values, emit);
  const volatile = definition.volatile || inputs.some((input) => input.volatile);
  if (volatile) scope.context.deterministic = false;
  const foldable = !volatile && inputs.every((input) => input.foldable);
  // Whoever looks into a call takes it for the built-in function of that name.
  const isUsers = scope.context.environment.extensions?.functions.has(definition.name);
  return expr(keepingType(result, inputs).sql, result.type, {
    value: result.value,
    digits: result.digits,
    volatile,
    foldable,
    label: label(call),
    call: isUsers ? undefined : { name: definition.name, args: inputs },
  });
}

/** An aggregate may repeat its arguments, so one that is volatile becomes a column first. */
function steady({ args }: Prepared, stages: Stages): Expr[] {
  return (args as Expr[]).map((arg) => (arg.volatile ? stages.hold(arg) : arg));
}

function stagesOf({ name }: CallNode, { stages, context }: Scope): Stages {
  if (!stages) throw badSql(`the window function ${name} is not allowed here`, "compute it in a subquery's SELECT");
  context.costly = true;
  return stages;
}

function aggregateCall(definition: AggregateFunction, node: CallNode, scope: Scope, resolve: Resolve): Expr {
  const { aggregation, context } = scope;
  const stages = node.over ? stagesOf(node, scope) : aggregation?.before;
  if (!stages)
    throw badSql(
      `the aggregate ${node.name} is not allowed here`,
      "filter on it in HAVING, or compute it in a subquery",
    );
  if (node.over && node.distinct && context.flavour === "spark") throw badSql("a window function cannot take DISTINCT");
  const inner = node.over || !aggregation ? scope : aggregation.input;
  const [first] = node.args;
  if (
    node.name === "count" &&
    !node.distinct &&
    first?.kind === "star" &&
    first.qualifier.length > 0 &&
    node.args.length === 1
  ) {
    throw badSql("count(table.*) is not allowed", "write count(*), or list the columns");
  }
  const countsRows =
    node.name === "count" &&
    !node.distinct &&
    (first ? first.kind === "star" && first.qualifier.length === 0 : context.flavour === "trino");
  const prepared = prepare(
    definition,
    countsRows ? { ...node, args: [{ kind: "literal", value: intLiteral(1), at: node.at }] } : node,
    inner,
    resolve,
  );
  const given = node.filter && condition(resolve(node.filter, inner), context.settings);
  const filter = given?.volatile ? stages.hold(given) : given;
  const window = node.over && resolveWindow(node.over, scope, resolve);
  const call: AggregateCall = {
    ...prepared.call,
    distinct: node.distinct ?? false,
    ignoreNulls: node.ignoreNulls ?? false,
    windowed: window !== undefined,
    within: (node.within ?? []).map((key) => ({ ...key, value: resolve(key.expression, inner) })),
    aggregate: (name, args, { order, where, distinct = node.distinct } = {}) => {
      const tests = [filter, where, aggregation?.only].filter(Boolean).join(" AND ");
      const sql = `${name}(${distinct ? "DISTINCT " : ""}${args.join(", ") || "*"}${order ? ` ORDER BY ${order}` : ""})${tests && ` FILTER (WHERE ${tests})`}`;
      return window ? stages.window(`${sql} ${window.sql}`) : (aggregation?.add(sql) ?? "");
    },
  };
  // DuckDB computes the arguments for the rows that a FILTER leaves out, too.
  const guarded = (arg: Expr): Expr =>
    filter && mayFail(arg) ? expr(`CASE WHEN ${filter} THEN ${arg} END`, arg.type, { digits: arg.digits }) : arg;
  const values = steady(prepared, stages).map((arg) => (arg.foldable ? arg : guarded(arg)));
  const { sql, type, digits } = resultOf(definition, definition.emit(values, call));
  const label = [
    prepared.label(call, node.distinct),
    given && `FILTER (WHERE ${given.label})`,
    window?.label(window.frame),
  ];
  const args = [...prepared.inputs, ...call.within.map((key) => key.value)];
  return expr(sql, type, { digits, label: label.filter(Boolean).join(" "), call: { name: definition.name, args } });
}

function windowCall(definition: WindowFunction, node: CallNode, scope: Scope, resolve: Resolve): Expr {
  if (!node.over) throw badSql(`${node.name} needs an OVER clause`);
  const stages = stagesOf(node, scope);
  const prepared = prepare(definition, node, scope, resolve);
  const window = resolveWindow(node.over, scope, resolve);
  if (!window.ordered && scope.context.flavour === "spark")
    throw badSql(`${node.name} needs an ORDER BY in its window`);
  const labels = prepared.inputs.map((input) => `${input.label}`);
  const frame = typeof definition.frame === "function" ? definition.frame(labels) : (definition.frame ?? window.frame);
  if (window.framed && frame !== window.frame) throw badSql(`${node.name} takes no window frame`);
  const call = {
    ...prepared.call,
    ignoreNulls: node.ignoreNulls ?? false,
    over: (sql: string): string => stages.window(`${sql} ${window.sql}`),
  };
  const { sql, type } = resultOf(definition, definition.emit(steady(prepared, stages), call));
  return expr(sql, type, {
    label: `${prepared.label(call)} ${window.label(frame)}`,
    call: { name: definition.name, args: prepared.inputs },
  });
}

export function checkModifiers(definition: SqlFunction, node: CallNode): void {
  const isAggregate = definition.kind === "aggregate";
  const misplaced = Object.entries({
    DISTINCT: node.distinct && !isAggregate,
    FILTER: node.filter && !isAggregate,
    "WITHIN GROUP": node.within && !("takesWithinGroup" in definition),
    "IGNORE NULLS or RESPECT NULLS": node.ignoreNulls !== undefined && !("takesNullTreatment" in definition),
    OVER: node.over && !isAggregate && definition.kind !== "window",
  }).find(([, found]) => found);
  if (misplaced) throw badSql(`${node.name} does not take ${misplaced[0]}`);
}

export const GROUPING_FUNCTIONS = ["grouping", "grouping_id"];

function groupingCall(node: CallNode, scope: Scope, resolve: Resolve): Expr {
  const { aggregation, context } = scope;
  if (!aggregation) throw badSql(`${node.name} is not allowed here`);
  const name = context.flavour === "trino" ? "grouping_id" : node.name;
  if (name === "grouping" && node.args.length !== 1) throw badSql("grouping takes one argument");
  const args = node.args.map((arg) => resolve(arg, aggregation.input));
  const result = aggregation.grouping(
    name,
    args.map((arg) => aggregation.keyFor(arg) ?? arg),
  );
  return { ...result, label: `${node.name}(${args.map((arg) => arg.label).join(", ")})` };
}

function inside({ name }: CallNode, scope: Scope): Scope {
  const { truth } = scope;
  if (name === "and" || name === "or") return scope;
  const underNot = truth === "negated" ? undefined : (truth ?? "negated");
  return { ...scope, filters: false, truth: name === "not" ? underNot : undefined };
}

export function resolveCall(node: CallNode, scope: Scope, resolve: Resolve): Expr {
  if (GROUPING_FUNCTIONS.includes(node.name)) return groupingCall(node, scope, resolve);
  const { environment, flavour } = scope.context;
  const definition = userFunction(node.name, environment.extensions) ?? findFunction(node.name, flavour);
  if (!definition) throw unknownFunction(node.name, scope.context.flavour);
  checkModifiers(definition, node);
  const asksForFile = definition.name === "input_file_name" && node.args.length === 0;
  const column = asksForFile && scope.columns.find(({ name }) => name === FILE_NAME);
  const label = `${definition.name}()`;
  if (column) return { ...referenceTo({ column, members: [] }, scope.context), label };
  if (definition.kind === "scalar")
    return scalarCall(definition, prepare(definition, node, inside(node, scope), resolve), scope);
  if (definition.kind === "aggregate") return aggregateCall(definition, node, scope, resolve);
  if (definition.kind === "window") return windowCall(definition, node, scope, resolve);
  throw badSql(`the generator ${node.name} must stand alone in SELECT, or in FROM or LATERAL VIEW`);
}
