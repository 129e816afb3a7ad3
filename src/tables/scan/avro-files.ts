import { randomUUID } from "node:crypto";
import { join } from "node:path";
import type { Row } from "../../data/values.js";
import { readAvroHeader, readAvroValues } from "../../database/avro/container.js";
import { avroDecoder } from "../../database/avro/decode.js";
import { parseAvroSchema } from "../../database/avro/schema.js";
import type { Database } from "../../database/database.js";
import { failure, hasCode, messageOf } from "../../diagnostics/errors.js";
import { quoteName, quoteText, slot } from "../../dialect/duckdb-text.js";
import { localStorage } from "../../storage/local.js";
import { type AvroColumn, columnOf } from "../spec/avro-rows.js";
import type { DataFile } from "../spec/manifests.js";

/** Data files never change, so each is converted once for a database. */
const converted = new WeakMap<Database, Map<string, Promise<string>>>();

function fieldIds(columns: readonly AvroColumn[]): string[] {
  return columns.flatMap(({ name, id, children }) => {
    const parts = [...(id === undefined ? [] : [`__duckdb_field_id: ${id}`]), ...fieldIds(children)];
    return parts.length > 0 ? [`${quoteText(name)}: {${parts.join(", ")}}`] : [];
  });
}

async function convert(file: DataFile, path: string, database: Database): Promise<string> {
  const info = await localStorage.stat(path);
  if (!info) throw failure("missing-file", `${file.path} does not exist`);
  const header = await readAvroHeader(info);
  const avro = parseAvroSchema(JSON.parse(header.metadata.get("avro.schema") ?? ""));
  if (avro.kind !== "record") throw new Error("it holds no records");
  const { children: columns } = columnOf(avro);
  const batches = readAvroValues(info, header, avroDecoder(avro)) as AsyncIterable<Row[]>;
  const table = await database.load(
    columns.map(({ type }) => type),
    batches,
  );
  const copy = join(database.tempFolder, `${randomUUID()}.parquet`);
  const ids = fieldIds(columns);
  try {
    // A dictionary would store 0.0 and -0.0 as one value.
    const [[rows] = []] = await database.rows(
      `COPY (SELECT ${columns.map(({ name }, index) => `${slot(index)} AS ${quoteName(name)}`)} FROM ${table})
       TO ${quoteText(copy)} (FORMAT parquet, DICTIONARY_SIZE_LIMIT 0${ids.length > 0 ? `, FIELD_IDS {${ids}}` : ""})`,
    );
    // A file that is cut between two blocks is still valid Avro.
    if (Number(rows) !== file.recordCount) throw new Error(`it holds ${rows} of ${file.recordCount} rows`);
  } finally {
    await database.run(`DROP TABLE ${table}`).catch(() => undefined);
  }
  return copy;
}

/**
 * The path of a Parquet file with the rows, order and field ids of the Avro file at the local `path`. DuckDB reads no
 * Avro, and this way both formats share one way of matching columns and applying deletes.
 */
export function avroAsParquet(file: DataFile, path: string, database: Database): Promise<string> {
  const copies = converted.get(database) ?? new Map<string, Promise<string>>();
  const copy =
    copies.get(path) ??
    convert(file, path, database).catch((cause: unknown) => {
      copies.delete(path);
      if (hasCode(cause, "cancelled", "out-of-memory", "unsupported", "missing-file", "io")) throw cause;
      if (cause instanceof Error && "syscall" in cause) throw cause;
      throw failure("corrupt-file", `${file.path} is damaged, cut short or not Avro: ${messageOf(cause)}`, { cause });
    });
  converted.set(database, copies.set(path, copy));
  return copy;
}
