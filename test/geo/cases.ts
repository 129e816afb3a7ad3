// Cases for `checkCase`.

const values = (names, ...rows) => `SELECT * FROM VALUES ${rows.map((row) => `(${row})`)} AS t(${names})`;
const BAD_POSITIONS = values(
  "lat, lon",
  "'90.1', '0'",
  "'0', '-180.1'",
  "'NaN', '0'",
  "'0', 'Infinity'",
  "'', '1'",
  "NULL, '1'",
);
const nullAtBadPositions = (name, column) => ({
  name,
  args: { onInvalid: "ignore", asColumn: column },
  input: BAD_POSITIONS,
  output: [
    ["lat", "lon", column],
    ...[
      ["90.1", "0"],
      ["0", "-180.1"],
      ["NaN", "0"],
      ["0", "Infinity"],
      ["", "1"],
      [null, "1"],
    ].map((row) => [...row, null]),
  ],
});

/** Each row is the SQL of `t`, its text, and then `date`, `time` and `dow` in the destination. */
function zoned(args, ...rows) {
  const fields = (time) => time?.match(/\d+/g).map((part) => String(Number(part))) ?? Array(5).fill(null);
  return {
    name: "convert_timezone",
    args: { column: "t", prefix: "", ...args },
    input: values("t", ...rows.map(([written]) => written)),
    output: [
      ["t", "time", "date", "year", "month", "day", "dow", "hour", "minute"],
      ...rows.map(([written, date, time, dow]) => {
        const [year, month, day, hour, minute] = fields(time);
        return [/'(.*)'/.exec(written)?.[1] ?? null, time, date, year, month, day, dow, hour, minute];
      }),
    ],
  };
}

export const geoCases = [
  ...["h3", "geohash", "japan_mesh", "make_point"].map((name) => nullAtBadPositions(name, "result")),
  {
    name: "geohash",
    args: { digits: 12 },
    input: values("lat, lon", "90D, 180D", "-90D, -180D", "0D, 0D", "-1e-300D, -1e-300D"),
    output: [
      ["lat", "lon", "geohash"],
      ["90.0", "180.0", "zzzzzzzzzzzz"],
      ["-90.0", "-180.0", "000000000000"],
      ["0.0", "0.0", "s00000000000"],
      ["-1.0E-300", "-1.0E-300", "7zzzzzzzzzzz"],
    ],
  },
  { name: "h3", args: {}, input: "SELECT true AS lat, 1 AS lon", error: "type-mismatch" },
  {
    name: "h3",
    args: { as: "long" },
    input: "SELECT 37.7749 AS firn_lat_0, -122.4194 AS lon, 37.7749 AS LAT",
    output: [
      ["firn_lat_0", "lon", "LAT", "h3"],
      ["37.7749", "-122.4194", "37.7749", BigInt("0x89283082803ffff").toString()],
    ],
  },
  {
    name: "accuracy_filter",
    args: { coarseDecimals: -1 },
    input: `${BAD_POSITIONS} UNION ALL ${values("lat, lon", "'0', '0.0'", "'0', '1'", "'-90', '180'")}`,
    output: [
      ["lat", "lon"],
      ["0", "1"],
      ["-90", "180"],
    ],
  },
  {
    name: "accuracy_filter",
    args: {},
    input: values("lat, lon", "48.85F, 2.3F", "48.851F, 2.3F"),
    output: [
      ["lat", "lon"],
      ["48.851", "2.3"],
    ],
  },
  {
    name: "repeat_filter",
    args: { onInvalid: "ignore" },
    input: values(
      "userid, timestamp, lat, lon, note",
      "'a', '1700000001000', 1, 1, 'later, in milliseconds'",
      "'a', '2023-11-14T22:13:20Z', 1, 1, 'b: as early'",
      "'a', '1.7000000009e9', 1, 1, 'a: first'",
      "'a', 'noon', 2, 2, 'no time'",
      "NULL, '5', 2, 2, 'no user'",
      "'A', '5', 1, 1, 'another user'",
    ),
    output: [
      ["userid", "timestamp", "lat", "lon", "note"],
      ["a", "1.7000000009e9", "1", "1", "a: first"],
      ["A", "5", "1", "1", "another user"],
    ],
  },
  {
    name: "glitch_filter",
    args: { user: "u", time: "t", distance: 1, speed: 1e6 },
    input: `SELECT array(1) AS u, timestamp_ntz '2031-01-01' + n * INTERVAL '0.000001' SECOND AS t, lat, 0 AS lon, map(1, 2) AS m
      FROM VALUES (1, 0), (2, 1), (3, 0) AS t(n, lat)`,
    output: [
      ["u", "t", "lat", "lon", "m"],
      ["[1]", "2031-01-01 00:00:00.000001", "0", "0", "{1 -> 2}"],
      ["[1]", "2031-01-01 00:00:00.000003", "0", "0", "{1 -> 2}"],
    ],
  },
  {
    name: "proximity_join",
    args: { with: "p", method: "haversine", radius: 6e4, radiusColumn: "r", columns: ["r"], onInvalid: "ignore" },
    views: { p: values("lat, lon, r", "90, 0, NULL", "90, 0, 0", "90, 0, -1", "90, 0, 55598", "91, 0, 1000000") },
    input: values("lat, lon", "89.5D, 120", "NULL, 0"),
    output: [
      ["lat", "lon", "p_r", "distance"],
      ["89.5", "120", null, "55597.54011676645"],
      ["89.5", "120", "55598", "55597.54011676645"],
    ],
  },
  {
    name: "polygon_join",
    args: { with: "p", columns: ["geometry"] },
    views: { p: "SELECT 'POINT (1 1)' AS geometry" },
    input: "SELECT 1 AS lat, 1 AS lon",
    error: "bad-value",
  },
  {
    name: "polygon_join",
    args: { with: "p" },
    views: {
      p: values(
        "id, geometry",
        "1, NULL",
        "2, 'POINT (1 1)'",
        "3, 'POLYGON EMPTY'",
        "4, 'POLYGON ((1 1, 1 1, 1 1, 1 1))'",
      ),
    },
    input: "SELECT 1 AS lat, 1 AS lon",
    output: [["lat", "lon", "p_id"]],
  },
  {
    name: "read_geojson",
    args: { column: "g", as: "polygons" },
    input: `SELECT '${JSON.stringify({
      type: "FeatureCollection",
      features: [
        { type: "Feature", properties: null, geometry: null },
        { type: "Feature", properties: {}, geometry: { type: "Point", coordinates: [1, 2] } },
        {
          type: "Feature",
          properties: { id: "ID", none: null, tags: [1] },
          geometry: {
            type: "MultiPolygon",
            coordinates: [0, 9].map((x) => [
              [
                [x, 0],
                [x + 3, 0],
                [x, 6],
                [x, 0],
              ],
            ]),
          },
        },
      ],
    }).replace('"ID"', "9007199254740993")}' AS g`,
    output: [
      ["g", "properties", "center_lat", "center_lon"],
      ["POLYGON ((0 0, 3 0, 0 6, 0 0))", "{id -> 9007199254740993, none -> null, tags -> [1]}", "2.0", "1.0"],
      ["POLYGON ((9 0, 12 0, 9 6, 9 0))", "{id -> 9007199254740993, none -> null, tags -> [1]}", "2.0", "10.0"],
    ],
  },
  zoned(
    { onInvalid: "ignore" },
    ["'1700000000'", "2023-11-14T22:13:20Z[GMT]", "2023-11-14 22:13:20", "2"],
    ["'1700000040120'", "2023-11-14T22:14:00.120Z[GMT]", "2023-11-14 22:14:00.12", "2"],
    ["'-60.9'", "1969-12-31T23:59Z[GMT]", "1969-12-31 23:59:00", "3"],
    ["'2024-03-03T08:00:10Z'", "2024-03-03T08:00:10Z[GMT]", "2024-03-03 08:00:10", "7"],
    ...["'2024-02-30T08:00:00Z'", "'2024-02-29 08:00:00'", "'1e30'", "'NaN'", "NULL"].map((t) => [t, null, null, null]),
  ),
  zoned({ sourceZone: "Asia/Tokyo", zone: "GMT+3" }, [
    "'0'",
    "1969-12-31T18:00+03:00[GMT+03:00]",
    "1969-12-31 18:00:00",
    "3",
  ]),
  zoned(
    { format: "dd.MM.uuuu HH:mm", sourceZone: "Europe/Berlin", zone: "-00:30" },
    ["'31.03.2024 02:30'", "2024-03-31T01:00-00:30", "2024-03-31 01:00:00", "7"],
    ["'27.10.2024 02:30'", "2024-10-27T00:00-00:30", "2024-10-27 00:00:00", "7"],
  ),
  zoned(
    {
      format: "yyyy-MM-dd HH:mmXXX",
      sourceZone: "Asia/Tokyo",
      zone: "Asia/Kolkata",
      outputFormat: "d MMM 'at X' H:mm XXX Z X VV",
    },
    ["'2024-01-01 00:00+01:00'", "1 Jan at X 4:30 +05:30 +0530 +0530 Asia/Kolkata", "2024-01-01 04:30:00", "1"],
  ),
  zoned({ sourceZone: "Asia/Tokyo", zone: "America/New_York" }, [
    "timestamp '2024-11-03 06:30:00'",
    "2024-11-03T01:30-05:00[America/New_York]",
    "2024-11-03 01:30:00",
    "7",
  ]),
  {
    name: "convert_timezone",
    args: { column: "t", outputFormat: "HH z" },
    input: "SELECT 1 AS t",
    error: "unsupported",
  },
];

/** Calls of the templates, and their values as text. */
export const templateCases = [
  ["geohash(57.64911, 10.40744, 11)", "u4pruydqqvj"],
  ["geohash_center('EZS42')", "{42.60498046875, -5.60302734375}"],
  ["geohash('-1', -1, 1)", "7"],
  ["japan_mesh(35.6586, 139.7454, 6)", "53393599212"],
  ["japan_mesh(1, 101, 2)", "010140"],
  ["japan_mesh(70, 139, 1)", null],
  ["round(haversine_distance(0, 179.5, 0, -179.5))", "111195.0"],
  ["round(haversine_distance(45, 0, -45, 180))", "2.0015114E7"],
  ["haversine_distance(NULL, 0, 0, 0)", null],
  ["haversine_distance(0, 0, double('NaN'), 0)", null],
  ["geohash(1, 1, NULL)", null],
  ["geo_point(1, -2.5)", "POINT (-2.5 1.0)"],
];
