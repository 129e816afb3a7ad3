import { expect, test } from "vitest";
import { outOfOrder } from "../../src/udf/kernel.js";
import { testSession } from "../support/session.js";

const BIGINT = { kind: "bigint" };

function runningTotal(calls = []) {
  return {
    orderBy: [0],
    returns: [
      { name: "id", type: BIGINT },
      { name: "total", type: BIGINT },
    ],
    async *run(batches) {
      calls.push("run");
      let total = 0n;
      for await (const { rowCount, columns } of batches) {
        const rows = [];
        for (let row = 0; row < rowCount; row++) {
          total += columns[1][row] ?? 1000n;
          rows.push([columns[0][row], total]);
        }
        yield rows;
      }
    },
  };
}

test("a kernel sees every row once, in order and with its nulls, however often its view is read", async () => {
  const { session, spark, rows } = await testSession();
  const calls = [];
  const input = await spark("SELECT id, nullif(id, 7000) AS amount FROM range(10000) ORDER BY hash(id)");
  const totals = await session.pipe(input, runningTotal(calls));
  expect(calls).toEqual([]);
  const at = (id) => rows(spark(`SELECT total FROM totals WHERE id = ${id}`, { totals }));
  expect(await at(100)).toEqual([[5050n]]);
  expect(await at(9999)).toEqual([[49_995_000n - 7000n + 1000n]]);
  expect(calls).toEqual(["run"]);
});

test("a kernel that checks the order gets texts as codes, and is run again on sorted rows if it must", async () => {
  const { session, spark, rows } = await testSession();
  async function walked(order) {
    let passes = 0;
    const kernel = {
      orderBy: [1],
      coded: 0,
      checksOrder: true,
      returns: [{ name: "texts", type: { kind: "string" } }],
      async *run(batches) {
        let [next, all] = [0n, ""];
        passes++;
        for await (const { rowCount, columns, texts } of batches) {
          yield [["half done"]];
          for (let row = 0; row < rowCount; row++) {
            if (columns[1][row] !== next++) throw outOfOrder();
            all += texts[columns[0][row]] ?? "-";
          }
        }
        yield [[all]];
      },
    };
    const input = await spark(`SELECT array('é', 'É', NULL)[int(id % 3)], id FROM range(6) ORDER BY id ${order}`);
    return [(await rows(session.pipe(input, kernel))).flat(), passes];
  }
  expect(await walked("ASC")).toEqual([["half done", "éÉ-éÉ-"], 1]);
  expect(await walked("DESC")).toEqual([["half done", "éÉ-éÉ-"], 2]);
});

test("a kernel's error fails the query", async () => {
  const { session, spark, rows } = await testSession();
  const failing = {
    ...runningTotal(),
    async *run(batches) {
      for await (const batch of batches) yield [[BigInt(batch.rowCount), 0n]];
      throw new Error("the walk broke");
    },
  };
  await expect(rows(session.pipe(await spark("SELECT 1L"), failing))).rejects.toThrow("the walk broke");
});
