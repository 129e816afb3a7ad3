import { text } from "../../src/dialect/spark-text.js";

/**
 * What a placeholder can stand for:
 * - `{ type, values }`: a column of that type, or now and then one of the values, which are SQL
 * - `{ values }`: one of these pieces of SQL
 * - `{ oneOf }`: one of these other pools
 */
export type Pool = { type?: string; values: string[] } | { oneOf: string[] };

const words = (list: string) => list.trim().split(/\s+/);
const quoted = (values: string[]) => values.map((value) => text(value).text);

export const numbers = (type: string, list: string, suffix = ""): Pool => ({
  type,
  values: words(list).map((word) => (/NaN|Infinity/.test(word) ? `${type}('${word}')` : word + suffix)),
});
export const strings = (...values: string[]): Pool => ({ type: "string", values: quoted(values) });
/** String literals, never a column: patterns, formats, units. */
export const literals = (...values: string[]): Pool => ({ values: quoted(values) });
export const fragments = (...values: string[]): Pool => ({ values });
export const typed = (type: string, ...values: string[]): Pool => ({ type, values });
const oneOf = (list: string): Pool => ({ oneOf: words(list) });
const times = (type: string, list: string): Pool => typed(type, ...words(list).map((time) => `${type} '${time}'`));

/** The hours that Los Angeles skipped and repeated in 2021 are among them, as instants and as clock readings. */
const MOMENTS = `
  1970-01-01T00:00:00 1969-12-31T23:59:59.999999 2021-03-14T09:59:59 2021-03-14T10:00:00 2021-03-14T02:30:00
  2021-03-13T10:30:00 2021-11-07T08:30:00 2021-11-07T09:30:00 2021-11-07T01:30:00 2021-11-06T08:30:00.5
  2020-02-29T12:00:00.123456 2019-12-31T23:59:59 2021-01-31T07:05:09.01 1900-01-01T00:00:00 2038-07-19T03:14:08
  1582-10-10T12:00:00 0001-01-02T00:00:00 9999-12-30T23:59:59.999999`;

export const POOLS: Record<string, Pool> = {
  boolean: typed("boolean", "true", "false"),
  tinyint: numbers("tinyint", "0 1 -1 2 5 -15 25 100 127 -128", "Y"),
  smallint: numbers("smallint", "0 1 -1 3 250 -1050 32767 -32768", "S"),
  int: numbers("int", "0 1 -1 2 7 -13 25 -35 256 1000 65536 123456789 2147483647 -2147483648"),
  bigint: numbers(
    "bigint",
    "0 1 -1 3 -25 1500 2147483648 -4294967297 9007199254740993 9223372036854775807 -9223372036854775808",
    "L",
  ),
  /** Positions, lengths and counts. */
  small: numbers("int", "0 1 2 3 4 5 7 12 -1 -2 -3 -5 -12"),
  float: numbers("float", "0 1 -1.5 2.5 0.1 -0.35 1234.567 16777216 1e10 1e-5 3.4e38 NaN Infinity -Infinity", "F"),
  double: numbers(
    "double",
    `0 -0.0 1 -1 0.5 -2.5 3.5 0.1 1.005 -0.285 2.675 0.49999999999999994 123456.789 1e7 1e-4 -1e-20 4503599627370497
     3e9 -1e19 1.7976931348623157e308 4.9e-324 NaN Infinity -Infinity`,
    "D",
  ),
  decimal: numbers("decimal(10,2)", "0.00 1.00 -1.50 2.50 0.05 -0.25 12.35 150.00 -1234.56 99999999.99 -99999999.99"),
  wide_decimal: numbers(
    "decimal(38,10)",
    "0.0 1.0 -2.5 0.0000000001 3.1415926535 -12345678901234567890.1234567895 9999999999999999999999999999.9999999999",
  ),
  string: strings(
    ...["", " ", "a", "abc", "ABC", "aaa", "Spark SQL", "  padded  ", "a,b,,c", "a.b.c", "tab\there", "line\n"],
    ...["two\r\nlines", "é", "Straße", "ΟΔΟΣ İ", "日本語", "a😀b", "e\u0301\u00a0", "it's", "50%_\\", "12", "x1 y22"],
  ),
  /** Things to look for in a `string`. */
  needle: strings("", " ", "a", "b", "aa", "abc", ",", ".", "é", "😀", "S", "ab ", "%", "\\"),
  number_text: strings(
    ...["0", "1", "-1", "+7", " 42 ", "1.5", "-2.5", ".5", "5.", "1e3", "1E-2", "007", "128", "2147483648"],
    ...["9223372036854775808", "1,000", "1_000", "0x1F", "1d", "NaN", "-Infinity", "inf", "", "abc", "true", "\t3\n"],
  ),
  binary: typed(
    "binary",
    ...["", "00", "61", "616263", "20612000", "C3A9", "FF80", "0102030405"].map((x) => `x'${x}'`),
  ),
  date: times(
    "date",
    `1970-01-01 1969-12-31 2020-02-29 2021-01-31 2021-02-28 2021-03-14 2021-11-07 2019-12-30 2021-01-03 2000-12-31
     1900-03-01 1582-10-10 0001-01-01 9999-12-31`,
  ),
  timestamp: times("timestamp", MOMENTS.replace(/\S+/g, "$&Z")),
  timestamp_ntz: times("timestamp_ntz", MOMENTS),
  months: typed(
    "interval year to month",
    ...words("0-0 0-1 -0-1 1-2 -10-11").map((x) => `interval '${x}' year to month`),
  ),
  duration: typed(
    "interval day to second",
    ...["0 0:0:0", "1 0:0:0", "-1 0:0:0", "0 1:30:0", "-0 0:0:0.000001", "400 23:59:59.5"].map(
      (value) => `interval '${value}' day to second`,
    ),
  ),
  ints: typed(
    "array<int>",
    "array()",
    "array(1)",
    "array(3, 1, 2)",
    "array(1, NULL, 1)",
    "array(NULL)",
    "array(-5, 0)",
  ),
  strings: typed("array<string>", "array()", "array('')", "array('b', 'a', 'b')", "array('é', NULL, 'Z')"),
  map: typed("map<string,int>", "map()", "map('a', 1)", "map('b', NULL, 'a', -2)", "map('', 0, 'é', 3)"),
  struct: typed(
    "struct<a:int,b:string>",
    ...["1, 'b', 'x'", "1, 'b', NULL", "NULL, 'b', ''", "-2, 'b', 'é'"].map((rest) => `named_struct('a', ${rest})`),
  ),
  integral: oneOf("tinyint smallint int bigint"),
  fractional: oneOf("float double decimal wide_decimal"),
  numeric: oneOf("integral fractional"),
};
