import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fileSession, tree } from "../support/files.js";

const FIVE = "SELECT range::VARCHAR AS line FROM range(5)";
const NEW = { format: "text", mode: "error-if-exists", sort: ["line"] };

async function contents(source, address, output) {
  const { write, folder } = await fileSession();
  await write(source, address, output);
  const parts = tree(folder).filter((name) => name.includes("part-"));
  return Object.fromEntries(parts.map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

test("text is written as it is, and a null as an empty line", async () => {
  const written = await contents(`FROM (VALUES ('a,"b"'), (''), (NULL), ('#\\')) AS t(line)`, "out", NEW);
  expect(Object.entries(written)).toEqual([[expect.stringMatching(/^out\/part-00000-.*\.txt$/), '\n\n#\\\na,"b"\n']]);
});

test.each([
  [{ numFiles: "3" }, ["0\n1\n", "2\n3\n", "4\n"]],
  [{ numFiles: "2", maxRecordsPerFile: "4" }, ["0\n1\n2\n", "3\n4\n"]],
  [{ numFiles: "2", maxRecordsPerFile: "2" }, ["0\n1\n", "2\n3\n", "4\n"]],
])("%j spreads five rows", async (options, parts) => {
  const written = await contents(FIVE, "out", { ...NEW, options: { ...options, partNames: "plain" } });
  expect(written).toEqual(Object.fromEntries(parts.map((text, index) => [`out/part-0000${index}`, text])));
});

test("splitBy writes any format, and overwrites only the folders that get rows", async () => {
  const { write, read } = await fileSession();
  const output = { format: "parquet", options: { splitBy: "city" } };
  await write("FROM (VALUES ('Oslo', 1), ('$&', 2)) AS t(city, n)", "in_*", output);
  expect(await write("SELECT 3 AS n, 'Oslo' AS city", "in_*", output)).toMatchObject({
    rows: 1,
    counts: { folders: 1 },
  });
  const rows = async (name) => (await read(name, { format: "parquet" })).rows;
  expect([await rows("in_Oslo"), await rows("in_$&")]).toEqual([[[3]], [[2]]]);
});

test.each([
  ["SELECT 1 AS line", NEW, "schema-mismatch"],
  [FIVE, { ...NEW, mode: "append", options: { partNames: "plain" } }, "bad-option"],
  [FIVE, { ...NEW, options: { partNames: "suffix" } }, "unsupported"],
  [FIVE, { ...NEW, options: { splitBy: "line" } }, "bad-address"],
])("%s with %j is refused", async (source, output, code) => {
  await expect(contents(source, "out", output)).rejects.toMatchObject({ code });
});
