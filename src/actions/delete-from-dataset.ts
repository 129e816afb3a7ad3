import { ALL_ROWS } from "../data/predicate.js";
import type { Workspace } from "../database/workspace.js";
import { unsupported } from "../diagnostics/errors.js";
import { positionAt, type SourceText } from "../diagnostics/source-text.js";
import { bracketed, ident, joined, sql } from "../dialect/spark-text.js";
import { removeFiles } from "../tables/commit/removal.js";
import { withDeadDeletes } from "../tables/maintenance/dead-deletes.js";
import { pruner } from "../tables/scan/pruning.js";
import { planScan, type ScanTask } from "../tables/scan/scan-plan.js";
import { type Scan, scanColumns, scanSql } from "../tables/scan/scan-sql.js";
import { groupBy, sumOf } from "../tables/spec/manifests.js";
import { schemaOf } from "../tables/spec/metadata.js";
import { layoutCommit, layoutOf } from "../tables/write/layout.js";
import { rewriteFiles } from "../tables/write/rewrite.js";
import { Staging } from "../tables/write/staging.js";
import type { Maintainer, Operation } from "./maintainer.js";
import { openBranch } from "./open-table.js";

const POSITIONS = ["firn#task", "firn#pos"];
/** Not called `target`: a subquery that named it would see only the files that pruning has left. */
const CANDIDATES = "firn#candidates";

/** The rows carry their positions as columns, which `hash(*)` or `target.*` would take in. */
function refuseStar(where: SourceText): void {
  const code = where.text.replace(/'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"/g, (text) => " ".repeat(text.length));
  const offset = code.search(/(?<!count\s*)\(\s*\*\s*\)|\btarget`?\s*\.\s*\*/i);
  if (offset < 0) return;
  throw unsupported("* for the table's columns in deleteWhere", { at: positionAt(where, offset), hint: "list them" });
}

/** Keeps the positions of the rows for which `where` is true in a table, so that it is evaluated once. */
async function markRows(
  where: SourceText,
  scan: Scan,
  tasks: readonly ScanTask[],
  workspace: Workspace,
): Promise<string> {
  const columns = scanColumns(scan, POSITIONS);
  const candidates = { columns, costly: false, scan: () => scanSql({ ...scan, withPositions: true }, tasks) };
  const query = sql`SELECT ${joined(POSITIONS.map(ident))} FROM ${ident(CANDIDATES)} AS target WHERE ${bracketed(where)}`;
  const rows = await (await workspace.compile(query, { [CANDIDATES]: candidates })).scan(ALL_ROWS);
  const marked = scan.database.freshName("marked");
  await scan.database.run(`CREATE TABLE ${marked} AS FROM (${rows}) AS gone(task, pos)`);
  return marked;
}

/** Reads only the files that have deletes. */
async function liveRows(scan: Scan, tasks: readonly ScanTask[]): Promise<number> {
  const reduced = tasks.filter(({ deletes }) => deletes.length > 0);
  const [[counted] = []] = await scan.database.rows(`SELECT count(*) FROM (${await scanSql(scan, reduced)})`);
  return Number(counted) + sumOf(tasks, ({ file, deletes }) => (deletes.length > 0 ? 0 : file.recordCount));
}

export const deleteFromDataset: Maintainer<Operation<"delete_from_dataset">> = {
  check({ where }) {
    refuseStar(where);
  },

  async run({ where, dryRun }, maintained, workspace) {
    const { database, runId } = workspace;
    const { table, branch, snapshot } = await openBranch(maintained);
    const { metadata } = table;
    const schema = schemaOf(metadata);
    const scan = { table, schema, database };
    const { predicate: filter, exact } = await workspace.predicate(where, "target", scanColumns(scan));
    const { allMatch } = pruner(metadata, schema, filter);
    const { tasks } = await planScan(table, snapshot, schema, filter);
    const byProof = groupBy(tasks, ({ file }) => exact && allMatch(file));
    const [whole = [], doubtful = []] = [byProof.get(true), byProof.get(false)];

    const marked = await markRows(where, scan, doubtful, workspace);
    const staging = new Staging(table, database);
    try {
      const [[rows, files] = []] = await database.rows(`SELECT count(*), count(DISTINCT task) FROM ${marked}`);
      const rowsDeleted = Number(rows) + (await liveRows(scan, whole));
      const counts = { rowsDeleted, filesDropped: whole.length, filesRewritten: Number(files) };
      if (dryRun || !snapshot || whole.length + counts.filesRewritten === 0) return { dryRun, counts };

      const { added, removal } = await rewriteFiles(staging, doubtful, { dropped: `SELECT task, pos FROM ${marked}` });
      const isolation = metadata.properties["write.delete.isolation-level"]?.toLowerCase();
      const result = await staging.commit(table, {
        operation: "overwrite",
        branch,
        runId,
        added,
        removal: withDeadDeletes(
          [removal, removeFiles(whole.map(({ file }) => file))],
          snapshot["sequence-number"] ?? 0n,
        ),
        read: { snapshotId: snapshot["snapshot-id"], rows: { filter, schema, isolation } },
        prepare: (current) => layoutCommit(current, table, layoutOf(metadata)),
      });
      return { dryRun, counts, snapshotId: result.snapshot?.["snapshot-id"] };
    } finally {
      await staging.discard();
      await database.run(`DROP TABLE ${marked}`).catch(() => undefined);
    }
  },
};
