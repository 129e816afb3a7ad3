import { VOID } from "../../data/types.js";
import type { SqlSettings } from "../contract.js";
import { callsUser } from "../expressions/expr.js";
import {
  compare,
  condition,
  type Expr,
  expr,
  intLiteral,
  literal,
  mismatch,
  orderKey,
  type SqlFunction,
  scalar,
  topic,
  typeList,
  unify,
} from "./kit.js";

/** Conditions and results by turns, and perhaps a last result for all other rows. */
function choice(args: readonly Expr[], settings: SqlSettings): Expr {
  const isTest = (index: number): boolean => index % 2 === 0 && index < args.length - 1;
  const tests = args.filter((_, index) => isTest(index)).map((test) => condition(test, settings));
  const results = unify(
    args.filter((_, index) => !isTest(index)),
    settings,
  );
  const branches = results.map((result, index) => `${tests[index] ? `WHEN ${tests[index]} THEN` : "ELSE"} ${result}`);
  return expr(`CASE ${branches.join(" ")} END`, results[0]?.type ?? VOID);
}

function firstPresent(args: readonly Expr[], settings: SqlSettings): Expr {
  const values = unify(args, settings);
  // DuckDB computes ahead, for every row, a call that occurs twice in a SELECT, unless it stands in a CASE.
  const guarded = values.map((value, index) => {
    const earlier = values.slice(0, index);
    const needsGuard = index > 0 && callsUser(value) && !args.slice(0, index).some((arg) => arg.volatile);
    return needsGuard ? `CASE WHEN coalesce(${earlier.join(", ")}) IS NULL THEN ${value} END` : value;
  });
  return expr(`coalesce(${guarded.join(", ")})`, values[0]?.type ?? VOID);
}

function nullIf(a: Expr, b: Expr, settings: SqlSettings): Expr {
  return choice([compare("=", a, b, settings), literal(null, a.type), a], settings);
}

function extreme(name: "greatest" | "least"): SqlFunction {
  return scalar({
    name,
    signature: `${name}(a, b, …)`,
    args: ["any", "any"],
    rest: "any",
    emit: (args, { settings, flavour }) => {
      const values = unify(args, settings, false);
      const [first] = values;
      const best = `${name}(${values.map(orderKey).join(", ")})`;
      const cases = values.map((value) => `WHEN ${orderKey(value)} THEN ${value}`);
      const sql = orderKey(first) === first ? best : `CASE ${best} ${cases.join(" ")} END`;
      const allPresent = values.map((value) => `${value} IS NOT NULL`).join(" AND ");
      return expr(flavour === "trino" ? `CASE WHEN ${allPresent} THEN ${sql} END` : sql, first.type);
    },
  });
}

export const conditionals = topic("conditional", [
  scalar({
    name: "when",
    signature: "CASE [x] WHEN a THEN b … [ELSE c] END",
    args: ["any", "any"],
    rest: "any",
    lazy: true,
    label: (labels) =>
      `CASE ${labels.map((label, index) => `${index % 2 ? "THEN" : index < labels.length - 1 ? "WHEN" : "ELSE"} ${label}`).join(" ")} END`,
    emit: (args, { settings }) => choice(args, settings),
  }),
  scalar({
    name: "if",
    signature: "if(condition, a, b)",
    args: ["any", "any", "any?"],
    lazy: true,
    label: (labels) => `(IF(${labels.join(", ")}))`,
    emit: ([test, a, b], { settings, flavour }) => {
      if (!b && flavour === "spark") throw mismatch(`if takes a condition and two values, not just ${typeList([a])}`);
      return choice(b ? [test, a, b] : [test, a], settings);
    },
  }),
  scalar({
    name: "coalesce",
    signature: "coalesce(a, …)",
    args: ["any"],
    rest: "any",
    lazy: true,
    emit: (args, { settings }) => firstPresent(args, settings),
  }),
  scalar({
    name: "nvl",
    aliases: ["ifnull"],
    signature: "nvl(a, b)",
    args: ["any", "any"],
    lazy: true,
    emit: (args, { settings }) => firstPresent(args, settings),
  }),
  scalar({
    name: "nvl2",
    signature: "nvl2(x, ifPresent, ifNull)",
    args: ["any", "any", "any"],
    lazy: true,
    emit: ([x, a, b], { settings }) => choice([expr(`(${x} IS NOT NULL)`, { kind: "boolean" }), a, b], settings),
  }),
  scalar({
    name: "nullif",
    signature: "nullif(a, b)",
    args: ["any", "any"],
    emit: ([a, b], { settings }) => nullIf(a, b, settings),
  }),
  scalar({
    name: "nullifzero",
    signature: "nullifzero(x)",
    args: ["any"],
    emit: ([x], { settings }) => nullIf(x, intLiteral(0), settings),
  }),
  scalar({
    name: "zeroifnull",
    signature: "zeroifnull(x)",
    args: ["any"],
    emit: ([x], { settings }) => firstPresent([x, intLiteral(0)], settings),
  }),
  scalar({
    name: "nanvl",
    signature: "nanvl(x, ifNaN)",
    args: ["double|float", "double|float"],
    emit: ([x, other], { settings }) => choice([expr(`isnan(${x})`, { kind: "boolean" }), other, x], settings),
  }),
  extreme("greatest"),
  extreme("least"),
]);
