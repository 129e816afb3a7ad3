import { type Field, sameName, sameType } from "../../data/types.js";
import { formatOf } from "../../depots/format.js";
import type { Place } from "../../depots/place.js";
import { invalid } from "../../diagnostics/errors.js";
import { sql } from "../../dialect/spark-text.js";
import { findOption, type Options, optionsFrom, textOption } from "../../plan/options.js";
import type { DataFrame, Host } from "./host.js";
import { type Relation, type Selected, unionOf } from "./relation.js";
import { badArgument } from "./step.js";
import { fieldsOf, type ReaderOptions, type WriterOptions } from "./typed-values.js";

type Defaults = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** Spark's, where a YAML job has others or looks at the file. */
const READING: Defaults = {
  csv: {
    header: "false",
    sep: ",",
    multiLine: "false",
    enforceSchema: "true",
    skipRows: "0",
    skipEmptyRows: "false",
    decimalSeparator: ".",
  },
};
const WRITING: Defaults = {
  csv: { header: "false", escape: "\\", ignoreLeadingWhiteSpace: "true", ignoreTrailingWhiteSpace: "true" },
};

function settle(place: Place, given: ReaderOptions | WriterOptions, defaults: Defaults): [string, Options] {
  const format = formatOf(place, given.format.toLowerCase());
  const own = optionsFrom(given.options).filter(({ key }) => !/^(path|subscribe)$/i.test(key));
  return [format, [...optionsFrom(defaults[format] ?? {}), ...own]];
}

/** Where a reader's or writer's own options say that the data is. */
export function placeIn({ format, options: given }: ReaderOptions | WriterOptions, { frames }: Host): Place {
  const options = optionsFrom(given);
  const path = textOption(options, "path");
  if (path !== undefined) return frames.place(path);
  const system = /^(jdbc|kafka)/.exec(format.toLowerCase())?.[1];
  if (!system) throw badArgument(`the format ${format} needs the option "path"`);
  const name = textOption(options, "dbtable", "subscribe", "topic");
  const settings = optionsFrom(name === undefined ? {} : { [system === "jdbc" ? "dbtable" : "topic"]: name });
  return frames.place({ kind: "connection", system, settings });
}

export function read(place: Place, given: ReaderOptions, host: Host, fields?: readonly Field[]): Promise<DataFrame> {
  const [format, options] = settle(place, given, READING);
  return host.frames.read({ place, format, options, schema: fields ?? (given.schema && fieldsOf(given.schema, host)) });
}

/** Several places as one. As in Spark, what is inferred is inferred over all of them. */
export async function readAll(places: readonly Place[], given: ReaderOptions, host: Host): Promise<DataFrame> {
  const readEach = async (fields?: readonly Field[]): Promise<DataFrame[]> => {
    const frames = [];
    for (const place of places) frames.push(await read(place, given, host, fields));
    return frames;
  };
  const union = (frames: DataFrame[]): Promise<DataFrame> => unionOf(frames, ({ columns }) => columns, false, host);
  const frames = await readEach();
  const [first] = frames;
  if (!first) throw badArgument('"paths" is empty');
  const differs = (same: (a: Field, b: Field) => boolean): number =>
    frames.findIndex(
      ({ fields }) =>
        fields.length !== first.fields.length || first.fields.some((one, at) => !same(one, fields[at] as Field)),
    );
  const odd = differs((a, b) => sameName(a.name, b.name) && sameType(a.type, b.type));
  if (odd < 0) return union(frames);
  const format = given.format.toLowerCase();
  if (format === "csv" && differs((a, b) => sameName(a.name, b.name)) < 0)
    return union(await readEach((await union(frames)).fields));
  if (format !== "json") {
    throw invalid("schema-mismatch", `${places[odd]?.label} has other columns than ${places[0]?.label}`, {
      hint: 'give the options a "schema"',
    });
  }
  const names = [...new Set(frames.flatMap(({ fields }) => fields.map(({ name }) => name)))].sort();
  const padded = ({ columns }: Relation): Selected[] =>
    names.map((name) => columns.find((column) => column.name === name) ?? { name, sql: sql`NULL` });
  return union(await readEach((await unionOf(frames, padded, false, host)).fields));
}

export function write(frame: DataFrame, place: Place, given: WriterOptions, host: Host): Promise<void> {
  const [format, options] = settle(place, given, WRITING);
  if (given.bucketingOptions?.numBuckets)
    host.warn("ignored-setting", "bucketingOptions is ignored: the rows are the same");
  // As in Spark, files go to a folder of parts whatever it is called. No limit to their size asks for that.
  const isSettled = place.kind === "system" || format === "iceberg" || findOption(options, "maxRecordsPerFile");
  const { saveMode: mode, partitionBy, sortBy } = given;
  const inParts = isSettled ? [] : optionsFrom({ maxRecordsPerFile: "0" });
  return host.frames.write(frame, { place, format, mode, partitionBy, sortBy, options: [...options, ...inParts] });
}
