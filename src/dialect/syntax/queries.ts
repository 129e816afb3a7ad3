import { sameName } from "../../data/types.js";
import { parseNamed, parseSortKeys, parseWindow } from "./calls.js";
import { parseGrouping } from "./grouping.js";
import type { Parser } from "./parser.js";
import { parseAlias, parseBareLateralViews, parseFrom, parseTable, parseValues } from "./sources.js";
import {
  type Body,
  type Cte,
  type Expression,
  type Query,
  queryOf,
  type Select,
  type SetStep,
  type Source,
  selectAll,
  type Window,
} from "./tree.js";
import { standsAlone } from "./words.js";

function windows(p: Parser): Map<string, Window> {
  const named = new Map<string, Window>();
  if (!p.accept("WINDOW")) return named;
  p.list(() => {
    if (named.has(p.peek().text.toLowerCase())) throw p.error(`the window "${p.peek().text}" is defined twice`);
    const name = p.name().toLowerCase();
    p.expect("AS");
    return named.set(name, parseWindow(p));
  });
  return named;
}

function fromClause(p: Parser): Source | undefined {
  const { at } = p;
  if (p.accept("FROM")) return parseFrom(p);
  if (!p.sees("LATERAL", "VIEW")) return undefined;
  const oneRow: Select = { kind: "select", distinct: false, items: [], windows: new Map(), at };
  return parseBareLateralViews(p, { kind: "derived", query: queryOf(oneRow), lateral: false, at });
}

function select(p: Parser, leading?: Source): Select {
  const at = p.next().start;
  if (p.sees("TRANSFORM", "(") && /^[^)]*\)\s*USING\b/i.test(p.source.text.slice(p.at))) {
    throw p.refuse("SELECT TRANSFORM … USING");
  }
  const distinct = !standsAlone(p) && p.acceptAny("DISTINCT", "ALL") === "DISTINCT";
  const items = p.list(() => parseNamed(p));
  const from = leading ?? fromClause(p);
  const where = p.accept("WHERE") ? p.expression() : undefined;
  const groupBy = p.accept("GROUP", "BY") ? parseGrouping(p) : undefined;
  const having = p.accept("HAVING") ? p.expression() : undefined;
  if (p.sees("QUALIFY")) throw p.refuse("QUALIFY", p.at, "compute the window function in a subquery, and filter on it");
  return { kind: "select", distinct, items, from, where, groupBy, having, windows: windows(p), at };
}

function term(p: Parser): Body {
  if (p.sees("SELECT")) return select(p);
  if (p.sees("(")) return p.bracketed(() => p.query());
  if (p.accept("TABLE")) return selectAll(parseTable(p));
  if (p.accept("FROM")) {
    const from = parseFrom(p);
    return p.sees("SELECT") ? select(p, from) : selectAll(from);
  }
  if (!p.sees("VALUES")) throw p.expected("a query");
  const values = parseValues(p);
  const alias = parseAlias(p);
  return alias ? selectAll({ kind: "derived", query: queryOf(values), lateral: false, alias, at: values.at }) : values;
}

function setChain(p: Parser, words: (SetStep["operator"] | "MINUS")[], operand: (p: Parser) => Body): Body {
  const first = operand(p);
  const steps: SetStep[] = [];
  for (let word = p.acceptAny(...words); word; word = p.acceptAny(...words)) {
    const at = p.peek(-1).start;
    const all = p.acceptAny("ALL", "DISTINCT") === "ALL";
    steps.push({ operator: word === "MINUS" ? "EXCEPT" : word, all, right: operand(p), at });
  }
  return steps.length > 0 ? { kind: "set", first, steps, at: first.at } : first;
}

function intersection(p: Parser): Body {
  return setChain(p, ["INTERSECT"], term);
}

function ctes(p: Parser): Cte[] {
  if (!p.accept("WITH")) return [];
  const mayRecur = p.peek(1).key !== "AS" && p.accept("RECURSIVE");
  const outer = p.ctes.length;
  return p.list(() => {
    const { at } = p;
    const name = p.name();
    if (p.ctes.slice(outer).some((other) => sameName(other.name, name))) {
      throw p.error(`the CTE "${name}" is defined twice`, at);
    }
    const columns = p.sees("(") && p.peek(1).key !== "SELECT" ? p.names() : undefined;
    const levels = p.accept("MAX", "RECURSION", "LEVEL") ? p.integer() : undefined;
    p.accept("AS");
    const entry = { name, used: false };
    if (mayRecur) p.ctes.push(entry);
    const query = p.bracketed(() => p.query());
    if (!mayRecur) p.ctes.push(entry);
    return { name, columns, query, recursive: entry.used, levels, at };
  });
}

function limits(p: Parser): { limit?: Expression; offset?: Expression } {
  const offsetClause = (): Expression | undefined => (p.accept("OFFSET") ? p.value() : undefined);
  const early = offsetClause();
  if (p.flavour === "trino") {
    p.acceptAny("ROW", "ROWS");
    if (p.accept("FETCH")) {
      p.expectAny("FIRST", "NEXT");
      const limit = p.value();
      p.expectAny("ROW", "ROWS");
      p.expect("ONLY");
      return { limit, offset: early };
    }
  }
  const limit = p.accept("LIMIT") && !p.accept("ALL") ? p.value() : undefined;
  return { limit, offset: early ?? offsetClause() };
}

export function parseQuery(p: Parser): Query {
  const { at } = p;
  const outer = p.ctes.length;
  const defined = ctes(p);
  let body = setChain(p, ["UNION", "EXCEPT", "MINUS"], intersection);
  const order = p.accept("ORDER", "BY") ? parseSortKeys(p) : [];
  // These arrange rows among and within partitions, which no query can observe.
  if (p.accept("CLUSTER", "BY") || p.accept("DISTRIBUTE", "BY")) p.list(() => p.expression());
  const sorted = p.accept("SORT", "BY") ? parseSortKeys(p) : [];
  if (body.kind === "select" && p.sees("WINDOW"))
    body = { ...body, windows: new Map([...body.windows, ...windows(p)]) };
  const query: Query = {
    kind: "query",
    ctes: defined,
    body,
    order: order.length > 0 ? order : sorted,
    ...limits(p),
    at,
  };
  p.ctes.length = outer;
  return query;
}
