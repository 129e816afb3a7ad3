import { afterAll, beforeAll, expect, test } from "vitest";
import { queryFiles, views } from "../support/recorded-queries.js";
import { type Spark, startSpark } from "./peers/spark.js";

let spark: Spark;
beforeAll(async () => {
  spark = await startSpark();
  for (const [name, query] of Object.entries(views)) await spark.sql(`CREATE TEMP VIEW ${name} AS ${query}`);
});
afterAll(() => spark?.stop());

// After a change to the queries, `npm run test:interop -- queries -u` records the answers anew.
test.each(queryFiles())("the answers recorded for $name are Spark's", async ({ conf, queries, answersPath }) => {
  let lines = "";
  for (const query of queries) {
    const answer = await spark.answer(query, conf);
    lines += `${JSON.stringify(answer.error ? { error: { code: answer.error.code } } : answer)}\n`;
  }
  await expect(lines).toMatchFileSnapshot(answersPath);
});
