import { afterAll, beforeAll, expect, test } from "vitest";
import { project } from "../support/project.js";
import { startCluster } from "./peers/spark-connect.js";

let cluster: Awaited<ReturnType<typeof startCluster>>;
beforeAll(async () => {
  cluster = await startCluster();
});
afterAll(() => cluster?.stop());

test("two workers write one checked, partitioned table", async () => {
  const sql = `select id, id % 3 as part, java_method('java.lang.System', 'getProperty', 'user.dir') as executor
    from range(0, 1000, 1, 4)`;
  const output = {
    name: "n",
    dataset: "dataos://lake:t/n",
    options: { iceberg: { partitionSpec: [{ type: "identity", column: "part" }] } },
    assertions: [{ column: "id", tests: ["duplicate_count = 0", "sum = 499500"] }],
  };
  const lake = project({
    "job.yaml": { job: { inputs: [], steps: [{ sequence: [{ name: "n", sql }] }], outputs: [output] } },
  });
  const { checks } = await lake.run({ remote: cluster.remote });
  expect(checks.map(({ status }) => status)).toEqual(["passed", "passed"]);
  expect(await lake.lines("select count(*), count(distinct executor) from lake.t.n")).toEqual(["1000,2"]);
  expect(await lake.lines("select partition.part, record_count from lake.t.n.partitions")).toEqual([
    "0,334",
    "1,333",
    "2,333",
  ]);
});
