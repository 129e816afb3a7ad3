import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { queryFiles, views } from "../support/recorded-queries.js";
import { IS_FULL, sampled } from "../support/sample.js";
import { type Spark, startSpark } from "./peers/spark.js";

let spark: Spark;
beforeAll(async () => {
  spark = await startSpark();
  for (const [name, query] of Object.entries(views)) await spark.sql(`CREATE TEMP VIEW ${name} AS ${query}`);
});
afterAll(() => spark?.stop());

// After a change to the queries, `npm run test:full -- queries -u` records the answers anew.
test.each(queryFiles())("the answers recorded for $name are Spark's", async ({ conf, queries, answersPath }) => {
  const lines = [];
  for (const query of sampled(queries, 8)) {
    const answer = await spark.answer(query, conf);
    lines.push(JSON.stringify(answer.error ? { error: { code: answer.error.code } } : answer));
  }
  if (IS_FULL) await expect(`${lines.join("\n")}\n`).toMatchFileSnapshot(answersPath);
  else expect(lines).toEqual(sampled(readFileSync(answersPath, "utf8").trimEnd().split("\n"), 8));
});
