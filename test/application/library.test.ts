import { expect, test } from "vitest";
import { application, call, failureOf, query, see, seenBy, single, sorted, typed, verbatim } from "./support.js";

const FRAMES = [
  query("pets", "SELECT * FROM VALUES (1, 'cat', 4), (2, 'hen', 2), (3, 'dog', 4), (3, 'dog', 4) AS t(id, kind, legs)"),
  query("owners", "SELECT * FROM VALUES (1, 'a'), (9, 'z') AS t(id, name)"),
  query("flipped", "SELECT * FROM VALUES ('a', 1), ('b', 2) AS t(NAME, id)"),
  query("odd", "SELECT 1 AS `2nd try!`, 2 AS `a b`, 3 AS `A-B`, 4 AS `é.x`"),
  query("nest", "SELECT named_struct('a', 1, 'b', named_struct('c', 2)) AS s, named_struct('d', 3) AS t"),
  query("raw", "SELECT * FROM VALUES ('7', 'x', 'e'), ('no', 'y', 'f') AS t(num, code, extra)"),
  call("joined", "DataSteps.join", {
    left: "@owners",
    right: "@flipped",
    expression: "left.id = right.id",
    joinType: "left_outer",
  }),
  call("marked", "TransformationSteps.addColumn", {
    dataFrame: "@joined",
    columnName: "sum",
    expression: "left.id + right.id",
  }),
];
const attribute = (name, baseType) => ({ name, dataType: { baseType } });
const transforms = {
  columnDetails: [
    { outputField: "n", inputAliases: ["num"], expression: null },
    { outputField: "code", inputAliases: [], expression: "concat(code, n)" },
    { outputField: "old", expression: "code" },
  ],
  filter: "n is not null",
};
const destinationSchema = {
  attributes: [
    attribute("blank", "String"),
    attribute("n", "Integer"),
    attribute("none", "double"),
    attribute("code", "long"),
  ],
};
const T = "TransformationSteps";

const FRAME_CASES: [string, object, string[]][] = [
  [
    `${T}.applyFilter`,
    { dataFrame: "@pets", expression: "legs < 4 -- birds" },
    ["id int, kind string, legs int", "2,hen,2"],
  ],
  [
    `${T}.selectExpressions`,
    { dataFrame: "@owners", expressions: ["*", "id * 2 AS twice"] },
    ["id int, name string, twice int", "1,a,2", "9,z,18"],
  ],
  [
    `${T}.selectExpressions`,
    { dataFrame: "@marked", expressions: ["left.id", "right.*", "SUM"] },
    ["id int, NAME string, id int, SUM int", "1,a,1,2", "9,NULL,NULL,NULL"],
  ],
  [
    `${T}.applyFilter`,
    { dataFrame: "@joined", expression: "right.id IS NULL" },
    ["id int, name string, NAME string, id int", "9,z,NULL,NULL"],
  ],
  [
    `${T}.join`,
    { left: "@owners", right: "@pets", expression: "o.id = p.id", leftAlias: "o", rightAlias: "p", joinType: "anti" },
    ["id int, name string", "9,z"],
  ],
  [
    `${T}.join`,
    { left: "@owners", right: "@owners", joinType: "Cross" },
    ["id int, name string, id int, name string", "1,a,1,a", "1,a,9,z", "9,z,1,a", "9,z,9,z"],
  ],
  [
    `${T}.groupBy`,
    { dataFrame: "@pets", groupings: "legs / 2 AS pairs", aggregations: ["count(*) AS n", "max(kind)"] },
    ["pairs double, n bigint, max(kind) string", "1.0,1,hen", "2.0,3,dog"],
  ],
  [`${T}.union`, { dataFrame: "@owners", append: "@flipped" }, ["id int, name string", "1,a", "2,b", "9,z"]],
  [
    "DataSteps.union",
    { dataFrame: "@owners", append: "@flipped", distinct: false },
    ["id int, name string", "1,a", "1,a", "2,b", "9,z"],
  ],
  [`${T}.dropColumns`, { dataFrame: "@joined", columnNames: ["Name", "absent"] }, ["id int, id int", "1,1", "9,NULL"]],
  [`${T}.standardizeColumnNames`, { dataFrame: "@odd" }, ["C_2ND_TRY int, A_B int, A_B_2 int, É_X int", "1,2,3,4"]],
  [`${T}.flattenDataFrame`, { dataFrame: "@nest" }, ["s_a int, s_b_c int, t_d int", "1,2,3"]],
  [
    `${T}.flattenDataFrame`,
    { dataFrame: "@nest", separator: "-", fieldList: ["s"], depth: 1 },
    ["s-a int, s-b struct<c:int>, t struct<d:int>", "1,{2},{3}"],
  ],
  [
    `${T}.addColumns`,
    { dataFrame: "@owners", columns: { id: "id + 1", "b c": "id * 2" } },
    ["ID int, name string, B_C int", "10,z,20", "2,a,4"],
  ],
  [
    `${T}.addStaticColumnToDataFrame`,
    { dataFrame: "@owners", columnName: "a`b", columnValue: "it's \\", standardizeColumnName: false },
    ["id int, name string, a`b string", "1,a,it's \\", "9,z,it's \\"],
  ],
  [
    "DataSteps.addStaticColumnToDataFrame",
    { dataFrame: "@owners", columnName: "x", columnValue: typed("double", 2) },
    ["id int, name string, X double", "1,a,2.0", "9,z,2.0"],
  ],
  [
    "DataSteps.renameColumn",
    { dataFrame: "@owners", oldColumnName: "NAME", newColumnName: "who" },
    ["id int, who string", "1,a", "9,z"],
  ],
  [
    "DataSteps.dropDuplicateRecords",
    { dataFrame: "@pets", columnNames: "id" },
    ["id int, kind string, legs int", "1,cat,4", "2,hen,2", "3,dog,4"],
  ],
  [
    "GroupingSteps.groupByField",
    { dataFrame: "@pets", groupByField: "legs" },
    ["id int, kind string, legs int", "1,cat,4", "2,hen,2", "3,dog,4"],
  ],
  ["GroupingSteps.countsByField", { dataFrame: "@pets", fieldName: "legs" }, ["legs int, count bigint", "2,1", "4,3"]],
  [
    "SplitSteps.selectFields",
    { dataFrame: "@joined", fieldNames: ["right.id", "left.name"] },
    ["id int, name string", "1,a", "NULL,z"],
  ],
  [
    `${T}.applyTransforms`,
    { dataFrame: "@raw", transforms },
    ["n string, code string, extra string, old string", "7,x7,e,x", "no,yno,f,y"],
  ],
  [
    `${T}.mapDataFrameToSchema`,
    { inputDataFrame: "@raw", destinationSchema, transforms },
    ["blank string, n int, none double, code string, extra string, old string", ",7,NULL,x7,e,x"],
  ],
  [
    `${T}.mapToDestinationDataFrame`,
    {
      inputDataFrame: "@pets",
      destinationDataFrame: "@owners",
      transforms: { filter: "legs = 2" },
      addNewColumns: false,
    },
    ["id int, name string", "2,"],
  ],
  [
    `${T}.mergeDataFrames`,
    {
      inputDataFrame: "@pets",
      destinationDataFrame: "@owners",
      transforms: { columnDetails: [{ outputField: "name", inputAliases: ["kind"] }] },
    },
    ["id int, name string, legs int", "1,a,NULL", "1,cat,4", "2,hen,2", "3,dog,4", "9,z,NULL"],
  ],
  [
    "QuerySteps.dataFrameQueryToDataFrame",
    {
      dataFrame: "@owners",
      inputViewName: "In",
      query: verbatim("SELECT name || ';${x}' AS n FROM `in` WHERE id = ${id};"),
      variableMap: { id: 9, x: "a$1" },
    },
    ["n string", "z;a$1"],
  ],
  [
    "JSONSteps.jsonStringToDataFrame",
    { jsonString: verbatim('{"b": 1}\n\n{"a": "x", "b": 2.5}') },
    ["a string, b double", "NULL,1.0", "x,2.5"],
  ],
  ["JSONSteps.jsonStringToDataFrame", { jsonString: '[{"a": 9007199254740993}]' }, ["a bigint", "9007199254740993"]],
  [
    "CSVSteps.csvStringToDataFrame",
    { csvString: 'a,,A\n1,"x,y"\n', header: true },
    ["a0 string, _c1 string, A2 string", "1,x,y,NULL"],
  ],
  [
    "CSVSteps.csvStringToDataFrame",
    { csvString: "01;b/2;d", delimiter: ";", recordDelimiter: "/" },
    ["_c0 string, _c1 string", "01,b", "2,d"],
  ],
  ["CSVSteps.csvStringToDataFrame", { csvString: "a,b", header: true }, ["a string, b string"]],
  [
    "DataFrameSteps.repartitionDataFrame",
    { dataFrame: "@owners", partitions: 3 },
    ["id int, name string", "1,a", "9,z"],
  ],
];

const VALUE_CASES: [string, object, unknown][] = [
  ["GroupingSteps.recordCount", { dataFrame: "@pets" }, 4],
  ["StringSteps.stringEquals", { string: "a", anotherString: "A" }, false],
  ["StringSteps.stringEquals", { string: "a", anotherString: "A", caseInsensitive: "true" }, true],
  ["StringSteps.stringMatches", { string: "ab", regex: "a" }, false],
  ["StringSteps.stringMatches", { string: "ab", regex: verbatim("a|\\p{Lower}+") }, true],
  ["StringSteps.toString", { value: 1.5 }, "1.5"],
  ["StringSteps.listToString", { list: [1, "b"], separator: "-" }, "1-b"],
  ["StringSteps.stringSplit", { string: ",a,,b,,", regex: "," }, ["", "a", "", "b"]],
  ["StringSteps.stringSplit", { string: "a,b,", regex: ",", limit: -1 }, ["a", "b", ""]],
  ["StringSteps.stringSplit", { string: "a,b,c", regex: ",", limit: 2 }, ["a", "b,c"]],
  ["StringSteps.substring", { string: "hamburger", begin: 4, end: "8" }, "urge"],
  ["StringSteps.stringReplaceAll", { string: "a1b2", matchString: "(\\d)", replacement: "<$1>" }, "a<1>b<2>"],
  ["StringSteps.stringReplaceAll", { string: "a.b.", matchString: ".", replacement: "x$&", literal: true }, "ax$&bx$&"],
  ["StringSteps.stringReplaceFirst", { string: "a.b.", matchString: ".", replacement: "-", literal: true }, "a-b."],
  ["JSONSteps.jsonStringToMap", { jsonString: verbatim('{"a": [1.5, null]}') }, { a: [1.5, null] }],
  ["JSONSteps.jsonMapToString", { jsonMap: '{"a": 1.0, "b": 9007199254740993}' }, '{"a":1.0,"b":9007199254740993}'],
  ["JSONSteps.objectToJsonString", { obj: ["a", true] }, '["a",true]'],
  [
    "JSONSteps.jsonStringToSchema",
    { schema: verbatim('{"attributes": [{"name": "a", "dataType": "integer"}]}') },
    { attributes: [attribute("a", "integer")] },
  ],
  ["FlowUtilsSteps.isEmpty", { value: "!absent" }, true],
  ["FlowUtilsSteps.isEmpty", { value: 0 }, false],
  [
    "JavascriptSteps.processScript",
    { script: verbatim("var g = pipelineContext.getGlobalString('pipelineId'); g.get() + g.isDefined()") },
    "ptrue",
  ],
  [
    "JavascriptSteps.processScriptWithValues",
    { script: verbatim("[a + 1, b]"), values: { a: 1, b: "!absent" } },
    [2, null],
  ],
];

async function results(cases, shape = (value) => value) {
  const steps = cases.flatMap(([name, values], at) => [call(`c${at}`, name, values), see(`s${at}`, `@c${at}`)]);
  const seen = await seenBy([...FRAMES, ...steps]);
  return cases.map(([name, values], at) => [name, values, shape(seen[`s${at}`])]);
}

test("each step on data frames gives the rows worked out by hand", async () => {
  expect(await results(FRAME_CASES, sorted)).toEqual(FRAME_CASES);
});

test("each step on values gives Java's answer", async () => {
  expect(await results(VALUE_CASES)).toEqual(VALUE_CASES);
});

test("sorting orders the rows, with nulls as in Spark", async () => {
  const sort = (id, descending) =>
    call(id, "DataFrameSteps.sortDataFrame", { dataFrame: "@q", expressions: "-n", descending });
  const rows = query("q", "SELECT * FROM VALUES (1), (NULL), (2) AS t(n)");
  const seen = await seenBy([rows, sort("a", false), sort("d", true), see("up", "@a"), see("down", "@d")]);
  expect(seen).toEqual({ up: ["n int", "NULL", "2", "1"], down: ["n int", "1", "2", "NULL"] });
});

test("random values and unique ids are the same for all their readers", async () => {
  const { x, y } = await seenBy([
    query("q", "SELECT uuid() AS u FROM range(50)"),
    call("ids", "DataSteps.addUniqueIdToDataFrame", { dataFrame: "@q", idColumnName: "row id" }),
    call("free", "DataFrameSteps.unpersistDataFrame", { dataFrame: "@q" }),
    see("x", "@ids"),
    see("y", "@ids"),
  ]);
  expect(x[0]).toBe("u string, ROW_ID bigint");
  expect(new Set(x.slice(1).map((row) => row.split(",")[1])).size).toBe(50);
  expect(sorted(y)).toEqual(sorted(x));
});

test("views are stored, replaced, cached and dropped", async () => {
  const seen = await seenBy([
    ...FRAMES,
    call("named", "QuerySteps.dataFrameToTempView", { dataFrame: "@owners" }),
    call("out", "QuerySteps.dataFrameQueryToTempView", {
      dataFrame: "@pets",
      inputViewName: "v",
      outputViewName: "v",
      query: "SELECT max(id) AS m FROM v",
    }),
    call("cached", "QuerySteps.cacheTempView", { viewName: "@out" }),
    call("back", "QuerySteps.tempViewToDataFrame", { viewName: "@named" }),
    call("drop", "HiveSteps.drop", { name: "V", objectType: "view" }),
    see("cache", "@cached"),
    see("owners again", "@back"),
    { ...query("gone", "SELECT * FROM v"), nextStepOnError: "error" },
    see("error", "@gone.code"),
  ]);
  expect(seen).toEqual({
    cache: ["m int", "3"],
    "owners again": ["id int, name string", "1,a", "9,z"],
    error: "unknown-view",
  });
});

test.each([
  ["SplitSteps.selectFields", { dataFrame: "@pets", fieldNames: "leg" }, "unknown-column", 'no column "leg"'],
  ["SplitSteps.selectFields", { dataFrame: "@joined", fieldNames: "id" }, "ambiguous-column", '"id"'],
  [`${T}.applyFilter`, { dataFrame: "@joined", expression: "id = 1" }, "ambiguous-column", "id"],
  [
    `${T}.applyFilter`,
    { dataFrame: "@typo", expression: "true" },
    "bad-argument",
    '"dataFrame" must be a data frame, not nothing',
  ],
  [`${T}.union`, { dataFrame: "@pets", append: "@owners" }, "schema-mismatch", "(id, kind, legs) and (id, name)"],
  [`${T}.join`, { left: "@pets", right: "@owners" }, "bad-argument", 'needs "expression"'],
  ["QuerySteps.queryToDataFrame", { query: verbatim("SELECT '${x}'") }, "bad-argument", "no value for ${x}"],
  ["StringSteps.substring", { string: "ab", begin: 3 }, "bad-argument", "no part from 3"],
  ["JSONSteps.objectToJsonString", { obj: ["@pets"] }, "bad-argument", "a data frame cannot"],
  [
    "JavascriptSteps.processScriptWithValue",
    { script: "userValue.count()", value: "@pets" },
    "unsupported",
    "Java or Spark objects",
  ],
])("%s refuses %j", async (name, values, code, message) => {
  expect(await failureOf([...FRAMES, call("s", name, values)])).toMatchObject({
    code,
    message: expect.stringContaining(message),
  });
});

test("a type that the original does not know is a string, with a warning", async () => {
  const map = call("m", `${T}.mapDataFrameToSchema`, {
    inputDataFrame: "@q",
    destinationSchema: { attributes: [attribute("n", "long")] },
  });
  const { seen, warnings } = await application(single([query("q", "SELECT 1 AS n"), map, see("x", "@m")])).run();
  expect([seen.x, warnings.map(({ code }) => code)]).toEqual([["n string", "1"], ["unknown-type"]]);
});
