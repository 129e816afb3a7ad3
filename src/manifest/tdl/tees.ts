import { resolve } from "node:path";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import type { Position } from "../../diagnostics/position.js";
import type { SourceText } from "../../diagnostics/source-text.js";
import { ident, joined, sql, text } from "../../dialect/spark-text.js";
import { optionsFrom } from "../../plan/options.js";
import type { Output, SaveMode } from "../../plan/output.js";
import { lineOf, lineOfArray } from "../../steps/delimited.js";
import { connectionOf, fileAddress, type Path, pathOf, tableFormat } from "./addresses.js";
import { badValue, type Keys, namesOf } from "./keys.js";
import { choice, integer, type Parameter } from "./parameters.js";
import { pairFields, pairNames } from "./records.js";
import { KIND_NAMES, type Names, type Stream } from "./shape.js";
import type { Source } from "./source.js";
import { ANONYMOUS } from "./stream-keys.js";
import { isFamily, type Streams } from "./streams.js";

/** The keys that set a stream of a family apart from the others when it is saved. */
export const SAVING_KEYS = [
  "output.path",
  "output.delimiter",
  "output.separator",
  "output.part_count",
  "input.part_count",
];

const TABLE_MODE = choice<SaveMode>("", { error: "error-if-exists", append: "append", overwrite: "overwrite" });
const TABLE_NAME = /^(?:[\p{L}_][\p{L}\d_$]*|"[^"?]+"|`[^`?]+`)(?:\.(?:[\p{L}_][\p{L}\d_$]*|"[^"?]+"|`[^`?]+`)){0,2}$/u;

export interface Saving {
  readonly keys: Keys;
  readonly streams: Streams;
  readonly folder: string;
  readonly outputPath?: string;
  readonly at: Position;
}

type Write = Pick<Output, "address" | "format"> & {
  readonly query: SourceText;
  readonly mode?: SaveMode;
  readonly options?: Record<string, string>;
};

function setting<T>(key: string, parameter: Parameter<T>, source: Source, { keys }: Saving): T | undefined {
  const given = keys.filled(key);
  return given && parameter.read(given, source);
}

/** The line that is saved for each record, and the relation in which it can be computed. */
function savedLine(source: Source, { streams }: Saving): [line: SourceText, from: SourceText] {
  const { name, kind, isPassed, isMixed, layout } = source.stream;
  const isSplit = isPassed && source.shape.delimiter !== undefined;
  if (kind === "pair")
    return [
      sql`concat(${source.key}, ${text(streams.keys.delimiter("output", name))}, ${source.line})`,
      source.unsplit,
    ];
  const delimiter = isSplit && streams.keys.ownDelimiter("output", name);
  if (!delimiter || (delimiter === source.delimiter && !isMixed)) return [source.line, source.unsplit];
  return [
    typeof layout === "number" ? lineOf(source.columns, delimiter) : lineOfArray(source.fields, delimiter),
    source.from,
  ];
}

function toFiles(source: Source, { adapter, text: written, at }: Path, saving: Saving): Write {
  const { stream } = source;
  const [line, from] = savedLine(source, saving);
  const contentType = saving.keys.filled("output.content.type")?.value.trim() ?? "text/csv";
  const parts = saving.streams.keys.parts(stream.name);
  const options: Record<string, string> = {
    // A folder's name, which may come from the data, must not ask for a codec.
    compression: "none",
    ...(parts !== undefined && { numFiles: String(parts) }),
    // Only a cluster reaches HDFS, and it names the parts itself.
    ...(adapter === "files" && !/^hdfs:/i.test(written) && { partNames: "plain" }),
    ...(adapter === "s3d" && { partNames: "suffix", contentType }),
  };
  const path = adapter === "s3d" ? `s3:${written}` : written;
  if (!isFamily(stream))
    return {
      query: sql`SELECT ${line} AS value FROM ${from}`,
      address: fileAddress(path, at),
      format: "text",
      options,
    };
  const [start = "", end = ""] = [stream.name.split("*")[0], stream.name.split("*").at(-1)];
  if (!path.endsWith(stream.name))
    throw invalid("bad-address", `the streams ${stream.name} cannot share one path`, {
      at,
      hint: "use ds.output.path",
    });
  const pattern = `${path.slice(0, -stream.name.length)}${start}*${end}`;
  const [before, around] = [[...start].length, [...start, ...end].length];
  return {
    query: sql`SELECT ${line} AS value, substr(stream, ${before + 1}, length(stream) - ${around}) AS part FROM ${from}`,
    // A pattern would otherwise be looked for in the working directory too, unlike the folders beside it.
    address: fileAddress(/^[a-z][a-z\d+.-]+:/i.test(pattern) ? pattern : resolve(saving.folder, pattern), at),
    format: "text",
    options: { ...options, splitBy: "part" },
  };
}

/** A query for the fields that `names` lists, but for those named `_`. A record with more or fewer fails the job. */
function fieldsQuery(source: Source, names: Names, at: Position): SourceText {
  const { kind, layout, name, isUnknown } = source.stream;
  const wanted = names.flatMap((column, index) =>
    column === ANONYMOUS ? [] : [{ index, as: column ?? `_${index + 1}_` }],
  );
  if (isUnknown) return sql`SELECT ${source.stored} FROM ${source.unsplit}`;
  if (wanted.length === 0) {
    throw invalid("missing-key", `a table needs to know the fields of "${name}"`, {
      at,
      hint: `list them in ds.input.columns.${name}`,
    });
  }
  if (kind === "csv" && layout === names.length) {
    const items = wanted.map(({ index, as }) => sql`${source.column(index).text} AS ${ident(as)}`);
    return sql`SELECT ${joined(items)} FROM ${source.from}`;
  }
  const all = kind === "pair" ? pairFields(source) : source.fields;
  const misfit = source.fail(`a record that does not have the table's ${plural(names.length, "field")}`, source.line);
  const items = wanted.map(({ index, as }) => sql`get(fields, ${index}) AS ${ident(as)}`);
  return sql`SELECT ${joined(items)}
    FROM (SELECT if(size(${all}) = ${names.length}, ${all}, ${misfit}) AS fields FROM ${source.from}) AS records`;
}

function fieldNames(source: Source): Names {
  const { kind, layout } = source.stream;
  // Of a value that is a whole line, and has no names, not even the length is known.
  if (typeof layout !== "number" && source.names.length === 0) return [];
  const names = kind === "pair" ? pairNames(source) : source.names;
  return names.map((name, index) =>
    names.findIndex((other) => other?.toLowerCase() === name?.toLowerCase()) < index ? undefined : name,
  );
}

function toDatabase(source: Source, { text: table, at }: Path, saving: Saving): Write {
  const { keys, streams } = saving;
  if (!TABLE_NAME.test(table))
    throw badValue({ key: "a jdbc: output", value: table, at }, "write jdbc:TABLE or jdbc:SCHEMA.TABLE");
  const listed = namesOf(streams.keys.projection(source.stream.name));
  // Unless it skips a field, the list may be the producer's own, and then fits what the producer made.
  const isSkipping = listed.includes(ANONYMOUS) || (listed.length > 0 && typeof source.stream.layout !== "number");
  const names = (isSkipping ? listed : fieldNames(source)).map((name) => (name === ANONYMOUS ? name : undefined));
  const marks = names.filter((name) => name !== ANONYMOUS).map(() => "?");
  const batchSize = setting("output.jdbc.batch.size", integer("", 1), source, saving) ?? 500;
  return {
    query: fieldsQuery(source, names, at),
    address: connectionOf("output", keys, at),
    format: "jdbcquery",
    mode: "append",
    options: { query: `INSERT INTO ${table} VALUES (${marks.join(", ")})`, maxBatchSize: String(batchSize) },
  };
}

function writeOf(source: Source, path: Path, saving: Saving): Write {
  const { adapter, text: written, at } = path;
  const { stream } = source;
  if (adapter === "files" || adapter === "s3d") return toFiles(source, path, saving);
  if (stream.isFamily)
    throw unsupported(`saving the streams ${stream.name}, whose names depend on the data, anywhere but in files`, {
      at,
    });
  if (adapter === "jdbc") return toDatabase(source, path, saving);
  return {
    query: fieldsQuery(source, fieldNames(source), at),
    address: fileAddress(written, at),
    format: tableFormat(path),
    mode: setting("output.table.mode", TABLE_MODE, source, saving),
  };
}

/** The output that saves a stream. Its view takes the stream's own name, so all operations must have been compiled. */
export function compileTee(stream: Stream, saving: Saving): Output {
  const { keys, streams, outputPath } = saving;
  const { name, kind, view } = stream;
  const path = pathOf("output", name, keys, saving.at, outputPath);
  if (kind === "point" || kind === "polygon") {
    throw invalid("type-mismatch", `"${name}" holds ${KIND_NAMES[kind]}, which cannot be saved`, {
      at: saving.at,
      hint: `pass it through ${kind === "point" ? "pointCsvOutput" : "polygonJsonOutput"}`,
    });
  }
  const { at } = path;
  const { query, mode, options = {}, ...target } = writeOf(streams.source(stream, "saving", "saved"), path, saving);
  streams.redefine(view, query, at);
  return {
    ...target,
    view: { name: view, at },
    afterSteps: streams.steps.length,
    mode: mode ?? "error-if-exists",
    options: optionsFrom(options, at),
    sort: [],
    partitionBy: [],
    table: { properties: [], mergeSchema: false },
    labels: { tags: [], columnTags: [] },
    assertions: [],
    systemColumn: false,
    at,
  };
}
