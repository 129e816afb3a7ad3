import type { Database } from "../../database/database.js";
import type { Source } from "../../database/source.js";
import { unsupported } from "../../diagnostics/errors.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import type { Snapshot } from "../spec/metadata.js";
import type { Table } from "../table.js";
import type { Listing } from "./columns.js";
import { filesTable, manifestsTable, partitionsTable } from "./file-tables.js";
import { historyTable, refsTable, snapshotsTable } from "./history-tables.js";

const TABLES = new Map<string, (table: Table, snapshot: Snapshot | undefined) => Listing>([
  ["snapshots", snapshotsTable],
  ["history", historyTable],
  ["refs", refsTable],
  ["files", filesTable],
  ["data_files", (table, snapshot) => filesTable(table, snapshot, "data")],
  ["delete_files", (table, snapshot) => filesTable(table, snapshot, "deletes")],
  ["partitions", partitionsTable],
  ["manifests", manifestsTable],
]);

/** One of Spark's metadata tables. Those that list files list the ones of `snapshot`. */
export function metadataSource(name: string, table: Table, snapshot: Snapshot | undefined, database: Database): Source {
  const found = TABLES.get(name)?.(table, snapshot);
  if (!found) {
    const hint = didYouMean(name, TABLES.keys()) ?? `use one of: ${[...TABLES.keys()].join(", ")}`;
    throw unsupported(`the metadata table "${name}"`, { hint });
  }
  const types = found.columns.map((column) => column.type);
  let loaded: Promise<string> | undefined;
  return {
    columns: found.columns,
    costly: false,
    async scan() {
      loaded ??= database.load(types, found.batches());
      return `FROM ${await loaded}`;
    },
  };
}
