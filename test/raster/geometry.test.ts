import { expect, test } from "vitest";
import { resolveCrs } from "../../src/udf/raster/crs.js";
import { footprintOf } from "../../src/udf/raster/footprint.js";
import { areaIn, floatingLayout, partsOf } from "../../src/udf/raster/grid.js";
import { hilbertIndex, indexerFor } from "../../src/udf/raster/key-index.js";
import { WARP_TOLERANCE, warpedPlaces } from "../../src/udf/raster/places.js";
import { isSameCrs, projectionBetween } from "../../src/udf/raster/projection.js";
import { TileKeys } from "../../src/udf/raster/tile-keys.js";
import { cellMetres, worldOf, zoomForMetres } from "../../src/udf/raster/zoomed.js";

const between = (from, to) => projectionBetween(resolveCrs(from), resolveCrs(to));
const gridAt = (west, north, size) => ({ west, north, cellWidth: size, cellHeight: size });
const box = (cols, rows, col = 0, row = 0) => ({ col, row, cols, rows });
const SINUSOIDAL = "+proj=sinu +R=6371007.181";

test("a floating layout grows east and south to whole tiles", () => {
  expect(floatingLayout([0, 0, 50, 20], gridAt(0, 0, 1), 16, 16)).toMatchObject({
    extent: [0, -12, 64, 20],
    layoutCols: 4,
    layoutRows: 2,
  });
  // 0.3 / 0.1 is not 3 in doubles.
  expect(floatingLayout([0.1, 0.1, 0.4, 0.4], gridAt(0, 0, 0.1), 3, 3)).toMatchObject({ layoutCols: 1, layoutRows: 1 });
});

test("the threshold is the share of a step that may be given up", () => {
  expect([37, 36, 1e7].map((metres) => zoomForMetres(metres, 256, 0.1))).toEqual([12, 13, 0]);
  expect([zoomForMetres(36, 256, 0.2), zoomForMetres(37, 512, 0.1)]).toEqual([12, 11]);
});

test("a cell is measured on the ground", () => {
  // At 60° north, Web Mercator stretches the sphere twofold. The ellipsoid and UTM each add a little.
  expect(cellMetres(resolveCrs("EPSG:3857"), [1669792, 8399738, 0, 0], gridAt(0, 0, 100))).toBeCloseTo(50.1, 1);
  const degree = (Math.PI * 6378137) / 180;
  expect(cellMetres(resolveCrs("EPSG:4326"), [0, 85, 0, 0], { cellWidth: 0, cellHeight: 1 })).toBeCloseTo(degree, 3);
});

test("each CRS has its world", () => {
  expect(worldOf(resolveCrs("epsg:4326"))).toEqual([-180, -89.99999, 179.99999, 89.99999]);
  expect(worldOf(resolveCrs(SINUSOIDAL))[2]).toBe(20015109.355797417);
  expect(worldOf(resolveCrs("EPSG:6933"))[0]).toBeCloseTo(-17367530.445, 2);
  expect(() => worldOf(resolveCrs("EPSG:32633"))).toThrow(/whole world/);
});

test("a CRS is the same however it is spelt, but two datums on one ellipsoid are not", () => {
  const same = (a, b) => isSameCrs(resolveCrs(a), resolveCrs(b));
  expect(same("epsg:32633", "+proj=utm +zone=33 +ellps=WGS84 +datum=WGS84")).toBe(true);
  expect(same("EPSG:900913", "EPSG:3857")).toBe(true);
  expect(same("EPSG:32633", "EPSG:32733")).toBe(false);
  expect(same("EPSG:4022", "EPSG:4160")).toBe(false);
});

test.each([
  ["EPSG:99999", /not a CRS/],
  ["WGS84", /not a CRS/],
  ["EPSG:5513", /not a CRS/],
  ["EPSG:4807", /Greenwich/],
  ["EPSG:4267", /needs grid files/],
  ["EPSG:2000", /shift is not known/],
  ["+proj=geos +h=35785831", /projection "geos"/],
  ["+proj=utm +datum=WGS84", /not complete/],
  ["+proj=lcc +lat_1=45 +datum=WGS84", /not complete/],
  ["+proj=merc +lon_0=15d30 +datum=WGS84", /lon_0=15d30/],
  ["+proj=merc +ellps=besel", /ellipsoid "besel"/],
  ["+proj=longlat +datum=WGS84 +lon_wrap=180", /lon_wrap/],
])("reprojecting %s is refused", (crs, reason) => {
  expect(() => between(crs, "EPSG:3857")).toThrow(reason);
});

test("the natural grid has square pixels, as many along its diagonal", () => {
  const { natural } = footprintOf({ grid: gridAt(0, 60, 1), area: box(80, 60) }, between("EPSG:4326", "EPSG:3857"));
  const [width, height] = [(6378137 * 80 * Math.PI) / 180, 6378137 * Math.log(Math.tan((75 * Math.PI) / 180))];
  expect(natural.grid.cellWidth).toBeCloseTo(Math.hypot(width, height) / 100, 5);
  expect(natural.grid.north).toBeCloseTo(height, 5);
  expect(natural.area).toEqual(box(73, 69));
});

test.each([
  ["EPSG:32660", gridAt(700_000, 1e6, 1000), box(300, 10), /antimeridian/],
  ["EPSG:3413", gridAt(-50_000, 50_000, 1000), box(100, 100), /a pole/],
  [SINUSOIDAL, gridAt(-12e6, 7e6, 10_000), box(200, 100), /edge of either map/],
])("a raster in %s that would be torn is refused", (crs, grid, area, reason) => {
  expect(() => footprintOf({ grid, area }, between(crs, "EPSG:3857"))).toThrow(reason);
});

test.each([
  ["EPSG:32633", gridAt(4e5, 53e5, 30), "EPSG:3857", gridAt(15e5, 6e6, 19)],
  ["EPSG:4326", gridAt(-180, 90, 0.1), "EPSG:3857", gridAt(-2e7, 2e7, 150_000)],
  // The equator runs through the middle of the window.
  ["EPSG:4326", gridAt(-180, 90, 1), "EPSG:3857", gridAt(-1e7, 42.5e5, 1e5)],
  ["EPSG:4326", gridAt(-180, 90, 0.5), "EPSG:3413", gridAt(-1e6, 1e6, 20_000)],
  ["EPSG:4326", gridAt(-180, 90, 1), SINUSOIDAL, gridAt(-2e7, 9e6, 100_000)],
])("interpolated places from %s keep to the tolerance", (from, source, to, target) => {
  const [projection, window] = [between(from, to), box(150, 75, 3, 5)];
  const places = { xs: new Float64Array(150 * 75), ys: new Float64Array(150 * 75) };
  warpedPlaces(target, window, source, projection, places);
  const errors = [...partsOf(window, 1, 1)].map(({ col, row }, at) => {
    const centre = [target.west + (col + 0.5) * target.cellWidth, target.north - (row + 0.5) * target.cellHeight];
    const isOffMap = to === SINUSOIDAL && -centre[0] > Math.PI * 6371007.181 * Math.cos(centre[1] / 6371007.181);
    if (isOffMap) return Number.isNaN(places.xs[at]) ? 0 : Infinity;
    const [x, y] = projection.inverse(centre);
    return Math.hypot(
      (x - source.west) / source.cellWidth - places.xs[at],
      (source.north - y) / source.cellHeight - places.ys[at],
    );
  });
  expect(Math.max(...errors)).toBeLessThanOrEqual(WARP_TOLERANCE);
});

test("a shape takes the tiles that it touches, and none beyond an east or south border", () => {
  const layout = { extent: [0, 0, 40, 40], layoutCols: 4, layoutRows: 4, tileCols: 10, tileRows: 10 };
  const keysOf = (...ring) => {
    const keys = new TileKeys(layout, areaIn(layout, layout.extent));
    keys.add([...ring, ring[0]]);
    return keys
      .sorted()
      .map(({ col, row }) => `${col}${row}`)
      .join(" ");
  };
  expect(keysOf([10, 30], [20, 30], [20, 20], [10, 20])).toBe("11");
  expect(keysOf([-5, 45], [33, 39], [1, 8])).toBe("00 10 01 11 20 30 21 02 12 03");
});

const index =
  (method, bounds, period = [0, 0]) =>
  (col, row, instant) =>
    indexerFor(method, bounds, period)({ col, row }, instant);

test("zorder interleaves absolute keys, and rowmajor counts within the bounds", () => {
  const zorder = index({ type: "zorder" }, box(9, 9, 5, 5));
  expect([zorder(3, 1), zorder(0, 2), zorder(2 ** 30 - 1, 2 ** 30 - 1)]).toEqual([7n, 8n, 2n ** 60n - 1n]);
  expect(index({ type: "rowmajor" }, box(4, 9, 10, 20))(13, 22)).toBe(11n);
});

test("zorder with time takes the low 21 bits of each", () => {
  const zorder = index({ type: "zorder", temporalResolution: 1000 }, box(1, 1));
  expect([zorder(1, 0, 999), zorder(0, 1, 0), zorder(0, 0, 1000), zorder(3, 1, 2500)]).toEqual([1n, 2n, 4n, 0b101011n]);
  expect([zorder(2 ** 21, 0, 2 ** 21 * 1000), zorder(0, 0, -999), zorder(0, 0, -1000)]).toEqual([
    0n,
    0n,
    0o444444444444444444444n,
  ]);
});

test("hilbert is the textbook curve, from the corner of the bounds", () => {
  const curve = (side) =>
    [...partsOf(box(side, side, 7, 3), 1, 1)]
      .map(({ col, row }) => index({ type: "hilbert" }, box(side, side, 7, 3))(col, row))
      .join(" ");
  expect(curve(1)).toBe("0");
  expect(curve(2)).toBe("0 3 1 2");
  expect(curve(4)).toBe("0 1 14 15 3 2 13 12 4 7 8 11 5 6 9 10");
});

function pointsIn([first, ...others]) {
  const rest = others.length > 0 ? pointsIn(others) : [[]];
  return Array.from({ length: 2 ** first }, (_, value) => rest.map((point) => [value, ...point])).flat();
}
const inOrder = (points, bits) => points.toSorted((a, b) => Number(hilbertIndex(a, bits) - hilbertIndex(b, bits)));

test.each([[[3, 3]], [[3, 3, 3]]])("the curve of %j bits only steps to neighbours", (bits) => {
  const path = inOrder(pointsIn(bits), bits);
  const steps = path
    .slice(1)
    .map((point, at) => point.reduce((sum, value, axis) => sum + Math.abs(value - path[at][axis]), 0));
  expect(new Set(steps)).toEqual(new Set([1]));
});

test.each([[[3, 1]], [[0, 2]], [[2, 3, 1]], [[1, 0, 4]]])(
  "with %j bits, the index is the rank on the cube's curve",
  (bits) => {
    const path = inOrder(
      pointsIn(bits),
      bits.map(() => Math.max(...bits)),
    );
    expect(path.map((point) => Number(hilbertIndex(point, bits)))).toEqual([...path.keys()]);
  },
);

test("hilbert's third axis divides the layer's period", () => {
  const hilbert = index({ type: "hilbert", temporalResolution: 1 }, box(1, 1), [100, 200]);
  expect([100, 149, 150, 200].map((instant) => hilbert(0, 0, instant))).toEqual([0n, 0n, 1n, 1n]);
  expect(() => indexerFor({ type: "hilbert", temporalResolution: 50 }, box(256, 256), [0, 1])).toThrow(/66 bits/);
});
