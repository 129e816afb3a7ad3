import { expect, test } from "vitest";
import { typeName } from "../../src/data/types.js";
import { testSession } from "../support/session.js";

test("DuckDB SQL reads views by name, and a name can be reused", async () => {
  const { duckdb, rows } = await testSession();
  const first = await duckdb("select range as n from range(4)");
  const second = await duckdb("select n * 10 as n from t where n > 1; -- done", { t: first });
  expect(await rows(duckdb("select sum(N) from T", { t: second }))).toEqual([[50n]]);
});

test("columns take Spark's types without losing a digit", async () => {
  const { duckdb, rows } = await testSession();
  const view = await duckdb(`select sum(9007199254740993) s, 255::utinyint u, {'a': [date '1969-12-31']} n,
    timestamptz '1970-01-01 00:00:01.123456Z' t`);
  expect(view.columns.map((column) => typeName(column.type))).toEqual([
    "decimal(38,0)",
    "smallint",
    "struct<a:array<date>>",
    "timestamp",
  ]);
  expect(await rows(view)).toEqual([[9007199254740993n, 255, [[-1]], 1123456n]]);
});

test("errors point into the user's text", async () => {
  const { duckdb } = await testSession();
  const t = await duckdb("select 1 as a");
  await expect(duckdb("select 'é',\n  nope from t", { t })).rejects.toMatchObject({
    code: "bad-sql",
    at: { line: 2, column: 3 },
  });
  await expect(duckdb("select 1\nfrom from")).rejects.toMatchObject({ code: "syntax", at: { line: 2, column: 6 } });
  await expect(duckdb("select 1; select 2")).rejects.toMatchObject({ code: "syntax" });
});

test("a shared view that is not deterministic gives every reader the same rows", async () => {
  const { duckdb, rows, session } = await testSession();
  const ids = await duckdb("select uuid() as id from range(3)", {}, { shared: true });
  const first = await rows(ids);
  await session.unpersist(ids);
  expect(await rows(duckdb("from ids", { ids }))).toEqual(first);
});

test("an error late in a streamed result is raised, not taken for the end", async () => {
  const { duckdb, rows } = await testSession();
  const view = duckdb("select case when range = 900000 then firn_fail('too-late', 'no') end from range(1000000)");
  await expect(rows(view)).rejects.toMatchObject({ code: "too-late", message: "no" });
});

test("cancelling stops a running query", async () => {
  const { duckdb, rows } = await testSession({ signal: AbortSignal.timeout(1000) });
  await expect(rows(duckdb("select sum(hash(range)) from range(1000000000000)"))).rejects.toMatchObject({
    code: "cancelled",
  });
});

test("DuckDB SQL sees a fixed offset as the session's zone, or is refused", async () => {
  const at = async (zone) => {
    const { duckdb, rows } = await testSession({ conf: { "spark.sql.session.timeZone": zone } });
    return rows(duckdb("select hour(timestamptz '2020-01-01 00:00:00Z')"));
  };
  expect(await at("+09:00")).toEqual([[9n]]);
  await expect(at("+05:30")).rejects.toMatchObject({ code: "unsupported" });
});
