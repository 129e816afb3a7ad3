import { z } from "zod";
import type { CursorIncrement } from "../../../plan/input.js";
import {
  address,
  count,
  ignored,
  list,
  lowerWord,
  named,
  optional,
  options,
  parsed,
  required,
  section,
  source,
  word,
} from "../../schema/fields.js";
import { duration } from "../../schema/quantities.js";

export const SYSTEMS = [
  "jdbc",
  "bigquery",
  "kafka",
  "pulsar",
  "eventhub",
  "elasticsearch",
  "opensearch",
  "snowflake",
  "redshift",
  "mongodb",
  "influx",
  "esmond",
  "print",
] as const;

/** A key for each system that a standalone job connects to in place. */
export function connectionKeys<S extends z.ZodType>(connection: S): Record<(typeof SYSTEMS)[number], z.ZodOptional<S>> {
  const key = optional(connection, "A connection written in place of `dataset`.");
  return Object.fromEntries(SYSTEMS.map((system) => [system, key])) as Record<(typeof SYSTEMS)[number], typeof key>;
}

export const formatKeys = {
  format: optional(lowerWord, "By default the depot's format, then that of the file's extension, then `iceberg`."),
  isStream: optional(z.boolean(), "Whether it is a stream. By default only Kafka, InfluxDB and esmond inputs are."),
};

export const fileKeys = {
  ...formatKeys,
  path: optional(address, "A path or a URL."),
  warehousePath: optional(address, "The folder of a file-system catalog, in place of `path`."),
  schemaName: optional(word, "The table's namespace; by default `default`."),
  tableName: optional(word, "The table in `warehousePath`."),
};

const schemaKeys = {
  schemaPath: optional(address, "A file with an Avro schema, Spark JSON or DDL."),
  schemaString: optional(source, "The same, in place.", { aliases: ["schema"] }),
  schemaType: optional(word, "Not needed: the kind of schema is told by its content."),
  schemaSubject: optional(word, "The subject in a schema registry."),
  schemaId: optional(count, "The schema's id in that registry."),
};

const readerOptions = section(
  "Input options",
  z.object({ branch: optional(named, "The Iceberg branch to read; by default `main`.", { guard: "place" }) }),
  { passThrough: true, tolerates: ["saveMode", "overwrite-mode", "snapshotIds"] },
);

const readerKeys = { ...schemaKeys, options: optional(readerOptions, "Settings of the reader, as in Spark.") };

const lookBack = parsed((text): CursorIncrement["lookBack"] => {
  if (/^\d+$/.test(text)) return { kind: "amount", amount: BigInt(text) };
  const ms = duration.safeParse(text).data;
  return ms === undefined ? undefined : { kind: "duration", ms };
}, 'write a duration such as "2 hours", or a whole number for a numeric cursor');

const incremental = section(
  "Incremental input",
  z.object({
    cursor: optional(named, "Reads the rows that this column shows to be new.", { guard: "spelling" }),
    type: optional(source, "The type as which the cursor is compared. A text column needs one."),
    start: optional(word, "The least cursor value that the first run reads."),
    lookBack: optional(lookBack, "How far behind the greatest cursor value a late row may be.", { guard: "spelling" }),
    key: optional(z.array(named).min(1), "The columns that, with the cursor, tell rows apart; by default all."),
    nulls: optional(z.enum(["fail", "skip", "load"]), "What to do with rows that have no cursor; by default `fail`."),
    by: optional(
      z.enum(["snapshots", "files", "offsets"]),
      "Reads a table's new snapshots, a folder's new files, or a topic's new messages.",
    ),
    onChange: optional(
      z.enum(["fail", "ignore"]),
      "With `by`: what to do when data that was read has changed; by default `fail`.",
    ),
    context: optional(word, "The view under which `sql` and the keys see the whole dataset."),
    sql: optional(source, "The query whose rows become the input. Each `$|key|` is replaced by that key's text."),
    keys: list(
      section(
        "Incremental key",
        z.object({
          name: required(named, "The name in `$|name|`."),
          sql: required(source, "A query whose first cell is the value, unless one is remembered."),
        }),
      ),
      "Values worked out in order before the query.",
    ),
    state: list(
      section(
        "Incremental state",
        z.object({
          key: required(named, "The key to remember a value for."),
          value: required(source, "Another key's name, or a query.", { aliases: ["sql"] }),
        }),
      ),
      "What the next run starts from.",
      { guard: "spelling" },
    ),
  }),
);

export const input = section(
  "Input",
  z.object({
    name: required(named, "The view that the input becomes."),
    dataset: optional(address, "`dataos://depot:collection/dataset`, a path or a URL."),
    query: optional(source, "Trino SQL over tables named `depot.collection.dataset`, in place of `dataset`."),
    ...formatKeys,
    ...readerKeys,
    incremental: optional(incremental, "Reads one window of the dataset on each run.", { guard: "place" }),
    inputType: optional(lowerWord, "Names the key that holds the connection: `file`, `jdbc`, `kafka`, …"),
    file: optional(section("Input file", z.object({ ...fileKeys, ...readerKeys })), "Files, in place of `dataset`."),
    ...connectionKeys(
      section(
        "Input connection",
        z.object({ ...formatKeys, ...readerKeys, isBatch: optional(z.boolean(), "The opposite of `isStream`.") }),
        { passThrough: true },
      ),
    ),
    connectionProps: optional(options, "Properties of a database connection."),
    sfWarehouse: optional(named, "The Snowflake warehouse."),
    driver: ignored,
  }),
);

export type InputDefinition = z.output<typeof input>;
