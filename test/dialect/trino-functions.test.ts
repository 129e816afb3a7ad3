import { expressionCases, fails, queryCases } from "../support/sql-cases.js";

// No Trino runs in these tests. The values are worked out by hand from the definitions in its manual.

const TRINO = { flavour: "trino" } as const;
const MOMENT = "timestamp '2021-01-03 14:05:09.678'";

expressionCases(
  "Trino's dates",
  [
    ["date_add('month', 1, date '2021-01-31')", "2021-02-28", "date"],
    [`date_add('hour', -15, ${MOMENT})`, "2021-01-02 23:05:09.678"],
    ["date_add('hour', 1, date '2021-01-31')", fails("type-mismatch", /no hours/)],
    ["date_diff('day', date '2021-01-01', date '2021-03-01')", 59, "bigint"],
    ["date_diff('month', date '2021-01-31', date '2021-02-28')", 1],
    ["date_diff('year', date '2021-06-02', date '2019-06-03')", -1],
    [`date_diff('minute', date '2021-01-03', ${MOMENT})`, 845],
    ["date_trunc('month', date '2021-01-31')", "2021-01-01", "date"],
    [`day_of_week(${MOMENT})`, 7, "bigint"],
    [`extract(dow FROM ${MOMENT})`, 7],
    [`extract(second FROM ${MOMENT})`, 9, "bigint"],
    [`array[week(${MOMENT}), yow(${MOMENT}), millisecond(${MOMENT})]`, [53, 2020, 678]],
    ["last_day_of_month(date '2020-02-01')", "2020-02-29"],
    [`date_format(${MOMENT}, '%Y-%m-%dT%H:%i:%s, %W %e %b, 100%%')`, "2021-01-03T14:05:09, Sunday 3 Jan, 100%"],
    [`date_format(${MOMENT}, 'yyyyMMddHHmm')`, "202101031405"],
    [`date_format(${MOMENT}, '%U')`, fails("unsupported", /%U/)],
    ["date_parse('3/1/2021 2:05 PM', '%d/%m/%Y %h:%i %p')", "2021-01-03 14:05:00"],
    ["date_parse('x', '%Y')", fails("bad-time")],
    [`format_datetime(${MOMENT}, 'YYYY-MM-dd HH:mm ZZ')`, "2021-01-03 14:05 +00:00"],
    ["parse_datetime('2021-01-03 +0100', 'yyyy-MM-dd Z')", "2021-01-02 23:00:00"],
    ["to_date('2021/02/03', 'yyyy/mm/dd')", "2021-02-03"],
    ["to_date('2021/02/03', 'yyyy/MM/dd')", "2021-02-03"],
    [`to_char(${MOMENT}, 'yyyy-mm-dd hh24:mi')`, "2021-01-03 14:05"],
    ["from_iso8601_timestamp('2021-01-03T14:05:09.5+01:00')", "2021-01-03 13:05:09.5"],
    ["from_iso8601_date('2021-01-03')", "2021-01-03", "date"],
    ["to_unixtime(timestamp '1970-01-01 00:00:01.5')", 1.5, "double"],
    ["from_unixtime(1.5)", "1970-01-01 00:00:01.5", "timestamp"],
  ],
  TRINO,
);

expressionCases(
  "Trino's texts",
  [
    ["strpos('héllo', 'l')", 3, "bigint"],
    ["split('a.b.c', '.')", ["a", "b", "c"]],
    ["split('a.b.c', '.', 2)", ["a", "b.c"]],
    ["split_part('a.b', '.', 3)", null],
    ["array[substr('abc', 0), substr('abc', -4), substr('abc', -2, 1)]", ["", "", "b"]],
    ["trim(chr(9) || ' a' || chr(10))", "a"],
    ["rtrim('axx', 'x')", "a"],
    ["trim(LEADING 'x' FROM 'xax')", "ax"],
    ["replace('ab', '', '-')", "-a-b-"],
    ["chr(8364)", "€"],
    ["regexp_extract('a12', '([a-z])\\d')", "a1"],
    ["regexp_extract('a', '\\d')", null],
    ["regexp_extract('a12', '([a-z])\\d', 1)", "a"],
    ["regexp_extract('a', 'a(b)?', 1)", fails("unsupported", /may skip/)],
    ["regexp_extract_all('1a22', '\\d+')", ["1", "22"]],
    ["regexp_replace('1a22', '\\d+')", "a"],
    ["starts_with('abc', 'ab')", true],
    ["format('%03d', 7)", "007"],
    ["to_hex(md5(to_utf8('')))", "D41D8CD98F00B204E9800998ECF8427E"],
    [`json_extract_scalar('{"a b":[1.10]}', '$["a b"][0]')`, "1.10"],
    [`json_extract_scalar('{"a":[1]}', '$.a')`, null],
  ],
  TRINO,
);

expressionCases(
  "Trino's numbers and collections",
  [
    ["ln(0)", "-Infinity"],
    ["log(2, 8)", 3],
    ["floor(5e0) / 2", 2.5, "double"],
    ["sign(-3)", -1, "int"],
    ["truncate(-1.9)", -1, "decimal(2,0)"],
    ["random(1)", 0, "int"],
    ["try(1 / 0)", null],
    ["try(CAST('x' AS integer))", null],
    ["try(date_parse('x', '%Y'))", null],
    ["try(date_parse('2021', '%Y'))", "2021-01-01 00:00:00"],
    ["typeof(1)", fails("unsupported")],
    ["cardinality(CAST(NULL AS array(integer)))", null, "bigint"],
    ["contains(array[1, 2], 2)", true],
    ["repeat('a', 2)", ["a", "a"]],
    ["array_max(array[1, NULL])", null],
    ["element_at(array[1], 2)", null],
    ["flatten(array[array[1], NULL])", [1]],
    ["map_concat(map(array['a'], array[1]), map(array['a'], array[2]))", { a: 2 }],
    ["array[any_match(array[1], x -> x > 0), none_match(array[1], x -> x > 0)]", [true, false]],
  ],
  TRINO,
);

queryCases(
  "Trino's aggregates",
  [
    [
      "SELECT approx_distinct(x), arbitrary(y), avg(x) FROM (VALUES (1.0, NULL), (1.0, 'a'), (2.0, NULL)) AS t(x, y)",
      [[2, "a", 1.3]],
    ],
    ["SELECT x, count(*) FROM (VALUES 1) AS t(x) WHERE x > 1 GROUP BY ROLLUP (x)", [[null, 0]]],
    [
      "SELECT x, x IN (VALUES 1, NULL), x NOT IN (VALUES 1, NULL) FROM (VALUES 1, 2) AS t(x)",
      [
        [1, true, false],
        [2, null, null],
      ],
    ],
    [
      "SELECT y, try(4 / x) FROM (VALUES (0, 'a'), (2, 'b')) AS t(x, y)",
      [
        ["a", null],
        ["b", 2],
      ],
    ],
  ],
  TRINO,
);
