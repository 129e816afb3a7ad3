import geographiclib from "geographiclib-geodesic";
import { expect, test } from "vitest";
import { project } from "../support/project.js";
import { errorsOf } from "../support/streams.js";
import { chance, EDGES, geoSession, polygonWkt, times, wrapped } from "./support.js";

const { Geodesic } = geographiclib;
const numbered = (items) => items.map((item, id) => [id, ...item]);
const pairs = (rows, ...places) => rows.map((row) => places.map((place) => row[place]).join(" ")).sort();

test.each([
  ["geodesic", Geodesic.WGS84, [-1e-7, 0, 1e-7]],
  ["haversine", new Geodesic.Geodesic(6_371_008.8, 0), [-1e-3, 1e-3]],
])("proximity_join by %s finds the pairs that trying every pair finds", async (method, earth, margins) => {
  const random = chance(21);
  const somewhere = () => random.near(random.pick(EDGES), 10 ** random.between(-6, 1.5));
  const points = [...EDGES, ...times(300, somewhere), ...times(30, random.anywhere)];
  const between = (a, b) => earth.Inverse(a[0], a[1], b[0], b[1]).s12;
  const places = [
    ...EDGES.map((edge) => [...edge, 0.001]),
    [10, 10, 3e7],
    ...times(80, () => [...somewhere(), 10 ** random.between(-1, 7.3)]),
    ...times(80, somewhere).map((place) => [
      ...place,
      Math.abs(between(random.pick(points), place) + random.pick(margins)),
    ]),
  ];
  const wanted = new Map(
    points.flatMap((point, i) =>
      places.flatMap((place, j) => (between(point, place) <= place[2] ? [[`${i} ${j}`, between(point, place)]] : [])),
    ),
  );

  const { table, apply, rows } = await geoSession();
  const views = { place: await table("id int, lat double, lon double, r double", numbered(places)) };
  const args = { with: "place", radiusColumn: "r", columns: ["id"], method };
  const found = await rows(
    apply(await table("id int, lat double, lon double", numbered(points)), "proximity_join", args, views),
  );
  expect(pairs(found, 0, 3)).toEqual([...wanted.keys()].sort());
  // The haversine loses digits between opposite points.
  const errors = found.map((row) => Math.abs(row[4] - wanted.get(`${row[0]} ${row[3]}`)) / (row[4] < 19e6 ? 1 : 1e6));
  expect(errors.reduce((a, b) => Math.max(a, b))).toBeLessThan(1e-6);
});

/** By winding, on whole numbers: 0 outside, 1 on the boundary, 2 inside. */
function locate(rings, x, y) {
  let odd = false;
  for (const ring of rings) {
    for (const [index, [x2, y2]] of ring.slice(1).entries()) {
      const [x1, y1] = ring[index];
      const side = (x2 - x1) * (y - y1) - (y2 - y1) * (x - x1);
      if (side === 0 && (x - x1) * (x - x2) <= 0 && (y - y1) * (y - y2) <= 0) return 1;
      if ((y1 <= y && y < y2 && side > 0) || (y2 <= y && y < y1 && side < 0)) odd = !odd;
    }
  }
  return odd ? 2 : 0;
}

test("polygon_join agrees with trying every pair, on a lattice that puts points on edges, corners and tiles' borders", async () => {
  const random = chance(22);
  // In these units every coordinate is whole, and the tiles' borders are lattice lines.
  const UNIT = 360 / 4096;
  const CENTRES = [
    [0, 0],
    [2048, 300],
    [-2048, -300],
    [500, 1010],
    [-700, -1024],
  ];
  const around = ([x, y], reach) => [
    x + Math.round(random.between(-reach, reach)),
    Math.max(-1024, Math.min(1024, y + Math.round(random.between(-reach, reach)))),
  ];
  const ring = (centre, reach, corners) => {
    const all = times(corners, () => around(centre, reach));
    return [...all, all[0]];
  };
  const shapes = times(40, () => {
    const [centre, reach] = [random.pick(CENTRES), random.pick([2, 6, 20, 200, 1000])];
    const polygon = () => times(random.pick([1, 1, 2]), () => ring(centre, reach, random.pick([3, 4, 9, 150])));
    return times(random.pick([1, 1, 3]), polygon);
  });
  shapes.push([
    [
      [
        [-2048, -1024],
        [2048, -1024],
        [2048, 1024],
        [-2048, 1024],
        [-2048, -1024],
      ],
    ],
  ]);
  const lattice = times(500, () => around(random.pick(CENTRES), random.pick([3, 8, 25, 900])));
  const points = lattice.map(([x, y]) => [wrapped(x * UNIT) / UNIT, y]);
  const where = (shape, [x, y]) =>
    Math.max(...shape.flatMap((rings) => [x, x + 4096, x - 4096].map((shifted) => locate(rings, shifted, y))));
  const located = points.flatMap((point, i) => shapes.map((shape, j) => [i, j, where(shape, point)]));
  expect(located.filter((one) => one[2] === 1).length).toBeGreaterThan(100);

  const { table, apply, rows, query } = await geoSession();
  const scaled = (item) => (Array.isArray(item) ? item.map(scaled) : item * UNIT);
  const texts = shapes
    .map(scaled)
    .map((coordinates) => [
      coordinates.length === 1 ? polygonWkt(coordinates[0]) : JSON.stringify({ type: "MultiPolygon", coordinates }),
    ]);
  const zone = await table("id int, geometry string", numbered(texts));
  const point = await table("id int, lon double, lat double", numbered(scaled(points)));
  for (const least of [1, 2]) {
    const wanted = located.filter((one) => one[2] >= least);
    const found = await rows(apply(point, "polygon_join", { with: "zone", includeBoundary: least === 1 }, { zone }));
    expect(pairs(found, 0, 3)).toEqual(pairs(wanted, 0, 1));
    const tested = `SELECT p.id, z.id FROM (SELECT * FROM point WHERE id < 100) p, zone z
      WHERE ${least === 1 ? "geo_covers" : "geo_contains"}(geometry, lat, lon)`;
    expect(pairs(await query(tested, { point, zone }), 0, 1)).toEqual(
      pairs(
        wanted.filter(([id]) => id < 100),
        0,
        1,
      ),
    );
  }
});

function joining(call, stream = undefined) {
  return project({
    "signals/0.csv": "rider,lat,lon\nAda,59.9101,10.7501\nBo,,\nCy,0,0\n",
    "shops/0.csv": "title,lat,lon\nKiosk,59.91,10.75\n",
    "job.yaml": {
      job: {
        inputs: Object.entries({ signals: "rider", shops: "title" }).map(([name, first]) => ({
          name,
          dataset: name,
          format: "csv",
          schemaString: `${first} string, lat double, lon double`,
          isStream: name === stream,
        })),
        steps: [{ sequence: [{ name: "near", sql: "SELECT * FROM signals", functions: [call] }] }],
        outputs: [{ name: "near", dataset: "dataos://lake:geo/near" }],
        ...(stream && { streaming: { triggerMode: "AvailableNow" } }),
      },
    },
  });
}

const NEAR_SHOPS = { name: "proximity_join", with: "shops", radius: 50 };

test.each([undefined, "signals"])("a job's join reads a view that no SQL names; the stream is %s", async (stream) => {
  const job = joining(NEAR_SHOPS, stream);
  await job.run();
  expect(await job.lines("SELECT rider, shops_title, int(distance) FROM lake.geo.near")).toEqual(["Ada,Kiosk,12"]);
});

test("the places may not be a stream, of which a join would see one batch", async () => {
  expect(errorsOf(await joining(NEAR_SHOPS, "shops").attempt())).toEqual([
    "unsupported: proximity_join with a stream is not supported",
  ]);
});

test.each([
  [{ with: "shop", radius: 50 }, "unknown-view", 'did you mean "shops"?'],
  [{ with: "shops" }, "bad-value", 'give "radius" or "radiusColumn"'],
  [{ with: "shops", radius: 50, radiusColum: "r" }, "unknown-key", "radiusColumn"],
  [{ with: "shops", radius: 50, prefix: "" }, "duplicate-column", '"lat"'],
  [{ with: "shops", radiusColumn: "title" }, "raised", 'title "Kiosk" is not a radius'],
])("a join with %j is refused, and nothing is written", async (args, code, words) => {
  const job = joining({ name: "proximity_join", ...args });
  const { problems } = await job.attempt();
  expect(problems.map((one) => [one.severity, one.code])).toEqual([["error", code]]);
  expect(`${problems[0].message} ${problems[0].hint}`).toContain(words);
  expect(job.tree().filter((name) => name.endsWith(".json"))).toEqual([]);
});
