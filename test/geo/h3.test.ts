import * as h3 from "h3-js";
import { expect, test } from "vitest";
import { cover } from "../../src/udf/geo/h3-cover.js";
import { writeCell } from "../../src/udf/geo/h3-index.js";
import { chance, EDGES, geoSession, star, times } from "./support.js";

const box = (west, south, east, north) => [
  [
    [west, south],
    [east, south],
    [east, north],
    [west, north],
    [west, south],
  ],
];
const allCells = (resolution) => h3.getRes0Cells().flatMap((cell) => h3.cellToChildren(cell, resolution));

test("a point's cell is the library's: anywhere, round pentagons and poles, and on the edges of cells and faces", () => {
  const random = chance(11);
  const centres = h3.getRes0Cells().map((cell) => h3.cellToLatLng(cell));
  const pentagons = h3.getPentagons(0).map((cell) => h3.cellToLatLng(cell));
  const words = new Uint32Array(2);
  const wrong = [];
  for (let round = 0; round < Number(process.env.FIRN_ROUNDS ?? 10_000); round++) {
    const resolution = round % 16;
    const tiny = () => 10 ** random.between(-14, 1);
    const corner = random.pick(h3.cellToBoundary(h3.latLngToCell(...random.anywhere(), resolution)));
    const special = [random.pick(centres), random.pick(pentagons), random.pick(EDGES), corner];
    for (const [lat, lon] of [random.anywhere(), corner, ...special.map((point) => random.near(point, tiny()))]) {
      writeCell(lat, lon, resolution, words, 0);
      if (h3.splitLongToH3Index(...words) !== h3.latLngToCell(lat, lon, resolution)) wrong.push([lat, lon, resolution]);
    }
  }
  expect(wrong).toEqual([]);
});

test("a cover is the library's, holes left out", () => {
  const random = chance(12);
  for (let round = 0; round < 60; round++) {
    const resolution = round % 15;
    const size = 25 / 2.65 ** resolution;
    const centre = [random.between(-60, 60), random.between(-150, 150)];
    const rings = [star(random, centre, size, 12), star(random, centre, size / 3, 5)];
    expect(cover([rings], resolution).sort()).toEqual(h3.polygonToCells(rings, resolution, true).sort());
  }
});

test.each([
  ["the world", box(-180, -90, 180, 90), () => true],
  ["a polar cap", box(-180, 70, 180, 90), (lat) => lat > 70],
  ["over 180 degrees", box(-120, -10, 120, 10), (lat, lon) => Math.abs(lat) < 10 && Math.abs(lon) < 120],
  ["past the antimeridian", box(160, -80, 200, 80), (lat, lon) => Math.abs(lat) < 80 && Math.abs(lon) > 160],
])("a cover of %s has every cell whose centre is there", (_, rings, holds) => {
  const wanted = allCells(2).filter((cell) => holds(...h3.cellToLatLng(cell)));
  expect(cover([rings], 2).sort()).toEqual(wanted.sort());
});

test("the outlines of cells share out the Earth, at the poles and the antimeridian too", async () => {
  const random = chance(13);
  const { table, apply, rows } = await geoSession();
  const cells = await table(
    "geometry string, cell string",
    allCells(0).map((cell) => [cell, cell]),
  );
  const zones = await apply(cells, "h3_boundary", { column: "geometry" });
  const points = [[89.9, 3], [-89.9, 3], [10, 180], [10, -180], ...times(2000, random.anywhere)];
  const found = await rows(
    apply(await table("lat double, lon double", points), "polygon_join", { with: "zones" }, { zones }),
  );
  expect(found.map(([lat, lon]) => `${lat} ${lon}`).sort()).toEqual(points.map((point) => point.join(" ")).sort());
});
