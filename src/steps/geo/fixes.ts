import { type DataType, isNested } from "../../data/types.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { haversine, type Point } from "../../dialect/functions/geo-templates.js";
import { joined, sql } from "../../dialect/spark-text.js";
import { asText, columnOf } from "../columns.js";
import type { FunctionInput } from "../function.js";
import { Layers } from "./layers.js";
import { A_TIME, checked, coordinateArgs, guarded, microsOf, named, onInvalid, positionOf } from "./values.js";

export const trackArgs = {
  user: named("userid", "The column that tells whose track a row belongs to."),
  time: named("timestamp", "The column of times: timestamps, ISO instants, or seconds or milliseconds since 1970."),
  ...coordinateArgs,
  onInvalid: guarded(onInvalid, "A row without a user, a time or a position fails the job, or is dropped."),
};

export interface TrackArgs {
  readonly user: string;
  readonly time: string;
  readonly lat: string;
  readonly lon: string;
  readonly onInvalid: "fail" | "ignore";
}

export interface Fix extends Point {
  /** Microseconds as a double, which holds them exactly. */
  readonly time: SourceText;
}

export interface Hop {
  readonly metres: SourceText;
  readonly seconds: SourceText;
}

/** The rows of all tracks. */
export class Fixes extends Layers implements Fix {
  readonly user: SourceText;
  readonly time: SourceText;
  readonly lat: SourceText;
  readonly lon: SourceText;
  /** It leaves no tie but between rows that are alike in every column. */
  order: SourceText;

  constructor(input: FunctionInput, args: TrackArgs) {
    super(input);
    const strictness = { ...args, needed: true };
    const [user, time] = [columnOf(input, args.user), columnOf(input, args.time)];
    const micros = microsOf(this, time);
    ({ lat: this.lat, lon: this.lon } = positionOf(this, strictness));
    ({ user: this.user, time: this.time } = this.add({
      user: checked(
        isPlain(user.type) ? user.sql : asText(user),
        sql`${user.sql} IS NOT NULL`,
        [user],
        "a user",
        strictness,
      ),
      time: checked(sql`CAST(${micros} AS double)`, sql`${micros} IS NOT NULL`, [time], A_TIME, strictness),
    }));
    if (args.onInvalid === "ignore")
      this.keep(sql`${this.user} IS NOT NULL AND ${this.time} + ${this.lat} IS NOT NULL`);
    const parsed = [time, columnOf(input, args.lat), columnOf(input, args.lon)];
    const others = input.columns.filter((column) => column !== user && !parsed.includes(column));
    // The same number may be written in several ways.
    const spellings = parsed.filter(
      ({ type }) => type.kind === "string" || (type === time.type && type.kind === "double"),
    );
    const ties = [...others, ...spellings].map((column) => (isOrdered(column.type) ? column.sql : asText(column)));
    this.order = joined([this.time, this.lat, this.lon, ...ties]);
  }

  get window(): SourceText {
    return sql`OVER (PARTITION BY ${this.user} ORDER BY ${this.order})`;
  }

  /** The fixes that many places later in the track, with nulls where it has none, and then `more`: all in one pass. */
  around<const Offsets extends readonly number[], Key extends string = never>(
    offsets: Offsets,
    more?: Record<Key, SourceText>,
  ): { fixes: { [Index in keyof Offsets]: Fix }; more: Record<Key, SourceText> } {
    const fields = ["time", "lat", "lon"] as const;
    const values = offsets.flatMap((offset, index) =>
      fields.map((field) => [
        `${field}${index}`,
        sql`${offset < 0 ? sql`lag` : sql`lead`}(${this[field]}, ${Math.abs(offset)}) ${this.window}`,
      ]),
    );
    const added: Record<string, SourceText> = this.add({ ...Object.fromEntries(values), ...more });
    const fixes = offsets.map((_, index) =>
      Object.fromEntries(fields.map((field) => [field, added[`${field}${index}`]])),
    );
    return { fixes: fixes as unknown as { [Index in keyof Offsets]: Fix }, more: added };
  }
}

function isOrdered(type: DataType): boolean {
  return !isNested(type) && type.kind !== "interval";
}

/** JavaScript compares its values as SQL does. */
function isPlain({ kind }: DataType): boolean {
  return kind === "string" || kind === "int" || kind === "bigint";
}

/** No less than the metres between two points, since no degree is as long as 112 km. It needs no trigonometry. */
export function atMost(from: Point, to: Point): SourceText {
  return sql`((abs(${from.lat} - ${to.lat}) + abs(${from.lon} - ${to.lon})) * 112000D)`;
}

/** Both fixes must exist. */
export function hop(from: Fix, to: Fix): Hop {
  return { metres: haversine(from, to), seconds: sql`((${to.time} - ${from.time}) / 1e6D)` };
}
