import { expect, test } from "vitest";
import { plan, test as runTests, table } from "../../src/index.js";
import { readHeader } from "../../src/inputs/raster/header.js";
import { image, LAYER, ONE_LEVEL, pipeline, rasterProject, tiff, WEB } from "./fixtures.js";

/** 6 × 4 pixels, each ten times its row plus its column, but for one that is nodata. */
const NUMBERS = image(6, 4, (col, row) => (col + row === 0 ? -9 : 10 * row + col));
const layout = (extent, layoutCols, layoutRows, tileCols, tileRows = tileCols) => ({
  extent,
  tileLayout: { layoutCols, layoutRows, tileCols, tileRows },
});

test("a pyramid keeps south-east pixels, pads an odd layout, and arrives in one commit", async () => {
  const lake = rasterProject({ "in/a.tif": tiff(NUMBERS) });
  await lake.build({ tile: { tile_size: 2 } });
  expect(await lake.tiles()).toEqual({
    ...{ "2/0/0": "_ 1 10 11", "2/1/0": "2 3 12 13", "2/2/0": "4 5 14 15" },
    ...{ "2/0/1": "20 21 30 31", "2/1/1": "22 23 32 33", "2/2/1": "24 25 34 35" },
    ...{ "1/0/0": "11 13 31 33", "1/1/0": "15 _ 35 _", "0/0/0": "33 _ _ _" },
  });
  expect(await lake.lines(`select index, col, row, instant, band from ${LAYER} where zoom = 2 and row = 1`)).toEqual([
    "2,0,1,NULL,0",
    "3,1,1,NULL,0",
    "6,2,1,NULL,0",
  ]);
  expect(await table.snapshots(LAYER, lake)).toHaveLength(1);
  const described = await table.describe(LAYER, lake);
  expect(described).toMatchObject({
    partitionBy: ["zoom"],
    properties: {
      "firn.layer.crs": "EPSG:3857",
      "firn.layer.cell-type": "int16ud-9",
      "firn.layer.extent": "[0,0,6,4]",
    },
  });
  expect(JSON.parse(described.properties["firn.layer.layout.1"])).toEqual({
    extent: [0, 0, 8, 4],
    layoutCols: 2,
    layoutRows: 1,
    tileCols: 2,
    tileRows: 2,
    keyBounds: [0, 0, 1, 0],
  });
});

test("a bilinear pyramid averages the data, and rounds half up", async () => {
  const lake = rasterProject({ "in/a.tif": tiff(NUMBERS) });
  await lake.build({ tile: { tile_size: 2 }, pyramid: { resample_method: "bilinear", end_zoom: 1 } });
  expect(await lake.tiles("zoom < 2")).toEqual({ "1/0/0": "7 8 26 28", "1/1/0": "10 _ 30 _" });
});

test("a mosaic takes the finest cell and the widest type, the first value wins, and untouched tiles do not exist", async () => {
  const lake = rasterProject({
    "in/a.tif": tiff([
      [1, -9],
      [-9, -9],
    ]),
    "in/b.TIFF": tiff([[2.5]], { array: Float32Array, cell: 2, nodata: "nan" }),
    "in/deeper/c.tif": tiff([[-9, -9]], { west: 4 }),
    "in/notes.txt": "not an image",
  });
  await lake.build({ tile: { tile_size: 2 }, pyramid: ONE_LEVEL });
  expect(await lake.tiles()).toEqual({ "2/0/0": "1 2.5 2.5 2.5", "2/2/0": "_ _ _ _" });
});

test("in a raw type 0 is what is filled, and a float's NaN stays nodata", async () => {
  const options = { array: Float32Array, nodata: null };
  const lake = rasterProject({ "in/a.tif": tiff([[0, 1, Number.NaN]], options), "in/b.tif": tiff([[7, 7]], options) });
  await lake.build({ tile: { tile_size: 2 }, pyramid: ONE_LEVEL });
  expect(await lake.tiles()).toEqual({ "1/0/0": "7 1 0 0", "1/1/0": "_ 0 0 0" });
});

test("types that do not fit each other give a warning, and cell_type keeps them apart", async () => {
  const lake = rasterProject({
    "in/a.tif": tiff([[-5, -9]]),
    "in/b.tif": tiff([[60000]], { array: Uint16Array, nodata: null, north: 3 }),
  });
  expect((await lake.build()).problems).toMatchObject([{ code: "mixed-cell-types" }, { code: "values-do-not-fit" }]);
  expect((await lake.build({ tile: { tile_size: 2, cell_type: "int32" } })).problems).toEqual([]);
  expect(await lake.tiles()).toEqual({ "0/0/0": "-5 _ 60000 _" });
});

test("retiling sees one tile at a time and drops what is outside; a buffered stage sees across", async () => {
  const lake = rasterProject({ "in/a.tif": tiff([[0, 10, 20, 30, 40, 50]], { north: 1 }) });
  const [scheme, common] = [layout([1, 0, 3, 1], 1, 1, 4, 1), { tile: { tile_size: 2 }, pyramid: ONE_LEVEL }];
  await lake.build({
    ...common,
    between: [["retile-to-layout", { layout_definition: scheme, resample_method: "bilinear" }]],
  });
  expect(await lake.tiles()).toEqual({ "0/0/0": "8 10 20 23" });
  await lake.build({
    ...common,
    between: [
      [
        "buffered-reproject",
        { crs: "EPSG:3857", scheme: { ...scheme, cellType: "float32" }, resample_method: "bilinear" },
      ],
    ],
  });
  expect(await lake.tiles()).toEqual({ "0/0/0": "8 13 18 23" });
});

test("many small rasters are all found, and a source that is shrunk a long way is read in parts", async () => {
  const lake = rasterProject({
    "in/a.tif": tiff(
      image(900, 900, (col, row) => col + 1000 * row),
      { array: Int32Array, north: 900 },
    ),
  });
  const scheme = layout([-399.5, -400.5, 1300.5, 1299.5], 1, 1, 2);
  await lake.build({ read: { max_tile_size: 70 }, between: [["buffered-reproject", { crs: "EPSG:3857", scheme }]] });
  expect(await lake.tiles()).toEqual({ "0/0/0": "25025 25875 875025 875875" });
});

test("instants stay apart in one layout, with every band, and each writer has its own index", async () => {
  const taken = (day) => ({ tags: { GDAL_METADATA: `<GDALMetadata><Item name="TAKEN">${day}</Item></GDALMetadata>` } });
  const lake = rasterProject({
    "in/a.tif": tiff([[[1]], [[2]]], taken("03/01/1970")),
    "in/b.tif": tiff([[[3]], [[4]]], { ...taken("02/01/1970"), west: 1 }),
  });
  const key_index_method = { type: "zorder", temporal_resolution: 86_400_000 };
  const list = JSON.parse(
    pipeline({
      family: "multiband.temporal",
      read: { time_tag: "TAKEN", time_format: "dd/MM/yyyy" },
      tile: { tile_size: 1 },
      pyramid: ONE_LEVEL,
      write: { key_index_method },
    }),
  );
  lake.write({
    "p.json": JSON.stringify([
      ...list,
      { ...list.at(-1), name: "u", key_index_method: { type: "hilbert", temporal_resolution: 1 } },
    ]),
  });
  await lake.run({ file: "p.json", conf: { "spark.sql.session.timeZone": "Asia/Tokyo" } });
  expect(await lake.lines(`select instant, col, band, index, tile_stats(cells).sum from ${LAYER}`)).toEqual([
    "1970-01-02 00:00:00,1,0,5,3.0",
    "1970-01-02 00:00:00,1,1,5,4.0",
    "1970-01-03 00:00:00,0,0,32,1.0",
    "1970-01-03 00:00:00,0,1,32,2.0",
  ]);
  expect(await lake.lines("select distinct col, index from maps.tiles.u")).toEqual(["0,1", "1,3"]);
});

test("the whole globe is cut at the edge of Web Mercator, and SQL finds the value at a place", async () => {
  const lake = rasterProject({
    "in/a.tif": tiff(
      image(36, 18, (col, row) => 100 * row + col),
      { epsg: 4326, west: -180, north: 90, cell: 10 },
    ),
  });
  await lake.build({ between: [["buffered-reproject", { ...WEB, max_zoom: 1 }]] });
  expect(
    await lake.lines(
      `select zoom, sum(tile_stats(cells).count), sum(tile_stats(cells).nodata) from ${LAYER} group by 1`,
    ),
  ).toEqual(["0,65536,0", "1,262144,0"]);
  const places = "(values (15, 45), (-175, -75), (175, 84), (0, 0)) as p(lon, lat)";
  expect(
    await lake.lines(
      `select * from (select lon, col, row, tile_value(cells, lon, lat) as v from ${LAYER}, ${places} where zoom = 1) where v is not null`,
    ),
  ).toEqual(["-175,0,1,1600.0", "0,1,1,918.0", "15,1,0,419.0", "175,1,0,35.0"]);
  await expect(lake.lines(`select tile_value(cells, 45, 115) from ${LAYER}`)).rejects.toThrow(/115 is not a latitude/);
});

test("SQL gives a tile's statistics and place", async () => {
  const lake = rasterProject({
    "in/a.tif": tiff([
      [2, 4, 4, 4],
      [5, 5, 7, 9],
    ]),
    "in/b.tif": tiff([[-9]], { west: 4 }),
  });
  await lake.build({ tile: { tile_size: 4 }, pyramid: ONE_LEVEL });
  expect(
    await lake.lines(`select s.*, i.* from (select tile_stats(cells) s, tile_info(cells) i from ${LAYER})`),
  ).toEqual([
    "0,16,NULL,NULL,NULL,NULL,NULL,int16ud-9,4,4,EPSG:3857,4.0,0.0,8.0,4.0",
    "8,8,2.0,9.0,40.0,5.0,2.0,int16ud-9,4,4,EPSG:3857,0.0,0.0,4.0,4.0",
  ]);
  await expect(lake.lines("select tile_stats(X'54494C01FF')")).rejects.toThrow(/not a tile/);
});

test("threads give the same pixels, in every level, and report a damaged block", async () => {
  // 1,536 pixels a side are too many for one thread, and need several tasks.
  const big = image(1536, 1536, (col, row) => col + row);
  const lake = rasterProject({ "in/a.tif": tiff(big) });
  await lake.build({ pyramid: { resample_method: "bilinear" } });
  // The mean of four is whole, so each level keeps the mean of all.
  const query = `select zoom, sum(s.count), sum(s.sum) / sum(s.count), max(s.max) from (select zoom, tile_stats(cells) s from ${LAYER}) group by 1`;
  expect(await lake.lines(query)).toEqual([
    "0,36864,1535.0,3063.0",
    "1,147456,1535.0,3067.0",
    "2,589824,1535.0,3069.0",
    "3,2359296,1535.0,3070.0",
  ]);
  lake.write({ "in/a.tif": tiff(big, { tags: { Compression: Uint16Array.of(8) } }) });
  const before = lake.tree();
  expect(await lake.errors()).toMatchObject([{ code: "damaged-file", message: expect.stringContaining("in/a.tif") }]);
  expect(lake.tree()).toEqual(before);
});

test("values that do not fit the cell type are counted in a warning", async () => {
  const lake = rasterProject({
    "in/a.tif": tiff([
      [300, 0],
      [-9, 7],
    ]),
  });
  const { problems } = await lake.build({ tile: { tile_size: 2, cell_type: "uint8" } });
  expect(await lake.tiles()).toEqual({ "0/0/0": "44 _ _ 7" });
  expect(problems).toMatchObject([{ code: "values-do-not-fit", message: expect.stringContaining("2 values") }]);
  expect((await lake.build({ tile: { tile_size: 2, cell_type: "int32" } })).problems).toEqual([]);
});

const ONE = tiff([[1]]);
const TEMPORAL = {
  family: "singleband.temporal",
  write: { key_index_method: { type: "zorder", temporal_resolution: 1 } },
};

test.each([
  [{ "in/a.txt": "" }, {}, /no GeoTIFF files at/],
  [{ "in/a.tif": "<html>Not found</html>" }, {}, /a\.tif: it is not a TIFF/],
  [{ "in/a.tif": ONE.subarray(0, 40) }, {}, /a\.tif: it is not a sound GeoTIFF/],
  [
    { "in/a.tif": ONE, "in/b.tif": tiff([[1]], { epsg: 32633 }) },
    {},
    /a\.tif is in EPSG:3857, but .*b\.tif is in EPSG:32633/,
  ],
  [{ "in/a.tif": ONE, "in/b.tif": tiff([[[1]], [[2]]]) }, { family: "multiband.spatial" }, /b\.tif has 2/],
  [{ "in/a.tif": ONE }, TEMPORAL, /a\.tif: it has no metadata item TIFFTAG_DATETIME/],
  [{ "in/a.tif": tiff([[1]], { tags: { DateTime: "2020-01-01" } }) }, TEMPORAL, /"2020-01-01", does not fit/],
  [{ "in/a.tif": tiff([[1, 2]]) }, { tile: { tile_size: 1 } }, /cannot be halved/],
  [{ "in/a.tif": ONE }, { pyramid: { start_zoom: 5 } }, /is level 0/],
  [
    { "in/a.tif": ONE },
    { between: [["retile-to-layout", { layout_definition: layout([7, 7, 8, 8], 1, 1, 2) }]] },
    /lies outside the layout/,
  ],
])("fault %#: the error says what is wrong, and nothing is written", async (files, options, message) => {
  const lake = rasterProject(files);
  expect(await lake.errors(options)).toMatchObject([
    { message: expect.stringMatching(message), file: "pipeline.json" },
  ]);
  expect(lake.tree()).toEqual([]);
});

test("a plan opens the files, decodes no pixel, and warns of a datum shift", async () => {
  const undecodable = tiff([[1]], { epsg: 27700, west: 4e5, north: 4e5, tags: { Compression: Uint16Array.of(8) } });
  const lake = rasterProject({
    "in/a.tif": undecodable,
    "p.json": pipeline({ between: [["buffered-reproject", WEB]] }),
  });
  const { jobs, problems } = await plan("p.json", lake);
  expect(problems).toMatchObject([{ severity: "warning", code: "datum-shift" }]);
  expect(jobs[0].views.map(({ name }) => name)).toEqual([
    "rasters",
    "tile-to-layout",
    "buffered-reproject",
    "pyramid",
    "key-index",
  ]);
  expect(jobs[0].views.at(-1).properties).toMatchObject({ "firn.layer.crs": "EPSG:3857" });
  expect(jobs[0].outputs).toMatchObject([
    { format: "iceberg", partitionedBy: ["zoom"], sortedBy: ["index", "instant", "band"] },
  ]);
});

test("a file that is cut anywhere is refused", async () => {
  const whole = tiff(NUMBERS, { tags: { DateTime: "2020:01:01 00:00:00" } });
  // The last bytes only pad a text.
  for (let size = 0; size < whole.length - 4; size++) {
    const read = async (_, { start, length }) => whole.subarray(start, Math.min(size, start + length));
    await expect(readHeader({ read, stat: async () => undefined }, { location: "a.tif", size })).rejects.toThrow();
  }
});

test("a job test refuses a pipeline", async () => {
  const lake = rasterProject({
    "p.json": pipeline(),
    "p.test.yaml": { job: "p.json", tests: [{ name: "t", expect: { status: "succeeded" } }] },
  });
  expect(JSON.stringify(await runTests([], { cwd: lake.cwd }))).toContain("testing a raster pipeline is not supported");
});
