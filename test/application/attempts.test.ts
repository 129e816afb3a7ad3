import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { application, call, query, read, single, write } from "./support.js";

const append = { saveMode: "append" };
const failsOnce = call("flaky", "Flaky.once");
const flaky = (steps, files = {}) =>
  application(single(steps, { stepPackages: ["com.acxiom.pipeline.steps", "my"] }), {
    "my/Flaky.js": `let calls = 0;
      export function once(_, { globals }) { if (++calls === 1 && !globals.mended) throw new Error("first"); }`,
    ...files,
  });
const rowsOf = (app, folder) => app.lines("SELECT * FROM t", { inputs: { t: folder } });

test("another attempt does not drop the table that an earlier one has filled", async () => {
  const app = flaky([
    call("drop", "HiveSteps.drop", { name: "lake.s.t", ifExists: true }),
    query("q", "SELECT 1 AS n"),
    call("fill", "HiveSteps.writeDataFrame", { dataFrame: "@q", table: "lake.s.t", options: append }),
    failsOnce,
  ]);
  for (const dropped of ["ignored", "drop"]) {
    const { jobs } = await app.run({ maxRetryAttempts: 2 });
    expect(jobs).toMatchObject([{ attempts: 2, outputs: [{ operation: dropped }, { operation: "append" }] }]);
    expect(await app.lines("SELECT * FROM lake.s.t")).toEqual(["1"]);
  }
});

test("another attempt does not copy over the backup that an earlier one has made", async () => {
  const copy = (id, srcPath, destPath) =>
    call(id, "FileManagerSteps.copy", { srcFS: "@fs", srcPath, destFS: "@fs", destPath });
  const steps = [call("fs", "HDFSSteps.createFileManager"), copy("save", "a", "a.bak"), copy("put", "b", "a")];
  const app = flaky([...steps, failsOnce], { a: "old", b: "new" });
  await app.run({ maxRetryAttempts: 2 });
  expect(["a", "a.bak"].map((name) => readFileSync(join(app.cwd, name), "utf8"))).toEqual(["new", "old"]);
});

test.each([
  ["before", ["unsafe-retry"]],
  ["after", []],
])("an attempt that reads what an earlier one replaced %s failing writes no other rows", async (when, errors) => {
  const replace = write("replace", "@next", "./count");
  const rest = [failsOnce, write("log", "@next", "log")];
  const app = flaky([
    query("one", "SELECT 1 AS n"),
    write("seed", "@one", "count"),
    read("old", "count/*.parquet"),
    call("next", "TransformationSteps.selectExpressions", { dataFrame: "@old", expressions: "n + 1 AS n" }),
    ...(when === "before" ? [replace, ...rest] : [...rest, replace]),
  ]);
  expect((await app.attempt({ maxRetryAttempts: 2 })).errors.map(({ code }) => code)).toEqual(errors);
  expect(await rowsOf(app, "count")).toEqual(["2"]);
  if (when === "after") expect(await rowsOf(app, "log")).toEqual(["2"]);
  else expect(app.tree("log")).toEqual([]);
});

test("a resumed run knows its writes even if history has masked a part of their address", async () => {
  const app = flaky([query("q", "SELECT 1 AS n"), write("w", "@q", "out+/!{tokenOwner}", append), failsOnce]);
  const tokenOwner = "masked-tenant";
  expect((await app.attempt({ tokenOwner })).jobs[0].outputs).toMatchObject([{ address: "out+/***" }]);
  await app.run({ tokenOwner, mended: true }, { resume: true });
  expect(await rowsOf(app, "out+/masked-tenant")).toEqual(["1"]);
});
