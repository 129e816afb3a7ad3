import type { Position } from "../../diagnostics/position.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import type { Flavour } from "../contract.js";
import { findFunction } from "../functions/lookup.js";
import { Parser } from "../syntax/parser.js";
import { type Body, childrenOf, type Expression, type Query, type Select, type Source } from "../syntax/tree.js";

/** What makes a query's rows depend on how a stream is cut into batches. */
export interface Obstacle {
  /** Such as "an aggregate". */
  readonly what: string;
  readonly at?: Position;
}

type IsStream = (name: string) => boolean;

/** For each kind of join, the sides whose rows are each dealt with on their own. */
const STREAM_SIDES = { inner: "left right", left: "left", right: "right", full: "", semi: "left", anti: "left" };

export function isAggregate(node: Expression, flavour: Flavour): boolean {
  return node.kind === "call" && !node.over && findFunction(node.name, flavour)?.kind === "aggregate";
}

/** Each method says whether its part of the query reads a stream, and notes the obstacles in it. */
export class StreamWalk {
  readonly found: Obstacle[] = [];

  constructor(private readonly parser: Parser) {}

  withCtes({ ctes }: Query, outer: IsStream): IsStream {
    let isStream = outer;
    for (const { name, query, recursive, at } of ctes) {
      const before = isStream;
      const streams = this.body(query, before);
      if (streams && recursive) this.note("a recursive query", at);
      isStream = (other) => (other.toLowerCase() === name.toLowerCase() ? streams : before(other));
    }
    return isStream;
  }

  body(body: Body, isStream: IsStream): boolean {
    if (body.kind === "select") return this.select(body, isStream);
    if (body.kind === "values") return this.expressions(body.rows, false, isStream);
    if (body.kind === "query") {
      const inner = this.withCtes(body, isStream);
      const streams = this.body(body.body, inner);
      if (streams && (body.limit || body.offset)) this.note("LIMIT or OFFSET", (body.limit ?? body.offset ?? body).at);
      return this.expressions([...body.order.map((key) => key.expression), body.limit, body.offset], streams, inner);
    }
    const parts = [body.first, ...body.steps.map(({ right }) => right)].map((part) => this.body(part, isStream));
    if (!parts.includes(true)) return false;
    const other = body.steps.find(({ operator, all }) => operator !== "UNION" || !all);
    if (other) this.note(other.operator === "UNION" ? "UNION without ALL" : other.operator, other.at);
    else if (parts.includes(false)) this.note("a union with rows that are no stream", body.at);
    return true;
  }

  source(source: Source, isStream: IsStream): boolean {
    if (source.kind === "table") return isStream(source.name.parts.join("."));
    if (source.kind === "derived") return this.body(source.query, isStream);
    if (source.kind === "function") return this.expressions([source.call], false, isStream);
    if (source.kind === "sample") {
      const streams = this.source(source.source, isStream);
      if (streams && source.unit === "ROWS") this.note("a sample of so many rows", source.at);
      return streams;
    }
    let left = this.source(source.first, isStream);
    for (const step of source.steps) {
      if (step.kind === "pivot" && left) this.note("PIVOT", step.at);
      if (step.kind === "lateral-view") left = this.expressions([step.call], left, isStream);
      if (step.kind !== "join") continue;
      const right = this.source(step.right, isStream);
      const side = left ? "left" : "right";
      if (left && right) this.note("a join with a stream", step.at);
      else if ((left || right) && !STREAM_SIDES[step.type].includes(side))
        this.note(`the ${side} side of a ${step.type} join`, step.at);
      left = this.expressions([step.on], left || right, isStream);
    }
    return left;
  }

  /** `streams` says whether the rows that they are computed on come from a stream. */
  expressions(nodes: readonly (Expression | undefined)[], streams: boolean, isStream: IsStream): boolean {
    let reads = streams;
    for (const node of nodes) {
      if (!node) continue;
      if (node.kind === "subquery" && this.body(node.query, isStream)) {
        this.note("a subquery", node.at);
        reads = true;
      }
      if (streams && node.kind === "call") {
        if (node.over) this.note("a window function", node.at);
        else if (isAggregate(node, this.parser.flavour)) this.note("an aggregate", node.at);
        else if (node.name === "monotonically_increasing_id") this.note(node.name, node.at);
      }
      reads = this.expressions(childrenOf(node), streams, isStream) || reads;
    }
    return reads;
  }

  private select(select: Select, isStream: IsStream): boolean {
    const { from, items, where, having, groupBy, distinct, at } = select;
    const streams = from !== undefined && this.source(from, isStream);
    const keys = groupBy && groupBy.keys !== "all" ? groupBy.keys : [];
    const reads = this.expressions([...items, where, having, ...keys], streams, isStream);
    if (streams && (distinct || groupBy || having)) this.note(distinct ? "DISTINCT" : "an aggregate", at);
    return reads;
  }

  private note(what: string, at: number): void {
    this.found.push({ what, at: this.parser.position(at) });
  }
}

/** Undefined when the query gives the same rows batch by batch as over all batches at once. Macros are expanded. */
export function obstacleIn(query: SourceText, flavour: Flavour, isStream: IsStream): Obstacle | undefined {
  const parser = new Parser(query, flavour);
  const walk = new StreamWalk(parser);
  walk.body(
    parser.whole(() => parser.query()),
    isStream,
  );
  return walk.found[0];
}
