import { tmpdir } from "node:os";
import { describe, expect, test } from "vitest";
import { startFirn } from "../../support/cli.js";
import { writeJob } from "../../support/lakehouse.js";
import { refusal } from "../peers/s3.js";
import { first, isCompletion, isDownload, world } from "./world.js";

const rows = (id, parts = "'a', 'b', 'c'") => `SELECT ${id} AS id, explode(array(${parts})) AS p`;
const BY_P = { partitionBy: ["p"] };
const OLD = ["1,a", "1,b", "1,c"];
const NEW = ["2,a", "2,b", "2,c"];
const shapeOf = async (bucket) => (await bucket.keys()).map((key) => key.replace(/part-.*/, "part"));
const TIDY = ["out/_SUCCESS", "out/p=a/part", "out/p=b/part", "out/p=c/part"];

async function withOld() {
  const lake = await world();
  expect(await lake.save("out", rows(1), BY_P)).toBeUndefined();
  return lake;
}

describe("files", () => {
  test("every format that firn writes comes back; so do globs and a schema file", async () => {
    const lake = await world({ "schema.ddl": "id int, p string", "in/1.csv": "07,x\n", "in/2.txt": "no" });
    for (const format of ["parquet", "csv", "json", "avro", "arrow"]) {
      const options = format === "csv" ? { header: true } : {};
      expect(await lake.save(`one.${format}`, rows(1), { format, extraOptions: options })).toBeUndefined();
      expect(await lake.read(`one.${format}`, { format, options })).toEqual(OLD);
    }
    const input = { format: "csv", schemaPath: "dataos://lake:none/schema.ddl", options: { header: false } };
    expect(await lake.read("in/*.csv", input)).toEqual(["7,x"]);
    expect(await lake.bucket.uploads()).toEqual([]);
  });

  test("damaged Parquet is named by its URL, not by its copy", async () => {
    const lake = await world({ "footer.parquet": "PAR1 and no more of it" });
    await lake.save("page.parquet", "SELECT id FROM range(3000)");
    await lake.bucket.put("page.parquet", (await lake.bucket.get("page.parquet")).fill(255, 4, 60));
    for (const name of ["footer.parquet", "page.parquet"]) {
      const { code, message } = await lake.read(name).catch((error) => error);
      expect(code).toBe("corrupt-file");
      expect(message).toContain(`s3://${lake.bucket.name}/${name} is damaged`);
      expect(message).not.toContain(tmpdir());
    }
    await lake.errorOf(writeJob("lake.zoo.t", "SELECT 1 AS id"));
    const [key] = await lake.bucket.keys("zoo/t/data");
    await lake.bucket.put(key, "PAR1 and no more of it");
    const { code, message } = await lake
      .read("", { dataset: "dataos://lake:zoo/t", format: "iceberg" })
      .catch((error) => error);
    expect(code).toBe("corrupt-file");
    expect(message).toContain(`s3://${lake.bucket.name}/${key}`);
    expect(message).not.toContain(tmpdir());
  });

  test("of a pruned partition, at most a footer is fetched", async () => {
    const lake = await world();
    await lake.save("out", "SELECT md5(string(id)) AS text, id % 4 AS p FROM range(20000)", BY_P);
    expect(await lake.read("out", { query: "SELECT count(text) FROM t WHERE p = 2" })).toEqual(["5000"]);
    const fetched = lake.way.requests
      .filter(isDownload)
      .map(({ url, headers }) => [/p%3D(\d)/.exec(url)[1], headers.range.startsWith("bytes=0-")]);
    expect(fetched).toEqual([
      ["0", false],
      ["2", true],
    ]);
  });

  test("with a schema, only the first CSV file and those that survive pruning are fetched", async () => {
    const lake = await world(Object.fromEntries([1, 2, 3, 4].map((p) => [`in/p=${p}/rows.csv`, `id\n${p}0\n`])));
    const input = { format: "csv", schemaString: "id int", options: { header: true } };
    expect(await lake.read("in", { ...input, query: "SELECT id FROM t WHERE p = 2" })).toEqual(["20"]);
    expect(lake.way.requests.filter(isDownload).map(({ url }) => /p%3D\d/.exec(url)[0])).toEqual(["p%3D1", "p%3D2"]);
  });

  test("save modes", async () => {
    const lake = await withOld();
    expect(await lake.save("out", rows(9), { ...BY_P, saveMode: "ignore" })).toBeUndefined();
    expect((await lake.save("out", rows(9), { ...BY_P, saveMode: "errorifexists" })).code).toBe("output-exists");
    await lake.save("out", rows(2, "'a', 'b'"), { ...BY_P, saveMode: "append" });
    await lake.save("out", rows(3, "'b'"), { ...BY_P, extraOptions: { partitionOverwriteMode: "dynamic" } });
    expect(await lake.read("out")).toEqual(["1,a", "1,c", "2,a", "3,b"]);
    await lake.save("out", rows(4, "'z'"), BY_P);
    expect(await shapeOf(lake.bucket)).toEqual(["out/_SUCCESS", "out/p=z/part"]);
    await lake.bucket.put("own/mine.parquet", "mine");
    expect((await lake.save("own", rows(5))).code).toBe("unsafe-write");
    expect(await lake.bucket.keys("own")).toEqual(["own/mine.parquet"]);
    await lake.bucket.put("out/notes.txt", "mine");
    expect((await lake.save("out", rows(5), BY_P)).code).toBe("unsafe-write");
    expect(await lake.bucket.uploads()).toEqual([]);
  });

  test("overwrites that race leave one writer's rows", async () => {
    const lake = await withOld();
    expect(await Promise.all([2, 3, 4].map((id) => lake.save("out", rows(id), BY_P)))).toEqual(
      Array(3).fill(undefined),
    );
    expect(await shapeOf(lake.bucket)).toEqual(TIDY);
    expect(await lake.read("out", { query: "SELECT count(DISTINCT id), min(id) > 1 FROM t" })).toEqual(["1,true"]);
  });

  test.each([
    ["an upload", ({ url }) => url.includes("partNumber")],
    ["a completion", isCompletion],
  ])("when %s fails, the old files are all that is there", async (_, isStep) => {
    const lake = await withOld();
    const before = await lake.bucket.keys();
    lake.way.handle = (request, forward) =>
      isStep(request) && request.url.includes("p%3Db") ? refusal(403, "AccessDenied") : forward();
    expect((await lake.save("out", rows(2), BY_P)).code).toBe("access-denied");
    expect([await lake.bucket.keys(), await lake.bucket.uploads()]).toEqual([before, []]);
  });

  test.each([
    ["before the last new file shows", isCompletion, OLD],
    ["before the last old file goes", ({ method, url }) => method === "DELETE" && url.includes("part-"), NEW],
  ])("killed %s, a write is read whole or not at all, and the next one clears up", async (_, isStep, expected) => {
    const lake = await withOld();
    const { child, ended } = startFirn(lake.cwd, ["run", lake.jobFile(lake.filesJob("out", rows(2), BY_P))]);
    const passes = first(2, isStep);
    lake.way.handle = (request, forward) =>
      !isStep(request) || passes(request) ? forward() : void child.kill("SIGKILL");
    expect((await ended).signal).toBe("SIGKILL");
    lake.way.handle = (_, forward) => forward();
    expect((await shapeOf(lake.bucket)).filter((key) => key.endsWith("part")).length).toBe(expected === OLD ? 5 : 4);
    expect(await lake.read("out")).toEqual(expected);
    expect(await lake.read("out/*/*.parquet", { query: "SELECT sum(id) FROM t" })).toEqual([
      expected === OLD ? "3" : "6",
    ]);
    for (const part of "abc") expect(await lake.read(`out/p=${part}`)).toEqual([expected[0][0]]);

    await lake.save("out", rows(3, "'a'"), { ...BY_P, saveMode: "append" });
    expect(await lake.read("out")).toEqual([...expected, "3,a"]);
    expect([await shapeOf(lake.bucket), await lake.bucket.uploads()]).toEqual([[...TIDY, "out/p=a/part"].sort(), []]);
  });

  test("Ctrl-C during an upload leaves the old files and no parts", async () => {
    const lake = await withOld();
    const before = await lake.bucket.keys();
    const { child, ended } = startFirn(lake.cwd, ["run", lake.jobFile(lake.filesJob("out", rows(2), BY_P)), "--json"]);
    const stalls = first(1, ({ url }) => url.includes("partNumber"));
    lake.way.handle = (request, forward) => (stalls(request) ? new Promise(() => child.kill("SIGINT")) : forward());
    expect(JSON.parse((await ended).stdout).problems[0].code).toBe("cancelled");
    expect([await lake.bucket.keys(), await lake.bucket.uploads()]).toEqual([before, []]);
  });
});
