import { expect, test } from "vitest";
import { checkCase, titleOf } from "../steps/check-case.js";
import { project, queryLines } from "../support/project.js";
import { testSession } from "../support/session.js";
import { geoCases, templateCases } from "./cases.js";
import { geoSession } from "./support.js";

test.each(geoCases.map((one) => [titleOf(one), one]))("%s", async (_, one) => {
  await checkCase(one, (await testSession()).session);
});

const HOLED = "POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0), (0 0, 2 0, 2 2, 0 2, 0 0))";
const STRAIT = "POLYGON ((179 0, -179 0, -179 2, 179 2, 179 0))";

test("SQL functions give the values worked out by hand", async () => {
  const cases = [
    ...templateCases,
    ...["91, 0", "0, 180.5", "double('NaN'), 0", "NULL, 0"].flatMap((position) => [
      [`h3_cell(${position}, 9)`, null],
      [`geodesic_distance(0, 0, ${position})`, null],
      [`geo_contains('${HOLED}', ${position})`, null],
    ]),
    ["h3_cell(0, 0, NULL)", null],
    ["h3_to_string(617700169957507071)", "89283082803ffff"],
    ["h3_resolution('89283082803FFFF')", "9"],
    ["h3_is_valid('89283082803fff0')", "false"],
    ["geo_as_wkt('SRID=4326;point z(1 2 3e0)')", "POINT Z (1 2 3)"],
    ["geo_as_wkt('multipoint(1 2, (3 4))')", "MULTIPOINT ((1 2), (3 4))"],
    [
      "geo_as_geojson('GEOMETRYCOLLECTION (POINT EMPTY)')",
      '{"type":"GeometryCollection","geometries":[{"type":"Point","coordinates":[]}]}',
    ],
    ["geo_parts('GEOMETRYCOLLECTION (MULTIPOINT (1 2, 3 4), POLYGON EMPTY)')", "[POINT (1 2), POINT (3 4)]"],
    ["geo_type('POLYGON ((0 0))')", null],
    ["geo_centroid('POINT EMPTY')", null],
    [`round(geo_centroid('${HOLED}').lat * 3, 9)`, "7.0"],
    [`geo_unwrap('${STRAIT}')`, "POLYGON ((179 0, 181 0, 181 2, 179 2, 179 0))"],
    [`geo_contains('${STRAIT}', 1, 0)`, "true"],
    [`geo_contains(geo_unwrap('${STRAIT}'), 1, 0)`, "false"],
    [`geo_contains(geo_unwrap('${STRAIT}'), 1, -179.5)`, "true"],
    ["geo_contains(geo_unwrap('POLYGON ((0 -80, 120 -80, -120 -80, 0 -80))'), -85, 170)", "true"],
    ["geo_contains(geo_unwrap('POLYGON ((100 0, 170 0, 170 9, 100 9, 100 0))'), 5, 150)", "true"],
  ];
  const [row] = await (await geoSession()).query(`SELECT ${cases.map(([call]) => `CAST(${call} AS string)`)}`);
  expect(cases.map(([call], index) => [call, row[index]])).toEqual(cases);
});

test("a bad argument is named", async () => {
  const { query } = await geoSession();
  for (const [call, words] of [
    ["h3_cell(0, 0, 16)", "from 0 to 15, not 16"],
    ["h3_parent('85283083fffffff', 6)", "from 0 to 5, not 6"],
    ["h3_disk('north', 1)", '"north" is not an H3 cell'],
    [`h3_cover('${HOLED}', 15)`, "over 2000000 H3 cells"],
    ["geohash(0, 0, 13)", "from 1 to 12, not 13"],
    ["geohash_center('oil')", '"oil" is not a geohash'],
    ["geohash(rand(), 0, 3)", "rand() in an argument of geohash"],
    ["geo_as_wkt('POLYGON ((0 0, 1 0, 1 1, 0 1))')", "must end where it starts"],
    ["geo_as_wkt('POINT (500000 4649776)')", "is not on Earth"],
    ["geo_as_wkt('SRID=3857;POINT (1 2)')", '"SRID=3857;POINT" is out of place'],
    ["geo_as_wkt('POINT M (1 2 3)')", '"M" is out of place'],
    ["geo_as_wkt('POINT (1 2) 3')", '"3" is out of place'],
    ["geo_as_wkt('POLYGON (0 0, 1 0, 1 1, 0 0)')", "two or three numbers"],
    ["geo_as_wkt(concat('POINT ', repeat('(', 100000)))", "out of place"],
    [`geo_as_wkt('{"type": "Point"')`, "cannot read the geometry"],
    [`geo_as_wkt('{"type": "constructor"}')`, "not a type of geometry"],
    [
      `geo_as_wkt('{"type": "Point", "coordinates": [1, 2], "crs": {"properties": {"name": "EPSG:3857"}}}')`,
      "EPSG:3857",
    ],
  ]) {
    await expect(query(`SELECT ${call}`), call).rejects.toThrow(words);
  }
});

test.each([
  ["h3", {}, [95, 0, 1], 'lat "95", lon "0" is not a position on Earth'],
  ["japan_mesh", {}, [48, 2, 1], "is not a position on the Japanese mesh"],
  ["track_type", { user: "t", time: "t" }, [null, 0, 1], 'lat null, lon "0" is not a position'],
  ["repeat_filter", { user: "lat", time: "t" }, [1, 0, null], "t null is not a time"],
  ["convert_timezone", { column: "t", format: "dd.MM" }, [1, 0, 5], 't "5" is not a time like dd.MM'],
  ["convert_timezone", { column: "t", zoneColumn: "lat" }, [1, 0, 5], '"1" is not a time zone'],
])("%s fails on a value that it cannot use", async (name, args, row, words) => {
  const { table, apply, rows } = await geoSession();
  await expect(rows(apply(await table("lat int, lon int, t int", [row]), name, args))).rejects.toThrow(words);
});

test("a radius stands for whole steps, at least one, by the mean edge", async () => {
  const { table, apply, query } = await geoSession();
  const radii = [null, 0, 348.7, 348.8].map((radius) => ["89283082803ffff", radius]);
  const disks = await apply(await table("cell string, r double", radii), "h3_disk", {
    column: "cell",
    radiusColumn: "r",
    steps: 0,
  });
  expect(await query("SELECT count(*) FROM disks GROUP BY r ORDER BY r", { disks })).toEqual([[1n], [7n], [7n], [19n]]);
});

test("a template's column is named as it was written, and a user's macro or function hides it", async () => {
  const { cwd, write } = project();
  const query =
    "SELECT geohash(0, 0, 2), geo_point(1, 2), 3 IN (1, haversine_distance(0, 0, 0, 0)) AS x ORDER BY 1, geohash(0, 0, 2)";
  expect(await queryLines(cwd, query)).toMatchObject({
    header: "geohash(0, 0, 2),geo_point(1, 2),x",
    lines: ["s0,POINT (2.0 1.0),false"],
  });
  write({
    "firn.yaml": { macros: [{ name: "geohash", params: ["a", "b", "c"], sql: "a + c" }], modules: ["own.mjs"] },
    "own.mjs":
      'export const functions = { geo_point: { args: ["int", "int"], returns: "int", apply: (a, b) => a + b } };',
  });
  expect((await queryLines(cwd, query)).lines).toEqual(["2,3,false"]);
});
