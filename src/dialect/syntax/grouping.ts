import type { Parser } from "./parser.js";
import type { Expression, Grouping } from "./tree.js";

type Sets = Expression[][];

const MOST_SETS = 4096;

function checkCount(p: Parser, count: number): void {
  if (count > MOST_SETS) throw p.refuse(`a GROUP BY with more than ${MOST_SETS} grouping sets`);
}

function rollup(groups: Sets): Sets {
  return [...groups.map((_, dropped) => groups.slice(0, groups.length - dropped).flat()), []];
}

function product(p: Parser, factors: Sets[]): Sets {
  return factors.reduce<Sets>(
    (sets, factor) => {
      checkCount(p, sets.length * factor.length);
      return sets.flatMap((set) => factor.map((more) => [...set, ...more]));
    },
    [[]],
  );
}

function cube(p: Parser, groups: Sets): Sets {
  return product(
    p,
    groups.map((group) => [group, []]),
  );
}

function group(p: Parser): Expression[] {
  if (p.accept("(", ")")) return [];
  const node = p.expression();
  return node.kind === "call" && node.name === "(,)" ? [...node.args] : [node];
}

function analytics(p: Parser): Sets | undefined {
  if (p.accept("GROUPING", "SETS")) {
    return p.nested(() => p.bracketed(() => p.list(() => analytics(p) ?? [group(p)]).flat()));
  }
  const word = p.peek(1).key === "(" ? p.acceptAny("ROLLUP", "CUBE") : undefined;
  if (!word) return undefined;
  const groups = p.bracketed(() => p.list(() => group(p)));
  return word === "CUBE" ? cube(p, groups) : rollup(groups);
}

function indexed(listed: Expression[], sets: Sets): Grouping {
  const keys = [...new Set([...listed, ...sets.flat()])];
  return { keys, sets: sets.map((set) => set.map((key) => keys.indexOf(key))) };
}

export function parseGrouping(p: Parser): Grouping {
  if (p.sees("ALL") && ![",", ".", "("].includes(p.peek(1).key) && p.accept("ALL")) return { keys: "all" };
  const plain: Expression[] = [];
  const factors = p.list((): Sets => {
    const sets = analytics(p) ?? (p.accept("(", ")") ? [[]] : undefined);
    if (sets) return sets;
    const keys = p.flavour === "trino" ? group(p) : [p.expression()];
    plain.push(...keys);
    return [keys];
  });
  const singly = plain.map((key) => [key]);
  if (p.accept("WITH"))
    return indexed(plain, p.expectAny("ROLLUP", "CUBE") === "CUBE" ? cube(p, singly) : rollup(singly));
  const trailing = p.sees("GROUPING", "SETS") ? analytics(p) : undefined;
  if (trailing) return indexed(plain, trailing);
  return plain.length >= factors.length ? { keys: plain } : indexed(factors.flat(2), product(p, factors));
}
