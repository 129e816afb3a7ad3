import { slot } from "../../dialect/duckdb-text.js";
import { type Removal, removeFiles } from "../commit/removal.js";
import { referencedFile } from "../scan/delete-index.js";
import type { ScanTask } from "../scan/scan-plan.js";
import { scanSql } from "../scan/scan-sql.js";
import type { DataFile } from "../spec/manifests.js";
import { schemaOf } from "../spec/metadata.js";
import type { Staging, WriteOptions } from "./staging.js";

export interface RowChanges {
  /**
   * A DuckDB query, cheap to run twice, for the rows that go: `task` and `pos`, as a scan of the same tasks gives them.
   * With it, only the files that lose a row are rewritten; without it, all are.
   */
  readonly dropped?: string;
  /** A DuckDB query for rows to add, with the columns of the table. */
  readonly added?: string;
}

/** Parts of a `SnapshotChange`. Give it `read` too, so that deletes which arrive meanwhile are not lost. */
export interface Rewrite {
  readonly added: readonly DataFile[];
  readonly removal: Removal;
  /** The data files that it replaces. */
  readonly replaced: readonly DataFile[];
}

/** Copy on write: stages the live rows of `tasks`, with `changes`, under the table's current layout. */
export async function rewriteFiles(
  staging: Staging,
  tasks: readonly ScanTask[],
  { dropped, added }: RowChanges = {},
  options: WriteOptions = {},
): Promise<Rewrite> {
  const { preview: table, database } = staging;
  const schema = schemaOf(table.metadata);
  const touched = dropped && (await database.rows(`SELECT DISTINCT task FROM (${dropped})`));
  const only = touched ? new Set(touched.map(([task]) => Number(task))) : undefined;
  const chosen = tasks.filter((_, index) => only?.has(index) ?? true);
  const live = await scanSql({ table, schema, database, withPositions: only !== undefined, only }, tasks);
  const columns = schema.fields.map((_, index) => slot(index));
  const kept = only
    ? `SELECT ${columns} FROM (${live}) AS live(${columns}, task, pos) ANTI JOIN (${dropped}) AS gone USING (task, pos)`
    : live;
  const replaced = chosen.map(({ file }) => file);
  // A delete file that is about one replaced file alone has no further use.
  const spent = chosen.flatMap(({ deletes }) => deletes.map(({ file }) => file).filter(referencedFile));
  return {
    added: await staging.write(added ? `(${kept}) UNION ALL (${added})` : kept, options),
    removal: removeFiles([...replaced, ...spent]),
    replaced,
  };
}
