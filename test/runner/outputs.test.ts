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

test("keepSystemColumns puts the run's id and an id for each row in front", async () => {
  const inputs = [{ name: "rows", query: "select x from unnest(array[1, 2]) as t(x)" }];
  const outputs = [{ name: "rows", dataset: "dataos://lake:x/t" }];
  const lake = project({ "job.yaml": { job: { inputs, outputs, variables: { keepSystemColumns: "true" } } } });
  const { runId } = await lake.attempt();
  const query = "select m._dataos_run_mapper_id, count(distinct m.id), sum(x) from lake.x.t as t(m, x) group by 1";
  expect(await lake.lines(query)).toEqual([`${runId},2,3`]);
});
