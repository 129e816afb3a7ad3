import { expect, test } from "vitest";
import { fileSession } from "../support/files.js";

const PROPERTIES = "hoodie.table.name=t\nhoodie.table.type=COPY_ON_WRITE\n";

test.each([
  ["0.x", (instant, action) => `t/.hoodie/${instant}.${action}`],
  ["1.x", (instant, action) => `t/.hoodie/timeline/${instant}_${instant + 1}.${action}`],
])("a Hudi %s table is the newest committed file of each live file group", async (_, finished) => {
  const { read, write } = await fileSession({
    "t/.hoodie/hoodie.properties": PROPERTIES,
    [finished(200, "commit")]: "{}",
    [finished(300, "commit")]: "{}",
    [finished(400, "replacecommit")]: '{"partitionToReplaceFileIds":{"k=b":["gone-0"]}}',
    [finished(500, "commit.requested").replace("_501", "")]: "",
  });
  const files = {
    "k=a/old-0_1-1-1_100": "archived",
    "k=a/new-0_1-1-1_200": "updated since",
    "k=a/new-0_1-1-1_300": "updated",
    "k=a/new-0_1-1-1_500": "not committed",
    "k=b/gone-0_1-1-1_200": "replaced",
    "k=b/fresh-0_1-1-1_400": "replacement",
    "k=b/lost-0_1-1-1_350": "rolled back",
  };
  for (const [name, value] of Object.entries(files)) await write(`SELECT '${value}' AS v`, `t/${name}.parquet`);
  expect(await read("t", { format: "hudi" })).toEqual({
    schema: "v string",
    rows: [["replacement"], ["updated"], ["archived"]],
  });
  await expect(read("t", { format: "parquet" })).rejects.toMatchObject({ code: "wrong-format" });
});

test("merge-on-read is refused by name", async () => {
  const { read } = await fileSession({
    "t/.hoodie/hoodie.properties": PROPERTIES.replace("COPY_ON_WRITE", "MERGE_ON_READ"),
  });
  await expect(read("t", { format: "hudi" })).rejects.toMatchObject({
    code: "unsupported",
    message: expect.stringContaining("merge-on-read"),
  });
  await expect(read("none", { format: "hudi" })).rejects.toMatchObject({ code: "missing-file" });
});
