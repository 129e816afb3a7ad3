import { stepFunctions } from "../../src/steps/registry.js";

const column = (...values) => `SELECT * FROM VALUES ${values.map((value) => `(${value})`).join(", ")} AS t(v)`;
const quoted = (value) => (value === null ? "CAST(NULL AS string)" : `'${value.replace(/[\\']/g, "\\$&")}'`);

/** A function applied in place to the text column `v`, as pairs of a value and its result. */
function onText(name, args, ...pairs) {
  const all = [...pairs, [null, null]];
  const input = `SELECT * FROM VALUES ${all.map(([value], id) => `(${id}, ${quoted(value)})`).join(", ")} AS t(id, v)`;
  const output = [["id", "v"], ...all.map(([, result], id) => [String(id), result])];
  return { name, args: { column: "v", ...args }, input, output };
}

const sed = (sedExpression, ...pairs) => onText("find_and_replace", { sedExpression }, ...pairs);
const ODD = "SELECT 1 AS `a.b`, 2 AS `it``s 'x'`, 3 AS dup, 4 AS dup, 'é' AS `größe`";
const ODD_NAMES = ["a.b", "it`s 'x'", "dup", "dup", "größe"];
const ODD_ROW = ["1", "2", "3", "4", "é"];
const FARMS =
  "SELECT * FROM VALUES ('e', 10, 2), ('e', 9, 3), ('e', 9, 4), ('w', NULL, 5), (NULL, 10, 6) AS t(farm, pen, kg)";

/** The test vectors of RFC 4648, and text that is not ASCII. */
const CODES = {
  base32: [
    ["", ""],
    ["f", "MY======"],
    ["fo", "MZXQ===="],
    ["foo", "MZXW6==="],
    ["foob", "MZXW6YQ="],
    ["fooba", "MZXW6YTB"],
    ["é", "YOUQ===="],
  ],
  base64: [
    ["", ""],
    ["f", "Zg=="],
    ["fo", "Zm8="],
    ["é", "w6k="],
    ["foo".repeat(30), "Zm9v".repeat(30)],
  ],
  hex: [
    ["", ""],
    ["foo", "666F6F"],
    ["é\\", "C3A95C"],
  ],
};

export const examples = [...stepFunctions.values()].map(({ name, example }) => ({ name, ...example }));

/** Each has an `output` (and perhaps the `types` of its columns), or the code of an `error`. */
export const edgeCases = [
  ...Object.entries(CODES).flatMap(([algo, pairs]) => [
    onText("encode", { algo }, ...pairs),
    onText("decode", { algo }, ...pairs.map((pair) => pair.toReversed()), ["!?", null], ["A", null]),
  ]),
  onText("hash", { algo: "SHA-1" }, ["abc", "a9993e364706816aba3e25717850c26c9cd0d89d"]),
  onText("hash", { algo: "SHA-256" }, ["abc", "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"]),
  onText("hash", { algo: "SHA-384" }, [
    "abc",
    "cb00753f45a35e8bb5a03d699ac65007272c32ab0eded1631a8b605a43ff5bed8086072ba1e7cc2358baeca134c825a7",
  ]),
  onText("hash", { algo: "SHA-512" }, [
    "abc",
    "ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a274fc1a836ba3c23a3feebbd454d4423643ce80e2a9ac94fa54ca49f",
  ]),
  onText(
    "any_date",
    {},
    ["2031/5/8", "2031-05-08"],
    ["2031.05.08 23:59", "2031-05-08"],
    ["20310508", "2031-05-08"],
    [" 08.05.2031 ", "2031-05-08"],
    ["13-05-2031", "2031-05-13"],
    ["08-MAY-31", "2031-05-08"],
    ["Thursday, 1st September 2031", "2031-09-01"],
    ["2031-05-08T23:30:00-08:00", "2031-05-08"],
    ["29/02/2032", "2032-02-29"],
    ["29/02/2031", null],
    ["13/13/2031", null],
    ["2031-05-089", null],
    ["", null],
  ),
  onText(
    "any_date",
    { rules: ["(on|at) (?<month>\\d+)/(?<day>\\d+)/(?<year>\\d+)"] },
    ["Born ON 5/8/2031.", "2031-05-08"],
    ["5/8/2031", "2031-08-05"],
  ),
  onText(
    "any_timestamp",
    {},
    ["2031-05-08", "2031-05-08 00:00:00"],
    ["2031-05-08 10:00:00.123456789", "2031-05-08 10:00:00.123456"],
    ["2031-05-08T10:00:00,5+0530", "2031-05-08 04:30:00.5"],
    ["Thu, 08 May 2031 10:00:00 GMT", "2031-05-08 10:00:00"],
    ["8/5/2031 12:05 AM", "2031-05-08 00:05:00"],
    ["8/5/2031 12:05 PM UTC-03", "2031-05-08 15:05:00"],
    ["20310508T101112Z", "2031-05-08 10:11:12"],
    ["2031-05-08 25:00", null],
    ["2031-05-08 10:00 EST", null],
  ),
  onText(
    "any_timestamp",
    { timezone: "America/New_York", rules: ["[(?<hour>\\d+)h(?<day>\\d+)_(?<month>\\d+)_(?<year>\\d{4})(?<zero>z)]"] },
    ["12h8_1_2031Z", "2031-01-08 07:00:00"],
    ["2031-07-08T12:00:00Z", "2031-07-08 08:00:00"],
  ),
  onText(
    "epoch_to_timestamp",
    {},
    ["-1", "1969-12-31 23:59:59"],
    ["2147483648.000001", "2038-01-19 03:14:08.000001"],
    ["soon", null],
  ),
  onText("format_date", { format: "yyyy'Q'Q" }, ["2031-05-08", "2031Q2"], ["soon", null]),
  onText("change_case", { case: "uppercase" }, ["émü", "ÉMÜ"]),
  onText("trim", {}, ["  a b ", "a b"]),
  onText("trim", { method: "rtrim" }, [" a ", " a"]),
  onText("cut_character", { startIndex: 2, endIndex: 3 }, ["é😀ü!", "😀ü"], ["a", ""]),
  onText("mask_number", { pattern: "#'•##" }, ["1234567", "1'•45"], ["12", "1'"], ["", ""]),
  sed("s/a/b/", ["banana", "bbnana"], ["x\na\na", "x\nb\na"], ["none", "none"]),
  sed("s/A/\\//gi", ["banana", "b/n/n/"]),
  sed("s|/||g", ["a/b/c", "abc"]),
  sed("s/x*/-/", ["abc", "-abc"]),
  sed("s/^(\\d)|z/\\10 $ \\$1 [$0]/", ["7z", "70 $ $1 [7]z"]),
  sed("s/(.)\\1/<$1>/", ["aabb", "<a>bb"]),
  sed("s/[(]'/\\\\/g", ["('", "\\"]),
  onText(
    "parse_html",
    {},
    ['<!DOCTYPE html><style>p{}</style><a title="a>b">x</a><!-- <p> --><br/>y<script>1<2</script>', "x y"],
    ["1 < 2 &amp;&amp; 3 > 2 & &amp;lt; &lt;b&gt;", "1 < 2 && 3 > 2 & &lt; <b>"],
    [" &eacute;&#233;&#x1F600;&#65;&nbsp;\n&nope; &#0;", "éé😀A &nope; \ufffd"],
    ["", ""],
  ),
  {
    name: "split_email",
    args: { column: "V" },
    input: column("'a@b@é.org'", "'@x'", "NULL"),
    output: [
      ["v", "v_account", "v_domain"],
      ["a@b@é.org", "a@b", "é.org"],
      ["@x", null, null],
      [null, null, null],
    ],
  },
  {
    name: "split_url",
    args: { column: "v" },
    input: column("'FTP://me@[::1]'", "'http://h:x/'"),
    output: [
      ["v", "v_protocol", "v_authority", "v_host", "v_port", "v_path", "v_filename", "v_query"],
      ["FTP://me@[::1]", "ftp", "me@[::1]", "[::1]", null, "", "", null],
      ["http://h:x/", ...Array(7).fill(null)],
    ],
  },
  {
    name: "split_url",
    args: { column: "u" },
    input: column(1),
    output: [
      ["v", "u_protocol", "u_authority", "u_host", "u_port", "u_path", "u_filename", "u_query"],
      ["1", ...Array(7).fill(null)],
    ],
  },
  {
    name: "parse_as_json",
    args: {
      column: "v",
      avroSchema: '{"type": "record", "name": "r", "fields": [{"name": "n", "type": ["null", "long"]}]}',
    },
    input: column(`'{"n": 9007199254740993}'`, "'{}'", "''", "NULL"),
    output: [["v"], ["{9007199254740993}"], ["{null}"], [null], [null]],
    types: ["struct<n:bigint>"],
  },

  {
    name: "copy",
    args: { fromColumn: "a.b", toColumn: "GRÖßE" },
    input: ODD,
    output: [
      [...ODD_NAMES.slice(0, 4), "GRÖßE"],
      ["1", "2", "3", "4", "1"],
    ],
  },
  { name: "increment_variable", args: { column: "IT`S 'x'" }, input: ODD, output: [ODD_NAMES, ODD_ROW.with(1, "3")] },
  { name: "any_date", args: { column: "größe" }, input: ODD, output: [ODD_NAMES, ODD_ROW.with(4, null)] },
  { name: "drop_duplicates", args: {}, input: `${ODD} UNION ALL ${ODD}`, output: [ODD_NAMES, ODD_ROW] },
  {
    name: "drop",
    args: { columns: ["DUP", "a.b"] },
    input: ODD,
    output: [
      ["it`s 'x'", "größe"],
      ["2", "é"],
    ],
  },
  { name: "cleanse_column_names", args: {}, input: ODD, output: [["a_b", "it_s__x_", "dup", "dup", "gr__e"], ODD_ROW] },
  {
    name: "columns_replace",
    args: { sedExpression: "s/\\p{Punct}/_/" },
    input: ODD,
    output: [["a_b", "it_s 'x'", "dup", "dup", "größe"], ODD_ROW],
  },
  {
    name: "set_column",
    args: { column: "dup", value: "it's \\" },
    input: ODD,
    output: [ODD_NAMES.toSpliced(3, 1), ["1", "2", "it's \\", "é"]],
  },
  { name: "trim", args: { column: "dup" }, input: ODD, error: "ambiguous-column" },
  { name: "trim", args: { column: "grosse" }, input: ODD, error: "unknown-column" },
  {
    name: "increment_variable",
    args: { column: "ID" },
    input: "SELECT 1 AS id, 5 AS ID",
    output: [
      ["id", "ID"],
      ["1", "6"],
    ],
  },
  { name: "drop", args: { columns: ["v"] }, input: column(1), error: "no-columns" },
  {
    name: "select",
    args: { columns: ["pet.NAME", "id"] },
    input: "SELECT 1 AS id, named_struct('name', 'Rex') AS pet",
    output: [
      ["NAME", "id"],
      ["Rex", "1"],
    ],
  },
  { name: "rename", args: { column: "absent", asColumn: "v" }, input: column(1), output: [["v"], ["1"]] },
  {
    name: "rename",
    args: { column: "c", asColumn: "A" },
    input: "SELECT 1 AS a, 2 AS b, 3 AS c",
    output: [
      ["b", "A"],
      ["2", "3"],
    ],
  },
  {
    name: "rename_all",
    args: { columns: { a: "b", b: "a", c: "d", d: "e" } },
    input: "SELECT 1 AS a, 2 AS b, 3 AS c",
    output: [
      ["b", "a", "e"],
      ["1", "2", "3"],
    ],
  },
  {
    name: "snake_case",
    args: {},
    input: "SELECT 1 AS `ÉtéChaud2Go`, 2 AS Pet_Name",
    output: [
      ["été_chaud2_go", "pet_name"],
      ["1", "2"],
    ],
  },

  {
    name: "add_column",
    args: { column: "d", value: "-12.345", type: "decimal" },
    input: column(1),
    output: [
      ["v", "d"],
      ["1", "-12.345"],
    ],
    types: ["int", "decimal(10,3)"],
  },
  {
    name: "add_column",
    args: { column: "v", value: "9007199254740993", type: "long" },
    input: column(1),
    output: [["v"], ["9007199254740993"]],
    types: ["bigint"],
  },
  { name: "add_column", args: { column: "b", value: "300", type: "byte" }, input: column(1), error: "bad-value" },
  {
    name: "fill_null_or_empty",
    args: { columns: { v: "n/a" } },
    input: column(1, "NULL"),
    output: [["v"], ["1"], ["n/a"]],
    types: ["string"],
  },
  {
    name: "fill_null_or_empty",
    args: { columns: { v: "0" } },
    input: column(1, "NULL"),
    output: [["v"], ["1"], ["0"]],
    types: ["int"],
  },
  { name: "fill_null_or_empty", args: { columns: { w: "0" } }, input: column(1), error: "unknown-column" },
  {
    name: "set_variable",
    args: { column: "v", expression: "v * 2 -- twice" },
    input: column(1, "NULL"),
    output: [["v"], ["2"], [null]],
  },
  {
    name: "set_variable",
    args: {
      column: "x",
      expression:
        "concat('max(v) ', round(avg(v), 1), ' ', count(DISTINCT v) FILTER (WHERE v > 1) + v, ' ', sum(v) OVER ())",
    },
    input: column(1, 2, 2),
    output: [
      ["v", "x"],
      ["1", "max(v) 1.7 2 5"],
      ["2", "max(v) 1.7 3 5"],
      ["2", "max(v) 1.7 3 5"],
    ],
  },
  {
    name: "drop_duplicates",
    args: { columns: ["v"] },
    input: column("NULL", "NULL", 1),
    output: [["v"], [null], ["1"]],
  },
  { name: "flatten", args: { column: "v" }, input: column("array(1, NULL)", "NULL"), output: [["v"], ["1"], [null]] },
  { name: "flatten", args: { column: "v" }, input: column(1), error: "type-mismatch" },
  {
    name: "unfurl",
    args: { expression: "explode(v)" },
    input: column("array(1, 2)"),
    output: [
      ["v", "col"],
      ["[1, 2]", "1"],
      ["[1, 2]", "2"],
    ],
  },
  {
    name: "unfurl",
    args: { expression: "s.*" },
    input: "SELECT 1 AS id, named_struct('id', 2, 'n', 3) AS s",
    output: [
      ["id", "s", "n"],
      ["2", "{2, 3}", "3"],
    ],
  },
  {
    name: "unfurl",
    args: { expression: "explode(array(5)) as n" },
    input: ODD,
    output: [
      [...ODD_NAMES, "n"],
      [...ODD_ROW, "5"],
    ],
  },
  {
    name: "pivot",
    args: { groupBy: ["farm"], column: "pen", aggregateExpression: "count(*)" },
    input: FARMS,
    output: [
      ["farm", "null", "9", "10"],
      ["e", null, "2", "1"],
      ["w", "1", null, null],
      [null, null, null, "1"],
    ],
  },
  {
    name: "pivot",
    args: {
      groupBy: [],
      column: "pen",
      values: ["9", "7"],
      aggregateExpression: "sum(kg) AS kg, sort_array(collect_list(kg)) AS each",
    },
    input: FARMS,
    output: [
      ["9_kg", "9_each", "7_kg", "7_each"],
      ["7", "[3, 4]", null, null],
    ],
  },
  {
    name: "unpivot",
    args: { columns: ["a", "it's"], pivotColumns: ["*"] },
    input: "SELECT 1 AS a, 'x' AS id, 2.5D AS `it's`",
    output: [
      ["id", "key", "value"],
      ["x", "a", "1.0"],
      ["x", "it's", "2.5"],
    ],
  },
  { name: "unpivot", args: { columns: ["*"] }, input: "SELECT 1 AS a, 'x' AS b", error: "type-mismatch" },
];
