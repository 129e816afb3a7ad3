import { timestampText } from "../../data/time-text.js";
import { type DataType, isNested, TIMESTAMP, typeName } from "../../data/types.js";
import { hasCode } from "../../diagnostics/errors.js";
import type { Flavour, SqlSettings } from "../contract.js";
import { cast, castOrNull } from "../expressions/casts.js";
import { literal } from "../expressions/constants.js";
import { type Expr, expr } from "../expressions/expr.js";
import {
  DAY_MICROS,
  floorDivide,
  instantOf,
  offsetAt,
  parseDate,
  parseTime,
  parseTimestamp,
} from "../expressions/time-text.js";
import { findFunction } from "../functions/lookup.js";
import { callNode, contains, type Expression, type NameNode } from "../syntax/tree.js";
import { shapeOf } from "./aggregation.js";
import { GROUPING_FUNCTIONS, resolveCall } from "./calls.js";
import { badSql } from "./context.js";
import { find, findIn, memberOf, referenceTo, type Scope, unknownColumn } from "./scope.js";
import { resolveSubquery } from "./subqueries.js";

export function isAggregate(node: Expression, flavour: Flavour): boolean {
  if (node.kind !== "call" || node.over) return false;
  return GROUPING_FUNCTIONS.includes(node.name) || findFunction(node.name, flavour)?.kind === "aggregate";
}

export function isBareFunction(parts: readonly string[], flavour: Flavour): boolean {
  const definition = parts.length === 1 ? findFunction(parts.join().toLowerCase(), flavour) : undefined;
  return definition?.kind === "scalar" && definition.bare === true;
}

function resolveName(node: NameNode, scope: Scope): Expr {
  const { context, aggregation } = scope;
  const { parts } = node;
  const found = find(scope, parts);
  if (!found) {
    const name = parts.join(".").toLowerCase();
    if (name === "grouping__id") return resolve(callNode("grouping_id", [], node.at), scope);
    if (isBareFunction(parts, context.flavour)) return resolve(callNode(name, [], node.at), scope);
    throw unknownColumn(scope.tiers.flat(), parts);
  }
  const input = found.members.length > 0 && found.column.use && aggregation && findIn(aggregation.input.columns, parts);
  const value = (input && aggregation.keyFor(referenceTo(input, context))) || referenceTo(found, context);
  if (found.column.variable) return { ...value, label: ["namedlambdavariable()", ...found.members].join(".") };
  if (found.column.lateral) return { ...value, label: `lateralAliasReference(${parts.join(".")})` };
  return found.members.length > 0 ? value : { ...value, label: parts.at(-1) };
}

/** `today` and its like, as a wall clock. */
function specialMoment(text: string, { now, timeZone }: SqlSettings): bigint | undefined {
  const wall = now + offsetAt(now, timeZone);
  const shift = ["yesterday", "today", "tomorrow"].indexOf(text);
  if (shift >= 0) return (floorDivide(wall, DAY_MICROS) + BigInt(shift - 1)) * DAY_MICROS;
  return text === "now" ? wall : text === "epoch" ? 0n : undefined;
}

function timeLiteral(text: string, type: DataType, settings: SqlSettings): Expr | undefined {
  const word = text.trim().toLowerCase();
  const special = type.kind === "time" ? undefined : specialMoment(word, settings);
  if (type.kind === "timestamp") {
    const moment =
      word === "epoch"
        ? 0n
        : special === undefined
          ? parseTimestamp(text, settings)
          : instantOf(special, settings.timeZone);
    if (moment === undefined) return undefined;
    return {
      ...literal(moment, TIMESTAMP),
      label: `TIMESTAMP '${timestampText(moment, settings.timeZone)}'`,
    };
  }
  const day = special === undefined ? parseDate(text) : Number(floorDivide(special, DAY_MICROS));
  const value = type.kind === "date" ? day : type.kind === "time" ? parseTime(text) : (special ?? parseTimestamp(text));
  return value === undefined ? undefined : literal(value, type);
}

function resolveCast({ operand, type, lenient }: Extract<Expression, { kind: "cast" }>, scope: Scope): Expr {
  const { settings, flavour } = scope.context;
  const given = resolve(operand, scope);
  const special =
    typeof given.value === "string" && /^(date|timestamp)/.test(type.kind)
      ? timeLiteral(given.value, type, settings)
      : undefined;
  // Trino rounds where Spark cuts, and fails where Spark gives null.
  const rounds = flavour === "trino" && /^(float|double|decimal)$/.test(given.type.kind) && type.kind.endsWith("int");
  const value = rounds ? { ...given, sql: `round(${given})`, value: undefined, digits: undefined } : given;
  const result =
    special ?? (lenient ? castOrNull : cast)(value, type, flavour === "trino" ? { ...settings, ansi: true } : settings);
  const label =
    isNested(type) && !lenient ? given.label : `${lenient ? "TRY_CAST" : "CAST"}(${given.label} AS ${typeLabel(type)})`;
  return expr(result.sql, type, { ...result, label, call: { name: "cast", args: [given] } });
}

function typeLabel(type: DataType): string {
  if (type.kind === "array") return `ARRAY<${typeLabel(type.element)}>`;
  if (type.kind === "map") return `MAP<${typeLabel(type.key)}, ${typeLabel(type.value)}>`;
  if (type.kind !== "struct") return typeName(type).toUpperCase();
  return `STRUCT<${type.fields.map((field) => `${field.name}: ${typeLabel(field.type)}`).join(", ")}>`;
}

/** The GROUP BY key that `node` spells out, if it does. */
function groupKey(node: Expression, scope: Scope): Expr | undefined {
  const { aggregation, context } = scope;
  if (!aggregation?.shapes.has(shapeOf(node)) || node.kind === "name") return undefined;
  if (
    contains(
      node,
      (part) => isAggregate(part, context.flavour) || part.kind === "subquery" || ("over" in part && !!part.over),
    )
  )
    return undefined;
  const isVariable = (part: Expression): boolean =>
    part.kind === "name" && findIn(scope.tiers[0] ?? [], part.parts)?.column.variable === true;
  if (contains(node, isVariable)) return undefined;
  try {
    const value = resolve(node, aggregation.input);
    return value.foldable && !aggregation.sets ? undefined : aggregation.keyFor(value);
  } catch (error) {
    // It uses an alias from the SELECT, then.
    if (hasCode(error, "unknown-column")) return undefined;
    throw error;
  }
}

function resolveNode(node: Expression, scope: Scope): Expr {
  switch (node.kind) {
    case "literal":
      return node.value;
    case "name":
      return resolveName(node, scope);
    case "call":
      return resolveCall(node, scope, resolve);
    case "cast":
      return resolveCast(node, scope);
    case "member":
      return memberOf(resolve(node.operand, scope), node.name, scope.context);
    case "subquery":
      return resolveSubquery(node, scope, resolve);
    case "typed": {
      const value = timeLiteral(node.text, node.type, scope.context.settings);
      if (!value) throw badSql(`'${node.text}' is not a valid ${typeName(node.type)}`);
      return value;
    }
    default:
      throw badSql(`${{ star: "*", lambda: "a lambda", alias: "an alias" }[node.kind]} is not allowed here`);
  }
}

export function resolve(node: Expression, scope: Scope): Expr {
  return scope.context.at(node, () => groupKey(node, scope) ?? resolveNode(node, scope));
}
