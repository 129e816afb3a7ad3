import type { SourceText } from "../../diagnostics/source-text.js";
import { Parser } from "../syntax/parser.js";
import type { Source } from "../syntax/tree.js";
import { StreamWalk } from "./row-wise.js";

/** A condition on totals may hold after one batch and not after the next. */
function filtersNothing(source: Source): boolean {
  if (source.kind === "table") return true;
  if (!("steps" in source)) return false;
  const keeps = source.steps.every((step) => step.kind === "join" && (step.type === "left" || !step.on));
  return keeps && filtersNothing(source.first);
}

/**
 * Whether each row or group of the query stays in its result, perhaps with other values, as its streams grow.
 * In doubt it says no. `readsTotals`: what it reads has rows that change. Macros are expanded.
 */
export function keepsItsRows(query: SourceText, outer: (name: string) => boolean, readsTotals: boolean): boolean {
  const parser = new Parser(query, "spark");
  const tree = parser.whole(() => parser.query());
  const { body } = tree;
  if (body.kind !== "select" || !body.from || body.having || tree.limit || tree.offset) return false;
  if (parser.calls.some(({ name }) => name === "session_window")) return false;
  const { from, where, groupBy, distinct } = body;
  if (readsTotals && (tree.ctes.length > 0 || where || groupBy || distinct || !filtersNothing(from))) return false;
  const walk = new StreamWalk(parser);
  const isStream = walk.withCtes(tree, outer);
  const keys = groupBy && groupBy.keys !== "all" ? groupBy.keys : [];
  walk.expressions([where, ...keys], walk.source(from, isStream), isStream);
  return walk.found.length === 0;
}
