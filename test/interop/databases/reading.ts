import { expect, test } from "vitest";
import { SqlShell, statementsIn } from "../../../src/api/sql.js";
import { errorOf, shop, succeeds } from "./support.js";

const WORDS = {
  postgresql: `CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
    CREATE TABLE words (id int, w varchar(9) COLLATE blind, c char(2), f float4, at timestamp(6))`,
  mysql: "CREATE TABLE words (id int, w varchar(9) CHARACTER SET latin1, c char(2), f float, at datetime(6))",
};
/** Spark compares bytes, whatever the column's collation. */
const FILTERS = {
  "w = 'a'": [1],
  "w <> 'a'": [2, 3, 4, 5],
  "w > 'a'": [3, 4, 5],
  "w < 'a'": [2],
  "w IN ('é', '😀', 'A')": [2, 4],
  "w LIKE 'a%'": [1, 3, 5],
  "w = 'a\\'\\\\%' OR w IS NULL": [5, 6],
  "startswith(w, 'a\\'\\\\')": [5],
  "f = 0.1F": [1],
  "f > 0.1D AND id < 2.5": [1, 2],
  "id > 3000000000 OR id <= 1": [1],
  "at >= TIMESTAMP '2031-05-08 10:00:00.000001'": [2],
  "at < TIMESTAMP '12000-01-01' AND at = '2031-05-08 10:00:00'": [1],
};

export function readingCases(server, system) {
  const table = (name) => `db.${server().schema}.${name}`;

  test("a pushed filter keeps every row that Spark would", async () => {
    const awkward = system === "mysql" ? "'a''\\\\%'" : "'a''\\%'";
    await server().lines(`${WORDS[system]}; INSERT INTO words VALUES (1, 'a', 'a', 0.1, '2031-05-08 10:00:00'),
      (2, 'A', 'b', 2, '2031-05-08 10:00:00.000001');
      INSERT INTO words (id, w) VALUES (3, 'a '), (4, 'é'), (5, ${awkward}), (6, NULL)`);
    const db = shop(server());
    const conf = { "spark.sql.session.timeZone": "Asia/Tokyo" };
    for (const [filter, ids] of Object.entries(FILTERS)) {
      const found = await db.lines(`SELECT id FROM ${table("words")} WHERE ${filter}`, { conf });
      expect(found.map(Number), filter).toEqual(ids);
    }
    if (system === "postgresql") {
      await server().lines("UPDATE words SET f = 'NaN' WHERE id = 3");
      expect(await db.lines(`SELECT id FROM ${table("words")} WHERE f > 5 OR c > 'b'`)).toEqual(["2", "3"]);
    }
  });

  test("only the wanted columns and rows are fetched, once", async () => {
    await server().lines(
      "CREATE TABLE pets (id int, name text, notes text); INSERT INTO pets VALUES (1, 'Rex', 'x'), (2, 'Tom', 'y')",
    );
    const db = shop(server());
    const steps = [
      { name: "all", sql: "SELECT * FROM pets" },
      { name: "few", sql: "SELECT name FROM all WHERE id > 1" },
    ];
    const outputs = ["a", "b"].map((name) => ({ name: "few", dataset: `dataos://lake:zoo/${name}` }));
    await succeeds(
      db.attemptJob({ inputs: [{ name: "pets", dataset: db.address("pets") }], steps: [{ sequence: steps }], outputs }),
    );
    expect(db.fetches()).toEqual([expect.stringMatching(/SELECT 0, .id., .name. FROM .* WHERE .*.id. > \(1\)/)]);
    expect(await db.lines("SELECT * FROM lake.zoo.b")).toEqual(["Tom"]);
  });

  test("every scan sees one snapshot", async () => {
    await server().lines("CREATE TABLE moving (id int, n int); INSERT INTO moving VALUES (1, 10), (2, 20), (NULL, 30)");
    const shell = await SqlShell.open({ cwd: shop(server()).cwd });
    const sum = async (column, filter) => {
      const { batches } = await shell.execute(
        statementsIn(`SELECT sum(${column}) FROM ${table("moving")} WHERE ${filter}`)[0],
      );
      const rows = [];
      for await (const batch of batches) rows.push(...batch);
      return Number(rows[0][0]);
    };
    try {
      expect(await sum("id", "id = 1")).toBe(1);
      await server().lines("UPDATE moving SET n = 0; INSERT INTO moving VALUES (4, 40)");
      expect([await sum("id", "true"), await sum("n", "id = 2"), await sum("n", "true")]).toEqual([3, 20, 60]);
    } finally {
      await shell.close();
    }
  });

  test("queries, JDBC URLs and standalone connections", async () => {
    const { jdbcUrl: url, user, password } = server();
    await server().lines("CREATE TABLE stock (id int); INSERT INTO stock VALUES (1), (2), (3)");
    const db = shop(server());
    const inputs = [
      { name: "a", inputType: "jdbc", jdbc: { url, username: user, password, table: "stock", driver: "org.Driver" } },
      {
        name: "b",
        jdbc: {
          url: `${url}?user=${user}&password=${password}`,
          options: { query: "SELECT max(id) AS id FROM stock;" },
        },
      },
      {
        name: "c",
        dataset: "dataos://db:none",
        format: "JDBC",
        options: { dbtable: "(SELECT id * 10 AS id FROM stock) t" },
      },
      { name: "d", query: `SELECT count(*) AS id FROM "db".${server().schema}.stock WHERE id < 3` },
    ];
    const sql = "SELECT a.id AS a, b.id AS b, c.id AS c, d.id AS d FROM a, b, c, d WHERE a.id = 1 AND c.id = 20";
    const outputs = [{ name: "all", outputType: "jdbc", jdbc: { url, username: user, password, table: "joined" } }];
    await succeeds(db.attemptJob({ inputs, steps: [{ sequence: [{ name: "all", sql }] }], outputs }));
    expect(await server().lines("SELECT * FROM joined")).toEqual(["1,3,20,2"]);
    const missing = await db.attemptJob({ inputs: [{ name: "all", dataset: db.address("nothing") }], outputs });
    expect(errorOf(missing)).toMatch(/^missing-table/);
  });

  test("an incremental window reaches the server", async () => {
    await server().lines("CREATE TABLE events (id int); INSERT INTO events VALUES (1), (2)");
    const db = shop(server());
    const job = {
      inputs: [{ name: "events", dataset: db.address("events"), incremental: { cursor: "id" } }],
      outputs: [{ name: "events", dataset: db.address("events_copy"), options: { upsertKeys: ["id"] } }],
    };
    await succeeds(db.attemptJob(job));
    await server().lines("INSERT INTO events VALUES (3)");
    db.fetches();
    expect(await succeeds(db.attemptJob(job))).toMatchObject([{ rows: 1 }]);
    expect(db.fetches().filter((line) => !line.includes("events_copy"))).toEqual([
      expect.stringMatching(/.id. >= \(2\)/),
    ]);
    await server().lines("DELETE FROM events WHERE id = 1");
    await succeeds(db.attemptJob(job, { fullRefresh: true }));
    expect(await server().lines("SELECT id FROM events_copy ORDER BY id")).toEqual(["2", "3"]);
  });
}
