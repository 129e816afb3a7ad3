import { z } from "zod";
import {
  address,
  choice,
  ignored,
  list,
  lowerWord,
  named,
  node,
  optional,
  options,
  positive,
  required,
  section,
  source,
  text,
  word,
} from "../../schema/fields.js";
import { assertions } from "./assertion.js";
import { connectionKeys, fileKeys, formatKeys } from "./input.js";

const MODE_WORDS = ["mode", "writeMode", "outputMode"];

const saveMode = optional(
  choice({
    overwrite: "overwrite",
    append: "append",
    ignore: "ignore",
    errorIfExists: "error-if-exists",
    error: "error-if-exists",
  }),
  "What to do when the target exists; by default `overwrite`.",
  { guard: "place", mistakenAs: MODE_WORDS, needsValue: "give it a value, such as append" },
);

const overwriteMode = optional(
  z.enum(["static", "dynamic"]),
  "With `dynamic`, an overwrite replaces only the partitions that receive rows.",
  {
    guard: "place",
    aliases: ["partitionOverwriteMode"],
  },
);

const mergeSchema = optional(
  z.boolean(),
  "Adds the columns that the table lacks, and widens those that are too narrow.",
  { aliases: ["merge-schema"] },
);

const merge = optional(
  section(
    "Merge",
    z.strictObject({
      onClause: required(source, "Pairs the table's rows (`old`) with the output's (`new`).", { guard: "place" }),
      whenClause: required(source, "The `WHEN` clauses of a `MERGE`. The first `WHEN` may be left out.", {
        guard: "place",
      }),
    }),
  ),
  "Merges the rows into the table, whatever `saveMode` says.",
  { guard: "place", mistakenAs: ["upsert"], needsValue: "indent onClause and whenClause under it" },
);

const properties = optional(
  section("Table properties", z.object({ "overwrite-mode": overwriteMode }), { passThrough: true }),
  "Iceberg table properties.",
);

const partitionField = section(
  "Partition field",
  z.object({
    type: required(
      z.enum(["identity", "year", "month", "day", "hour", "bucket", "truncate", "void"]).default("identity"),
      "The transform.",
      { guard: "spelling" },
    ),
    column: required(named, "The column that it is applied to."),
    name: optional(word, "The name of the partition field. It adds no column.", { aliases: ["asColumn"] }),
    numBuckets: optional(positive, "For `bucket`."),
    width: optional(positive, "For `truncate`."),
  }),
);

const iceberg = optional(
  section(
    "Iceberg options",
    z.object({
      properties,
      partitionSpec: optional(
        z.array(partitionField),
        "The table's layout from now on. When absent, a table keeps its own.",
      ),
      merge,
    }),
  ),
  "Settings of an Iceberg table.",
);

const sort = section(
  "Sort",
  z.object({
    mode: optional(z.enum(["partition", "global"]), "Both give a full sort."),
    columns: list(
      z.union([
        section(
          "Sort column",
          z.object({
            name: required(named, "The column."),
            order: optional(
              choice({ asc: "asc", desc: "desc", ascending: "asc", descending: "desc" }),
              "By default `asc`.",
            ),
          }),
        ),
        named,
      ]),
      "The columns to sort by.",
    ),
  }),
);

const extraOptions = section(
  "Extra options",
  z.object({
    branch: optional(word, "The Iceberg branch to write; by default `main`.", {
      guard: "place",
      needsValue: "name the branch",
    }),
    "overwrite-mode": overwriteMode,
    mergeSchema,
  }),
  { passThrough: true },
);

const checkpointLocation = optional(word, "Where a stream keeps this output's progress.");

const writerOptions = section(
  "Output options",
  z.object({
    saveMode,
    compressionType: optional(lowerWord, "The codec of the data files.", { aliases: ["compression"] }),
    sort: optional(sort, "The order of the written rows."),
    partitionBy: optional(z.array(named), "Columns that become `column=value` folders."),
    mergeSchema,
    iceberg,
    merge,
    properties,
    extraOptions: optional(extraOptions, "Further settings of the writer."),
    checkpointLocation,
    file: optional(
      section("Output file options", z.object({ saveMode, outputType: formatKeys.format })),
      "An older place for the save mode and the format.",
    ),
    partitionSpec: optional(node, "Has no effect here, and draws a warning: it belongs under `iceberg`."),
    title: ignored,
  }),
  { passThrough: true },
);

const writerKeys = { options: optional(writerOptions, "Settings of the writer.") };

const columnTags = section(
  "Column tags",
  z.object({
    tags: list(text, "The tags."),
    columnNames: list(text, "The columns that get them.", { aliases: ["columnName"] }),
    columnRegex: optional(text, "Or a regular expression, matched from the start of a column's name."),
  }),
);

const onFailure = section(
  "On failure",
  z.strictObject({
    branch: optional(word, "Keeps the rejected write on this branch of the table."),
    quarantine: optional(address, "Appends the offending rows here, and publishes the rest."),
    format: required(formatKeys.format, "The quarantine's format."),
  }),
);

const sharedKeys = {
  title: optional(text, "Stored with the table.", { label: true }),
  description: optional(text, "Stored with the table.", { label: true }),
  tags: list(text, "Stored with the table.", { label: true }),
  columnTags: list(columnTags, "Tags of single columns."),
  assertions,
  onFailure: optional(onFailure, "What becomes of rows that fail the checks; by default they are dropped."),
  iceberg,
  checkpointLocation,
  isStream: formatKeys.isStream,
  driver: ignored,
};

export const output = section(
  "Output",
  z.object({
    name: required(named, "The input or step to write."),
    dataset: optional(address, "The target. An address that stops at the collection gets `name` added."),
    format: required(
      formatKeys.format,
      "By default the depot's format, then that of the file's extension, then `iceberg`.",
      { aliases: ["type"] },
    ),
    ...writerKeys,
    ...sharedKeys,
    depot: optional(address, "In place of `dataset`: makes the output a named place for sinks."),
    outputType: optional(lowerWord, "Names the key that holds the connection: `file`, `jdbc`, `kafka`, …"),
    file: optional(section("Output file", z.object({ ...fileKeys, ...writerKeys })), "Files, in place of `dataset`."),
    ...connectionKeys(section("Output connection", z.object({ ...formatKeys, ...writerKeys }), { passThrough: true })),
    connectionProps: optional(options, "Properties of a database connection."),
  }),
);

export const sink = section(
  "Sink",
  z.object({
    sequenceName: required(named, "The input or step to write."),
    outputName: required(named, "The output whose `depot` is written to."),
    datasetName: required(word, "The dataset in that place."),
    outputType: formatKeys.format,
    outputOptions: writerKeys.options,
    ...sharedKeys,
  }),
);

export type OutputDefinition = z.output<typeof output>;
export type SinkDefinition = z.output<typeof sink>;
export type WriterOptions = z.output<typeof writerOptions>;
export type PartitionDefinition = z.output<typeof partitionField>;
