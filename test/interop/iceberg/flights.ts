import { join } from "node:path";
import { expect, test } from "vitest";
import { firn as cli, ROOT } from "../../support/cli.js";
import { temporaryFolder } from "../../support/folders.js";
import { sorted } from "../../support/lakehouse.js";
import { python } from "./world.js";

test("the flights example publishes the rows that pyarrow works out from its source files", async () => {
  const cwd = temporaryFolder();
  const { code, stderr } = await cli(cwd, ["run", join(ROOT, "examples/flights/job.yaml")]);
  expect(code, stderr).toBe(0);
  const data = join(ROOT, "node_modules/vega-datasets/data");
  const expected = sorted(await python.call(join(import.meta.dirname, "flights.py"), "airport_days", data));
  expect(expected.reduce((flights, row) => flights + row[4], 0)).toBe(3_000_000);

  const table = { metadata: join(cwd, "lake/demo/travel/airport_days/metadata/v1.metadata.json") };
  expect(sorted(await python.rows(table))).toEqual(expected);
  const spring = await python.rows(table, { where: "day >= '2001-03-31' and day < '2001-04-02' and airport = 'SFO'" });
  expect(sorted(spring)).toEqual(expected.filter(([day, airport]) => /03-31|04-01/.test(day) && airport === "SFO"));
  expect(spring).toHaveLength(2);
});
