import { BOOLEAN } from "../../data/types.js";
import { invalid } from "../../diagnostics/errors.js";
import { bound, hasSubquery } from "../expressions/binding.js";
import { type Comparator, isAmong } from "../expressions/comparison.js";
import { mayFail } from "../expressions/expr.js";
import {
  compare,
  condition,
  constantText,
  type Expr,
  expr,
  failSql,
  quoteText,
  type SqlFunction,
  scalar,
  topic,
} from "./kit.js";

const test = (sql: string): Expr => expr(`(${sql})`, BOOLEAN);

function comparison(name: Comparator): SqlFunction {
  return scalar({
    name,
    signature: `a ${name} b`,
    args: ["any", "any"],
    label: ([a, b]) => `(${a} ${name} ${b})`,
    emit: ([a, b], { settings }) => compare(name, a, b, settings),
  });
}

/** Spark nests a chain as a balanced tree, and its name shows that. */
function balanced(labels: readonly string[], word: string): string {
  if (labels.length === 1) return labels[0] ?? "";
  const half = Math.ceil(labels.length / 2);
  return `(${balanced(labels.slice(0, half), word)} ${word} ${balanced(labels.slice(half), word)})`;
}

let draws = 0;

/** DuckDB merges operands that are written alike, such as the two of `rand() < 0.5 AND rand() < 0.5`. */
function unlikeAnyOther(operand: Expr): Expr {
  if (!operand.volatile || operand.call?.name === "and") return operand;
  const name = `draw${++draws}`;
  return { ...operand, sql: `struct_pack(${name} := ${operand}).${name}` };
}

function connective(word: "AND" | "OR"): SqlFunction {
  return scalar({
    name: word.toLowerCase(),
    signature: `a ${word} b`,
    args: ["any"],
    rest: "any",
    lazy: true,
    label: (labels) => balanced(labels, word),
    emit: (operands, { settings, filters }) => {
      const tests = operands.map((operand) => unlikeAnyOther(condition(operand, settings)));
      const all = tests.join(` ${word} `);
      // Where it filters, DuckDB stops at the operand that decides, as Spark does. For a value it computes them all.
      const guards = tests.slice(0, Math.max(0, tests.findLastIndex(mayFail)));
      if (filters || guards.length === 0 || guards.some(({ sql, volatile }) => volatile || hasSubquery(sql)))
        return test(all);
      const exits = guards.map((guard) => (word === "OR" ? `WHEN ${guard} THEN true` : `WHEN NOT ${guard} THEN false`));
      return test(`CASE ${exits.join(" ")} ELSE ${all} END`);
    },
  });
}

function like(text: string, pattern: string, known: string | undefined, escaper: string): Expr {
  const quoted = escaper.replace(/[\\^$.*+?()[\]{}|]/, "\\$&");
  const valid = `^(?:[^${quoted}]|${quoted}[_%${quoted}])*$`;
  const problem = `in a LIKE pattern, ${escaper} must stand before _, % or itself`;
  if (escaper === "" || (known !== undefined && !known.includes(escaper))) return test(`${text} LIKE ${pattern}`);
  const matches = `${text} LIKE ${pattern} ESCAPE ${quoteText(escaper)}`;
  if (known === undefined) {
    const failure = failSql("bad-pattern", quoteText(problem));
    return test(
      `CASE WHEN ${text} IS NOT NULL AND NOT regexp_matches(${pattern}, ${quoteText(valid)}) THEN ${failure} ELSE ${matches} END`,
    );
  }
  if (!new RegExp(valid, "u").test(known)) throw invalid("bad-pattern", problem);
  return test(matches);
}

export const predicates = topic("predicate", [
  ...(["=", "<=>", "<", "<=", ">", ">="] as const).map(comparison),
  connective("AND"),
  connective("OR"),
  scalar({
    name: "not",
    signature: "NOT a",
    args: ["any"],
    label: ([a]) => `(NOT ${a})`,
    emit: ([a], { settings }) => test(`NOT ${condition(a, settings)}`),
  }),
  scalar({
    name: "equal_null",
    signature: "equal_null(a, b)",
    args: ["any", "any"],
    emit: ([a, b], { settings }) => compare("<=>", a, b, settings),
  }),
  scalar({
    name: "between",
    signature: "x BETWEEN low AND high",
    args: ["any", "any", "any"],
    emit: ([x, low, high], { settings }) =>
      test(`${compare(">=", x, low, settings)} AND ${compare("<=", x, high, settings)}`),
  }),
  scalar({
    name: "in",
    signature: "x IN (a, b, …)",
    args: ["any", "any"],
    rest: "any",
    lazy: true,
    label: ([x, ...list]) => `(${x} IN (${list.join(", ")}))`,
    emit: ([x, ...list], { settings }) => {
      if (!x.volatile) return isAmong(x, list, settings);
      // DuckDB would draw the value anew for each item. A subquery cannot stand inside the binding.
      const queries = list.filter(({ sql }) => hasSubquery(sql));
      const items = (held: Expr[]): Expr[] => list.map((item) => held[queries.indexOf(item)] ?? item);
      return bound([x, ...queries], (drawn, ...held) => isAmong(drawn, items(held), settings));
    },
  }),
  scalar({
    name: "isnull",
    signature: "isnull(x), x IS NULL",
    args: ["any"],
    label: ([x]) => `(${x} IS NULL)`,
    emit: ([x]) => test(`${x} IS NULL`),
  }),
  scalar({
    name: "isnotnull",
    signature: "isnotnull(x), x IS NOT NULL",
    args: ["any"],
    label: ([x]) => `(${x} IS NOT NULL)`,
    emit: ([x]) => test(`${x} IS NOT NULL`),
  }),
  scalar({
    name: "isnan",
    signature: "isnan(x)",
    args: ["double|float"],
    emit: ([x]) => test(`coalesce(isnan(${x}), false)`),
  }),
  scalar({
    name: "like",
    aliases: ["ilike"],
    signature: "text LIKE pattern [ESCAPE character]",
    args: ["string", "string", "string?"],
    label: ([text, pattern, escaper = "\\"], { name }) =>
      name === "ilike"
        ? `ilike(${text}, ${pattern})`
        : `${text} LIKE ${pattern}${escaper === "\\" ? "" : ` ESCAPE '${escaper}'`}`,
    emit: ([text, pattern, escaping], { name, flavour }) => {
      const escaper = escaping
        ? (constantText(escaping, "an escape character") ?? "")
        : flavour === "spark"
          ? "\\"
          : "";
      if (escaping && !/^[ -~]$/.test(escaper)) throw invalid("bad-pattern", "ESCAPE takes one ASCII character");
      const folded = (value: Expr): string => (name === "ilike" ? `lower(${value})` : value.sql);
      return like(
        folded(text),
        folded(pattern),
        typeof pattern.value === "string" ? pattern.value : undefined,
        escaper,
      );
    },
  }),
]);
