import { rm, stat, writeFile } from "node:fs/promises";
import { type AvroCodec, avroFile } from "../../database/avro/container.js";
import { rowSchema } from "../spec/avro-rows.js";
import { type ParquetFile, type ParquetJob, storedRows } from "./parquet-writer.js";

/** Replaces a staged Parquet file by an Avro file of the same rows in the same order, so that its metrics still hold. */
export async function toAvro(job: ParquetJob, file: ParquetFile, codec: AvroCodec): Promise<ParquetFile> {
  const path = `${file.path}.avro`;
  const rows = job.database.stream(storedRows(job.schema, [file.path]));
  await writeFile(path, avroFile(rowSchema(job.schema.fields), rows, codec));
  await rm(file.path);
  return { ...file, path, bytes: (await stat(path)).size };
}
