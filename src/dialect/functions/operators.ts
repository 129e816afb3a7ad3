import { BIGINT, type DataType, isIntegral } from "../../data/types.js";
import { isDatetime } from "../expressions/cast-times.js";
import type { Operator } from "../expressions/decimal-arithmetic.js";
import type { Call } from "./definition.js";
import {
  arithmetic,
  cast,
  coerce,
  type Expr,
  expr,
  integerQuotient,
  intervalAmount,
  mismatch,
  negated,
  type SqlFunction,
  scalar,
  structOf,
  subscript,
  topic,
  typed,
  typeList,
  unify,
  widerType,
} from "./kit.js";

const infix = (labels: readonly string[], { name }: { name: string }): string => `(${labels.join(` ${name} `)})`;

/** Spark names arithmetic on dates and intervals after what it rewrites it to. */
function timeLabel(labels: readonly string[], { name, argumentTypes: types }: Call): string | undefined {
  const rank = (type: DataType | undefined): number =>
    type?.kind === "interval" ? 1 : type && isDatetime(type) ? 2 : type?.kind === "string" && name === "+" ? 1.5 : 0;
  const order = (name === "+" || name === "*") && rank(types[1]) > rank(types[0]) ? [1, 0] : [0, 1];
  const [[a, b], [first, second]] = [order.map((index) => labels[index]), order.map((index) => types[index])];
  if (!first || !second) return undefined;
  if (name === "*" && first.kind === "interval") return `(${a} * ${b})`;
  if (name !== "+" && name !== "-") return undefined;
  if (name === "+" && isDatetime(first) && second.kind === "void") return `${a} + ${b}`;
  if (second.kind !== "interval") {
    const counts = isIntegral(second) || (name === "+" && first.kind === "date");
    return first.kind === "date" && counts ? `date_${name === "+" ? "add" : "sub"}(${a}, ${b})` : undefined;
  }
  if (first.kind === "interval" || first.kind === "void") return undefined;
  if (first.kind !== "date" || second.range?.to !== "day") return `${a} ${name} ${b}`;
  return `date_add(${a}, ${name === "+" ? `extractansiintervaldays(${b})` : `(- extractansiintervaldays(${b}))`})`;
}

function arithmeticOperator(operator: Operator): SqlFunction {
  return scalar({
    name: operator,
    signature: `a ${operator} b`,
    args: ["any", "any"],
    label: (labels, call) => timeLabel(labels, call) ?? infix(labels, call),
    emit: ([a, b], { settings, flavour }) => {
      if (flavour === "spark") return arithmetic(operator, a, b, settings);
      // Trino divides integers as integers, and fails on overflow and on division by zero.
      const strict = { ...settings, ansi: true };
      if (operator !== "/" || !isIntegral(a.type) || !isIntegral(b.type)) return arithmetic(operator, a, b, strict);
      return cast(integerQuotient(a, b, strict), widerType(a.type, b.type, strict) ?? BIGINT, strict);
    },
  });
}

function lenientOperator(name: string, operator: Operator): SqlFunction {
  return scalar({
    name,
    signature: `${name}(a, b)`,
    args: ["any", "any"],
    emit: ([a, b], { settings }) => arithmetic(operator, a, b, settings, "try"),
  });
}

function bitOperator(name: string, sql: (a: Expr, b: Expr) => string): SqlFunction {
  return scalar({
    name,
    signature: `a ${name} b`,
    args: ["any", "any"],
    label: infix,
    emit: (operands, { settings }) => {
      const [a, b] = unify([operands[0], operands[1]], settings, settings.ansi);
      const { type } = coerce(a, "integral", settings, `an operand of ${name}`);
      return typed(sql(a, b), type);
    },
  });
}

export const operators = topic("operator", [
  ...(["+", "-", "*", "/", "%"] as const).map(arithmeticOperator),
  lenientOperator("try_add", "+"),
  lenientOperator("try_subtract", "-"),
  lenientOperator("try_multiply", "*"),
  lenientOperator("try_divide", "/"),
  lenientOperator("try_mod", "%"),
  scalar({
    name: "mod",
    signature: "mod(a, b)",
    args: ["any", "any"],
    emit: ([a, b], { settings }) => arithmetic("%", a, b, settings),
  }),
  scalar({
    name: "div",
    signature: "a div b",
    args: ["any", "any"],
    label: infix,
    emit: ([a, b], { settings }) => {
      if (a.type.kind !== "interval") return integerQuotient(a, b, settings);
      if (!a.type.range || !widerType(a.type, b.type, settings, false))
        throw mismatch(`div does not take ${typeList([a, b])}`);
      return integerQuotient(expr(intervalAmount(a), BIGINT), expr(intervalAmount(b), BIGINT), settings);
    },
  }),
  scalar({
    name: "negative",
    signature: "negative(x), -x",
    args: ["numeric|interval"],
    emit: ([x], { settings }) => negated(x, settings),
  }),
  scalar({
    name: "positive",
    signature: "positive(x), +x",
    args: ["numeric|interval"],
    label: ([x]) => `(+ ${x})`,
    emit: ([x]) => x,
  }),
  bitOperator("&", (a, b) => `${a} & ${b}`),
  bitOperator("|", (a, b) => `${a} | ${b}`),
  bitOperator("^", (a, b) => `xor(${a}, ${b})`),
  scalar({
    name: "~",
    signature: "~x",
    args: ["integral"],
    label: ([x]) => `~${x}`,
    emit: ([x]) => typed(`~ ${x}`, x.type),
  }),
  scalar({
    name: "[]",
    signature: "array[index], map[key], struct['member']",
    args: ["any", "any"],
    label: ([value, key], { argumentTypes: [type, keyType] }) =>
      type?.kind !== "map" && keyType?.kind === "string" ? `${value}.${key}` : `${value}[${key}]`,
    emit: ([value, key], { settings, flavour }) => subscript(value, key, settings, flavour),
  }),
  scalar({
    name: "(,)",
    signature: "(a, b, …)",
    args: [],
    rest: "any",
    label: (labels, { argumentNames }) =>
      `named_struct(${labels.map((label, index) => `${argumentNames[index] ?? `col${index + 1}`}, ${label}`).join(", ")})`,
    emit: (members, { argumentNames }) => {
      // A row such as (a.id, b.id) is only ever compared by position.
      const names = members.map((_, index) => argumentNames[index] ?? `col${index + 1}`);
      const clash = new Set(names.map((name) => name.toLowerCase())).size < names.length;
      return structOf(members.map((value, index) => [clash ? `col${index + 1}` : (names[index] ?? ""), value]));
    },
  }),
]);
