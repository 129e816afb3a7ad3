import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { sorted } from "../../support/lakehouse.js";
import { IDS, NESTED, PRIMITIVES, valuesOf } from "./samples.js";
import { expectRows, firn, folder, inSpark, pyTable, python, spark, sparkRows } from "./world.js";

const ALL = Object.keys(PRIMITIVES);
const FLOATS = ["single", "real"];
const TIMES = ["day", "local", "instant"];
const CUT = ["small", "large", "price", "middle", "wide", "widest", "text", "bytes"];
const TESTS = { "=": "EqualTo", "<": "LessThan", ">": "GreaterThan" };
const inputs = [{ name: "samples", dataset: join(folder, "samples"), format: "parquet" }];

function filtersOn(columns: string[], ids: number[], operators: string[]) {
  return columns.flatMap((column) => {
    const values = PRIMITIVES[column];
    // Both peers' own pruning loses NaN under a comparison, whoever wrote the file.
    const guard = FLOATS.includes(column) ? ` AND NOT isnan(${column})` : "";
    const usable = ids.filter((id) => !values[id].includes("NaN"));
    return [
      ...usable.flatMap((id) =>
        operators.map((operator) => ({
          sql: `${column} ${operator} ${values[id]}${guard}`,
          py: [TESTS[operator], column, id],
        })),
      ),
      { sql: `${column} IS NULL`, py: ["IsNull", column] },
      ...(guard
        ? [{ sql: `${column} = ${values.find((value) => value.includes("NaN"))}`, py: ["IsNaN", column] }]
        : []),
    ];
  });
}

/** The ids that pass each filter, by Spark's evaluation of the literals with no table involved. */
async function expectedIds(filters) {
  const rows = await spark.rows(`SELECT id, array(${filters.map(({ sql }) => sql)}) FROM samples`);
  return filters.map((_, at) => rows.filter(([, passes]) => passes[at]).map(([id]) => id));
}

const labelled = (filters, ids) => Object.fromEntries(filters.map(({ sql }, at) => [sql, ids[at]]));

async function expectFirnFilters(table: string, filters) {
  const found = await firn.answers(filters.map(({ sql }) => `SELECT id FROM ${table} WHERE ${sql}`));
  expect(
    labelled(
      filters,
      found.map((rows) => rows.flat()),
    ),
    "firn",
  ).toEqual(labelled(filters, await expectedIds(filters)));
}

async function expectFilters(table: string, filters) {
  const expected = labelled(filters, await expectedIds(filters));
  const branches = filters.map(({ sql }, at) => `SELECT ${at}, id FROM ${table} WHERE ${sql}`);
  const found = await sparkRows(branches.join(" UNION ALL "));
  const inSpark = filters.map((_, at) => found.filter(([branch]) => branch === at).map(([, id]) => id));
  expect(labelled(filters, inSpark), "Spark").toEqual(expected);
  const inPython = await python.ids(
    pyTable(table),
    filters.map(({ py }) => py),
  );
  expect(labelled(filters, inPython), "PyIceberg").toEqual(expected);
  await expectFirnFilters(table, filters);
}

describe("every type and transform", () => {
  let rows: unknown[][];
  beforeAll(async () => {
    await inSpark(
      `CREATE TEMPORARY VIEW samples AS SELECT * FROM ${valuesOf({ ...PRIMITIVES, ...NESTED })}`,
      "SET spark.sql.parquet.outputTimestampType=TIMESTAMP_MICROS",
      "SET spark.sql.parquet.datetimeRebaseModeInWrite=CORRECTED",
      `INSERT OVERWRITE DIRECTORY '${inputs[0].dataset}' USING parquet SELECT * FROM samples`,
    );
    rows = await spark.rows("SELECT * FROM samples");
  });

  test("the peers read firn's values, and its bounds lose no row", async () => {
    for (const ids of ["0, 1", "2, 3, 6", "4, 5"]) {
      await firn.write("files.types.plain", `SELECT * FROM samples WHERE id IN (${ids})`, { inputs });
    }
    await expectRows("files.types.plain", rows);
    await expectFilters("files.types.plain", filtersOn(ALL, IDS.slice(0, -1), ["="]));
  });

  test.each([
    ["identity", ALL, {}],
    ["bucket", [...CUT, ...TIMES], { numBuckets: 16 }],
    ["truncate", CUT, { width: 10 }],
    ["year", TIMES, {}],
    ["month", TIMES, {}],
    ["day", TIMES, {}],
    ["hour", TIMES.slice(1), {}],
  ])("%s gives Spark's partitions, and each engine reads the other's", async (type, columns, size) => {
    const [ours, theirs] = ["firn", "spark"].map((writer) => `files.types.${type}_by_${writer}`);
    const partitionSpec = columns.map((column) => ({ type, column, ...size }));
    await firn.write(ours, "SELECT * FROM samples", { inputs, iceberg: { partitionSpec } });
    const fields = columns.map((column) =>
      type === "identity" ? column : `${type}(${[...Object.values(size), column]})`,
    );
    await inSpark(`CREATE TABLE ${theirs} USING iceberg PARTITIONED BY (${fields}) AS SELECT * FROM samples`);

    const partitionsOf = (table) => sparkRows(`SELECT partition, record_count FROM ${table}.files`);
    expect(await partitionsOf(ours)).toEqual(await partitionsOf(theirs));
    await expectRows(ours, rows);
    await expectFilters(ours, filtersOn(columns, [1], columns === TIMES ? ["=", "<", ">"] : ["="]));
    expect(await firn.rows(`SELECT * FROM ${theirs}`)).toEqual(sorted(rows));
    await expectFirnFilters(theirs, filtersOn(columns, [1, 4], Object.keys(TESTS)));
  });

  test("void, and partition names that Avro does not allow", async () => {
    const partitionSpec = [{ type: "void", column: "small" }, { column: "a b.c" }, { column: "1größe😎" }];
    await firn.write("files.types.named", "SELECT * FROM samples", { inputs, iceberg: { partitionSpec } });
    await expectRows("files.types.named", rows);
    expect(
      await sparkRows("SELECT id FROM files.types.named WHERE `a b.c` = 2 AND `1größe😎` = 'y' AND small = -1"),
    ).toEqual([[1]]);
  });

  // Only PyIceberg can declare these. For each, two literals and how they read.
  const UUIDS = ["f79c3e09-677c-4bbd-a479-3f349cb785e7", "00000000-0000-0000-0000-000000000001"];
  test.each([
    ["uuid", UUIDS.map((uuid) => `'${uuid}'`), UUIDS],
    ["fixed[2]", ["X'FF00'", "X'0001'"], ["/wA=", "AAE="]],
    ["time", ["TIME'22:31:08.123456'", "TIME'00:00:00'"], ["22:31:08.123456", "00:00:00"]],
  ])("%s, plain and in partitions", async (type, literals, values) => {
    const table = `pg.types.of_${type.slice(0, 4)}`;
    const fields = Object.entries({ id: "int", plain: type, same: type, hashed: type }).map(([name, type], at) => ({
      id: at + 1,
      name,
      type,
      required: false,
    }));
    // Java's manifest reader takes a fixed partition value for one with a length.
    const spec = [type === "fixed[2]" ? "bucket[2]" : "identity", "bucket[4]"].map((transform, at) => ({
      "source-id": 3 + at,
      "field-id": 1000 + at,
      name: `p${at}`,
      transform,
    }));
    await python.create(pyTable(table), { type: "struct", fields }, { fields: spec });
    await firn.write(
      table,
      `SELECT id, v AS plain, v AS same, v AS hashed FROM VALUES (0, ${literals[0]}), (1, ${literals[1]}), (2, NULL) AS t (id, v)`,
    );
    const expected = [...values, null].map((value, id) => [id, value, value, value]);
    expect(await firn.rows(`SELECT * FROM ${table}`)).toEqual(expected);
    expect(sorted(await python.rows(pyTable(table)))).toEqual(expected);
    const columns = ["plain", "same", "hashed"];
    // Spark cannot read a time, and it is the peer whose order of uuids is unusual.
    if (type !== "uuid") {
      expect(
        await python.ids(
          pyTable(table),
          columns.map((column) => ["EqualTo", column, 0]),
        ),
      ).toEqual([[0], [0], [0]]);
    }
    if (type !== "time") {
      expect(await sparkRows(`SELECT * FROM ${table}`)).toEqual(expected);
      expect(
        await sparkRows(
          `SELECT id FROM ${table} WHERE ${columns.map((column) => `${column} = ${literals[0]}`).join(" AND ")}`,
        ),
      ).toEqual([[0]]);
    }
  });
});
