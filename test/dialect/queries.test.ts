import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { comparable, queryFiles, views } from "../support/recorded-queries.js";
import { answerTo, closeDatabaseAfterAll } from "../support/sql-cases.js";

closeDatabaseAfterAll();

describe.each(queryFiles())("$name gives Spark's recorded answers", ({ conf, queries, answersPath }) => {
  const answers = readFileSync(answersPath, "utf8").trimEnd().split("\n");
  const options = { views, conf, zone: conf["spark.sql.session.timeZone"] };

  test.each(queries.map((query, index) => [query, JSON.parse(answers[index])]))("%s", async (query, expected) => {
    const actual = await answerTo(query, options);
    const ordered = /order by [^)]*$/i.test(query);
    if (expected.error) expect(actual.error?.code).toMatch(/^(?!internal|unknown-view)/);
    else expect(actual.error ?? comparable(actual, ordered)).toEqual(comparable(expected, ordered));
  });
});
