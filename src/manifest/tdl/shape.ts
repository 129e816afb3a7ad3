import type { SourceText } from "../../diagnostics/source-text.js";
import { ident } from "../../dialect/spark-text.js";

export type Kind = "csv" | "pair" | "point" | "polygon";

export const KIND_NAMES: Readonly<Record<Kind, string>> = {
  csv: "lines",
  pair: "pairs",
  point: "points",
  polygon: "polygons",
};

/**
 * How a view holds a record's fields. A number: that many columns `f1`, `f2`, …. `whole`: the line alone, as `value`.
 * `apart`: the line and the array `fields`, for records of any length whose line alone would not give them back.
 */
export type Layout = number | "whole" | "apart";

export type Names = readonly (string | undefined)[];

/** What is known of a stream's records before any is read. The properties of a point or polygon are its fields. */
export interface Shape {
  readonly kind: Kind;
  readonly layout: Layout;
  /** Absent until a stream on the records' path declares columns. */
  readonly delimiter?: string;
  /** The names that the fields last had upstream. */
  readonly names: Names;
  /** The records are as they arrived, so saving them may choose another delimiter. */
  readonly isPassed?: boolean;
  /** Its lines were merged from streams of several delimiters. */
  readonly isMixed?: boolean;
  /** A pair's key is the column `key`, a line of its own. Without `names` it was cut short, and is one field. */
  readonly key?: { readonly delimiter: string; readonly names?: Names };
  /** Further properties, whose names only the data knows, are in the map `more`. */
  readonly isOpen?: boolean;
  /** It stands in for a stream whose producer is faulty, and raises no further errors. */
  readonly isUnknown?: boolean;
}

export interface Stream extends Shape {
  readonly name: string;
  readonly view: string;
  /** Its rows belong to several streams, which the column `stream` names. */
  readonly isFamily?: boolean;
}

export const LINES: Shape = { kind: "csv", layout: "whole", names: [], isPassed: true };

export function fieldColumn(index: number): SourceText {
  return ident(`f${index + 1}`);
}

const KIND_COLUMNS: Readonly<Record<Kind, readonly string[]>> = {
  csv: [],
  pair: ["key"],
  point: ["lat", "lon"],
  polygon: ["outline"],
};

export function layoutColumns(layout: Layout): SourceText[] {
  if (typeof layout === "number") return Array.from({ length: layout }, (_, index) => fieldColumn(index));
  return (layout === "whole" ? ["value"] : ["value", "fields"]).map(ident);
}

/** The columns of a view of that shape. */
export function columnsOf({ kind, layout, isOpen }: Shape): SourceText[] {
  return [...KIND_COLUMNS[kind].map(ident), ...layoutColumns(layout), ...(isOpen ? [ident("more")] : [])];
}
