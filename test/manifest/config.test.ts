import { join } from "node:path";
import { expect, test } from "vitest";
import { Depots } from "../../src/depots/depots.js";
import { Problems } from "../../src/diagnostics/problems.js";
import { loadConfig } from "../../src/manifest/config.js";
import { temporaryFolder } from "../support/folders.js";
import { brief, record } from "./support.js";

async function load(files, options = {}) {
  const folder = temporaryFolder({ "work/jobs/.keep": "", ...files });
  const workingFolder = join(folder, "work");
  const problems = new Problems();
  const config = await loadConfig({ startFolder: "jobs", variables: {}, workingFolder, ...options }, problems);
  const depots = new Depots({ definitions: config.depots, configFile: config.file, workingFolder });
  return { folder, config, depots, problems: problems.list().map(brief) };
}

test("firn.yaml is found upwards, and its paths start from its own folder", async () => {
  const { folder, config, depots, problems } = await load({
    "firn.yaml": "depots:\n  in: ./data\n  lake: {path: tables, catalog: {type: sql, uri: u}}\nsparkConf: {a.b: 1.10}",
  });
  expect(problems).toEqual([]);
  expect(depots.depot("in")).toMatchObject({ root: join(folder, "data") });
  expect(depots.depot("lake")).toMatchObject({ root: join(folder, "tables"), catalog: { kind: "sql", uri: "u" } });
  expect(record(config.conf)).toEqual({ "a.b": "1.10" });
});

test("an unset variable stops only the use of its depot", async () => {
  const { depots, problems } = await load({
    "firn.yaml": "depots:\n  in: data\n  db: {type: postgres, password: '${PW}'}",
  });
  expect(problems).toEqual([]);
  expect(depots.depot("in").kind).toBe("storage");
  expect(() => depots.depot("db")).toThrow(expect.objectContaining({ code: "unset-variable" }));
});

test("depot resources may be documents, items or files", async () => {
  const { folder, depots, problems } = await load({
    "firn.yaml":
      "depots:\n  - more/a.yaml\n  - {name: b, depot: {type: s3, s3: {bucket: two}}}\n---\nname: c\ndepot: {type: S3, spec: {bucket: three}}",
    "more/a.yaml": "name: a\ndepot: {type: folder, folder: {path: here}}",
  });
  expect(problems).toEqual([]);
  expect(["a", "b", "c"].map((name) => depots.depot(name).root)).toEqual([
    join(folder, "more/here"),
    "s3://two",
    "s3://three",
  ]);
});

test.each([
  ["depot:\n  a: b", "1:1 error unknown-key"],
  ["depots:\n  a:", "2:3 error bad-value"],
  ["depots:\n  a: x\n  A: y", "3:3 error duplicate-name"],
  ["sparkCnf: {}", "1:1 warning unknown-key"],
])("%j gives %s", async (text, problem) => {
  expect((await load({ "firn.yaml": text })).problems).toEqual([problem]);
});

test("a named file must exist, and an empty one declares nothing", async () => {
  expect((await load({}, { explicitFile: "no.yaml" })).problems).toEqual(["1:1 error missing-file"]);
  expect((await load({ "work/x.yaml": "" }, { explicitFile: "x.yaml" })).config).toMatchObject({
    file: "x.yaml",
    depots: [],
    conf: [],
  });
});
