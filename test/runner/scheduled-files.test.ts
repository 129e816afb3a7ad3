import { expect, test } from "vitest";
import { ScheduledFiles } from "../../src/api/scheduled-files.js";
import { createLog } from "../../src/diagnostics/log.js";
import { project } from "../support/project.js";

test("a folder's schedules are found with quoted keys, and beside a folder called metadata", async () => {
  const job = {
    inputs: [{ name: "r", query: "select 1 as id" }],
    outputs: [{ name: "r", dataset: "dataos://lake:a/b" }],
  };
  const dag = [{ name: "a", spec: { stack: "flare:7.0", stackSpec: { job } } }];
  const workflow = (name) => ({
    version: "v1",
    name,
    type: "workflow",
    workflow: { schedule: { cron: "0 0 * * *" }, dag },
  });
  const { cwd } = project({
    "quoted.yaml": JSON.stringify(workflow("quoted")),
    "sales/daily.yaml": workflow("daily"),
    "sales/metadata/notes.txt": "",
  });
  const found = await new ScheduledFiles(".", { cwd }, createLog(undefined)).reload();
  expect(found.map(({ workflow }) => workflow)).toEqual(["quoted", "daily"]);
});
