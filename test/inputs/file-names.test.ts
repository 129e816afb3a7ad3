import { realpathSync } from "node:fs";
import { expect, test } from "vitest";
import { project } from "../support/project.js";

const FILES = { "in/k=1/a b%[é]#=+,@.csv": "n\n1\n2\n", "in/k=2/c.csv": "n\n3\n", "in/_SUCCESS": "" };
// As Spark 4.1 spells it.
const [A, C] = ["/in/k=1/a%20b%25%5Bé%5D%23=+,@.csv", "/in/k=2/c.csv"];
const options = { inputs: { t: "in" } };

test.each([
  ["select *, input_file_name() from t", [`1,1,${A}`, `2,1,${A}`, `3,2,${C}`]],
  ["select x.*, input_file_name() from t x where k = 2", [`3,2,${C}`]],
  ["select input_file_name() f, count(*) from t group by 1", [`${A},2`, `${C},1`]],
  ["select n from t where input_file_name() like '%c.csv'", ["3"]],
  ["select n, count(*) over (partition by input_file_name()) from t", ["1,2", "2,2", "3,1"]],
  ["select * from (select n, input_file_name() f from t) a join t using (n) where n = 3", [`3,${C},2`]],
  ["select input_file_name() from t where k = 9", []],
])("%s", async (query, expected) => {
  const lake = project(FILES);
  const lines = await lake.lines(query, options);
  expect(lines.map((line) => line.replace(`file://${realpathSync(lake.cwd)}`, ""))).toEqual(expected);
});

test.each([
  "select input_file_name()",
  "select input_file_name() from t a join t b using (n)",
  "select input_file_name() from (select distinct n from t)",
])("%s is refused", async (query) => {
  await expect(project(FILES).lines(query, options)).rejects.toMatchObject({ code: "unsupported" });
});

test("a step finds the file names of an input that is kept for several readers", async () => {
  const sequence = [{ name: "s", sql: "select n, substring_index(input_file_name(), '/k=', -1) like '2/%' c from t" }];
  const outputs = ["t", "s"].map((name) => ({ name, dataset: `dataos://lake:x/${name}` }));
  const inputs = [{ name: "t", dataset: "in", format: "csv" }];
  const lake = project({ ...FILES, "job.yaml": { job: { inputs, steps: [{ sequence }], outputs } } });
  await lake.run();
  expect(await lake.lines("select * from lake.x.s")).toEqual(["1,false", "2,false", "3,true"]);
});
