import type { Scalar } from "../../data/values.js";
import { invalid } from "../../diagnostics/errors.js";
import { quoteName } from "../../dialect/duckdb-text.js";
import type { Layout } from "../catalogs/catalog.js";
import { encodeBound } from "../manifest-writer.js";
import { type DataFile, type Metrics, metricOf } from "../spec/manifests.js";
import type { Properties } from "../spec/metadata.js";
import { numberProperty } from "../spec/properties.js";
import { dottedName, fieldsById, type PrimitiveType } from "../spec/schema.js";
import { parseValue } from "../spec/value-text.js";

/** What DuckDB's `RETURN_STATS` says of a file: for each quoted column path, texts by name. */
export type ColumnStatistics = ReadonlyMap<string, ReadonlyMap<string, string>>;

type MetricName = "columnSizes" | "valueCounts" | "nullCounts" | "nanCounts" | "lowerBounds" | "upperBounds";

interface Mode {
  readonly counts: boolean;
  /** How many characters or bytes a bound keeps; 0 for no bounds. */
  readonly width: number;
}

const DEFAULT_KEY = "write.metadata.metrics.default";
const COLUMN_KEY = "write.metadata.metrics.column.";
const USUAL = "truncate(16)";
const LAST_CODE_POINT = 0x10ffff;

function modeOf(text: string): Mode {
  const [, name, width] = /^(none|counts|full|truncate\(([1-9]\d*)\))$/.exec(text.trim().toLowerCase()) ?? [];
  if (name) return { counts: name !== "none", width: name === "full" ? Infinity : Number(width ?? 0) };
  throw invalid("bad-option", `"${text}" is not a metrics mode`, { hint: "use none, counts, truncate(N) or full" });
}

export function checkMetricsModes(properties: Properties): void {
  for (const [key, value] of Object.entries(properties))
    if (key === DEFAULT_KEY || key.startsWith(COLUMN_KEY)) modeOf(value);
}

/** The least sequence of at most `width` units that is not below `units`. */
function raised(units: readonly number[], width: number, greatest: number): number[] | undefined {
  if (units.length <= width) return [...units];
  const at = units.slice(0, width).findLastIndex((unit) => unit < greatest);
  const unit = units[at];
  // After U+D7FF come the surrogates, which are no characters.
  return unit === undefined ? undefined : [...units.slice(0, at), unit === 0xd7ff ? 0xe000 : unit + 1];
}

/** Text is cut by code point. Undefined when no short value is high enough. */
export function shortenedBound(value: Scalar, width: number, side: "lower" | "upper"): Scalar | undefined {
  if (typeof value !== "string" && !(value instanceof Uint8Array)) return value;
  const isText = typeof value === "string";
  const units = isText ? [...value].map((character) => character.codePointAt(0) ?? 0) : [...value];
  const kept = side === "lower" ? units.slice(0, width) : raised(units, width, isText ? LAST_CODE_POINT : 0xff);
  return kept && (isText ? String.fromCodePoint(...kept) : Uint8Array.from(kept));
}

function boundOf(
  type: PrimitiveType,
  text: string | undefined,
  width: number,
  side: "lower" | "upper",
): Uint8Array | undefined {
  // Engines disagree on the order of uuids, so a bound that is right for one loses rows in another.
  const value = text === undefined || width === 0 || type === "uuid" ? undefined : parseValue(type, text);
  const bound =
    value === undefined ? undefined : shortenedBound(value, type.startsWith("fixed") ? Infinity : width, side);
  return bound === undefined || Number.isNaN(bound) ? undefined : encodeBound(type, bound, side);
}

/** Makes a data file's metrics, as the table's metrics modes allow. Whatever is in doubt is left out. */
export function metricsMaker(
  { schema, sortOrder }: Layout,
  properties: Properties,
): (statistics: ColumnStatistics, rows: number, nans: Metrics<number> | undefined) => Pick<DataFile, MetricName> {
  const inferred = numberProperty(properties, "write.metadata.metrics.max-inferred-column-defaults");
  const leaves = [...fieldsById(schema).values()].filter(
    ({ field, repeated }) => typeof field.type === "string" && !repeated,
  );
  const columns = leaves.map((leaf, index) => {
    const usual = modeOf(properties[DEFAULT_KEY] ?? (index < inferred ? USUAL : "none"));
    const isSorted = sortOrder.fields.some((key) => key["source-id"] === leaf.field.id);
    const own = properties[COLUMN_KEY + dottedName(leaf)] ?? (isSorted && usual.width === 0 ? USUAL : undefined);
    const path = leaf.path.map(({ name }) => quoteName(name)).join(".");
    return { key: leaf.field.id, type: leaf.field.type as PrimitiveType, path, ...(own ? modeOf(own) : usual) };
  });
  return (statistics, rows, nans) => {
    const collect = <V>(
      measure: (said: ReadonlyMap<string, string>, column: (typeof columns)[number]) => V | undefined,
    ): { key: number; value: V }[] =>
      columns.flatMap((column) => {
        const said = statistics.get(column.path);
        const value = said && measure(said, column);
        return value === undefined ? [] : [{ key: column.key, value }];
      });
    const count = (text: string | undefined): number | undefined => (text === undefined ? undefined : Number(text));
    const bounds = (name: string, side: "lower" | "upper"): { key: number; value: Uint8Array }[] =>
      collect((said, { type, width }) => boundOf(type, said.get(name), width, side));
    return {
      columnSizes: collect((said) => count(said.get("column_size_bytes"))),
      valueCounts: collect((_, { counts }) => (counts ? rows : undefined)),
      nullCounts: collect((said, { counts }) => (counts ? count(said.get("null_count")) : undefined)),
      nanCounts: collect((_, { counts, key }) => (counts ? metricOf(nans, key) : undefined)),
      lowerBounds: bounds("min", "lower"),
      upperBounds: bounds("max", "upper"),
    };
  };
}
