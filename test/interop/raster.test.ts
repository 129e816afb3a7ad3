import { mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { geoKeyTags } from "../../src/api/raster/tiff-directory.js";
import { exportRaster } from "../../src/index.js";
import { crsIn, geoKeysFor } from "../../src/inputs/raster/geo-keys.js";
import { readHeader } from "../../src/inputs/raster/header.js";
import { localStorage } from "../../src/storage/local.js";
import { resolveCrs } from "../../src/udf/raster/crs.js";
import { LON_LAT, projectionBetween } from "../../src/udf/raster/projection.js";
import { LAYER, ONE_LEVEL, rasterProject, tiff, WEB } from "../raster/fixtures.js";
import { temporaryFolder } from "../support/folders.js";
import { startDriver } from "./peers/driver.js";
import { KEYS, startS3 } from "./peers/s3.js";

const driver = startDriver("gdal_driver.py", [], { env: { PROJ_NETWORK: "OFF", AWS_EC2_METADATA_DISABLED: "true" } });
afterAll(driver.stop);

async function gdal(action, args) {
  const { rows, error } = await driver.ask({ action, ...args });
  if (error) throw new Error(error.message);
  return rows[0][0];
}

async function written(folder, name, options) {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  await gdal("write", { path, ...options });
  return path;
}

async function exported(lake, options = {}) {
  await exportRaster(LAYER, "out.tif", { cwd: lake.cwd, overwrite: true, ...options });
  return join(lake.cwd, "out.tif");
}

const headerOf = async (path) => readHeader(localStorage, await localStorage.stat(path));
const TILED = { tiled: true, blockxsize: 32, blockysize: 16 };

test("every encoding gives the pixels that GDAL reads, in a table that PyIceberg reads", async () => {
  const types = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"];
  const shapes = [
    { blockysize: 7 },
    TILED,
    { interleave: "band", blockysize: 20, endianness: "big" },
    { ...TILED, endianness: "big", bigtiff: "yes" },
    { ...TILED, interleave: "band" },
  ];
  const codecs = [
    {},
    { compress: "packbits" },
    { compress: "lzw" },
    { compress: "lzw", predictor: 2 },
    { compress: "deflate", predictor: 2 },
    { compress: "zstd", predictor: 2 },
  ];
  const exact = [
    ...types.flatMap((dtype, at) =>
      codecs.map((codec, next) => ({ dtype, ...codec, ...shapes[(at + next) % shapes.length] })),
    ),
    ...shapes.flatMap((shape) =>
      ["float32", "float64"].map((dtype) => ({ dtype, compress: "deflate", predictor: 3, ...shape })),
    ),
    ...shapes.map((shape) => ({ dtype: "uint8", pattern: "bits", nbits: 1, ...shape })),
    { size: [1, 45], compress: "lzw", predictor: 2 },
    { dtype: "float64", compress: "lzw", blockysize: 45 },
    { size: [70, 70], blockysize: 1, endianness: "big", compress: "deflate" },
    { nodata: 7 },
    { ...TILED, nodata: -1, sparse_ok: true, extra: "sparse" },
    { ...TILED, sparse_ok: true, extra: "sparse", compress: "deflate" },
    { ...TILED, extra: "overviews" },
    { tags: { AREA_OR_POINT: "Point" } },
  ];
  const jpeg = { dtype: "uint8", pattern: "hills", compress: "jpeg" };
  const all = [
    ...exact,
    { ...jpeg, ...TILED },
    { ...jpeg, blockysize: 16 },
    { ...jpeg, ...TILED, photometric: "ycbcr" },
  ];
  const lake = rasterProject();
  const paths = [];
  for (const [at, options] of all.entries()) {
    const tags = { ...options.tags, TIFFTAG_DATETIME: `${1900 + at}:01:01 00:00:00` };
    paths.push(await written(lake.cwd, `in/${at}.tif`, { bands: 3, ...options, tags }));
  }
  const write = { key_index_method: { type: "hilbert", temporal_resolution: 8 } };
  const { problems } = await lake.build({
    family: "multiband.temporal",
    tile: { tile_size: 70, cell_type: "float64" },
    write,
  });
  expect(problems).toEqual([]);
  const folder = join(lake.cwd, "lake/maps/tiles/t/metadata");
  const metadata = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith(".metadata.json")),
  );
  const differences = await gdal("tile_differences", { metadata, paths });
  expect(exact.filter((_, at) => differences[at] !== 0)).toEqual([]);
  // JPEG decoders round differently, and libjpeg smooths the halved colours.
  const [tiled, striped, yCbCr] = differences.slice(exact.length);
  expect(Math.max(tiled, striped)).toBeLessThanOrEqual(2);
  expect(yCbCr).toBeLessThanOrEqual(12);
});

test.each([
  { dtype: "uint8", bands: 4, nodata: null, photometric: "minisblack" },
  { dtype: "int8", nodata: 7, bands: 2 },
  { dtype: "uint16", nodata: 0, size: [1000, 700], blockysize: 700, tags: { AREA_OR_POINT: "Point" } },
  { dtype: "int32", nodata: 7, size: [4200, 300], compress: "lzw", bands: 2 },
  { dtype: "float32", nodata: -3.4028234663852886e38, crs: "EPSG:4326", affine: [0.25, 0, -20, 0, -0.125, 50] },
  { dtype: "float64", nodata: -9999.5, crs: "EPSG:2263" },
])("GDAL reads an export of $dtype as it read the input", async (options) => {
  const lake = rasterProject();
  const path = await written(lake.cwd, "in/a.tif", options);
  await lake.build({ family: "multiband.spatial", tile: { tile_size: 100 }, pyramid: ONE_LEVEL });
  const other = await exported(lake);
  expect(await gdal("describe", { path: other })).toEqual({
    ...(await gdal("describe", { path })),
    tags: { AREA_OR_POINT: "Area" },
  });
  expect(await gdal("difference", { path, other })).toBe(0);
});

test("GDAL reads the directory of a BigTIFF", async () => {
  const folder = temporaryFolder({
    "big.tif": tiff(
      [
        [1, 2],
        [3, -9],
      ],
      { isBig: true },
    ),
    "small.tif": tiff([
      [1, 2],
      [3, -9],
    ]),
  });
  expect(await gdal("difference", { path: join(folder, "big.tif"), other: join(folder, "small.tif") })).toBe(0);
});

describe("warps to Web Mercator", () => {
  const FLOATS = { dtype: "float32", nodata: -1, size: [400, 300], ...TILED, compress: "deflate" };
  const SOURCES = {
    UTM: { ...FLOATS, affine: [30, 0, 3e5, 0, -30, 52e5] },
    "EPSG:4326": { ...FLOATS, crs: "EPSG:4326", affine: [0.1, 0, -10, 0, -0.1, 65] },
  };
  const TILE = { tile_size: 64 };

  async function compared(sources, options, method) {
    const lake = rasterProject();
    const paths = [];
    for (const [at, source] of sources.entries()) paths.push(await written(lake.cwd, `in/${at}.tif`, source));
    await lake.build({ tile: TILE, pyramid: ONE_LEVEL, ...options });
    const result = await gdal("against_warp", { sources: paths, path: await exported(lake), method });
    expect(result.pixels).toBeGreaterThan(50_000);
    return result;
  }

  const buffered = (resample_method) => ({ between: [["buffered-reproject", { ...WEB, resample_method }]] });

  test.each(Object.keys(SOURCES))("nearest from %s picks GDAL's pixel, or at a border its neighbour", async (name) => {
    const result = await compared([{ ...SOURCES[name], pattern: "places" }], buffered("nearest-neighbor"), "nearest");
    expect(result.unequal).toBeLessThan(0.02);
    expect(result.largest).toBeLessThanOrEqual(4096 + 1);
    expect(result.unshared).toBeLessThan(0.002);
  });

  // Neighbours differ by up to 4, and a place may be 0.02 pixels off. A seam would be off by up to 2.
  const TOLERANCE = 4 * 0.02;

  test.each(Object.keys(SOURCES))("bilinear from %s agrees everywhere, so there is no seam", async (name) => {
    const result = await compared([{ ...SOURCES[name], pattern: "hills" }], buffered("bilinear"), "bilinear");
    expect(result.largest).toBeLessThan(TOLERANCE);
    expect(result.unshared).toBeLessThan(0.002);
  });

  test("cubic convolution agrees, away from the raster's edges", async () => {
    const result = await compared([{ ...SOURCES.UTM, pattern: "hills" }], buffered("cubic-convolution"), "cubic");
    expect(result.largestInside).toBeLessThan(TOLERANCE);
  });

  const perTile = ["per-tile-reproject", { ...WEB, max_zoom: 12, resample_method: "bilinear" }];

  test("windows that are warped one by one do show seams", async () => {
    const result = await compared(
      [{ ...SOURCES.UTM, pattern: "hills" }],
      { read: { max_tile_size: 64 }, before: [perTile] },
      "bilinear",
    );
    expect(result.largestInside).toBeGreaterThan(10 * TOLERANCE);
    expect(result.unshared).toBeLessThan(0.002);
  });

  test("per-tile reprojection unites two UTM zones", async () => {
    // They overlap at 12° east.
    const west = { ...FLOATS, pattern: "hills", crs: "EPSG:32632", affine: [30, 0, 718_000, 0, -30, 5_210_000] };
    const east = { ...FLOATS, pattern: "hills", affine: [30, 0, 270_000, 0, -30, 5_208_000] };
    const result = await compared([west, east], { before: [perTile] }, "bilinear");
    expect(result.pixels).toBeGreaterThan(250_000);
    expect(result.mean).toBeLessThan(0.01);
    expect(result.largestInside).toBeLessThan(TOLERANCE);
    expect(result.unshared).toBeLessThan(0.002);
  });
});

describe("a CRS puts a place where PROJ does", () => {
  const expectNear = (crs, lon, lat, [x, y], tolerance = 0.01) => {
    const own = projectionBetween(LON_LAT, crs).forward([lon, lat]);
    expect(Math.hypot(own[0] - x, own[1] - y)).toBeLessThan(tolerance);
  };

  test.each([
    [32733, 16, -20],
    [3395, 100, 60],
    [3035, 20, 45],
    [5070, -100, 40],
    [2263, -74, 40.7],
    [2154, 3, 46],
    [3413, -40, 75],
    [3031, 100, -75],
    [6933, 120, 50],
    [2193, 174, -41],
    [7855, 147, -37],
    [8857, 100, 50],
    [2053, 29, -26],
    [3375, 102, 4],
    [5880, -50, -10],
    // With a datum shift.
    [27700, -2, 53, 3],
    [2056, 8, 47, 3],
    [28992, 5, 52, 3],
    [5514, 15, 50, 15],
    [27572, 2, 47, 3],
  ])("EPSG:%d", async (code, lon, lat, tolerance) => {
    expectNear(
      resolveCrs(`EPSG:${code}`),
      lon,
      lat,
      await gdal("project", { lon, lat, crs: `EPSG:${code}` }),
      tolerance,
    );
  });

  test.each([
    "+proj=moll +datum=WGS84",
    "+proj=sinu +datum=WGS84",
    "+proj=aeqd +lat_0=40 +lon_0=10 +datum=WGS84",
    "+proj=eqdc +lat_1=40 +lat_2=50 +datum=WGS84",
    "+proj=stere +lat_0=40 +lon_0=10 +datum=WGS84",
    "+proj=cass +lat_0=46 +lon_0=14 +datum=WGS84",
    "+proj=lcc +lat_1=45 +lat_0=45 +datum=WGS84 +units=km",
    "+proj=lcc +lat_1=45 +lat_2=50 +a=6370000 +b=6370000",
    "+proj=merc +a=6378137",
    "+proj=tmerc +lon_0=14",
  ])("%s", async (crs) => {
    expectNear(resolveCrs(crs), 14.5, 46.5, await gdal("project", { lon: 14.5, lat: 46.5, crs }));
  });

  test.each([
    "+proj=sinu +R=6371007.181",
    "+proj=aea +lat_0=23 +lon_0=9 +lat_1=29.5 +lat_2=45.5 +datum=WGS84",
    "+proj=lcc +lat_0=40 +lon_0=10 +lat_1=41 +lat_2=48 +x_0=300000 +y_0=70 +datum=NAD83 +units=us-ft",
    "+proj=lcc +lat_0=45 +lat_1=45 +lon_0=10 +k_0=0.9998 +x_0=5 +ellps=GRS80",
    "+proj=tmerc +lat_0=1 +lon_0=14 +k=0.9999 +x_0=500 +y_0=-9 +a=6377397.155 +rf=299.1528128 +towgs84=577,90,463,5.1,1.4,5.2,2.4",
    "+proj=laea +lat_0=50 +lon_0=11 +x_0=4 +y_0=3 +datum=WGS84",
    "+proj=merc +lat_ts=40 +lon_0=3 +datum=WGS84",
    "+proj=merc +k=0.99 +datum=WGS84",
    "+proj=sterea +lat_0=46 +lon_0=15 +k=0.999 +datum=WGS84",
    "+proj=utm +zone=33 +south +ellps=GRS80",
  ])("%s, from GDAL's keys and in firn's", async (crs) => {
    const folder = temporaryFolder({ "own.tif": tiff([[1]], { tags: geoKeyTags(geoKeysFor(resolveCrs(crs))) }) });
    const place = { lon: 14.5, lat: 46.5 };
    const expected = await gdal("project", { ...place, crs });
    expectNear(crsIn((await headerOf(await written(folder, "a.tif", { crs }))).geoKeys), 14.5, 46.5, expected);
    expectNear(resolveCrs(crs), 14.5, 46.5, await gdal("project", { ...place, path: join(folder, "own.tif") }));
  });
});

test.each([
  [{ affine: [30, 1, 0, 1, -30, 0] }, /a rotated GeoTIFF/],
  [{ affine: [30, 0, 0, 0, 30, 0] }, /not in the north-west/],
  [{ extra: "gcps" }, /ground control points/],
  [{ affine: null, crs: null }, /does not say where it lies/],
  [{ crs: null }, /has no CRS/],
  [{ profile: "baseline" }, /in an .aux.xml file/],
  [{ crs: "+proj=robin +datum=WGS84" }, /projection method 23/],
  [{ crs: "+proj=moll +datum=WGS84" }, /no form that the GeoTIFF standard defines/],
  [{ crs: "EPSG:4807" }, /not degrees/],
  [{ extra: "mask" }, /with a mask/],
  [{ dtype: "int64" }, /type int64/],
  [{ dtype: "complex64" }, /type complex-float64/],
  [{ dtype: "float32", nbits: 16 }, /type float16/],
  [{ dtype: "uint16", nbits: 12, pattern: "bits" }, /type uint12/],
  [{ compress: "lerc" }, /compression LERC/],
  [{ dtype: "uint8", bands: 3, compress: "webp" }, /compression WebP/],
])("a file with %j is refused by name", async (options, reason) => {
  const path = await written(temporaryFolder(), "a.tif", options);
  await expect(headerOf(path).then(({ geoKeys }) => crsIn(geoKeys))).rejects.toThrow(reason);
});

test("a file that is cut short or damaged is named", async () => {
  const lake = rasterProject();
  const path = await written(lake.cwd, "in/a.tif", { compress: "deflate", ...TILED });
  const bytes = readFileSync(path);
  const fault = [{ code: "damaged-file", message: expect.stringContaining(path) }];
  for (const size of [bytes.length - 1, 600, 100, 9]) {
    truncateSync(path, size);
    expect(await lake.errors()).toMatchObject(fault);
  }
  writeFileSync(path, bytes.fill(0x55, 2000, 2100));
  expect(await lake.errors()).toMatchObject(fault);
  expect(lake.tree()).toEqual([]);
});

test("objects are read by their prefix, and the layer and its export go to S3", async () => {
  const s3 = await startS3();
  onTestFinished(s3.stop);
  const lake = rasterProject();
  const path = await written(lake.cwd, "a.tif", { ...TILED, compress: "zstd", nodata: 7 });
  const bucket = await s3.bucket({
    "dem/n46.tif": readFileSync(path),
    "dem/n4/below.tif": "no image",
    "dem/s01.tif": "no image",
  });
  const settings = {
    endpoint: s3.endpoint,
    "access.key": KEYS.accessKeyId,
    "secret.key": KEYS.secretAccessKey,
    "path.style.access": "true",
  };
  const conf = Object.fromEntries(
    Object.entries(settings).map(([key, value]) => [`spark.hadoop.fs.s3a.${key}`, value]),
  );
  const root = `s3://${bucket.name}`;
  await lake.build({
    conf,
    reader: "read.s3",
    read: { uri: `${root}/dem/n4`, delimiter: "/" },
    write: { uri: `${root}/layers/` },
  });
  await exportRaster(`${root}/layers/t`, `${root}/out.tif`, { cwd: lake.cwd, conf });
  lake.write({ "out.tif": await bucket.get("out.tif") });
  expect(await gdal("difference", { path, other: join(lake.cwd, "out.tif") })).toBe(0);
});
