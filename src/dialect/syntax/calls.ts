import { textNode } from "./literals.js";
import type { Parser } from "./parser.js";
import {
  type CallNode,
  callNode,
  type Expression,
  type Frame,
  type FrameBound,
  type SortKey,
  type Window,
} from "./tree.js";
import { parseDataType } from "./types.js";
import { seesColumnAlias, seesSubquery, standsAlone } from "./words.js";

const TIME_UNIT = /^(YEAR|QUARTER|MONTH|WEEK|DAY|DAYOFYEAR|HOUR|MINUTE|SECOND|MILLISECOND|MICROSECOND)$/;

/** An expression with its alias, if it has one. `bare` allows an alias without AS. */
export function parseNamed(p: Parser, bare = true): Expression {
  const operand = p.expression();
  if (!p.accept("AS") && !(bare && seesColumnAlias(p))) return operand;
  return { kind: "alias", operand, names: p.sees("(") ? p.names() : [p.name()], at: operand.at };
}

export function parseSortKeys(p: Parser): SortKey[] {
  return p.list(() => {
    const expression = p.expression();
    const descending = p.acceptAny("ASC", "DESC") === "DESC";
    const nulls = p.accept("NULLS") ? p.expectAny("FIRST", "LAST") : undefined;
    return { expression, descending, nullsFirst: nulls ? nulls === "FIRST" : p.flavour === "spark" && !descending };
  });
}

function frameBound(p: Parser): FrameBound {
  if (p.accept("CURRENT", "ROW")) return { side: "CURRENT ROW" };
  const offset = p.accept("UNBOUNDED") ? undefined : p.value();
  return { side: p.expectAny("PRECEDING", "FOLLOWING"), offset };
}

function frame(p: Parser): Frame | undefined {
  const unit = p.acceptAny("ROWS", "RANGE");
  if (!unit) return undefined;
  if (!p.accept("BETWEEN")) return { unit, from: frameBound(p), to: { side: "CURRENT ROW" } };
  const from = frameBound(p);
  p.expect("AND");
  return { unit, from, to: frameBound(p) };
}

export function parseWindow(p: Parser): Window {
  const { at } = p;
  if (!p.sees("(")) return { named: p.name(), partition: [], order: [], at };
  return p.bracketed(() => {
    if (p.seesName() && p.peek(1).key === ")") return parseWindow(p);
    const partitioned = ["PARTITION", "DISTRIBUTE", "CLUSTER"].some((word) => p.accept(word, "BY"));
    const partition = partitioned ? p.list(() => p.expression()) : [];
    const order = p.accept("ORDER", "BY") || p.accept("SORT", "BY") ? parseSortKeys(p) : [];
    return { partition, order, frame: frame(p), at };
  });
}

function cast(p: Parser, name: string, at: number): Expression {
  const operand = p.expression();
  p.expect("AS");
  return { kind: "cast", operand, type: parseDataType(p), lenient: name === "try_cast", at };
}

function extract(p: Parser, name: string, at: number): Expression | undefined {
  if (p.peek(1).key !== "FROM") return undefined;
  const field = textNode(p.next().text, at);
  p.next();
  return callNode(name, [field, p.expression()], at, (labels) => `extract(${labels.join(" FROM ")})`);
}

function trim(p: Parser, _: string, at: number): Expression {
  const side = p.peek(1).key === ")" ? undefined : p.acceptAny("BOTH", "LEADING", "TRAILING");
  const first = p.sees("FROM") ? undefined : p.expression();
  const name = side === "LEADING" ? "ltrim" : side === "TRAILING" ? "rtrim" : "trim";
  if (first && !side && !p.sees("FROM")) return callNode(name, p.accept(",") ? [first, p.expression()] : [first], at);
  p.expect("FROM");
  const subject = p.expression();
  if (!first) return callNode(name, [subject], at);
  // Spark's two-argument forms take the characters first, and Trino's take them last.
  const args = p.flavour === "spark" ? [first, subject] : [subject, first];
  return callNode(name, args, at, (labels) => `TRIM(${side ?? "BOTH"} ${labels.join(" FROM ")})`);
}

/** Arguments parted by these words or by commas. */
function worded(...separators: string[]): (p: Parser, name: string, at: number) => Expression {
  return (p, name, at) => {
    const args = [name === "position" ? p.value() : p.expression()];
    const usesIn = p.sees("IN");
    for (const separator of separators) if (p.acceptAny(separator, ",")) args.push(p.expression());
    return callNode(name, args, at, usesIn ? (labels) => `locate(${labels.join(", ")})` : undefined);
  };
}

/** The unit becomes a first, text argument. */
function withUnit(target: string): (p: Parser, name: string, at: number) => Expression | undefined {
  return (p, _, at) => {
    const { index } = p;
    const { key } = p.peek();
    if (p.flavour !== "spark" || !TIME_UNIT.test(key) || p.peek(1).key !== ",") return undefined;
    const unit = textNode(p.next().text, at);
    p.next();
    const args = p.list(() => p.expression());
    if (args.length === 2) return callNode(target, [unit, ...args], at);
    p.index = index;
    return undefined;
  };
}

/** Each parses what stands between the brackets, or leaves it to the ordinary form. */
const SPECIAL = new Map<string, (p: Parser, name: string, at: number) => Expression | undefined>([
  ["cast", cast],
  ["try_cast", cast],
  ["extract", extract],
  ["trim", trim],
  ["substring", worded("FROM", "FOR")],
  ["substr", worded("FROM", "FOR")],
  ["position", worded("IN", ",")],
  ["overlay", worded("PLACING", "FROM", "FOR")],
  ...["timestampadd", "dateadd", "date_add"].map((name) => [name, withUnit("timestampadd")] as const),
  ...["timestampdiff", "datediff", "date_diff", "timediff"].map((name) => [name, withUnit("timestampdiff")] as const),
]);

function nullTreatment(p: Parser): boolean | undefined {
  return p.accept("IGNORE", "NULLS") ? true : p.accept("RESPECT", "NULLS") ? false : undefined;
}

function argument(p: Parser, callee: string): Expression {
  if (/^(inline|(pos)?explode)(_outer)?$/.test(callee))
    p.accept(callee.startsWith("inline") ? "INPUT" : "COLLECTION", "=>");
  if (p.peek(1).key === "=>") throw p.refuse("a named argument", p.at, "give the arguments by position");
  return parseNamed(p, callee === "struct");
}

function orderBy(p: Parser): SortKey[] {
  p.expect("ORDER", "BY");
  return parseSortKeys(p);
}

export function parsePlainCall(p: Parser, name: string, at: number): CallNode {
  const distinct = !standsAlone(p) && p.acceptAny("DISTINCT", "ALL") === "DISTINCT";
  const args = p.sees(")") ? [] : p.list(() => argument(p, name));
  const inner = p.flavour === "trino" && p.sees("ORDER") ? orderBy(p) : undefined;
  const ignoredInside = nullTreatment(p);
  p.expect(")");
  const within = p.accept("WITHIN", "GROUP") ? p.bracketed(() => orderBy(p)) : inner;
  const filter = p.accept("FILTER", "(", "WHERE") ? p.expression() : undefined;
  if (filter) p.expect(")");
  const ignoreNulls = nullTreatment(p) ?? ignoredInside;
  const over = p.sees("OVER") && !standsAlone(p) && p.accept("OVER") ? parseWindow(p) : undefined;
  return { kind: "call", name, args, distinct, within, filter, ignoreNulls, over, at };
}

export function parseCall(p: Parser): Expression {
  const { at } = p;
  const name = p.name().toLowerCase();
  if (name === "exists" && seesSubquery(p)) {
    return { kind: "subquery", form: "exists", query: p.bracketed(() => p.query()), at };
  }
  p.expect("(");
  const special = SPECIAL.get(name)?.(p, name, at);
  if (special) p.expect(")");
  const node = special ?? parsePlainCall(p, name, at);
  if (node.kind === "call") p.calls.push(node);
  return node;
}
