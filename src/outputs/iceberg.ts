import { ALL_ROWS } from "../data/predicate.js";
import type { Field } from "../data/types.js";
import type { Database } from "../database/database.js";
import type { Source } from "../database/source.js";
import type { Workspace } from "../database/workspace.js";
import { type FirnError, failure, hasCode } from "../diagnostics/errors.js";
import { removeEverything } from "../tables/commit/removal.js";
import type { SnapshotChange } from "../tables/commit/snapshots.js";
import { readManifests } from "../tables/manifest-reader.js";
import { scanSql } from "../tables/scan/scan-sql.js";
import { tableSource } from "../tables/scan/table-source.js";
import { type DataFile, sumOf } from "../tables/spec/manifests.js";
import { parentFor, schemaOf } from "../tables/spec/metadata.js";
import { columnsOf, fieldNamed } from "../tables/spec/schema.js";
import { addressOf, findTable, type Table } from "../tables/table.js";
import { conformer } from "../tables/write/conform.js";
import { removePartitions } from "../tables/write/overwrite.js";
import { type Destination, destinationFor } from "./iceberg-destination.js";
import { stageMerge } from "./iceberg-merge.js";
import { checkMerge } from "./iceberg-merge-clauses.js";
import { checkTableProperties } from "./iceberg-properties.js";
import { publishing, stampsOf } from "./iceberg-publish.js";
import type { StagedWrite, Target, WriteResult, Writer } from "./writer.js";

const IGNORED: WriteResult = { operation: "ignored", rows: 0, files: 0, bytes: 0 };

function alreadyExists({ label }: Table): FirnError {
  return failure("already-exists", `the table ${label} already exists`, {
    hint: "set saveMode to append, overwrite or ignore",
  });
}

function ignored(table: Table, branch: string | undefined, database: Database): StagedWrite {
  const version = { snapshot: parentFor(table.metadata, branch), schema: schemaOf(table.metadata) };
  const nothing = async (): Promise<WriteResult> => IGNORED;
  return {
    commit: nothing,
    hold: nothing,
    preview: async () => tableSource(table, version, database),
    discard: async () => undefined,
  };
}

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

function changeFor({ output }: Target, { change }: Destination, added: readonly DataFile[]): SnapshotChange {
  if (output.mode === "append") return { ...change, added, operation: "append", skipIfEmpty: true };
  if (output.mode === "overwrite") {
    const { dynamicOverwrite } = output.table;
    const removal = dynamicOverwrite ? removePartitions(added) : removeEverything;
    const summary = dynamicOverwrite ? { "replace-partitions": "true" } : undefined;
    return { ...change, added, operation: "overwrite", removal, summary, skipIfEmpty: dynamicOverwrite };
  }
  const prepare: Destination["change"]["prepare"] = (current) => {
    if (current.metadataLocation) throw alreadyExists(current);
    return change.prepare(current);
  };
  return { ...change, added, operation: "append", prepare };
}

async function stageRows(
  target: Target,
  destination: Destination,
  rows: Source,
  workspace: Workspace,
): Promise<StagedWrite> {
  const { output } = target;
  const { table, staging } = destination;
  const { preview } = staging;
  const conform = conformer(rows.columns, schemaOf(preview.metadata), {
    label: table.label,
    timeZone: workspace.settings.timeZone,
  });
  const added: DataFile[] = [];
  for await (const query of rows.pieces?.() ?? [await rows.scan(ALL_ROWS)]) {
    for (const file of await staging.write(conform(query), { compression: output.compression })) added.push(file);
  }
  const replacesAll = output.mode === "overwrite" && !output.table.dynamicOverwrite;
  const description = rows.description ?? (replacesAll ? {} : undefined);
  const change = { ...changeFor(target, destination, added), description };
  // Whatever would refuse the commit should do so before any other output is published.
  if (output.table.dynamicOverwrite) {
    await change.removal?.(preview, await readManifests(preview, parentFor(preview.metadata, change.branch)));
  }
  const { commit, ...others } = publishing(target, destination, change, ({ snapshot }) => {
    const removed = Number(snapshot?.summary?.["deleted-data-files"] ?? 0);
    return {
      operation: snapshot ? change.operation : "unchanged",
      rows: sumOf(added, (file) => file.recordCount),
      files: added.length,
      bytes: sumOf(added, (file) => file.sizeBytes),
      snapshotId: snapshot?.["snapshot-id"],
      counts: removed > 0 ? { filesRemoved: removed } : undefined,
    };
  });
  return {
    ...others,
    rows: stagedRows(preview, added, rows.columns, workspace.database),
    discard: () => staging.discard(),
    async commit() {
      try {
        return await commit();
      } catch (error) {
        if (output.mode === "ignore" && hasCode(error, "already-exists")) return IGNORED;
        throw error;
      } finally {
        await staging.discard();
      }
    },
  };
}

export const icebergWriter: Writer = {
  check(target, problems) {
    problems.attempt(target.output.at, () => addressOf(target));
    checkTableProperties(target.output, problems);
    const { merge } = target.output.table;
    if (merge) problems.attempt(merge.at, () => checkMerge(merge, problems));
  },

  rereads: () => true,

  stamps: stampsOf,

  async stage(target, rows, workspace) {
    const { mode, table: options } = target.output;
    const existing = await findTable(addressOf(target));
    if (existing && !options.merge) {
      if (mode === "error-if-exists") throw alreadyExists(existing);
      if (mode === "ignore") return ignored(existing, options.branch, workspace.database);
    }
    const destination = await destinationFor(target, existing, rows.columns, workspace);
    if (options.merge) return stageMerge(target, options.merge, destination, rows, workspace);
    try {
      return await stageRows(target, destination, rows, workspace);
    } catch (error) {
      await destination.staging.discard();
      throw error;
    }
  },
};
