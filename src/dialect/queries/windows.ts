import { DOUBLE, INT, isIntegral, isNumeric } from "../../data/types.js";
import type { Interval } from "../../data/values.js";
import { unsupported } from "../../diagnostics/errors.js";
import { cast } from "../expressions/casts.js";
import { type Expr, expr, mismatch, typeList } from "../expressions/expr.js";
import { checkComparable, sortSql } from "../expressions/ordering.js";
import { DAY_MICROS, fixedOffset } from "../expressions/time-text.js";
import { wallClock } from "../expressions/zones.js";
import type { Expression, Frame, FrameBound, SortKey, Window } from "../syntax/tree.js";
import type { Resolve } from "./arguments.js";
import { badSql, type Context } from "./context.js";
import type { Scope } from "./scope.js";

export interface ResolvedWindow {
  readonly sql: string;
  readonly ordered: boolean;
  readonly framed: boolean;
  /** The frame as Spark shows it. */
  readonly frame: string;
  label(frame: string): string;
}

export function sortLabel(value: Expr, { descending, nullsFirst }: Omit<SortKey, "expression">): string {
  return `${value.label} ${descending ? "DESC" : "ASC"} NULLS ${nullsFirst ? "FIRST" : "LAST"}`;
}

function definitionOf(window: Window, scope: Scope, seen: readonly string[] = []): Window {
  if (window.named === undefined) return window;
  const name = window.named.toLowerCase();
  const found = scope.windows?.get(name);
  if (!found || seen.includes(name)) throw badSql(`there is no window "${window.named}"`);
  return definitionOf(found, scope, [...seen, name]);
}

/** The sort key of a RANGE frame with offsets, in a type in which DuckDB can add them without overflow or ICU. */
function rangeKey(key: Expr, offsets: readonly Expr[], { settings }: Context): Expr {
  const { kind } = key.type;
  if (isIntegral(key.type)) return expr(`CAST(${key} AS ${kind === "bigint" ? "HUGEINT" : "BIGINT"})`, key.type);
  if (kind === "decimal") return expr(`CAST(${key} AS DECIMAL(38,${key.type.scale}))`, key.type);
  if (kind !== "timestamp") return key;
  if (fixedOffset(settings.timeZone) !== undefined) return wallClock(key, settings.timeZone);
  const spans = offsets.map((offset) => offset.value as Interval | undefined);
  if (spans.every((span) => span && span.months === 0 && span.days === 0 && span.micros < DAY_MICROS))
    return wallClock(key, "UTC");
  throw unsupported(`a RANGE frame of a day or more over timestamps in the zone ${settings.timeZone}`, {
    hint: "order by CAST(… AS timestamp_ntz)",
  });
}

function offsetFor(frame: Frame, offset: Expr, keys: readonly Expr[], { settings }: Context): Expr {
  if (!offset.foldable || offset.value === null) throw badSql("a frame's offset must be a constant");
  if (frame.unit === "ROWS") {
    if (offset.type.kind !== "int") throw mismatch("a ROWS frame's offset must be an int");
    return offset;
  }
  const [key] = keys;
  if (!key || keys.length > 1) throw badSql("a RANGE frame with an offset needs exactly one ORDER BY key");
  if (isNumeric(key.type) && offset.type.kind !== "interval")
    return cast(offset, key.type.kind === "float" ? DOUBLE : key.type, settings);
  if (key.type.kind === "date" && isIntegral(offset.type)) return cast(offset, INT, settings);
  if (offset.type.kind === "interval" && /^(date|timestamp|interval)/.test(key.type.kind)) return offset;
  throw mismatch(`a RANGE frame cannot span ${typeList([key, offset])}`);
}

/** A negative offset counts the other way, which DuckDB does not know. */
function boundSql({ side }: FrameBound, offset: Expr | undefined): string {
  if (side === "CURRENT ROW") return side;
  if (offset && Number(offset.value) < 0) return `(- ${offset}) ${side === "PRECEDING" ? "FOLLOWING" : "PRECEDING"}`;
  return `${offset ?? "UNBOUNDED"} ${side}`;
}

/** Counted from the current row. NaN if that is not known yet. */
function rowOf({ side }: FrameBound, offset: Expr | undefined): number {
  return side === "CURRENT ROW" ? 0 : (side === "PRECEDING" ? -1 : 1) * (offset ? Number(offset.value) : Infinity);
}

function boundLabel(given: Expr | undefined, converted: Expr | undefined, side: string): string {
  const isPlain = [given, converted].every((offset) => !offset || /^(int|interval)$/.test(offset.type.kind));
  return side === "PRECEDING" && !isPlain ? `(- ${given?.label}) FOLLOWING` : `${given?.label ?? "UNBOUNDED"} ${side}`;
}

function clauses(partition: readonly string[], order: readonly string[], frame: string): string {
  const parts = [
    partition.length > 0 && `PARTITION BY ${partition.join(", ")}`,
    order.length > 0 && `ORDER BY ${order.join(", ")}`,
    frame,
  ];
  return `OVER (${parts.filter(Boolean).join(" ")})`;
}

export function resolveWindow(written: Window, scope: Scope, resolve: Resolve): ResolvedWindow {
  const { context } = scope;
  const { partition, order, frame } = definitionOf(written, scope);
  const steady = (node: Expression): Expr => {
    const value = resolve(node, scope);
    return (value.volatile && scope.stages?.hold(value)) || value;
  };
  const parts = partition.map(steady);
  for (const part of parts) checkComparable(part.type);
  const keys = order.map((key) => ({ ...key, value: steady(key.expression) }));
  const bounds = (frame ? [frame.from, frame.to] : []).map((bound) => {
    const given = bound.side === "CURRENT ROW" ? undefined : bound.offset && resolve(bound.offset, scope);
    const offset =
      frame &&
      given &&
      offsetFor(
        frame,
        given,
        keys.map((key) => key.value),
        context,
      );
    return {
      offset,
      sql: boundSql(bound, offset),
      label: bound.side === "CURRENT ROW" ? bound.side : boundLabel(given, offset, bound.side),
    };
  });
  const [start, end] =
    frame?.unit === "ROWS" ? [frame.from, frame.to].map((bound, index) => rowOf(bound, bounds[index]?.offset)) : [];
  if (Number(start) > Number(end)) throw badSql("this window frame ends before it starts");
  const offsets = frame?.unit === "RANGE" ? bounds.flatMap((bound) => bound.offset ?? []) : [];
  if (frame?.unit === "ROWS" && bounds.some(({ sql }) => !sql.startsWith("UNBOUNDED"))) context.deterministic = false;
  const sorted = keys.map(({ value, descending, nullsFirst }) =>
    sortSql(offsets.length > 0 ? rangeKey(value, offsets, context) : value, descending, nullsFirst),
  );
  const between = (shown: string[]): string => (frame ? `${frame.unit} BETWEEN ${shown.join(" AND ")}` : "");
  const usual =
    order.length > 0
      ? "RANGE BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW"
      : "ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING";
  return {
    sql: clauses(parts.map(String), sorted, between(bounds.map(({ sql }) => sql))),
    ordered: order.length > 0,
    framed: frame !== undefined,
    frame: between(bounds.map(({ label }) => label)) || usual,
    label: (shown) =>
      clauses(
        parts.map((part) => `${part.label}`),
        keys.map((key) => sortLabel(key.value, key)),
        shown,
      ),
  };
}
