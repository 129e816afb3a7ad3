import { invalid } from "../../../diagnostics/errors.js";
import type { Position } from "../../../diagnostics/position.js";
import type { SourceText } from "../../../diagnostics/source-text.js";
import { didYouMean } from "../../../diagnostics/suggest.js";
import { ident, joined, sql, text } from "../../../dialect/spark-text.js";
import type { Call, Entry } from "../call.js";
import { namesOf } from "../keys.js";
import type { Made } from "../operation.js";
import { printed } from "../parameters.js";
import { asFields } from "../records.js";
import { fieldColumn } from "../shape.js";
import { referredTo, type Source } from "../source.js";

/** Each a text, by name. Of two with one name the later counts. */
export type Properties = readonly (readonly [string, SourceText])[];

interface Geometries {
  readonly kind: "point" | "polygon";
  /** The columns `lat` and `lon`, or `outline`. */
  readonly geometry: SourceText;
  readonly properties: Properties;
  /** A map of those whose names only the data knows. */
  readonly more?: SourceText;
  readonly rest: SourceText;
}

export function geometries({ kind, geometry, properties, more, rest }: Geometries, call: Call): Made {
  const byName = new Map(properties);
  const items = [geometry, ...asFields([...byName.values()]), ...(more ? [sql`${more} AS more`] : [])];
  const isUnknown = call.sources.some(({ stream }) => stream.isUnknown);
  return {
    query: sql`SELECT ${joined(items)} FROM ${rest}`,
    shape: { kind, layout: byName.size, names: [...byName.keys()], isOpen: more !== undefined, isUnknown },
  };
}

export function center(lat: SourceText, lon: SourceText): Properties {
  return [
    ["_center_lat", printed(lat)],
    ["_center_lon", printed(lon)],
  ];
}

/** The names that a source's `ds.output.columns` keeps, or none if it keeps all. Generated ones are kept anyway. */
export function chosenNames(source: Source, { list }: Call): { names: string[]; at: Position } | undefined {
  const entries = namesOf(list).filter((entry) => !["_radius", "_center_lat", "_center_lon"].includes(entry));
  return list && { names: entries.map((entry) => referredTo(entry, [source], list.at)[1]), at: list.at };
}

/** The fields of a line that become properties. */
export function fieldProperties(source: Source, call: Call): Properties {
  const chosen = chosenNames(source, call);
  if (chosen) return chosen.names.map((name) => [name, source.named(name, chosen.at).text]);
  return source.names.map((name, index, all) => [
    name !== undefined && all.indexOf(name) === all.lastIndexOf(name) ? name : `_${index + 1}_`,
    source.column(index).text,
  ]);
}

/** Null where a record lacks it, and undefined if all do. */
export function findProperty(source: Source, name: string): SourceText | undefined {
  const { names, isOpen, isUnknown } = source.stream;
  if (names.includes(name)) return source.own(fieldColumn(names.indexOf(name)));
  return isOpen || isUnknown ? sql`try_element_at(${source.own(sql`more`)}, ${text(name)})` : undefined;
}

/** It fails the job where a record lacks it. */
export function property(source: Source, name: string, at: Position, hint?: string): SourceText {
  const value = findProperty(source, name);
  const { stream } = source;
  if (value && stream.names.includes(name)) return value;
  if (value)
    return sql`coalesce(${value}, ${source.fail(`a ${stream.kind} without the property "${name}"`, printed(source.own(sql`more`)))})`;
  throw invalid("unknown-column", `the stream "${stream.name}" has no property "${name}"`, {
    at,
    hint: hint ?? didYouMean(name, stream.names.map(String)),
  });
}

/** Reads an entry of `ds.output.columns` as a property, which may have the stream's own name before it. */
export function propertyEntry(source: Source): (entry: string, at: Position) => Entry {
  const own = `${source.stream.name}.`;
  return (entry, at) => {
    const name = entry.startsWith(own) ? entry.slice(own.length) : entry;
    return { name, value: property(source, name, at) };
  };
}

const ATTACHED = "other_";

/** The arguments by which a join attaches all properties of `other`. */
export function attaching({ stream }: Source): { columns: string[]; prefix: string } {
  return {
    columns: [...stream.names.map((_, index) => `f${index + 1}`), ...(stream.isOpen ? ["more"] : [])],
    prefix: ATTACHED,
  };
}

/** The points of a join's view, with their own properties, those of `other` under its name, and then `added`. */
export function joinedPoints(view: string, points: Source, other: Source, added: Properties, call: Call): Made {
  const start = `${other.stream.name}.`;
  const own = points.stream.names.map((name, index) => [String(name), fieldColumn(index)] as const);
  const attached = other.stream.names.map((name, index) => [start + name, ident(`${ATTACHED}f${index + 1}`)] as const);
  const maps = [
    ...(points.stream.isOpen ? [sql`map_filter(more, (key, value) -> NOT startswith(key, ${text(start)}))`] : []),
    ...(other.stream.isOpen
      ? [sql`transform_keys(${ident(`${ATTACHED}more`)}, (key, value) -> concat(${text(start)}, key))`]
      : []),
  ];
  const more = maps.length > 0 ? sql`map_concat(${joined(maps)})` : undefined;
  const properties = [...own, ...attached, ...added];
  return geometries({ kind: "point", geometry: sql`lat, lon`, properties, more, rest: ident(view) }, call);
}
