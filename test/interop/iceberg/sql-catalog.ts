import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { openCatalog } from "../../../src/tables/catalogs/registry.js";
import { firn as cli } from "../../support/cli.js";
import { temporaryFolder } from "../../support/folders.js";
import { lakehouse, writeJob } from "../../support/lakehouse.js";
import { tcpProxy } from "../../support/proxies.js";
import {
  addSparkCatalog,
  expectRows,
  firn,
  folder,
  inSpark,
  jdbcCatalog,
  postgres,
  pySqlCatalog,
  pyTable,
  python,
  sparkRows,
} from "./world.js";

const QUICK = { iceberg: { properties: { "commit.status-check.min-wait-ms": "1" } } };

function lakeAt(uri: string, name = "own") {
  const cwd = temporaryFolder();
  const lake = lakehouse(cwd, { own: { path: "lake", catalog: { type: "sql", uri, name } } });
  return {
    ...lake,
    count: (ending) => readdirSync(cwd, { recursive: true }).filter((file) => file.endsWith(ending)).length,
  };
}

describe("the SQL catalog", () => {
  test("reading creates nothing; the first write creates the layout v1, which both peers use", async () => {
    const database = await postgres.createDatabase("fresh");
    const lake = lakeAt(database.url, "fresh");
    await expect(lake.rows("SELECT * FROM own.db.t")).rejects.toMatchObject({ code: "missing-table" });
    expect(await database.query("SELECT to_regclass('iceberg_tables') AS found")).toEqual([{ found: null }]);

    await Promise.all([1, 2, 3].map((id) => lake.write("own.db.t", `SELECT ${id} AS id`)));
    const file = (version) =>
      expect.stringMatching(`^${lake.cwd}/lake/db/t/metadata/${version}-[-0-9a-f]{36}.metadata.json$`);
    expect(await database.query("SELECT * FROM iceberg_tables")).toEqual([
      {
        catalog_name: "fresh",
        table_namespace: "db",
        table_name: "t",
        iceberg_type: "TABLE",
        metadata_location: file("00002"),
        previous_metadata_location: file("00001"),
      },
    ]);
    expect(lake.count(".metadata.json")).toBe(3);

    await python.append({ name: "db.t", catalog: pySqlCatalog("fresh", database) }, [[4]]);
    await addSparkCatalog("fresh", jdbcCatalog(database, join(lake.cwd, "lake")));
    await inSpark("INSERT INTO fresh.db.t VALUES (5)", "CREATE VIEW fresh.db.v AS SELECT 1 AS id");
    expect(await lake.rows("SELECT * FROM own.db.t")).toEqual([[1], [2], [3], [4], [5]]);

    expect(await lake.errorOf(writeJob("own.db.v", "SELECT 1 AS id"))).toMatchObject({ code: "unsupported" });
    const catalog = await openCatalog({ kind: "sql", uri: database.url, name: "fresh", warehouse: "" });
    expect(await catalog.list([])).toEqual([{ namespace: ["db"], name: "t" }]);
    await inSpark("DROP VIEW fresh.db.v", "DROP TABLE fresh.db.t");
    expect(await sparkRows("SHOW NAMESPACES IN fresh")).toEqual([["db"]]);
  });

  test("the layout v0, as Spark creates it, is used and not migrated", async () => {
    await inSpark("CREATE NAMESPACE IF NOT EXISTS pg.old");
    await firn.write("pg.old.t", "SELECT 1 AS id");
    expect((await postgres.query("SELECT * FROM iceberg_tables"))[0]).not.toHaveProperty("iceberg_type");
    await expectRows("pg.old.t", [[1]]);
  });

  test("lists nested namespaces by whole levels, and only its own catalog's", async () => {
    for (const name of ["n_1.a", "n_1.deep.b", "n_10.c", "nx1.d"]) await firn.write(`pg.${name}`, "SELECT 1 AS id");
    await lakeAt(postgres.url).write("own.n_1.other", "SELECT 1 AS id");
    const catalog = await openCatalog({ kind: "sql", uri: `jdbc:${postgres.url}`, name: "pg", warehouse: "" });
    expect(await catalog.list(["n_1"])).toEqual([
      { namespace: ["n_1"], name: "a" },
      { namespace: ["n_1", "deep"], name: "b" },
    ]);
    expect(await sparkRows("SELECT * FROM pg.n_1.deep.b")).toEqual([[1]]);
  });

  test("a new table shares no folder with a renamed one, or with a file-system table", async () => {
    await firn.write("pg.moved.t", "SELECT 1 AS id");
    await inSpark("ALTER TABLE pg.moved.t RENAME TO moved.renamed");
    await firn.write("pg.moved.t", "SELECT 2 AS id");
    expect((await sparkRows("SELECT file_path FROM pg.moved.t.files"))[0][0]).not.toContain("/moved/t/");
    await expectRows("pg.moved.renamed", [[1]]);

    await firn.write("files.taken.t", "SELECT 1 AS id");
    const depot = { path: join(folder, "files"), catalog: { type: "sql", uri: postgres.url } };
    const error = await lakehouse(temporaryFolder(), { own: depot }).errorOf(writeJob("own.taken.t", "SELECT 2 AS id"));
    expect(error).toMatchObject({ code: "foreign-table" });
  });

  test.each([
    ["unanswered", undefined, [[1], [2]]],
    ["lost", "commit-unknown", [[1]]],
  ])("an update that is %s deletes nothing, and is settled by looking", async (fate, code, rows) => {
    const port = await tcpProxy(postgres.port, (sent) => (sent.includes('update "iceberg_tables"') ? fate : undefined));
    const lake = lakeAt(postgres.url.replace(`:${postgres.port}/`, `:${port}/`), fate);
    await lake.write("own.db.t", "SELECT 1 AS id", QUICK);
    expect((await lake.errorOf(writeJob("own.db.t", "SELECT 2 AS id")))?.code).toBe(code);
    expect(await lake.rows("SELECT * FROM own.db.t")).toEqual(rows);
    expect([".parquet", ".metadata.json", ".avro"].map(lake.count)).toEqual([2, 2, 4]);
  });

  test("a role that may only read can read, and its write leaves no file", async () => {
    await firn.write("pg.guarded.t", "SELECT 1 AS id");
    await postgres.query("CREATE ROLE reader LOGIN PASSWORD 'reader-pass'; GRANT pg_read_all_data TO reader");
    const lake = lakeAt(postgres.url.replace(/\/\/.*@/, "//reader:reader-pass@"), "pg");
    const files = () => readdirSync(join(folder, "pg/guarded"), { recursive: true }).sort();
    const before = files();
    expect(await lake.rows("SELECT * FROM own.guarded.t")).toEqual([[1]]);
    expect(await lake.errorOf(writeJob("own.guarded.t", "SELECT 2 AS id"))).toMatchObject({ code: "access-denied" });
    expect(files()).toEqual(before);
  });

  test("a wrong password is refused, and shown nowhere", async () => {
    const lake = lakeAt(postgres.url.replace(postgres.password, "not-the-password"));
    const job = lake.jobFile(writeJob("own.db.t", "SELECT 1 AS id"));
    const { code, stdout, stderr } = await cli(lake.cwd, ["run", job, "--json", "--debug"]);
    expect([code, JSON.parse(stdout).problems[0].code]).toEqual([1, "access-denied"]);
    expect(stdout + stderr).not.toContain("not-the-password");
  });

  test("only the pointer counts, not a file with a higher number", async () => {
    await firn.write("pg.pointer.t", "SELECT 1 AS id");
    await python.append(pyTable("pg.pointer.t"), [[2]]);
    await postgres.query(
      "UPDATE iceberg_tables SET metadata_location = previous_metadata_location WHERE table_namespace = 'pointer'",
    );
    await firn.write("pg.pointer.t", "SELECT 3 AS id");
    await expectRows("pg.pointer.t", [[1], [3]]);
  });
});
