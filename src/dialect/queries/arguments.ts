import { type Expr, mismatch } from "../expressions/expr.js";
import type { Call, Lambda, SqlFunction } from "../functions/definition.js";
import { checkArity, coerce } from "../functions/parameters.js";
import type { CallNode, Expression } from "../syntax/tree.js";
import { badSql } from "./context.js";
import { referenceTo, type Scope } from "./scope.js";
import { expandStar } from "./stars.js";

export type Resolve = (node: Expression, scope: Scope) => Expr;

/** A call's arguments, resolved and cast. */
export interface Prepared {
  readonly args: readonly (Expr | Lambda)[];
  /** As they were before any cast; and the body of each lambda, once it has been applied. */
  readonly inputs: readonly Expr[];
  readonly call: Call;
  label<C extends Call>(call: C, distinct?: boolean): string;
}

/** The name that a column or struct member made from this expression takes, if it is not a generated one. */
export function naturalName(node: Expression): string | undefined {
  if (node.kind === "alias") return node.names[0];
  if (node.kind === "member") return node.name;
  return node.kind === "name" ? node.parts.at(-1) : undefined;
}

interface Given {
  readonly value: Expr | Lambda;
  readonly name?: string;
  readonly node: Expression;
  label: string;
}

function lambdaOf(
  node: Extract<Expression, { kind: "lambda" }>,
  scope: Scope,
  resolve: Resolve,
  inputs: Expr[],
): Given {
  const variables = node.parameters.map(() => "namedlambdavariable()");
  const apply = (...values: Expr[]): Expr => {
    const columns = node.parameters.map((name, index) => {
      const value = values[index];
      if (!value) throw mismatch(`this lambda takes ${node.parameters.length} parameters, but gets ${values.length}`);
      return { name, value, variable: true };
    });
    const body = resolve(node.operand, { ...scope, tiers: [columns, ...scope.tiers] });
    inputs.push(body);
    given.label = `lambdafunction(${[body.label, ...variables].join(", ")})`;
    return body;
  };
  const given: Given = { value: { arity: node.parameters.length, apply }, node, label: "" };
  return given;
}

export function prepare(definition: SqlFunction, node: CallNode, scope: Scope, resolve: Resolve): Prepared {
  const { context } = scope;
  const { settings, flavour } = context;
  const inputs: Expr[] = [];
  const plain = (value: Expr, name: string | undefined, node: Expression): Given => {
    inputs.push(value);
    return { value, name, node, label: value.label ?? "" };
  };
  const given = node.args.flatMap((arg, index): Given[] => {
    if (arg.kind === "star")
      return expandStar(arg, scope).map((column) =>
        plain(referenceTo({ column, members: [] }, context), column.name, arg),
      );
    if ((definition.args[index] ?? definition.rest)?.startsWith("lambda")) {
      const written =
        arg.kind === "lambda" ? arg : { kind: "lambda" as const, parameters: [], operand: arg, at: arg.at };
      return [lambdaOf(written, scope, resolve, inputs)];
    }
    if (arg.kind !== "alias") return [plain(resolve(arg, scope), naturalName(arg), arg)];
    if (!["struct", "(,)"].includes(node.name)) throw badSql(`an argument of ${node.name} cannot have an alias`);
    const value = resolve(arg.operand, scope);
    return [plain({ ...value, label: `${value.label} AS ${arg.names[0]}` }, arg.names[0], arg)];
  });
  checkArity(definition, node.name, given.length);
  const args = given.map(({ value, node: place }, index) => {
    const parameter = definition.args[index] ?? definition.rest ?? "any";
    if ("apply" in value || parameter === "any") return value;
    return context.at(place, () => coerce(value, parameter, settings, `argument ${index + 1} of ${node.name}`));
  });
  const unrepeatable = (): void => {
    context.deterministic = false;
  };
  return {
    args,
    inputs,
    call: {
      name: node.name,
      settings,
      flavour,
      argumentNames: given.map(({ name }) => name),
      argumentTypes: inputs.map(({ type }) => type),
      filters: scope.filters === true,
      unrepeatable,
    },
    label: (call, distinct) => {
      const required = definition.args.filter((parameter) => !parameter.endsWith("?")).length;
      const labels = [
        ...given.map(({ label }) => label),
        ...(definition.defaults?.slice(given.length - required) ?? []),
      ];
      const custom =
        node.label ?? (definition.label as ((labels: readonly string[], call: Call) => string) | undefined);
      return custom?.(labels, call) ?? `${node.name}(${distinct ? "DISTINCT " : ""}${labels.join(", ")})`;
    },
  };
}
