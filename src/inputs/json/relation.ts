import type { Workspace } from "../../database/workspace.js";
import { quotePath } from "../../dialect/duckdb-text.js";
import type { FileInfo } from "../../storage/storage.js";
import { workingFile } from "../files/bytes.js";

type JsonBatch = readonly { readonly json: string }[];

/** A DuckDB relation on some files, with the columns `json`, `file_index` and `extra`. */
export type JsonRelation = (files: readonly FileInfo[], extra: readonly string[]) => string;

/** DuckDB's own limit; a file with a larger record is rewritten. */
const DIRECT_RECORD_BYTES = 2 ** 24;

export function readJson(
  paths: ReadonlyMap<string, string>,
  layout: string,
  recordBytes = DIRECT_RECORD_BYTES,
): JsonRelation {
  return (files, extra) =>
    `(SELECT ${["json", "file_index", ...extra].join(", ")}
      FROM read_json_objects([${files.map(({ location }) => quotePath(paths.get(location) ?? location))}], format = '${layout}',
        compression = 'uncompressed', hive_partitioning = false, maximum_object_size = ${recordBytes}))`;
}

/** Writes each file's records as strict JSON lines. */
export async function rewriteRecords(
  sources: readonly { readonly file: FileInfo; records(): AsyncIterable<JsonBatch> }[],
  workspace: Workspace,
): Promise<JsonRelation> {
  let largest = DIRECT_RECORD_BYTES;
  async function* lines(batches: AsyncIterable<JsonBatch>): AsyncGenerator<string> {
    for await (const batch of batches) {
      const text = batch.map(({ json }) => `${json}\n`).join("");
      largest = Math.max(largest, Buffer.byteLength(text) + 1024);
      yield text;
    }
  }
  const paths = new Map<string, string>();
  for (const { file, records } of sources) paths.set(file.location, await workingFile(lines(records()), workspace));
  return readJson(paths, "newline_delimited", largest);
}
