import { execFile } from "node:child_process";
import { readdirSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, test } from "vitest";
import { table as api } from "../../../src/index.js";
import { ROOT } from "../../support/cli.js";
import { writeFiles } from "../../support/folders.js";
import { addressOf, mergeOnId, sorted, writeJob } from "../../support/lakehouse.js";
import { race } from "../../support/race.js";
import { CATALOGS, expectAsSpark, expectRows, firn, folderOf, inSpark, pyTable, python, sparkRows } from "./world.js";

/** `1a 2b` as rows of an id and a part. */
const rowsOf = (text: string) => text.split(" ").map((row) => [Number(row.slice(0, -1)), row.at(-1)]);
const values = (text: string) =>
  `SELECT * FROM VALUES ${rowsOf(text).map(([id, part]) => `(${id}, '${part}')`)} AS t (id, part)`;

describe.each(CATALOGS)("in the catalog %s", (catalog) => {
  const options = () => ({ cwd: firn.cwd });

  test("firn and its peers take turns at writing one table", async () => {
    const table = `${catalog}.turns.rows`;
    const holds = (text) => expectRows(table, rowsOf(text));
    const properties = { "write.delete.mode": "merge-on-read", "write.metadata.compression-codec": "gzip" };
    const layout = { iceberg: { partitionSpec: [{ column: "part" }], properties }, sort: { columns: ["id"] } };
    await firn.write(table, values("1a 2a 3b 4b"), layout);
    await inSpark(`INSERT INTO ${table} ${values("5a 6c")}`, `DELETE FROM ${table} WHERE id = 1`);
    await firn.write(table, values("2b 7c"), mergeOnId());
    await holds("2b 3b 4b 5a 6c 7c");

    await firn.write(table, values("8c 9d"), { saveMode: "overwrite", extraOptions: { "overwrite-mode": "dynamic" } });
    await inSpark(`UPDATE ${table} SET id = 10 WHERE id = 8`);
    await firn.act(table, "delete_from_dataset", { deleteWhere: "part = 'd' OR id = 3" });
    await holds("2b 4b 5a 10c");

    await firn.write(table, values("11a"), {
      iceberg: { partitionSpec: [{ type: "bucket", column: "id", numBuckets: 2 }] },
    });
    await inSpark(`CALL ${catalog}.system.rewrite_manifests('turns.rows')`, `INSERT INTO ${table} ${values("12b")}`);
    await firn.act(table, "rewrite_manifest");
    await firn.act(table, "rewrite_dataset", {
      options: { sortOrder: "zorder(id, part)", properties: { "rewrite-all": "true" } },
    });
    await holds("2b 4b 5a 10c 11a 12b");

    await firn.write(table, values("1a 2b"), { saveMode: "overwrite" });
    // PyIceberg commits only through a catalog.
    if (catalog === "files") await inSpark(`INSERT INTO ${table} ${values("3c")}`);
    else await python.append(pyTable(table), rowsOf("3c"));
    await firn.write(table, "SELECT 5000000000 AS id, 'd' AS part, true AS added", { mergeSchema: true });
    await inSpark(`CALL ${catalog}.system.rewrite_data_files('turns.rows', options => map('rewrite-all', 'true'))`);
    await expectRows(table, [...rowsOf("1a 2b 3c").map((row) => [...row, null]), [5_000_000_000, "d", true]]);
  });

  test("they share branches, tags and history, and cleaning up keeps what those need", async () => {
    const table = `${catalog}.turns.refs`;
    const address = addressOf(table);
    const first = await firn.write(table, values("1a"));
    await api.tag(address, "ours", options());
    await inSpark(`INSERT OVERWRITE ${table} ${values("2a")}`, `ALTER TABLE ${table} CREATE TAG theirs`);
    await firn.write(table, values("3a"), { extraOptions: { branch: "audit" } });
    await inSpark(`INSERT INTO ${table}.branch_audit ${values("4a")}`);
    await expectRows(table, rowsOf("2a"));
    await api.fastForward(address, "audit", options());
    await firn.write(table, values("5a"), { saveMode: "overwrite" });
    await api.rollback(address, "audit", options());
    const [, [time]] = await sparkRows(`SELECT made_current_at FROM ${table}.history`);
    const travels = [`VERSION AS OF ${first.snapshotId}`, `TIMESTAMP AS OF '${time}'`];
    expect(await expectAsSpark(...travels.map((to) => `SELECT * FROM ${table} ${to}`))).toEqual(
      ["1a", "2a"].map(rowsOf),
    );

    await inSpark(`CALL ${catalog}.system.compute_table_stats('turns.refs')`);
    const expiry = await firn.act(table, "expire_snapshots", { options: { olderThanMillis: String(Date.now()) } });
    expect(expiry.counts.snapshotsExpired).toBe(2);
    writeFiles(folderOf(table), { "data/stray.parquet": "" });
    for (const file of readdirSync(folderOf(table), { recursive: true })) utimesSync(join(folderOf(table), file), 0, 0);
    const orphans = await sparkRows(`CALL ${catalog}.system.remove_orphan_files('turns.refs', dry_run => true)`);
    expect(orphans).toEqual([[expect.stringMatching(/stray.parquet$/)]]);
    expect((await firn.act(table, "remove_orphans")).counts.filesDeleted).toBe(1);

    await expectRows(table, rowsOf("2a 3a 4a"));
    for (const [ref, rows] of Object.entries({ ours: "1a", theirs: "2a", audit: "2a 3a 4a" })) {
      expect(await expectAsSpark(`SELECT * FROM ${table} VERSION AS OF '${ref}'`)).toEqual([rowsOf(rows)]);
      expect(sorted(await python.rows(pyTable(table), { ref }))).toEqual(rowsOf(rows));
    }
  });
});

describe.each(["pg", "rest"])("in the catalog service %s", (catalog) => {
  test("eight processes append and merge at once: nothing is lost and nothing doubled", async () => {
    const table = `${catalog}.turns.race`;
    await expectRows(table, await race(firn, table));
  });

  test("no connection is left that would keep the process alive", async () => {
    const job = firn.jobFile(writeJob(`${catalog}.turns.idle`, values("1a")));
    // Unlike a connection, this timer does not keep it alive, so it fires only if something else does.
    const script = `const { run } = await import(process.argv[1]);
      console.log((await run(process.argv[2])).status);
      setTimeout(() => console.log(process.getActiveResourcesInfo()), 2000).unref();`;
    const args = ["--input-type=module", "--eval", script, join(ROOT, "dist/index.js"), job];
    expect((await promisify(execFile)(process.execPath, args, { cwd: firn.cwd })).stdout).toBe("succeeded\n");
  });
});
