import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { text } from "node:stream/consumers";
import type { Workspace } from "../../database/workspace.js";
import { quotePath } from "../../dialect/duckdb-text.js";
import type { FileInfo } from "../../storage/storage.js";
import { workingFile } from "../files/bytes.js";

type JsonBatch = readonly { readonly json: string }[];

/** A DuckDB relation on some files, with the columns `json`, `file_index` and `extra`. */
export type JsonRelation = (files: readonly FileInfo[], extra: readonly string[]) => string;

/**
 * Fails the query for a record with so many brackets that it might nest deep enough to overflow DuckDB's stack.
 * Its file is then rewritten, which measures the depth.
 */
const GUARDED = `CASE WHEN strlen(json) < 4000 THEN json WHEN strlen(json) - strlen(replace(replace(json, '[', ''), '{', '')) < 2000 THEN json
  ELSE error('the record may nest too deeply') END`;

/** DuckDB's own limit; a file with a larger record is rewritten. */
const DIRECT_RECORD_BYTES = 2 ** 24;

function jsonRelation(
  paths: ReadonlyMap<string, string>,
  layout: string,
  recordBytes: number,
  record: string,
): JsonRelation {
  return (files, extra) =>
    `(SELECT ${["json", "file_index", ...extra].join(", ")} FROM (SELECT ${record} AS json, file_index
      FROM read_json_objects([${files.map(({ location }) => quotePath(paths.get(location) ?? location))}], format = '${layout}',
        compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${recordBytes})))`;
}

/** The files as they are, at these paths. A query on it fails unless they are strict JSON. */
export function readJson(paths: ReadonlyMap<string, string>, layout: string): JsonRelation {
  return jsonRelation(paths, layout, DIRECT_RECORD_BYTES, GUARDED);
}

const TAIL_BYTES = 256;

/** DuckDB takes an array that is cut short between two records for a whole one. */
export async function closesArray(path: string): Promise<boolean> {
  const start = Math.max(0, (await stat(path)).size - TAIL_BYTES);
  return (await text(createReadStream(path, { start }))).trimEnd().endsWith("]");
}

/** Writes each file's records as strict JSON lines. */
export async function rewriteRecords(
  sources: readonly { readonly file: FileInfo; records(): AsyncIterable<JsonBatch> }[],
  workspace: Workspace,
): Promise<JsonRelation> {
  let largest = DIRECT_RECORD_BYTES;
  async function* lines(batches: AsyncIterable<JsonBatch>): AsyncGenerator<string> {
    for await (const batch of batches) {
      const joined = batch.map(({ json }) => `${json}\n`).join("");
      largest = Math.max(largest, Buffer.byteLength(joined) + 1024);
      yield joined;
    }
  }
  const paths = new Map<string, string>();
  for (const { file, records } of sources) paths.set(file.location, await workingFile(lines(records()), workspace));
  return jsonRelation(paths, "newline_delimited", largest, "json");
}
