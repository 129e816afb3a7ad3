import type { Database } from "../../database/database.js";
import type { Source } from "../../database/source.js";
import { assertUnencrypted, type Table } from "../table.js";
import { planScan } from "./scan-plan.js";
import { scanColumns, scanSql } from "./scan-sql.js";
import type { TableVersion } from "./time-travel.js";

/** The rows of one version of a table. Each scan reads only the files that its filter may need. */
export function tableSource(table: Table, { snapshot, schema }: TableVersion, database: Database): Source {
  assertUnencrypted(table);
  const read = new Set<string>();
  let total = 0;
  return {
    columns: scanColumns({ table, schema }),
    costly: false,
    async scan(filter) {
      const { tasks, totalFiles } = await planScan(table, snapshot, schema, filter);
      for (const { file } of tasks) read.add(file.path);
      total = Math.max(total, totalFiles, read.size);
      return scanSql({ table, schema, database }, tasks);
    },
    statistics: () => ({
      filesRead: read.size,
      filesSkipped: total - read.size,
      snapshotId: snapshot?.["snapshot-id"],
    }),
  };
}
