import { sameName } from "../../data/types.js";
import { concatText, type SourceText, sliceText } from "../../diagnostics/source-text.js";
import { isBareFunction } from "../queries/resolve.js";
import { bracketed, ident, joined, sql } from "../spark-text.js";
import { Parser } from "../syntax/parser.js";
import { type Token, tokenize } from "../syntax/tokens.js";
import {
  type CallNode,
  childrenOf,
  contains,
  type Expression,
  type Query,
  type Select,
  withoutAlias,
} from "../syntax/tree.js";
import { isAggregate, StreamWalk } from "./row-wise.js";

export interface AggregateText {
  readonly name: string;
  /** The whole call. */
  readonly call: SourceText;
  readonly args: SourceText;
  /** Empty, or its FILTER clause. */
  readonly filter: SourceText;
}

/** A grouped query over a stream, cut into what is computed on each batch and what on the totals. */
export interface Aggregation {
  readonly aggregates: readonly AggregateText[];
  readonly hasGroupBy: boolean;
  /** The ways to write the groups' keys, of which the first that resolves is right: a name may be a column or an alias. */
  readonly keyChoices: readonly (readonly SourceText[])[];
  /** The places in the select list of the items that only the keys decide. */
  readonly carried: readonly number[];
  /** A batch's groups: a column for each item of the select list, and then `columns`. */
  perBatch(columns: readonly SourceText[]): SourceText;
  /** The query's rows, under these names, from the view `totals`, which has `itemColumn`s and `aggregateColumn`s. */
  overTotals(names: readonly string[]): SourceText;
}

export const itemColumn = (index: number): SourceText => sql`firn_item${index}`;
export const aggregateColumn = (index: number): SourceText => sql`firn_aggregate${index}`;

const ENDINGS = ["ORDER", "SORT", "CLUSTER", "DISTRIBUTE", "LIMIT", ";"];
/** Carried from an earlier batch, its value would be stale. */
const MOMENTARY = /^(current_\w+|curdate|now|localtimestamp|unix_timestamp|randn?|random|uuid|shuffle)$/i;

class NotMergeable extends Error {}

interface Piece {
  readonly start: number;
  readonly end: number;
}

class Splitter {
  readonly aggregates: AggregateText[] = [];
  /** Each with the number of brackets around it. */
  private readonly tokens: (Token & { readonly depth: number })[];

  constructor(private readonly query: SourceText) {
    let depth = 0;
    const tokens = tokenize(query.text, { doubleQuotedNames: false, backslashEscapes: true });
    this.tokens = tokens.map((token) => ({
      ...token,
      depth: token.key === "(" ? depth++ : token.key === ")" ? --depth : depth,
    }));
  }

  text({ start, end }: Piece): SourceText {
    return concatText([sliceText(this.query, start, end), sql`\n`]);
  }

  /** The first of these keywords or symbols from `offset` on, outside all brackets; or else the end. */
  find(offset: number, ...keys: string[]): Piece {
    const { length } = this.query.text;
    const found = this.tokens.find(({ start, depth, key }) => start >= offset && depth === 0 && keys.includes(key));
    return found ?? { start: length, end: length };
  }

  /** The parts between commas. A comma in a type such as `map<a, b>` gives the wrong number. */
  list({ start, end }: Piece, count: number): Piece[] {
    const pieces: Piece[] = [];
    for (let from = start; from < end; ) {
      const comma = this.find(from, ",");
      pieces.push({ start: from, end: Math.min(comma.start, end) });
      from = comma.end;
    }
    if (pieces.length !== count) throw new NotMergeable();
    return pieces;
  }

  withoutAlias(item: Expression, piece: Piece): Piece {
    if (item.kind !== "alias") return piece;
    const [before, name] = this.tokens.filter(({ start }) => start < piece.end).slice(-2);
    if (item.names.length > 1 || !before || !name || name.key === ")") throw new NotMergeable();
    return { start: piece.start, end: before.key === "AS" ? before.start : name.start };
  }

  /** A piece with its aggregates as columns of the totals, and its names as `named` says. */
  rewritten(nodes: readonly Expression[], piece: Piece, named: (parts: readonly string[]) => SourceText): SourceText {
    const changes = new Map<number, Piece & { text: SourceText }>();
    const visit = (node: Expression): void => {
      if (node.kind === "subquery" || node.kind === "star" || node.kind === "lambda") throw new NotMergeable();
      if (changes.has(node.at) && (node.kind === "name" || isAggregate(node, "spark"))) return;
      if (node.kind === "call" && isAggregate(node, "spark")) changes.set(node.at, this.aggregate(node));
      else if (node.kind !== "name") childrenOf(node).forEach(visit);
      else if (!isBareFunction(node.parts, "spark"))
        changes.set(node.at, { start: node.at, end: node.end, text: named(node.parts) });
    };
    nodes.forEach(visit);
    const parts: SourceText[] = [];
    let done = piece.start;
    for (const { start, end, text } of [...changes.values()].sort((a, b) => a.start - b.start)) {
      parts.push(sliceText(this.query, done, start), text);
      done = end;
    }
    return concatText([...parts, this.text({ start: done, end: piece.end })]);
  }

  private aggregate(call: CallNode): Piece & { text: SourceText } {
    const index = this.tokens.findIndex(({ start }) => start === call.at);
    const [name, open] = this.tokens.slice(index);
    const closing = (from: number): Token | undefined =>
      this.tokens.find(({ start, key, depth }) => start > from && key === ")" && depth === open?.depth);
    const close = closing(call.at);
    const last = call.filter && close ? closing(close.start) : close;
    if (call.distinct || call.within || name?.key !== call.name.toUpperCase() || open?.key !== "(" || !close || !last)
      throw new NotMergeable();
    const whole = { start: call.at, end: last.end };
    const args = this.text({ start: open.end, end: close.start });
    const filter = this.text({ start: close.end, end: last.end });
    const count = this.aggregates.push({ name: call.name, call: this.text(whole), args, filter });
    return { ...whole, text: aggregateColumn(count - 1) };
  }
}

const isColumn = (node: Expression): boolean => node.kind === "name" && !isBareFunction(node.parts, "spark");
const spelling = (node: Expression): string | undefined => (node.kind === "name" ? node.parts.join(".") : undefined);
const aliasOf = (node: Expression): string | undefined => (node.kind === "alias" ? node.names[0] : undefined);

function split(query: SourceText, select: Select, tree: Query): Aggregation {
  const { items, groupBy, having } = select;
  const splitter = new Splitter(query);
  const head = splitter.find(0, "SELECT");
  const from = splitter.find(head.end, "FROM");
  // A topic has a column called offset.
  const tail = splitter.find(from.end, ...ENDINGS, ...(tree.offset ? ["OFFSET"] : []));
  const rest = having ? splitter.find(from.end, "HAVING") : tail;
  const order = tree.order.map(({ expression }) => expression);
  if (head.start !== select.at) throw new NotMergeable();
  const pieces = splitter.list({ start: head.end, end: from.start }, items.length);
  const keys = groupBy && groupBy.keys !== "all" ? groupBy.keys : [];
  const by = splitter.find(splitter.find(from.end, "GROUP").end, "BY");
  const keyPieces = keys.length > 0 ? splitter.list({ start: by.end, end: rest.start }, keys.length) : [];

  const spans = (node: Expression): boolean => isAggregate(node, "spark") || (node.kind === "call" && !!node.over);
  const carried = items.flatMap((item, index) => (contains(item, isColumn) && !contains(item, spans) ? index : []));
  const isStale = (node: Expression): boolean =>
    node.kind === "subquery" || MOMENTARY.test(node.kind === "call" ? node.name : (spelling(node) ?? ""));
  if (items.some((item, index) => carried.includes(index) && contains(item, isStale))) throw new NotMergeable();

  const aliased = (name = ""): number => items.findIndex((item) => sameName(aliasOf(item) ?? "\0", name));
  const column = (parts: readonly string[]): SourceText => {
    const index = items.findIndex((item) => sameName(spelling(withoutAlias(item)) ?? "", parts.join(".")));
    if (index < 0) throw new NotMergeable();
    return itemColumn(index);
  };
  const finals = items.map((item, index) =>
    carried.includes(index)
      ? itemColumn(index)
      : splitter.rewritten([item], splitter.withoutAlias(item, pieces[index] as Piece), column),
  );
  const aliasOrColumn = (parts: readonly string[]): SourceText => {
    const name = parts.join(".");
    const final = finals[aliased(name)];
    const isKey = (node: Expression): boolean => node.kind === "name" && sameName(node.parts.at(-1) ?? "", name);
    // Such a name could mean the alias or the column that is grouped by.
    if (final && [...keys, ...carried.map((at) => items[at] as Expression)].some((key) => contains(key, isKey)))
      throw new NotMergeable();
    return final ? bracketed(final) : column(parts);
  };
  const condition = having && splitter.rewritten([having], { start: rest.end, end: tail.start }, aliasOrColumn);
  const ending = { start: tail.start, end: splitter.find(tail.start, ";").start };
  const sorted = splitter.rewritten(order, ending, (parts) =>
    aliased(parts.join(".")) >= 0 ? ident(parts.join(".")) : column(parts),
  );

  const written = keys.flatMap((key, index) =>
    key.kind === "literal" ? [] : [{ key, piece: keyPieces[index] as Piece }],
  );
  const maybeAliases = written.filter(({ key }) => aliased(spelling(key)) >= 0);
  if (maybeAliases.length > 4) throw new NotMergeable();
  const subsets = maybeAliases.reduce<(typeof written)[]>(
    (all, key) => all.flatMap((set) => [set, [...set, key]]),
    [[]],
  );
  return {
    aggregates: splitter.aggregates,
    hasGroupBy: groupBy !== undefined,
    carried,
    keyChoices: subsets
      .sort((a, b) => a.length - b.length)
      .map((left) => written.filter((key) => !left.includes(key)).map(({ piece }) => splitter.text(piece))),
    perBatch(columns) {
      const list = items.map((item, index) =>
        contains(item, spans) ? sql`count(*)` : splitter.text(pieces[index] as Piece),
      );
      const body = splitter.text({ start: from.start, end: rest.start });
      return sql`${splitter.text({ start: 0, end: head.end })} ${joined([...list, ...columns])} ${body}`;
    },
    overTotals(names) {
      const list = finals.map((final, index) => sql`${final} AS ${ident(names[index] ?? "")}`);
      return sql`SELECT ${joined(list)} FROM totals ${condition ? sql`WHERE ${condition}` : sql``} ${sorted}`;
    },
  };
}

/** Undefined unless the query is one grouped SELECT over rows that can be taken batch by batch. Macros are expanded. */
export function aggregationOf(query: SourceText, outer: (name: string) => boolean): Aggregation | undefined {
  const parser = new Parser(query, "spark");
  const tree = parser.whole(() => parser.query());
  const { body } = tree;
  if (body.kind !== "select" || !body.from || body.distinct || body.groupBy?.sets || body.windows.size > 0)
    return undefined;
  const everything = [...body.items, ...(body.having ? [body.having] : [])];
  if (!body.groupBy && !everything.some((item) => contains(item, (node) => isAggregate(node, "spark"))))
    return undefined;
  const walk = new StreamWalk(parser);
  const isStream = walk.withCtes(tree, outer);
  const keys = body.groupBy && body.groupBy.keys !== "all" ? body.groupBy.keys : [];
  const streams = walk.source(body.from, isStream);
  walk.expressions([body.where, ...keys], true, isStream);
  walk.expressions(everything, false, isStream);
  // A session takes in rows of other batches.
  if (!streams || walk.found.length > 0 || parser.calls.some(({ name }) => name === "session_window")) return undefined;
  try {
    return split(query, body, tree);
  } catch (error) {
    if (error instanceof NotMergeable) return undefined;
    throw error;
  }
}
