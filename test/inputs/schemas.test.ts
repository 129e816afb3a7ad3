import { expect, test } from "vitest";
import { typeName } from "../../src/data/types.js";
import { fileText } from "../../src/diagnostics/source-text.js";
import { parseSchemaText, resolveSchema } from "../../src/inputs/schema/index.js";
import { fileSession } from "../support/files.js";

const shown = (fields) => typeName({ kind: "struct", fields });
const parse = (schema) =>
  shown(parseSchemaText(fileText(typeof schema === "string" ? schema : JSON.stringify(schema), "schema")));
const fields = (types) => Object.entries(types).map(([name, type]) => ({ name, type }));
const EXPECTED = "struct<id:bigint,price:decimal(9,2),at:timestamp,tags:map<string,array<struct<day:date>>>>";

test("Avro, Spark JSON and DDL are told apart by content", () => {
  const day = { type: "record", name: "d", fields: fields({ day: { type: "int", logicalType: "date" } }) };
  const avro = fields({
    id: ["null", "long"],
    price: { type: "bytes", logicalType: "decimal", precision: 9, scale: 2 },
    at: { type: "long", logicalType: "timestamp-millis" },
    tags: { type: "map", values: { type: "array", items: day } },
  });
  const elementType = { type: "struct", fields: fields({ day: "date" }) };
  const spark = fields({
    id: "long",
    price: "decimal(9,2)",
    at: "timestamp",
    tags: { type: "map", keyType: "string", valueType: { type: "array", elementType } },
  });
  expect(parse({ type: "record", name: "r", fields: avro })).toBe(EXPECTED);
  expect(parse({ type: "struct", fields: spark })).toBe(EXPECTED);
  expect(parse("id BIGINT, price decimal(9,2), `at` timestamp, tags map<string, array<struct<day: date>>>")).toBe(
    EXPECTED,
  );
});

test.each([
  ['{"type": "struct",\n "fields": [}', "not valid JSON"],
  [{ type: "object" }, 'the type "record"'],
  [{ type: "struct", fields: fields({ a: "strng" }) }, 'no type "strng"'],
  [{ type: "struct", fields: fields({ a: "long", A: "long" }) }, "two columns"],
  [{ type: "record", name: "r", fields: fields({ next: ["null", "r"] }) }, "recursive"],
])("refuses %j", (schema, message) => {
  expect(() => parse(schema)).toThrow(message);
});

test("a schema file may be UTF-16, and must exist", async () => {
  const { depots } = await fileSession({ "s.ddl": Buffer.from("\ufeffid int\r\n", "utf16le") });
  const resolve = (text) =>
    resolveSchema({ kind: "file", address: { kind: "text", text } }, (address) => depots.resolve(address), {
      conf: () => new Map(),
    });
  expect(shown(await resolve("s.ddl"))).toBe("struct<id:int>");
  await expect(resolve("none.ddl")).rejects.toMatchObject({ code: "missing-file" });
});
