import { ALL_ROWS } from "../data/predicate.js";
import type { Field } from "../data/types.js";
import type { Database } from "../database/database.js";
import type { Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import { readManifests } from "../tables/manifest-reader.js";
import { planScan } from "../tables/scan/scan-plan.js";
import { scanSql } from "../tables/scan/scan-sql.js";
import { tableSource } from "../tables/scan/table-source.js";
import type { DataFile } from "../tables/spec/manifests.js";
import { parentFor, schemaOf } from "../tables/spec/metadata.js";
import { columnsOf, fieldNamed } from "../tables/spec/schema.js";
import type { Table } from "../tables/table.js";
import { conformer } from "../tables/write/conform.js";
import { rewriteFiles } from "../tables/write/rewrite.js";
import { MergeJoin } from "./iceberg-merge-join.js";
import type { TableWork } from "./iceberg-work.js";

/** The staged rows, with the view's columns in the view's order and the table's types. */
function stagedRows(table: Table, files: readonly DataFile[], columns: readonly Field[], database: Database): Source {
  const whole = schemaOf(table.metadata);
  const fields = columns.flatMap(({ name }) => {
    const field = fieldNamed(whole.fields, name);
    return field ? [{ ...field, name }] : [];
  });
  const schema = { ...whole, fields };
  const tasks = files.map((file) => ({ file, deletes: [] }));
  return { columns: columnsOf(schema), costly: false, scan: () => scanSql({ table, schema, database }, tasks) };
}

/** Rows go into a table through DuckDB. */
export function embeddedWork(workspace: Workspace): TableWork<Source> {
  const { database } = workspace;
  return {
    async write(rows, staging, compression) {
      const { preview } = staging;
      const conform = conformer(rows.columns, schemaOf(preview.metadata), {
        label: preview.label,
        timeZone: workspace.settings.timeZone,
      });
      const added: DataFile[] = [];
      for await (const query of rows.pieces?.() ?? [await rows.scan(ALL_ROWS)]) {
        for (const file of await staging.write(conform(query), { compression })) added.push(file);
      }
      return { added, written: stagedRows(preview, added, rows.columns, database) };
    },

    async merge(rows, request, staging, compression) {
      const join = new MergeJoin(request, workspace);
      try {
        const { tasks, totalFiles, filter, changes, source } = await join.run(rows);
        const byVerb = new Map(
          (await database.rows(`SELECT verb, count(DISTINCT (task, pos)), count(*) FROM ${changes} GROUP BY verb`)).map(
            ([verb, targets, all]) => [verb, Number(verb === "delete" ? targets : all)],
          ),
        );
        const [rowsInserted = 0, rowsUpdated = 0, rowsDeleted = 0, rowsUnchanged = 0] = [
          "insert",
          "update",
          "delete",
          "keep",
        ].map((verb) => byVerb.get(verb));
        const rewrite = await rewriteFiles(
          staging,
          tasks,
          {
            dropped: `SELECT task, pos FROM ${changes} WHERE verb IN ('update', 'delete')`,
            added: `SELECT * EXCLUDE (verb, task, pos) FROM ${changes} WHERE verb IN ('update', 'insert')`,
          },
          { compression },
        );

        const files = { filesRead: tasks.length, filesSkipped: totalFiles - tasks.length };
        const counts = { rowsInserted, rowsUpdated, rowsDeleted, rowsUnchanged, ...files };
        return { ...rewrite, filter, source, counts, release: () => join.dropTables() };
      } catch (error) {
        await join.dropTables();
        throw error;
      }
    },

    async after(table, change) {
      const snapshot = parentFor(table.metadata, change.branch);
      const schema = schemaOf(table.metadata);
      const removed = new Set(
        (await change.removal?.(table, await readManifests(table, snapshot)))?.map(({ file }) => file.path),
      );
      const { tasks } = await planScan(table, snapshot, schema, ALL_ROWS);
      const kept = tasks.filter(({ file }) => !removed.has(file.path));
      const added = (change.added ?? []).map((file) => ({ file, deletes: [] }));
      return tableSource(table, { snapshot, schema }, database, [...kept, ...added]);
    },
  };
}
