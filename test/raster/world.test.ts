import { expect, test } from "vitest";
import { geoKeyTags } from "../../src/api/raster/tiff-directory.js";
import { plan } from "../../src/index.js";
import { image, LAYER, ONE_LEVEL, pipeline, rasterProject, tiff, WEB } from "./fixtures.js";

const zoomed = (crs, more) => ({ crs, scheme: { crs, tileSize: 64 }, ...more });
const degrees = (rows, place) => tiff(rows, { epsg: 4326, ...place });

async function planned(file, reprojection) {
  const lake = rasterProject({
    "in/a.tif": file,
    "p.json": pipeline({ between: [["buffered-reproject", reprojection]] }),
  });
  const { jobs, problems } = await plan("p.json", lake);
  const zooms = Object.keys(jobs[0]?.views.at(-1)?.properties ?? {}).filter((key) => key.includes("layout."));
  return { zoom: zooms.length - 1, problems };
}

test.each([
  ["between", "buffered-reproject", "EPSG:3857"],
  ["between", "buffered-reproject", "EPSG:4326"],
  ["before", "per-tile-reproject", "EPSG:3857"],
])("longitudes from 0 to 360 come round to the west: %s, %s to %s", async (place, operation, crs) => {
  const lake = rasterProject({
    "in/a.tif": degrees(
      image(36, 18, (col, row) => 100 * row + col),
      { west: 0, north: 90, cell: 10 },
    ),
  });
  await lake.build({ [place]: [[operation, zoomed(crs, { max_zoom: 1 })]], pyramid: ONE_LEVEL });
  const values = ["5, 45", "175, -5", "-175, -5", "-5, 84", "-95, -84"].map(
    (at) => `int(max(tile_value(cells, ${at})))`,
  );
  expect(await lake.lines(`select ${values} from ${LAYER}`)).toEqual(["400,917,918,35,1726"]);
});

test("metres that claim to be degrees are refused", async () => {
  const { problems } = await planned(degrees([[1]], { west: 4e5, north: 5e6 }), WEB);
  expect(problems).toMatchObject([{ code: "bad-extent" }]);
});

// In tiles of 64, a pixel has 157 km at zoom 2 and 78 km at zoom 3. A degree is 111 km, and 160 km on Mercator's natural grid.
test.each([
  ["EPSG:3857", 2],
  ["EPSG:4326", 3],
  ["EPSG:8857", 3],
])("the whole world keeps its resolution in %s", async (crs, zoom) => {
  const world = degrees(
    image(360, 180, () => 1),
    { west: -180, north: 90, cell: 1 },
  );
  expect(await planned(world, zoomed(crs))).toEqual({ zoom, problems: [] });
});

test("a level far finer than the data is warned of", async () => {
  // At 80° south, 1,000 m of the map are 174 m on the ground. Zoom 10 has 153 m, and zoom 8 has 611 m.
  const { zoom, problems } = await planned(tiff([[1]], { north: -15_538_000, cell: 1000 }), WEB);
  expect(zoom).toBe(10);
  expect(problems).toMatchObject([{ code: "deep-zoom", hint: expect.stringContaining("of 8") }]);
});

test("a projection that is spelt out on an old datum warns of the shift", async () => {
  const keys = { GTModelType: 1, ProjectedCSType: 32767, Projection: 16031, GeographicType: 4230 };
  const { problems } = await planned(tiff([[1]], { west: 5e5, north: 5e6, tags: geoKeyTags(keys) }), WEB);
  expect(problems).toMatchObject([{ severity: "warning", code: "datum-shift" }]);
});

test("a polar map takes the whole world only in an explicit layout", async () => {
  const world = degrees(
    image(36, 18, (_, row) => row),
    { west: -180, north: 90, cell: 10 },
  );
  const polar = (scheme) => ({ crs: "EPSG:3413", scheme });
  expect((await planned(world, polar({ tileCols: 64, tileRows: 64 }))).problems).toMatchObject([
    { code: "bad-extent" },
  ]);
  expect((await planned(world, zoomed("EPSG:3413"))).problems).toMatchObject([{ code: "bad-scheme" }]);
  const lake = rasterProject({ "in/a.tif": world });
  const arctic = { layoutExtent: [-4e6, -4e6, 4e6, 4e6], cellSize: { width: 1e5, height: 1e5 }, tileSize: 40 };
  await lake.build({ between: [["buffered-reproject", polar(arctic)]], pyramid: ONE_LEVEL });
  const values = ["10, 88", "100, 75", "-170, 65", "-80, 65"].map((at) => `int(max(tile_value(cells, ${at})))`);
  expect(await lake.lines(`select ${values} from ${LAYER}`)).toEqual(["0,1,2,2"]);
});

test("data beyond a zoomed scheme's world is warned of", async () => {
  const { problems } = await planned(tiff([[1, 2, 3, 4]], { west: 19e6, north: 1e6, cell: 1e6 }), WEB);
  expect(problems).toMatchObject([{ severity: "warning", code: "data-left-out" }]);
});
