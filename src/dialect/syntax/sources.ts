import { sameName } from "../../data/types.js";
import type { RelationName } from "../contract.js";
import { parseNamed, parsePlainCall } from "./calls.js";
import type { Parser } from "./parser.js";
import { parseName } from "./primaries.js";
import {
  type Alias,
  type CallNode,
  type Join,
  type LateralView,
  type Pivot,
  queryOf,
  type Source,
  type SourceStep,
  type Unpivot,
  type Values,
} from "./tree.js";
import { seesSubquery, seesTableAlias, standsAlone } from "./words.js";

export function parseAlias(p: Parser): Alias | undefined {
  const { at } = p;
  if (!p.accept("AS") && !seesTableAlias(p)) return undefined;
  return { name: p.name(), columns: p.sees("(") ? p.names() : undefined, at };
}

export function parseValues(p: Parser): Values {
  return { kind: "values", at: p.next().start, rows: p.list(() => p.expression()) };
}

function timeTravel(p: Parser): RelationName["asOf"] {
  const sees = (...words: string[]): boolean =>
    words.some((word) => p.accept("FOR", word, "AS", "OF") || p.accept(word, "AS", "OF"));
  if (sees("VERSION", "SYSTEM_VERSION")) {
    return { kind: "version", version: p.peek().kind === "number" ? p.next().text : p.string() };
  }
  return sees("TIMESTAMP", "SYSTEM_TIME") ? { kind: "timestamp", expression: p.slice(() => p.value()) } : undefined;
}

export function parseTable(p: Parser): Source {
  const { at } = p;
  const name = { parts: p.path(), asOf: timeTravel(p), at: p.position(at) };
  const [only = ""] = name.parts;
  const cte = name.parts.length === 1 ? p.ctes.findLast((candidate) => sameName(candidate.name, only)) : undefined;
  if (cte && name.asOf) throw p.error(`"${only}" is a CTE, and only a table has versions`, at);
  if (cte) cte.used = true;
  else p.references.push({ name, start: at, end: p.peek(-1).end });
  return { kind: "table", name, at };
}

function tableCall(p: Parser): CallNode {
  const { at } = p;
  const name = p.name().toLowerCase();
  p.expect("(");
  const call = parsePlainCall(p, name, at);
  if (name !== "range" && name !== "unnest") p.calls.push(call);
  return call;
}

function sampled(p: Parser, source: Source): Source {
  const { at } = p;
  if (!p.sees("TABLESAMPLE") || seesTableAlias(p)) return source;
  p.next();
  const method = p.acceptAny("BERNOULLI", "SYSTEM");
  p.expect("(");
  if (p.peek().kind !== "number") throw p.refuse("this form of TABLESAMPLE", at, "give PERCENT or ROWS");
  const size = Number(p.next().text);
  const unit = method ? "PERCENT" : p.expectAny("PERCENT", "ROWS");
  if (!(unit === "ROWS" ? Number.isSafeInteger(size) : size <= 100)) throw p.error("this is no size for a sample", at);
  p.expect(")");
  if (p.sees("REPEATABLE", "(")) throw p.refuse("TABLESAMPLE … REPEATABLE");
  return { kind: "sample", source, unit, size, at };
}

function unaliased(p: Parser): Source {
  const { at } = p;
  const lateral = !standsAlone(p) && p.accept("LATERAL");
  if (seesSubquery(p)) return { kind: "derived", query: p.bracketed(() => p.query()), lateral, at };
  if (p.sees("(")) return { kind: "chain", first: p.nested(() => p.bracketed(() => parseFrom(p))), steps: [], at };
  if (p.sees("VALUES") && !standsAlone(p)) return { kind: "derived", query: queryOf(parseValues(p)), lateral, at };
  if (!p.seesName()) throw p.expected("a table");
  if (p.peek(1).key !== "(") return parseTable(p);
  return { kind: "function", call: tableCall(p), ordinality: p.accept("WITH", "ORDINALITY"), at };
}

function primary(p: Parser): Source {
  const { at } = p;
  const source = sampled(p, unaliased(p));
  const alias = parseAlias(p);
  const reference = p.references.at(-1);
  if (!alias && reference?.start === at) reference.aliasAt = p.peek(-1).end;
  return sampled(p, { ...source, alias });
}

function joinType(p: Parser): Join["type"] | undefined {
  const side = p.acceptAny("INNER", "CROSS", "LEFT", "RIGHT", "FULL");
  const filtering = !side || side === "LEFT" ? p.acceptAny("SEMI", "ANTI") : undefined;
  if (filtering) return filtering === "SEMI" ? "semi" : "anti";
  if (!side) return p.sees("JOIN") ? "inner" : undefined;
  if (side === "INNER" || side === "CROSS") return "inner";
  p.accept("OUTER");
  return side === "LEFT" ? "left" : side === "RIGHT" ? "right" : "full";
}

function join(p: Parser): Join | undefined {
  const { at } = p;
  const natural = p.accept("NATURAL");
  const type = joinType(p);
  if (!type && !natural) return undefined;
  p.expect("JOIN");
  const joined = { kind: "join", type: type ?? "inner", right: primary(p), at } as const;
  if (natural) return { ...joined, using: "natural" };
  if (p.accept("USING")) return { ...joined, using: p.names() };
  return p.accept("ON") ? { ...joined, on: p.expression() } : joined;
}

function lateralView(p: Parser, at: number): LateralView {
  const outer = p.peek(1).key !== "(" && p.accept("OUTER");
  const call = tableCall(p);
  const name = seesTableAlias(p) && !p.sees("AS") ? p.name() : undefined;
  const columns = p.accept("AS") || seesTableAlias(p) ? p.list(() => p.name()) : undefined;
  return { kind: "lateral-view", call, outer, alias: { name, columns, at }, at };
}

function oneOrMore<T>(p: Parser, item: () => T): T[] {
  return p.sees("(") ? p.bracketed(() => p.list(item)) : [item()];
}

function pivot(p: Parser, at: number): Pivot {
  const aggregates = p
    .list(() => parseNamed(p, false))
    .map((item, index, all) => {
      const bare = index === all.length - 1 && !p.sees("FOR") && item.kind !== "alias";
      return bare ? ({ kind: "alias", operand: item, names: [p.name()], at } as const) : item;
    });
  if (p.accept(",")) {
    const rest = pivot(p, at);
    return { ...rest, aggregates: [...aggregates, ...rest.aggregates] };
  }
  p.expect("FOR");
  const columns = oneOrMore(p, () => parseName(p));
  p.expect("IN");
  return { kind: "pivot", aggregates, columns, values: p.bracketed(() => p.list(() => parseNamed(p))), at };
}

function unpivot(p: Parser, at: number): Unpivot {
  const includeNulls = p.accept("INCLUDE", "NULLS");
  p.accept("EXCLUDE", "NULLS");
  p.expect("(");
  const valueNames = oneOrMore(p, () => p.name());
  p.expect("FOR");
  const keyName = p.name();
  p.expect("IN");
  const groups = p.bracketed(() =>
    p.list(() => ({
      columns: oneOrMore(p, () => parseName(p)),
      name: p.accept("AS") || p.seesName() ? p.name() : undefined,
    })),
  );
  p.expect(")");
  return { kind: "unpivot", includeNulls, valueNames, keyName, groups, alias: parseAlias(p), at };
}

function step(p: Parser): SourceStep | undefined {
  const { at } = p;
  if (p.accept(",")) {
    // In Spark a comma binds as tightly as JOIN. In Trino it binds more loosely.
    const loose = p.flavour === "trino" && !p.sees("LATERAL") && !p.sees("UNNEST", "(");
    return { kind: "join", type: "inner", right: loose ? chain(p, join) : primary(p), at };
  }
  if (p.accept("LATERAL", "VIEW")) return lateralView(p, at);
  if (p.accept("PIVOT")) return p.bracketed(() => pivot(p, at));
  return p.accept("UNPIVOT") ? unpivot(p, at) : join(p);
}

function chain(p: Parser, next: (p: Parser) => SourceStep | undefined): Source {
  const first = primary(p);
  const steps: SourceStep[] = [];
  for (let found = next(p); found; found = next(p)) steps.push(found);
  return steps.length > 0 ? { kind: "chain", first, steps, at: first.at } : first;
}

export function parseFrom(p: Parser): Source {
  return chain(p, step);
}

/** `SELECT … LATERAL VIEW …` needs no FROM. */
export function parseBareLateralViews(p: Parser, first: Source): Source {
  const steps: SourceStep[] = [];
  while (p.accept("LATERAL", "VIEW")) steps.push(lateralView(p, p.at));
  return { kind: "chain", first, steps, at: first.at };
}
