import { afterAll, expect, test } from "vitest";
import { chance, EDGES, geoSession, polygonWkt, star, times } from "../geo/support.js";
import { startDriver } from "./peers/driver.js";

const python = startDriver("geo_driver.py");
afterAll(() => python.stop());
const ask = async (name, rows) => (await python.ask({ name, rows })).rows;

const positions = (random, count) => [
  ...EDGES,
  ...times(count / 2, random.anywhere),
  ...times(count / 2, () => random.near(random.pick(EDGES), 10 ** random.between(-9, 1))),
];
const numbered = (rows) => rows.map((row, id) => [id, ...row]);

async function computed(schema, rows, items) {
  const { table, query } = await geoSession();
  return query(`SELECT ${items} FROM t ORDER BY id`, { t: await table(`id int, ${schema}`, numbered(rows)) });
}

/** Numbers may differ by `tolerance`, or by that given for their column. */
function expectRows(found, wanted, tolerance = 0) {
  const isClose = (value, other, column) =>
    typeof value === "number" && Math.abs(value - other) <= (tolerance[column] ?? tolerance);
  const snapped = found.map((row, at) =>
    row.map((value, column) => (isClose(value, wanted[at][column], column) ? wanted[at][column] : value)),
  );
  expect(snapped).toEqual(wanted);
}

test("H3 cells, parents, disks and centres are those of Python's h3", async () => {
  const rows = positions(chance(1), 6000).map((point, at) => [...point, at % 16]);
  const cell = "h3_cell(lat, lon, r)";
  const items = `${cell}, string(h3_to_long(${cell})), h3_parent(${cell}, int(r / 2)), h3_disk(${cell}, 1), h3_center(${cell}).lat, h3_center(${cell}).lon`;
  // Next to a pole a longitude says little.
  expectRows(
    await computed("lat double, lon double, r int", rows, items),
    await ask("cells", rows),
    [0, 0, 0, 0, 1e-7, 1e-5],
  );
});

test("H3 outlines have the corners of Python's h3, and shapely finds them valid", async () => {
  const rows = positions(chance(2), 160).map((point, at) => [...point, at % 12]);
  const outlines = await computed(
    "lat double, lon double, r int",
    rows,
    "h3_cell(lat, lon, r), h3_boundary(h3_cell(lat, lon, r))",
  );
  expectRows(
    await ask("outline", outlines),
    rows.map(() => [0, true]),
    1e-3,
  );
});

test("H3 covers are those of Python's h3", async () => {
  const random = chance(3);
  const rows = times(45, (at) => {
    const [size, centre] = [25 / 2.65 ** (at % 15), [random.between(-60, 60), random.between(-150, 150)]];
    return [polygonWkt([star(random, centre, size, 20), star(random, centre, size / 3, 6)]), at % 15];
  });
  expectRows(await computed("g string, r int", rows, "sort_array(h3_cover(g, r))"), await ask("cover", rows));
});

test("geohashes are those found by halving, and mesh codes those found with exact fractions", async () => {
  const random = chance(4);
  const onBorders = times(500, () =>
    random.anywhere().map((degrees) => (Math.trunc((degrees / 45) * 1024) * 45) / 1024),
  );
  const rows = [...positions(random, 2000), ...onBorders];
  const items = "geohash(lat, lon, 12), geohash_center(geohash(lat, lon, 12))";
  expectRows(await computed("lat double, lon double", rows, items), await ask("geohash", rows));
  const japan = [
    [0, 100],
    [36, 140],
    [35.5, 180],
    ...times(2000, () => [random.between(0, 66.6), random.between(100, 180)]),
  ];
  expectRows(
    await computed("lat double, lon double", japan, "japan_mesh(lat, lon, 6)"),
    await ask("japan_mesh", japan),
  );
});

test("distances are geographiclib's, on the ellipsoid and on the sphere", async () => {
  const random = chance(5);
  const rows = positions(random, 900).map(([lat, lon], at) => {
    const others = [random.anywhere(), random.near([lat, lon], 0.01), random.near([-0.999 * lat, lon + 179], 0.9)];
    return [lat, lon, ...others[at % 3]];
  });
  const items = "geodesic_distance(a, b, c, d), haversine_distance(a, b, c, d)";
  const [found, wanted] = [
    await computed("a double, b double, c double, d double", rows, items),
    await ask("distances", rows),
  ];
  expectRows(found, wanted, [1e-7, 0.2]);
  // Only between opposite points does the haversine lose digits.
  const notOpposite = (_, at) => wanted[at][1] < 19e6;
  expectRows(found.filter(notOpposite), wanted.filter(notOpposite), 1e-6);
});

test("polygon_join pairs what shapely pairs, with points a rounding error from the edges", async () => {
  const random = chance(6);
  const points = [];
  const shapes = times(40, () => {
    const [centre, size] = [random.near([40, 100], 3), 10 ** random.between(-5, 1.6)];
    const rings = [star(random, centre, size, random.pick([7, 30, 2000])), star(random, centre, size / 3, 9)];
    for (const ring of rings) {
      for (let round = 0; round < 15; round++) {
        const [at, share] = [Math.floor(random.between(0, ring.length - 1.01)), random.pick([0, 0.5, random.next()])];
        points.push([0, 1].map((axis) => ring[at][axis] + share * (ring[at + 1][axis] - ring[at][axis])));
        points.push(random.near(centre, size).reverse());
      }
    }
    return [polygonWkt(rings)];
  });
  const wanted = await ask(
    "holds",
    shapes.map(([wkt]) => [wkt, points]),
  );
  const { table, apply, rows } = await geoSession();
  const zone = await table("id int, geometry string", numbered(shapes));
  const point = await table("id int, lon double, lat double", numbered(points));
  for (const [column, includeBoundary] of [false, true].entries()) {
    const found = await rows(apply(point, "polygon_join", { with: "zone", includeBoundary }, { zone }));
    const idsIn = (shape) => found.flatMap((row) => (row[3] === shape ? row[0] : [])).sort((a, b) => a - b);
    expect(shapes.map((_, shape) => idsIn(shape))).toEqual(wanted.map((row) => row[column]));
  }
});

test("WKT and GeoJSON pass to shapely and back unchanged, and centroids are shapely's", async () => {
  const random = chance(7);
  const rows = times(10, () => {
    const rings = (centre) => polygonWkt([star(random, centre, 2, 9), star(random, centre, 0.5, 4).reverse()]).slice(8);
    const path = () =>
      `(${star(random, random.near([0, 0], 80), 1, 5)
        .slice(1)
        .map((corner) => corner.join(" "))})`;
    return [
      `POINT (${random.between(-1e-7, 1e-7)} -90)`,
      `POINT Z (1 2 ${random.next()})`,
      `MULTIPOINT ${path()}`,
      `LINESTRING ${path()}`,
      `MULTILINESTRING (${path()}, ${path()})`,
      `POLYGON ${rings([50, 8])}`,
      `MULTIPOLYGON (${rings([5, 8])}, ${rings([-30, 70])})`,
      `GEOMETRYCOLLECTION (POINT (1 2), LINESTRING ${path()}, POLYGON ${rings([5, 5])})`,
    ];
  }).flatMap((some) => some.map((wkt) => [wkt]));
  const theirs = await ask("formats", rows);
  const both = rows.map(([wkt], at) => [wkt, theirs[at][0]]);
  const items = "w, geo_as_wkt(j), geo_as_geojson(w), geo_centroid(w).lat, geo_centroid(j).lon";
  const found = await computed("w string, j string", both, items);
  expect(
    await ask(
      "same",
      found.map((row) => row.slice(0, 3)),
    ),
  ).toEqual(rows.map(() => [true, true]));
  expectRows(
    found.map((row) => row.slice(3)),
    theirs.map((row) => row.slice(1)),
    1e-11,
  );
});

test("convert_timezone agrees with zoneinfo, through gaps and overlaps", async () => {
  const random = chance(8);
  const zones = ["Europe/Berlin", "America/St_Johns", "Australia/Lord_Howe", "Asia/Kathmandu", "Pacific/Apia"];
  const changes = [
    "2024-03-31T02:00Z",
    "2024-10-27T02:00Z",
    "2024-03-10T02:00Z",
    "2024-04-07T02:00Z",
    "2011-12-30T12:00Z",
  ];
  const rows = times(1500, () => {
    const seconds = Date.parse(random.pick(changes)) / 1000 + 15 * Math.round(random.between(-500, 500));
    return [seconds, random.pick(zones), random.pick(zones)];
  });
  const { table, apply, query } = await geoSession({ conf: { "spark.sql.session.timeZone": "America/St_Johns" } });
  const args = { column: "t", sourceZoneColumn: "source", zoneColumn: "zone" };
  const t = await apply(
    await table("id int, t int, source string, zone string", numbered(rows)),
    "convert_timezone",
    args,
  );
  const wanted = await ask("zoned", rows);
  expect(await query("SELECT local_date, local_dow FROM t ORDER BY id", { t })).toEqual(wanted);
  const patterned = await apply(t, "convert_timezone", { ...args, outputFormat: "yyyy-MM-dd'T'HH:mm XXX" });
  expect((await query("SELECT local_date FROM patterned ORDER BY id", { patterned })).flat()).toEqual(
    wanted.map(([date]) => `${date.slice(0, 16)} ${/.{6}(?=\[)/.exec(date)}`),
  );
});
