import type { Workspace } from "../database/workspace.js";
import { type FirnError, failure, hasCode } from "../diagnostics/errors.js";
import { removeEverything } from "../tables/commit/removal.js";
import type { SnapshotChange } from "../tables/commit/snapshots.js";
import { readManifests } from "../tables/manifest-reader.js";
import { type DataFile, sumOf } from "../tables/spec/manifests.js";
import { parentFor } from "../tables/spec/metadata.js";
import { addressOf, findTable, type Table } from "../tables/table.js";
import { removePartitions } from "../tables/write/overwrite.js";
import { type Destination, destinationFor } from "./iceberg-destination.js";
import { embeddedWork } from "./iceberg-embedded.js";
import { stageMerge } from "./iceberg-merge.js";
import { checkMerge } from "./iceberg-merge-clauses.js";
import { checkTableProperties } from "./iceberg-properties.js";
import { publishing, stampsOf } from "./iceberg-publish.js";
import type { Rows, TableWork } from "./iceberg-work.js";
import type { StagedWrite, Target, WriteResult, Writer } from "./writer.js";

const IGNORED: WriteResult = { operation: "ignored", rows: 0, files: 0, bytes: 0 };

function alreadyExists({ label }: Table): FirnError {
  return failure("already-exists", `the table ${label} already exists`, {
    hint: "set saveMode to append, overwrite or ignore",
  });
}

function ignored<R>(preview: () => Promise<R>): StagedWrite<R> {
  const nothing = async (): Promise<WriteResult> => IGNORED;
  return { commit: nothing, hold: nothing, preview, discard: async () => undefined };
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

async function stageRows<R extends Rows>(
  target: Target,
  destination: Destination,
  rows: R,
  work: TableWork<R>,
): Promise<StagedWrite<R>> {
  const { output } = target;
  const { staging } = destination;
  const { preview } = staging;
  const { added, written } = await work.write(rows, staging, output.compression);
  const replacesAll = output.mode === "overwrite" && !output.table.dynamicOverwrite;
  const description = rows.description ?? (replacesAll ? {} : undefined);
  const change = { ...changeFor(target, destination, added), description };
  // Whatever would refuse the commit should do so before any other output is published.
  if (output.table.dynamicOverwrite) {
    await change.removal?.(preview, await readManifests(preview, parentFor(preview.metadata, change.branch)));
  }
  const { commit, ...others } = publishing(target, destination, change, work, ({ snapshot }) => {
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
    rows: written,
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

export async function stageTable<R extends Rows>(
  target: Target,
  rows: R,
  workspace: Workspace,
  work: TableWork<R>,
): Promise<StagedWrite<R>> {
  const { mode, table: options } = target.output;
  const existing = await findTable(addressOf(target));
  if (existing && !options.merge) {
    if (mode === "error-if-exists") throw alreadyExists(existing);
    if (mode === "ignore") return ignored(() => work.after(existing, { branch: options.branch }));
  }
  const destination = await destinationFor(target, existing, rows.columns, workspace);
  if (options.merge) return stageMerge(target, options.merge, destination, rows, workspace, work);
  try {
    return await stageRows(target, destination, rows, work);
  } catch (error) {
    await destination.staging.discard();
    throw error;
  }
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

  stage: (target, rows, workspace) => stageTable(target, rows, workspace, embeddedWork(workspace)),
};
