import { someType } from "../../data/some-type.js";
import { type DataType, type Field, isFloating, isNested, isNumeric, typeName } from "../../data/types.js";
import { valueText } from "../../data/value-text.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { bracketed, ident, joined, sql } from "../../dialect/spark-text.js";
import { collect, type Scope, type Session, type View, withView } from "../../engines/engine.js";
import { sparkSql } from "../../plan/sql.js";
import { isMissing } from "../subject.js";
import { type Axis, axisOf, binOf, edgesOf, finite } from "./axes.js";
import { type Frequencies, frequenciesOf, type Key } from "./frequencies.js";
import type { ColumnProfile, ProfileResult } from "./result.js";

const TOP_VALUES = 10;
const LONGEST_VALUE = 200;
/** The squares of greater numbers overflow, so a column that has any gets no mean and no deviation. */
const GREATEST_AVERAGED = 1e140;

export interface ProfileRequest {
  /** What the filters call the view. */
  readonly name: string;
  readonly view: View;
  readonly scope: Scope;
  readonly filters: readonly SourceText[];
  readonly timeZone: string;
}

type Figure = "present" | "missing" | "placed" | "min" | "max" | "low" | "high" | "mean" | "stddev";

interface Column extends Field {
  readonly value: SourceText;
  readonly axis?: Axis;
}

/** Spark can neither sort nor group these. */
function isUnordered(type: DataType): boolean {
  return someType(
    type,
    (part) => part.kind === "map" || part.kind === "void" || (part.kind === "interval" && !part.range),
  );
}

function aggregatesOf({ value, type, axis }: Column): [Figure, SourceText][] {
  const hasRange = !isNested(type) && !isUnordered(type) && type.kind !== "binary";
  const position = axis?.position;
  const averaged = position && sql`CASE WHEN abs(${position}) < ${GREATEST_AVERAGED}D THEN ${position} END`;
  const all: Record<Figure, SourceText | false | undefined> = {
    present: sql`count(${value})`,
    missing: sql`count_if(${isMissing({ sql: value, type })})`,
    placed: position && sql`count(${position})`,
    min: hasRange && sql`min(${finite(value, type)})`,
    max: hasRange && sql`max(${finite(value, type)})`,
    low: position && sql`min(${position})`,
    high: position && sql`max(${position})`,
    mean: averaged && (isNumeric(type) || axis?.of === "length") && sql`avg(${averaged})`,
    stddev: averaged && isNumeric(type) && sql`stddev_samp(${averaged})`,
  };
  return Object.entries(all).flatMap(([figure, call]) => (call ? [[figure as Figure, call] as const] : [])) as [
    Figure,
    SourceText,
  ][];
}

function keyOf({ value, type }: Column): Key {
  const asText = isNested(type) ? sql`to_json(${value})` : sql`CAST(${value} AS string)`;
  return { sql: isUnordered(type) ? asText : value, top: TOP_VALUES };
}

function shortened(text: string): string {
  return text.length > LONGEST_VALUE ? `${[...text.slice(0, LONGEST_VALUE)].slice(0, -1).join("")}…` : text;
}

function finiteNumber(text: string | undefined): number | undefined {
  return text !== undefined && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/** One scan measures every column's range, and a second counts its values and its bins. */
export async function profileView(session: Session, request: ProfileRequest): Promise<ProfileResult> {
  const { name, view, scope, filters, timeZone } = request;
  const columns = view.columns.map((field, index): Column => {
    const value = sql`c${index}`;
    return { ...field, value, axis: axisOf(value, field.type, timeZone) };
  });
  const condition = joined(filters.length > 0 ? filters.map(bracketed) : [sql`true`], " AND ");
  // Without an alias, Spark would take `WHERE (flag)` for one.
  const picked = sql`SELECT * FROM (SELECT * FROM ${ident(name)} AS ${ident(name)} WHERE ${condition})
    AS t (${joined(columns.map(({ value }) => value))})`;
  const rows = await session.define(sparkSql(picked), withView(scope, name, view), { shared: true });

  const calls = columns.flatMap((column) => aggregatesOf(column).map(([figure, call]) => ({ column, figure, call })));
  const query = sql`SELECT ${joined([...calls.map(({ call }) => call), sql`count(*)`])} FROM t`;
  const measured = await session.define(sparkSql(query), new Map([["t", rows]]));
  const [row = []] = await collect(session, measured);
  const texts = measured.columns.map(({ type }, index) => valueText(row[index] ?? null, type, timeZone) ?? undefined);
  const total = Number(row.at(-1));

  const plans = columns.map((column) => {
    const own = calls.flatMap((call, index) => (call.column === column ? [[call.figure, texts[index]]] : []));
    const figures: Partial<Record<Figure, string>> = Object.fromEntries(own);
    const { axis } = column;
    const edges = axis && figures.low ? edgesOf(axis, Number(figures.low), Number(figures.high)) : undefined;
    const bins = axis && edges && { axis, edges, key: { sql: binOf(axis, edges), top: edges.length } };
    return { column, figures, key: keyOf(column), bins };
  });
  const keys = plans.flatMap(({ key, bins }) => (bins ? [key, bins.key] : [key]));
  const frequencies = await frequenciesOf(session, rows, keys);
  await session.unpersist(rows);

  const share = (count: number): number => (100 * count) / Math.max(total, 1);
  const profiles = plans.map(({ column, figures, key, bins }): ColumnProfile => {
    const { distinct, unique, top, type } = frequencies.get(key) as Frequencies;
    const present = Number(figures.present);
    const [low, high] = [figures.low, figures.high].map(finiteNumber);
    const isAveraged = [low, high].every((end) => Math.abs(end ?? 0) < GREATEST_AVERAGED);
    const [mean, stddev] = isAveraged ? [figures.mean, figures.stddev].map(finiteNumber) : [];
    return {
      name: column.name,
      type: typeName(column.type),
      nullCount: total - present,
      nullPercentage: share(total - present),
      missingCount: Number(figures.missing),
      distinctCount: distinct,
      distinctPercentage: share(distinct),
      uniqueCount: unique,
      uniquePercentage: share(unique),
      nonFiniteCount: isFloating(column.type) ? present - Number(figures.placed) : undefined,
      min: figures.min && shortened(figures.min),
      max: figures.max && shortened(figures.max),
      ...(column.axis?.of === "length" ? { minLength: low, maxLength: high, avgLength: mean } : { mean }),
      stddev,
      topValues: top.map(({ value, count }) => ({ value: shortened(valueText(value, type, timeZone) ?? ""), count })),
      histogram: bins && {
        of: bins.axis.of,
        bins: bins.edges.slice(1).map((to, bin) => ({
          from: bins.axis.label(bins.edges[bin] ?? to),
          to: bins.axis.label(to),
          count: frequencies.get(bins.key)?.top.find(({ value }) => value === bin)?.count ?? 0,
        })),
      },
    };
  });
  const written = filters.length > 1 ? filters.map(bracketed) : filters;
  const filter = joined(written, " AND ").text;
  return {
    view: name,
    filter: (filter.includes("--") ? filter : filter.replaceAll("\n)", ")")).trim() || undefined,
    rows: total,
    columns: profiles,
  };
}
