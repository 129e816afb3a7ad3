import type { Predicate } from "../../data/predicate.js";
import type { Database } from "../../database/database.js";
import type { Source } from "../../database/source.js";
import { assertUnencrypted, type Table } from "../table.js";
import { pruner } from "./pruning.js";
import { planScan, type ScanTask } from "./scan-plan.js";
import { scanColumns, scanSql } from "./scan-sql.js";
import type { TableVersion } from "./time-travel.js";

/**
 * The rows of one version of a table. Each scan reads only the files that its filter may need.
 * With `only`, those files stand in for the version's own.
 */
export function tableSource(
  table: Table,
  { snapshot, schema }: TableVersion,
  database: Database,
  only?: readonly ScanTask[],
): Source {
  assertUnencrypted(table);
  const read = new Set<string>();
  let total = 0;
  const matching = (filter: Predicate): ((task: ScanTask) => boolean) => {
    const prune = pruner(table.metadata, schema, filter);
    return ({ file }) => prune.mayMatch(file);
  };
  return {
    columns: scanColumns({ table, schema }),
    costly: false,
    async scan(filter) {
      const { tasks, totalFiles } = only
        ? { tasks: only.filter(matching(filter)), totalFiles: only.length }
        : await planScan(table, snapshot, schema, filter);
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
