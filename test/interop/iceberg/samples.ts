// Spark literals at the edges of each type: signs, widths, the epoch, and where bounds are cut short.

const each = (form: string, ...values: string[]) => values.map((value) => form.replace("?", value));
const INSTANTS = [
  "1500-02-28 01:02:03",
  "1969-12-31 23:59:59.999999",
  "1970-01-01 00:00:00",
  "2017-11-16 22:31:08.123456",
  "2024-01-01 02:00:00",
  "9999-12-31 23:59:59.999999",
];

/** For each column, its values in the rows with the ids 0 to 5. The row 6 is all nulls. */
export const PRIMITIVES = {
  flag: ["true", "false", "true", "true", "false", "false"],
  small: each("CAST(? AS int)", "-2147483640", "-1", "0", "34", "10", "2147483647"),
  large: each("?L", "-9223372036854775800", "-1", "0", "34", "9007199254740993", "9223372036854775807"),
  single: each("CAST('?' AS float)", "-3.4028235E38", "-1.5", "0.1", "NaN", "3.4028235E38", "1.0"),
  // PyIceberg finds a double partition value only if a float can hold it, whoever wrote it.
  real: each("CAST('?' AS double)", "-1.7976931348623157E308", "-2.5", "4.9E-324", "1.0", "NaN", "Infinity"),
  price: each("CAST('?' AS decimal(9, 2))", "-1.29", "-1.28", "-0.05", "1.28", "14.20", "9999999.99"),
  middle: each(
    "CAST('?' AS decimal(18, 4))",
    "-99999999999999",
    "-0.0001",
    "0",
    "1.28",
    "10.65",
    "99999999999999.9999",
  ),
  wide: each(
    "CAST('?' AS decimal(20, 2))",
    "-999999999999999999",
    "-1.28",
    "0",
    "1.28",
    "10.65",
    "92233720368547758.08",
  ),
  widest: each("CAST('?' AS decimal(38, 10))", `-${"9".repeat(27)}`, "-0.0000000001", "0", "1", "14.2", "9".repeat(28)),
  day: each("DATE'?'", ...INSTANTS.map((instant) => instant.slice(0, 10))),
  local: each("TIMESTAMP_NTZ'?'", ...INSTANTS),
  instant: each("TIMESTAMP'?'", ...INSTANTS),
  text: each(
    "'?'",
    "",
    "a b/c=é~*:+",
    "abcdefghijklmnopq",
    "～",
    "😀".repeat(17),
    `abcdefghijklmno${"\u{10FFFF}".repeat(2)}`,
  ),
  bytes: each("X'?'", "", "00010203", "7F", "80", `01${"FF".repeat(17)}`, "FF".repeat(17)),
};

export const NESTED = {
  point: ["named_struct('x', 1, 'inner', named_struct('y', 'a'))", "named_struct('x', NULL, 'inner', NULL)"],
  list: ["array(1, NULL, 3)", "array()"],
  pairs: ["map('a', 1.5D, 'b', NULL)", "map()"],
  // PyIceberg reads a null list of structs as an empty one, whoever wrote it.
  deep: [
    "array(named_struct('at', DATE'1969-12-31', 'by', map(7, array('x', NULL))), NULL)",
    ...Array(6).fill("array()"),
  ],
  "`a b.c`": ["1", "2"],
  "`1größe😎`": ["'x'", "'y'"],
};

export const IDS = [0, 1, 2, 3, 4, 5, 6];

/** A relation of `id` and these columns. */
export function valuesOf(columns: Record<string, string[]>) {
  const rows = IDS.map((id) => `(${[id, ...Object.values(columns).map((values) => values[id] ?? "NULL")]})`);
  return `VALUES ${rows} AS samples (id, ${Object.keys(columns)})`;
}
