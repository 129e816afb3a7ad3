import { expect, test } from "vitest";
import { tcpProxy } from "../../support/proxies.js";
import { depotOf, errorOf, shop, succeeds } from "./support.js";

const values = (rows) => `SELECT * FROM VALUES ${rows} AS t(id, name)`;

export function writingCases(server, system) {
  const rowsOf = (table) => server().lines(`SELECT * FROM ${table} ORDER BY 1`);
  const tablesLike = (pattern) =>
    server().lines(`SELECT table_name FROM information_schema.tables WHERE table_name LIKE '${pattern}'`);

  test("the four save modes", async () => {
    const db = shop(server());
    await succeeds(db.put(values("(1, 'a')"), "modes", { saveMode: "errorIfExists" }));
    await succeeds(db.put(values("(2, '')"), "modes", { saveMode: "append" }));
    await succeeds(db.put(values("(3, 'c')"), "modes", { saveMode: "ignore" }));
    expect(errorOf(await db.put(values("(4, 'd')"), "modes", { saveMode: "errorIfExists" }))).toMatch(
      /^already-exists/,
    );
    expect(await rowsOf("modes")).toEqual(["1,a", "2,"]);

    await server().lines("ALTER TABLE modes ADD kept int DEFAULT 7; CREATE UNIQUE INDEX one ON modes (id)");
    await succeeds(db.put("SELECT explode(array('', NULL)) AS NAME", "modes"));
    expect((await rowsOf("modes")).sort()).toEqual(["NULL,,7", "NULL,NULL,7"]);
    expect(errorOf(await db.put(values("(5, 'e'), (5, 'f')"), "modes"))).toMatch(/^query-failed.*duplicate/i);
    expect(await rowsOf("modes")).toHaveLength(2);
  });

  test("values that would be cut or rounded are refused by column", async () => {
    await server().lines(`CREATE TABLE tight (short varchar(2), cents decimal(4,2), small smallint, second ${system === "mysql" ? "datetime" : "timestamp"}(0));
      INSERT INTO tight (small) VALUES (1)`);
    const db = shop(server());
    const cases = [
      "'abc' AS short",
      "'ab ' AS short",
      "1.234 AS cents",
      "100 AS cents",
      "1.5D AS small",
      "40000 AS small",
      "'1' AS small",
      "1 AS other",
    ];
    for (const value of [...cases, "TIMESTAMP '2031-05-08 10:00:00.5' AS second"]) {
      expect(errorOf(await db.put(`SELECT ${value}`, "tight")), value).toMatch(
        new RegExp(`column .${value.split(" ").at(-1)}`),
      );
    }
    expect(await rowsOf("tight")).toEqual(["NULL,NULL,1,NULL"]);
    await succeeds(db.put("SELECT 'é😀' AS short, 1.1D AS cents, 2L AS small, DATE '2031-05-08' AS second", "tight"));
    expect(await rowsOf("tight")).toEqual(["é😀,1.10,2,2031-05-08 00:00:00"]);
  });

  test("a job's outputs commit together or not at all, also into one table and from it", async () => {
    const deferred = system === "postgresql" ? "DEFERRABLE INITIALLY DEFERRED" : "";
    await server().lines(`CREATE TABLE parents (id int PRIMARY KEY); INSERT INTO parents VALUES (1);
      CREATE TABLE children (id int, FOREIGN KEY (id) REFERENCES parents (id) ON DELETE CASCADE ${deferred})`);
    const db = shop(server());
    const append = (name, table) => ({ name, dataset: db.address(table), options: { saveMode: "append" } });
    const job = (child) => ({
      inputs: [{ name: "old", dataset: db.address("parents") }],
      steps: [
        {
          sequence: [
            { name: "parent", sql: "SELECT id + 1 AS id FROM old" },
            { name: "child", sql: `SELECT ${child} AS id` },
          ],
        },
      ],
      outputs: [
        { name: "parent", dataset: "dataos://lake:zoo/parents" },
        ...[
          append("parent", "fresh"),
          append("child", "fresh"),
          append("parent", "parents"),
          append("child", "children"),
        ],
      ],
    });
    expect(errorOf(await db.attemptJob(job(9)))).toMatch(/foreign key/);
    expect([await rowsOf("parents"), await tablesLike("fresh"), await tablesLike("firn%")]).toEqual([["1"], [], []]);
    await expect(db.lines("SELECT * FROM lake.zoo.parents")).rejects.toMatchObject({ code: "missing-table" });
    await succeeds(db.attemptJob(job(2)));
    expect([await rowsOf("parents"), await rowsOf("children"), await rowsOf("fresh")]).toEqual([
      ["1", "2"],
      ["2"],
      ["2", "2"],
    ]);

    expect(errorOf(await db.put("SELECT 2 AS id", "parents"))).toMatch(/^has-dependents.*children/);
    const assertions = [{ column: "id", tests: ["max < 1"] }];
    expect(errorOf(await db.put("SELECT 1 AS id", "children", {}, { assertions }))).toMatch(/^check-failed/);
    expect(await rowsOf("children")).toEqual(["2"]);
  });

  test("upserts and merges", async () => {
    const db = shop(server());
    await succeeds(db.put(values("(1, 'a'), (2, 'b'), (3, 'c')"), "merged", { upsertKeys: "id" }));
    const [upsert] = await succeeds(db.put(values("(2, 'B'), (3, 'c'), (4, 'd')"), "merged", { upsertKeys: "id" }));
    expect(upsert.counts).toEqual({ rowsInserted: 1, rowsUpdated: 2, rowsDeleted: 0 });
    expect(await rowsOf("merged")).toEqual(["1,a", "2,B", "3,c", "4,d"]);
    const twice = await db.put(values("(1, 'x'), (1, 'y')"), "merged", { upsertKeys: "id" });
    expect(errorOf(twice)).toMatch(/^merge-cardinality: 2 new rows .* id = 1/);

    const whenClause = `MATCHED AND new.name IS NULL THEN DELETE
      WHEN MATCHED AND old.name <> new.name THEN UPDATE SET old.name = concat_ws('+', old.name, new.name)
      WHEN NOT MATCHED AND new.id < 9 THEN INSERT *
      WHEN NOT MATCHED BY SOURCE AND old.id = 4 THEN UPDATE SET name = 'gone'`;
    const merge = { onClause: "old.id = new.id", whenClause };
    await succeeds(db.put(values("(1, NULL), (2, 'b'), (5, 'e'), (9, 'z')"), "merged", { merge }));
    expect(await rowsOf("merged")).toEqual(["2,B+b", "3,c", "4,gone", "5,e"]);

    const byName = {
      onClause: "old.name = new.name",
      whenClause: "MATCHED THEN UPDATE SET * WHEN NOT MATCHED THEN INSERT *",
    };
    for (const rows of ["(1, 'a'), (2, 'A')", "(3, 'a')"])
      await succeeds(db.put(values(rows), "by_name", { merge: byName }));
    expect(await rowsOf("by_name")).toEqual(["2,A", "3,a"]);
  });

  test("a merge tells rows apart in an unusual table, and leaves computed columns to the server", async () => {
    const twice = "twice int GENERATED ALWAYS AS (id * 2) STORED";
    await server().lines(
      system === "mysql"
        ? `CREATE TABLE Unusual (id tinyint(1) PRIMARY KEY, name text, ${twice})`
        : `CREATE TABLE "Unusual" (id int, name text, ${twice}) PARTITION BY LIST (id);
          CREATE TABLE unusual_1 PARTITION OF "Unusual" FOR VALUES IN (1); CREATE TABLE unusual_2 PARTITION OF "Unusual" DEFAULT`,
    );
    const quoted = system === "mysql" ? "Unusual" : '"Unusual"';
    await server().lines(`INSERT INTO ${quoted} (id, name) VALUES (1, 'a'), (2, 'b')`);
    const merge = { onClause: "old.twice = new.twice", whenClause: "MATCHED THEN UPDATE SET *" };
    await succeeds(shop(server()).put("SELECT 'B' AS name, 4 AS twice", "Unusual", { merge }));
    expect(await rowsOf(quoted)).toEqual(["1,a,2", "2,B,4"]);
  });

  test("a table whose changes cannot be undone is refused", async () => {
    await server().lines(
      system === "mysql"
        ? "CREATE TABLE loose (id int) ENGINE = MyISAM"
        : "CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw; CREATE FOREIGN TABLE loose (id int) SERVER files OPTIONS (filename 'none')",
    );
    expect(errorOf(await shop(server()).put("SELECT 1 AS id", "loose"))).toMatch(/^unsupported.*could not be undone/);
  });

  test("many rows, with line breaks in them, cross every buffer's edge whole", async () => {
    const db = shop(server());
    const many = "SELECT id, concat(repeat('é😀\\n', int(id % 200)), id) AS name FROM range(20000)";
    await succeeds(db.put(many, "many"));
    // 100 times 3 × (0 + … + 199) characters, and 88,890 digits.
    expect(await server().lines("SELECT count(*), sum(char_length(name)) FROM many")).toEqual(["20000,6058890"]);
    expect(await db.lines(`SELECT count(*) FROM db.${server().schema}.many JOIN (${many}) USING (id, name)`)).toEqual([
      "20000",
    ]);
    await succeeds(db.put(`${many} LIMIT 0`, "many"));
    expect(await rowsOf("many")).toEqual([]);
  });

  test("names and values stay text", async () => {
    const db = shop(server());
    const [name, text] = ["a\"b`c'; --?", "'); DROP TABLE x; --"];
    const sql = `SELECT "${text}" AS \`${name.replaceAll("`", "``")}\``;
    for (const _ of [1, 2]) await succeeds(db.put(sql, "we\"ird`'; x", { upsertKeys: name }));
    expect(await rowsOf(system === "mysql" ? "`we\"ird``'; x`" : '"we""ird`\'; x"')).toEqual([text]);
  });

  test("JDBCQuery runs its statement for each row, in one transaction", async () => {
    await server().lines("CREATE TABLE called (id int PRIMARY KEY, name text, flag boolean)");
    const db = shop(server());
    const query = "INSERT INTO called VALUES (?, concat('?', CAST(? AS char(2))), ?) -- why?";
    const call = (rows) =>
      db.put(`SELECT *, true FROM (${values(rows)})`, "called", { query }, { format: "JDBCQuery" });
    await succeeds(call("(1, 'a\\''), (2, 'bb')"));
    expect(errorOf(await call("(3, 'c'), (1, 'again')"))).toMatch(/duplicate/i);
    expect(await server().lines("SELECT id, name FROM called WHERE flag ORDER BY id")).toEqual(["1,?a'", "2,?bb"]);
  });

  test("a retry repeats no JDBCQuery that was committed, or that may have been", async () => {
    await server().lines("CREATE TABLE tally (id int)");
    const port = await tcpProxy(server().port, (sent) => (/COMMIT(?!TED)/.test(sent) ? "unanswered" : undefined));
    const depots = { db: depotOf(server()), cut: depotOf(server(), { port, sslmode: "disable" }), lake: "./lake" };
    const db = shop(server(), { "firn.yaml": { depots }, "in.csv": "id\n1\n" });
    const input = { name: "rows", dataset: "in.csv", schemaString: "id int" };
    const options = { query: "INSERT INTO tally VALUES (?)" };
    const call = (depot) => ({ name: "rows", dataset: `dataos://${depot}:none/tally`, format: "JDBCQuery", options });
    const retried = async (job) => {
      const spec = { stack: "flare:7.0", stackSpec: { job } };
      const dag = [{ name: "a", spec, retry: { count: 2, duration: "1ms" } }];
      db.write({ "job.yaml": { version: "v1", name: "w", type: "workflow", workflow: { dag } } });
      return (await db.attempt()).jobs;
    };
    await succeeds(db.attemptJob({ inputs: [input], outputs: [{ name: "rows", dataset: "dataos://lake:zoo/old" }] }));
    const failsLater = {
      inputs: [input, { name: "old", dataset: "dataos://lake:zoo/old" }],
      outputs: [call("db")],
      actions: [{ name: "delete_from_dataset", input: "old", deleteWhere: "raise_error(concat('no', id)) is null" }],
    };
    expect(await retried(failsLater)).toMatchObject([{ status: "failed", attempts: 3 }]);
    expect(await rowsOf("tally")).toEqual(["1"]);
    const load = { inputs: [{ ...input, incremental: { cursor: "id" } }], outputs: [call("cut")] };
    expect(await retried(load)).toMatchObject([{ status: "failed", attempts: 1 }]);
    expect(await rowsOf("tally")).toEqual(["1", "1"]);
  });
}
