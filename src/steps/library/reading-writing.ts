import type { Place } from "../../depots/place.js";
import { placeIn, read, readAll, write } from "./datasets.js";
import type { DataFrame, Host } from "./host.js";
import { type Access, awsAccess, inS3 } from "./s3-access.js";
import { defineStep, frame, instance, type LibraryStep, listOf, location, mapOf, text, typed } from "./step.js";
import {
  READER_DEFAULTS,
  type ReaderOptions,
  readerOptions,
  saveMode,
  schema,
  WRITER_DEFAULTS,
  type WriterOptions,
  writerOptions,
} from "./typed-values.js";

class DataFrameReader {
  constructor(readonly options: ReaderOptions) {}
}

class DataFrameWriter {
  constructor(
    readonly frame: DataFrame,
    readonly options: WriterOptions,
  ) {}
}

const load = (options: ReaderOptions, host: Host): Promise<DataFrame> => read(placeIn(options, host), options, host);
const save = (rows: DataFrame, options: WriterOptions, host: Host): Promise<void> =>
  write(rows, placeIn(options, host), options, host);

const reading = readerOptions.default(READER_DEFAULTS);
const writing = writerOptions.default(WRITER_DEFAULTS);

/** The three steps of a file system. */
function pathSteps(object: string, access: Partial<typeof awsAccess>, where: string): LibraryStep[] {
  const placeOf = (path: string, args: object, host: Host): Place => inS3(host.frames.place(path), args as Access);
  return [
    defineStep(
      `${object}.readFromPath`,
      `Reads a file, folder, glob or table ${where}.`,
      { path: location, options: reading, ...access },
      (args, host) => read(placeOf(args.path, args, host), args.options, host),
    ),
    defineStep(
      `${object}.readFromPaths`,
      "Reads several as one.",
      { paths: listOf(location), options: reading, ...access },
      (args, host) =>
        readAll(
          args.paths.map((path) => placeOf(path, args, host)),
          args.options,
          host,
        ),
    ),
    defineStep(
      `${object}.writeToPath`,
      "Writes a folder of part files, or a table.",
      { dataFrame: frame, path: location, options: writing, ...access },
      (args, host) => write(args.dataFrame, placeOf(args.path, args, host), args.options, host),
    ),
  ];
}

function overJdbc<T extends ReaderOptions | WriterOptions>(given: T, url: string, dbtable: string): T {
  return { ...given, format: "jdbc", options: { ...given.options, url, dbtable } };
}

/** Spark reads once for each predicate, so a row that meets two comes twice, and one that meets none is left out. */
function tableWhere(table: string, predicates: readonly string[] = []): string {
  const parts = predicates.map((predicate) => `SELECT * FROM ${table} WHERE ${predicate}\n`);
  return parts.length > 0 ? `(${parts.join("UNION ALL ")}) AS firn_predicates` : table;
}

const properties = mapOf(text).default({});
const connection = { url: text, table: text };
const predicates = listOf(text).optional();

export const readingWritingSteps: LibraryStep[] = [
  ...pathSteps("HDFSSteps", {}, "on this machine, in S3 or in a depot"),
  ...pathSteps("S3Steps", awsAccess, "in S3, with keys of its own").map((step) => ({
    ...step,
    package: "com.acxiom.aws.steps",
  })),
  defineStep(
    "DataFrameSteps.loadDataFrame",
    "Reads what the options name: `path`; `url` and `dbtable` for `jdbc`; `kafka.bootstrap.servers` and `subscribe` for `kafka`.",
    { dataFrameReaderOptions: readerOptions },
    (args, host) => load(args.dataFrameReaderOptions, host),
  ),
  defineStep(
    "DataFrameSteps.saveDataFrame",
    "Writes to what the options name.",
    { dataFrame: frame, dataFrameWriterOptions: writerOptions },
    (args, host) => save(args.dataFrame, args.dataFrameWriterOptions, host),
  ),
  defineStep(
    "DataFrameSteps.getDataFrameReader",
    "A reader for `load`.",
    { dataFrameReaderOptions: readerOptions },
    (args) => new DataFrameReader(args.dataFrameReaderOptions),
  ),
  defineStep(
    "DataFrameSteps.load",
    "Reads with a reader.",
    { dataFrameReader: instance("a reader", DataFrameReader) },
    (args, host) => load(args.dataFrameReader.options, host),
  ),
  defineStep(
    "DataFrameSteps.getDataFrameWriter",
    "A writer for `save`.",
    { dataFrame: frame, options: writerOptions },
    (args) => new DataFrameWriter(args.dataFrame, args.options),
  ),
  defineStep(
    "DataFrameSteps.save",
    "Writes with a writer.",
    { dataFrameWriter: instance("a writer", DataFrameWriter) },
    ({ dataFrameWriter }, host) => save(dataFrameWriter.frame, dataFrameWriter.options, host),
  ),
  defineStep(
    ["InputOutputSteps.loadFile", "InputOutputSteps.loadFileWithSchema"],
    "Reads a file. A header line is read as a row.",
    { url: location, format: text, separator: text.optional(), schema: schema.optional() },
    ({ url, separator, ...given }, host) =>
      read(host.frames.place(url), { ...given, options: separator ? { sep: separator.charAt(0) } : {} }, host),
  ),
  defineStep(
    "InputOutputSteps.writeJSONFile",
    "Writes a folder of JSON lines.",
    { dataFrame: frame, url: location, mode: saveMode.prefault("error") },
    ({ dataFrame, url, mode }, host) =>
      write(dataFrame, host.frames.place(url), { ...WRITER_DEFAULTS, format: "json", saveMode: mode }, host),
  ),
  defineStep(
    "JDBCSteps.readWithProperties",
    "Reads a table of PostgreSQL or MySQL: with predicates, the rows of each in turn.",
    { ...connection, predicates, connectionProperties: properties },
    ({ url, table, predicates, connectionProperties: options }, host) =>
      load(overJdbc({ ...READER_DEFAULTS, options }, url, tableWhere(table, predicates)), host),
  ),
  defineStep(
    "JDBCSteps.readWithStepOptions",
    "The same, from `{url, table, predicates, readerOptions}`.",
    { jDBCStepsOptions: typed({ ...connection, predicates, readerOptions: reading }) },
    ({ jDBCStepsOptions: { url, table, predicates, readerOptions } }, host) =>
      load(overJdbc(readerOptions, url, tableWhere(table, predicates)), host),
  ),
  defineStep(
    "JDBCSteps.readWithJDBCOptions",
    "The same, from a map of Spark's options, such as `url` and `dbtable`.",
    { jdbcOptions: mapOf(text) },
    ({ jdbcOptions: options }, host) => load({ format: "jdbc", options }, host),
  ),
  defineStep(
    "JDBCSteps.writeWithProperties",
    "Writes a table, in one transaction.",
    { dataFrame: frame, ...connection, connectionProperties: properties, saveMode: saveMode.default("overwrite") },
    ({ dataFrame, url, table, connectionProperties: options, saveMode }, host) =>
      save(dataFrame, overJdbc({ ...WRITER_DEFAULTS, saveMode, options }, url, table), host),
  ),
  defineStep(
    "JDBCSteps.writeWithStepOptions",
    "The same, from `{url, table, writerOptions}`.",
    { dataFrame: frame, jDBCStepsOptions: typed({ ...connection, writerOptions: writing }) },
    ({ dataFrame, jDBCStepsOptions: { url, table, writerOptions } }, host) =>
      save(dataFrame, overJdbc(writerOptions, url, table), host),
  ),
  defineStep(
    "JDBCSteps.writeWithJDBCOptions",
    "The same, from a map of Spark's options.",
    { dataFrame: frame, jdbcOptions: mapOf(text), saveMode: saveMode.default("overwrite") },
    ({ dataFrame, jdbcOptions: options, saveMode }, host) =>
      save(dataFrame, { ...WRITER_DEFAULTS, format: "jdbc", saveMode, options }, host),
  ),
];
