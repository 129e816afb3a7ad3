import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  application,
  call,
  failureOf,
  query,
  read,
  script,
  see,
  seenBy,
  single,
  sorted,
  step,
  write,
} from "./support.js";

const partsIn = (folder) =>
  readdirSync(folder).flatMap((name) => (name.startsWith("part-") ? readFileSync(join(folder, name), "utf8") : []));

test("CSV is read with Spark's defaults: no header, commas, and strings", async () => {
  const schema = {
    attributes: [
      { name: "b", dataType: { baseType: "integer" } },
      { name: "a", dataType: { baseType: "string" } },
    ],
  };
  const seen = await seenBy(
    [
      read("plain", "semi.csv", { format: "csv" }),
      read("typed", "in.csv", { format: "CSV", options: { header: true, inferSchema: true } }),
      read("bound", "in.csv", { format: "csv", options: { header: "true" }, schema }),
      read("split", "semi.csv", { format: "csv", options: { delimiter: ";" } }),
      ...["plain", "typed", "bound", "split"].map((id) => see(`${id}'s`, `@${id}`)),
    ],
    {},
    { "in.csv": "a,b\n1,x\n,\n", "semi.csv": "a;b\n1;2\n" },
  );
  expect(seen).toEqual({
    "plain's": ["_c0 string", "a;b", "1;2"],
    "typed's": ["a int, b string", "1,x", "NULL,NULL"],
    "bound's": ["b int, a string", "1,x", "NULL,NULL"],
    "split's": ["_c0 string, _c1 string", "a,b", "1,2"],
  });
});

test("a header gives a schema, and is then read as a row", async () => {
  const steps = [
    call("h", "InputOutputSteps.readHeader", { url: "in.txt", format: "csv", separator: "|" }),
    call("s", "InputOutputSteps.createSchema", { columnNames: "@h" }),
    call("l", "InputOutputSteps.loadFileWithSchema", { url: "in.txt", format: "csv", separator: "|", schema: "@s" }),
    see("x", "@l"),
  ];
  expect((await seenBy(steps, {}, { "in.txt": "a|b\r\n1|2\r\n" })).x).toEqual(["A string, B string", "a,b", "1,2"]);
});

test("what is inferred from several paths is inferred over all of them", async () => {
  const files = {
    "a.csv": "1,1\n",
    "b.csv": "2.5,x\n",
    "c.csv": "1\n",
    "a.json": '{"b":1}',
    "b.json": '{"a":"x","b":1.5}',
  };
  const paths = (id, list, options) => call(id, "HDFSSteps.readFromPaths", { paths: list, options });
  const csv = { format: "csv", options: { inferSchema: true } };
  const steps = [paths("c", ["a.csv", "b.csv"], csv), paths("j", ["a.json", "b.json"], { format: "json" })];
  expect(await seenBy([...steps, see("csv", "@c"), see("json", "@j")], {}, files)).toEqual({
    csv: ["_c0 double, _c1 string", "1.0,1", "2.5,x"],
    json: ["a string, b double", "NULL,1.0", "x,1.5"],
  });
  expect((await failureOf([paths("c", ["a.csv", "c.csv"], csv)], {}, files)).code).toBe("schema-mismatch");
});

test("files are written as Spark writes them, and appear in the result", async () => {
  const app = application(
    single([
      query("q", `SELECT * FROM VALUES (2, ' say "b" '), (1, 'a') AS t(n, text)`),
      write("csv", "@q", "out.csv", { format: "csv", sortBy: "n" }),
      write("parts", "@q", "parts", { partitionBy: ["n"] }),
      write("ignored", "@q", "parts", { saveMode: "Ignore" }),
      call("json", "InputOutputSteps.writeJSONFile", { dataFrame: "@q", url: "json" }),
    ]),
  );
  const { jobs } = await app.run();
  expect(jobs[0].outputs.map(({ name, format, operation, rows }) => `${name} ${format} ${operation} ${rows}`)).toEqual([
    "p/csv csv overwrite 2",
    "p/parts parquet overwrite 2",
    "p/ignored parquet ignored 0",
    "p/json json create 2",
  ]);
  expect(partsIn(join(app.cwd, "out.csv"))).toEqual(['1,a\n2,"say \\"b\\""\n']);
  expect(readdirSync(join(app.cwd, "parts")).sort()).toEqual(["_SUCCESS", "n=1", "n=2"]);
  expect((await app.attempt()).errors).toMatchObject([{ code: "output-exists" }]);
});

test("a reader and a writer work in two halves", async () => {
  const options = { format: "json", options: { path: "out" } };
  const seen = await seenBy([
    query("q", "SELECT 1 AS n"),
    call("writer", "DataFrameSteps.getDataFrameWriter", { dataFrame: "@q", options }),
    call("save", "DataFrameSteps.save", { dataFrameWriter: "@writer" }),
    call("again", "DataFrameSteps.saveDataFrame", {
      dataFrame: "@q",
      dataFrameWriterOptions: { ...options, saveMode: "append" },
    }),
    call("reader", "DataFrameSteps.getDataFrameReader", { dataFrameReaderOptions: options }),
    call("load", "DataFrameSteps.load", { dataFrameReader: "@reader" }),
    see("x", "@load"),
  ]);
  expect(seen.x).toEqual(["n bigint", "1", "1"]);
});

test.each(["data", "data/*.parquet", "link"])(
  "a data frame on %s keeps its rows when the folder is overwritten",
  async (path) => {
    const app = application(
      single([
        query("first", "SELECT 1 AS n"),
        write("w1", "@first", "data"),
        read("old", path),
        call("next", "TransformationSteps.selectExpressions", { dataFrame: "@old", expressions: "n + 1 AS n" }),
        write("w2", "@next", "data"),
        call("free", "DataFrameSteps.unpersistDataFrame", { dataFrame: "@old" }),
        read("new", "data"),
        see("before", "@old"),
        see("derived", "@next"),
        see("after", "@new"),
      ]),
    );
    symlinkSync("data", join(app.cwd, "link"));
    // A link is followed only once its target exists.
    app.write({ "data/_SUCCESS": "" });
    expect((await app.run()).seen).toEqual({ before: ["n int", "1"], derived: ["n int", "2"], after: ["n int", "2"] });
  },
);

test("a copy replaces a file whole, and a data frame on that file keeps its rows", async () => {
  const copy = (id, srcPath, destPath) =>
    call(id, "FileManagerSteps.copy", { srcFS: "@fs", srcPath, destFS: "@fs", destPath });
  const steps = [
    call("fs", "HDFSSteps.createFileManager"),
    read("old", "b.csv", { format: "csv" }),
    copy("over", "a.csv", "b.csv"),
    copy("deep", "b.csv", "new/folder/c.csv"),
    call("off", "FileManagerSteps.disconnectFileManager", { fileManager: "@fs" }),
    see("x", "@old"),
    see("result", ["@deep.success", "@deep.fileSize"]),
  ];
  const app = application(single(steps), { "a.csv": "new\n", "b.csv": "old\n" });
  expect((await app.run()).seen).toEqual({ x: ["_c0 string", "old"], result: [true, 4] });
  expect(app.tree("new")).toEqual(["new", "new/folder", "new/folder/c.csv"]);
  expect(readFileSync(join(app.cwd, "new/folder/c.csv"), "utf8")).toBe("new\n");
});

test("the items of a parallel fork all land in one folder and one table, while they read and overwrite another", async () => {
  const append = { saveMode: "append" };
  const seen = await seenBy([
    query("start", "SELECT 0 AS n"),
    write("seed", "@start", "contended"),
    step("each", "fork", { forkByValues: [1, 2, 3, 4], forkMethod: "parallel" }),
    read("shared", "contended"),
    call("own", "TransformationSteps.selectExpressions", { dataFrame: "@shared", expressions: "@{each} AS n" }),
    write("over", "@own", "contended"),
    write("files", "@own", "out", append),
    call("table", "HiveSteps.writeDataFrame", { dataFrame: "@own", table: "t", options: append }),
    step("j", "join"),
    read("all", "out"),
    query("rows", "SELECT * FROM t"),
    see("x", "@all"),
    see("y", "@rows"),
  ]);
  const expected = ["n int", "1", "2", "3", "4"];
  expect([sorted(seen.x), sorted(seen.y)]).toEqual([expected, expected]);
});

test("tables are Iceberg: a query sees the last write, and a data frame outlives a drop", async () => {
  const save = (id, table, saveMode) =>
    call(id, "HiveSteps.writeDataFrame", { dataFrame: "@q", table, options: { saveMode, partitionBy: "n" } });
  const count = (id) => [query(`${id}?`, "SELECT count(*) AS n FROM spark_catalog.shop.sales"), see(id, `@${id}?`)];
  const app = application(
    single([
      query("q", "SELECT 1 AS n"),
      save("w1", "Shop.Sales", "overwrite"),
      ...count("once"),
      save("w2", "shop.sales", "append"),
      ...count("twice"),
      save("kept", "lake.shop.kept", "overwrite"),
      call("r", "HiveSteps.readDataFrame", { table: "shop.sales" }),
      call("drop", "HiveSteps.drop", { name: "shop.sales" }),
      call("again", "HiveSteps.drop", { name: "shop.sales", ifExists: true }),
      see("dropped", "@r"),
      see("earlier", "@once?"),
      save("w3", "shop.sales", "error"),
      ...count("anew"),
    ]),
  );
  const one = ["n bigint", "1"];
  expect((await app.run()).seen).toEqual({
    once: one,
    twice: ["n bigint", "2"],
    dropped: ["n int", "1", "1"],
    earlier: one,
    anew: one,
  });
  expect(await app.lines("SELECT partition.n FROM lake.shop.kept.partitions")).toEqual(["1"]);
  expect((await failureOf([call("d", "HiveSteps.drop", { name: "none" })])).code).toBe("missing-table");
});

test("a data frame on a table that SQL names keeps its rows when its files are overwritten", async () => {
  const files = { "firn.yaml": { depots: { files: { type: "folder", path: "files", format: "parquet" } } } };
  const steps = [query("a", "SELECT 1 AS n"), query("b", "SELECT 2 AS n"), write("w1", "@a", "dataos://files:x/t")];
  const rest = [query("old", "SELECT * FROM files.x.t"), write("w2", "@b", "dataos://files:x/t"), see("x", "@old")];
  expect((await seenBy([...steps, ...rest], {}, files)).x).toEqual(["n int", "1"]);
});

test("a data frame keeps its rows when its folder is appended to", async () => {
  const twice = ["a", "b"].map((id) => write(id, "@old", "out", { saveMode: "append" }));
  const steps = [
    query("q", "SELECT 1 AS n"),
    write("w", "@q", "out"),
    read("old", "out"),
    ...twice,
    read("new", "out"),
  ];
  const seen = await seenBy([...steps, see("x", "@old"), see("y", "@new")]);
  expect(seen).toEqual({ x: ["n int", "1"], y: ["n int", "1", "1", "1"] });
});

test("a data frame that names its file keeps its rows, and a replaced file cannot be named", async () => {
  const named = (id) =>
    call(id, "TransformationSteps.selectExpressions", {
      dataFrame: "@old",
      expressions: ["_c0", "right(input_file_name(), 5) AS file"],
    });
  const steps = [
    call("fs", "HDFSSteps.createFileManager"),
    read("old", "b.csv", { format: "csv" }),
    named("early"),
    call("over", "FileManagerSteps.copy", { srcFS: "@fs", srcPath: "a.csv", destFS: "@fs", destPath: "b.csv" }),
    see("x", "@early"),
    named("late"),
  ];
  expect(await application(single(steps), { "a.csv": "new\n", "b.csv": "old\n" }).attempt()).toMatchObject({
    seen: { x: ["_c0 string, file string", "old,b.csv"] },
    errors: [{ code: "unsupported" }],
  });
});

test("random values from a macro are drawn once", async () => {
  const udfs = `export default { register(sql) { sql.macro("key", [], "draw()"); sql.macro("draw", [], "uuid()"); } };`;
  const steps = [query("q", "SELECT key() AS k"), see("x", "@q"), see("y", "@q")];
  const { x, y } = await seenBy(steps, { sparkUdfs: [{ className: "Udfs" }] }, { "Udfs.js": udfs });
  expect([x[1].length, y]).toEqual([36, x]);
});

test("a step lasts until the writes that its code did not wait for have ended, and fails with them", async () => {
  const source = `pipelineContext.step("InputOutputSteps.writeJSONFile", { dataFrame: userValue, url: "out" }); 1`;
  const steps = [query("q", "SELECT 1 AS n"), script("s", source, "@q"), read("r", "out", { format: "json" })];
  const app = application(single([...steps, see("x", "@r")]));
  expect((await app.run()).seen.x).toEqual(["n bigint", "1"]);
  expect((await app.attempt()).errors).toMatchObject([{ code: "output-exists" }]);
});

test("files are not replaced under a data frame whose rows cannot be kept", async () => {
  const schema = { attributes: [{ name: "n", dataType: "integer" }] };
  const strict = read("old", "out", { format: "csv", options: { mode: "FAILFAST" }, schema });
  const steps = [strict, query("q", "SELECT 1 AS n"), write("w", "@q", "out", { format: "csv" })];
  const app = application(single(steps), { "out/part-00000.csv": "x\n" });
  expect((await app.attempt()).errors[0].message).toContain("out stays as it is");
  expect(partsIn(join(app.cwd, "out"))).toEqual(["x\n"]);
});
