import { expect, test } from "vitest";
import { queryLines } from "../support/project.js";
import { ID, numbers, otherLake, ownLake, T } from "./support.js";

const lines = async (lake, query) => (await queryLines(lake.folder, query.replace("$", T))).lines.sort();

test("metadata tables tell of files, partitions and manifests across specs", async () => {
  const lake = await ownLake();
  const rows = (...ids) => `${numbers(...ids)}, DATE '1969-12-31' AS d, -1.29::DECIMAL(5, 2) AS amount`;
  await lake.write("t", rows(1, 2, 11), { partition: ["truncate(10, id)"] });
  await lake.write("t", rows(12), { partition: ["truncate(10, id)", "month(d)"] });
  const [first, second] = await lake.snapshotIds();
  await lake.call("tag", "v1", { at: first, maxRefAgeMs: 7 });
  const cases = {
    "SELECT snapshot_id, parent_id, operation, summary['total-records'], summary['operation'] FROM $.snapshots": [
      `${first},NULL,append,3,NULL`,
      `${second},${first},append,4,NULL`,
    ],
    "SELECT * FROM $.refs": [`main,BRANCH,${second},NULL,NULL,NULL`, `v1,TAG,${first},7,NULL,NULL`],
    "SELECT spec_id, partition.id_trunc, partition.d_month, record_count, file_format, value_counts[1] FROM $.files": [
      "0,0,NULL,2,PARQUET,2",
      "0,10,NULL,1,PARQUET,1",
      "1,10,-1,1,PARQUET,1",
    ],
    "SELECT DISTINCT hex(lower_bounds[3]), readable_metrics.amount.lower_bound, readable_metrics.d.upper_bound FROM $.files":
      ["FF7F,-1.29,1969-12-31"],
    "SELECT sum(record_count) FROM $.files VERSION AS OF 'v1'": ["3"],
    "SELECT partition.id_trunc, spec_id, record_count, file_count, last_updated_snapshot_id FROM $.partitions": [
      `0,0,2,1,${first}`,
      `10,0,1,1,${first}`,
      `10,1,1,1,${second}`,
    ],
    "SELECT added_data_files_count, partition_summaries[0].upper_bound, partition_summaries[1].lower_bound FROM $.manifests":
      ["1,10,1969-12", "2,10,NULL"],
  };
  for (const [query, expected] of Object.entries(cases))
    expect(await lines(lake, query), query).toEqual(expected.sort());
  await expect(lines(lake, "SELECT * FROM $.snapshot")).rejects.toMatchObject({ hint: 'did you mean "snapshots"?' });
});

test("delete files are listed and counted, and a table without partitions has no column for them", async () => {
  const lake = await otherLake();
  const file = await lake.parquet(numbers(1, 2, 3), ID);
  const equal = await lake.parquet(numbers(3), ID, { content: 2, equality_ids: [1] });
  await lake.commit([file, await lake.positionDeletes(file, [0, 1]), equal]);
  expect(await lines(lake, "SELECT content, record_count, equality_ids[0] FROM $.files")).toEqual([
    "0,3,NULL",
    "1,2,NULL",
    "2,1,1",
  ]);
  expect(await lines(lake, "SELECT content FROM $.delete_files")).toEqual(["1", "2"]);
  expect(await lines(lake, "SELECT content FROM $.data_files")).toEqual(["0"]);
  expect(await lines(lake, "SELECT * FROM $.partitions")).toEqual([
    `3,1,${file.file_size_in_bytes},2,1,1,1,1970-01-01 00:00:01,1`,
  ]);
});

test("a null partition value is told from a field that an older spec lacks", async () => {
  const lake = await ownLake();
  for (const partition of [["id"], ["id", "kind"]])
    await lake.write("t", "SELECT 1 AS id, NULL::VARCHAR AS kind", { partition });
  expect(await lines(lake, "SELECT spec_id, record_count FROM $.partitions")).toEqual(["0,1", "1,1"]);
});
