import { expect, test } from "vitest";
import { project } from "../support/project.js";

const DYNAMIC = { "spark.sql.sources.partitionOverwriteMode": "dynamic" };

test.each([
  ["the job", { sparkConf: DYNAMIC }, {}, {}, ["a", "b"]],
  ["the caller", {}, { conf: DYNAMIC }, {}, ["a", "b"]],
  ["the caller, unless the output says otherwise", {}, { conf: DYNAMIC }, { "overwrite-mode": "static" }, ["b"]],
  ["nobody", {}, {}, {}, ["b"]],
])("a dynamic overwrite can be asked for by %s", async (_, settings, options, properties, expected) => {
  const iceberg = { partitionSpec: [{ column: "part" }], properties };
  const outputs = [{ name: "rows", dataset: "dataos://lake:x/t", options: { iceberg } }];
  const lake = project({
    "job.yaml": { job: { ...settings, inputs: [{ name: "rows", query: "select '${PART}' as part" }], outputs } },
  });
  for (const PART of ["a", "b"]) await lake.run({ ...options, vars: { PART } });
  expect(await lake.lines("select * from lake.x.t")).toEqual(expected);
});
