import { execFileSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fromFile } from "geotiff";
import { PNG } from "pngjs";
import { expect, test } from "vitest";
import { exportRaster, table } from "../../src/index.js";
import { firn, ROOT } from "../support/cli.js";
import { image, LAYER, ONE_LEVEL, rasterProject, tiff } from "./fixtures.js";

/** By the GeoTIFF library's own reader. */
async function exported(lake, options = {}) {
  await exportRaster(LAYER, "out.tif", { cwd: lake.cwd, overwrite: true, ...options });
  const file = await fromFile(join(lake.cwd, "out.tif"));
  const first = await file.getImage();
  const bands = (await first.readRasters()).map((band) => [...band]);
  await file.close();
  return { bands, extent: first.getBoundingBox(), nodata: first.getGDALNoData() };
}

async function description(lake) {
  const { properties } = await table.describe(LAYER, lake);
  return Object.fromEntries(Object.entries(properties).filter(([key]) => key.startsWith("firn.layer.")));
}

const copyJob = (saveMode, keys = {}) => ({
  job: {
    inputs: [{ name: "tiles", dataset: "dataos://maps:tiles/t" }],
    outputs: [{ name: "tiles", dataset: "dataos://maps:tiles/t", options: { saveMode }, ...keys }],
  },
});

test("the properties follow the rows through a rewrite, a rollback, compaction and expiry", async () => {
  const lake = rasterProject({ "in/a.tif": tiff([[1, 2, 3, 4, 5]]) });
  const [{ snapshotId }] = (await lake.build({ tile: { tile_size: 2 } })).outputs;
  const first = await description(lake);
  expect(await lake.errors({ write: { save_mode: null } })).toMatchObject([{ code: "already-exists" }]);

  lake.write({ "in/a.tif": tiff([[7]], { epsg: 32633, west: 100 }) });
  await lake.build();
  expect(await description(lake)).toMatchObject({ "firn.layer.crs": "EPSG:32633" });
  expect(await description(lake)).not.toHaveProperty(["firn.layer.layout.2"]);
  const old = { bands: [[1, 2, 3, 4, 5]], extent: [0, 3, 5, 4], nodata: -9 };
  expect(await exported(lake, { at: snapshotId })).toEqual(old);
  expect(await lake.lines(`select distinct tile_info(cells).crs from ${LAYER} version as of ${snapshotId}`)).toEqual([
    "EPSG:3857",
  ]);

  await table.rollback(LAYER, snapshotId, lake);
  expect(await description(lake)).toEqual(first);
  await table.maintain(LAYER, { name: "rewrite_dataset", properties: { "rewrite-all": "true" } }, lake);
  await table.maintain(LAYER, { name: "expire_snapshots", olderThan: new Date(Date.now() + 9999) }, lake);
  expect(await table.snapshots(LAYER, lake)).toMatchObject([{ operation: "replace" }]);
  expect(await description(lake)).toEqual(first);
  expect(await exported(lake)).toEqual(old);
});

test("another job can check a layer; what it appends or overwrites is not exported as the layer", async () => {
  const lake = rasterProject({ "in/a.tif": tiff([[1, 900]]) });
  await lake.build();
  lake.write({
    "job.yaml": copyJob("append", {
      assertions: [{ sql: "select max(tile_stats(cells).max) as top from tiles", tests: ["top < 100"] }],
    }),
  });
  expect((await lake.attempt()).status).toBe("rejected");
  lake.write({ "job.yaml": copyJob("append") });
  await lake.run();
  await expect(exported(lake)).rejects.toThrow(/tile 0\/0\/0 is there twice/);
  lake.write({ "job.yaml": copyJob("overwrite") });
  await lake.run();
  expect(await description(lake)).toEqual({});
  await expect(exported(lake)).rejects.toThrow(/not a raster layer/);
});

test("an export takes one instant and the bands that are asked for, and leaves a file that is there", async () => {
  const at = (DateTime, west) => ({ tags: { DateTime }, west });
  const lake = rasterProject({
    "in/a.tif": tiff([[[1]], [[2]]], at("2020:01:02 03:04:05", 0)),
    "in/b.tif": tiff([[[3]], [[4]]], at("2021:01:01 00:00:00", 2)),
  });
  await lake.build({
    family: "multiband.temporal",
    tile: { tile_size: 1 },
    pyramid: ONE_LEVEL,
    write: { key_index_method: { type: "hilbert", temporal_resolution: 2 } },
  });
  await expect(exported(lake)).rejects.toMatchObject({
    hint: expect.stringContaining("2020-01-02T03:04:05.000Z, 2021-01-01"),
  });
  expect((await exported(lake, { instant: "2021-01-01", bands: [1, 0] })).bands).toEqual([
    [-9, -9, 4],
    [-9, -9, 3],
  ]);
  await expect(exported(lake, { overwrite: false })).rejects.toMatchObject({ code: "already-exists" });
  await expect(exported(lake, { zoom: 7 })).rejects.toThrow(/no zoom 7/);
  await expect(exported(lake, { bands: [2] })).rejects.toThrow(/no bands "2"/);
  await expect(exported(lake, { instant: "1999-01-01" })).rejects.toThrow(/no tiles at 1999/);
});

const pixelsOf = (lake, name) => [...PNG.sync.read(readFileSync(join(lake.cwd, name))).data];

test("a picture shows one band through the ramp, and three as colours; nodata and padding are clear", async () => {
  const lake = rasterProject({
    "in/a.tif": tiff([
      [10, 20],
      [30, -9],
    ]),
  });
  await lake.build({ tile: { tile_size: 2 } });
  expect(await exportRaster(LAYER, "ramp", lake)).toMatchObject({ files: 1, range: [10, 30] });
  expect(pixelsOf(lake, "ramp/0/0/0.png")).toEqual([68, 1, 84, 255, 33, 145, 140, 255, 253, 231, 37, 255, 0, 0, 0, 0]);
  lake.write({
    "in/a.tif": tiff(
      [200, 100, 0].map((value) => image(1, 2, (_, row) => value + row)),
      { array: Uint8Array, nodata: null },
    ),
  });
  await lake.build({ family: "multiband.spatial", tile: { tile_size: 2 } });
  await exportRaster(LAYER, "colours", lake);
  expect(pixelsOf(lake, "colours/0/0/0.png")).toEqual([200, 100, 0, 255, 0, 0, 0, 0, 201, 101, 1, 255, 0, 0, 0, 0]);
});

test("an export does not report a level whose rows were deleted", async () => {
  const lake = rasterProject({ "in/a.tif": tiff([[1, 2, 3, 4]]) });
  await lake.build({ tile: { tile_size: 2 } });
  await table.maintain(LAYER, { name: "delete_from_dataset", where: "zoom = 0" }, lake);
  expect(await exportRaster(LAYER, "rest", lake)).toMatchObject({ zooms: [1], files: 2 });
});

test("the example runs from the bundle, on threads, and its summit is where it was put", async () => {
  const lake = rasterProject();
  cpSync(join(ROOT, "examples/terrain/pipeline.json"), join(lake.cwd, "pipeline.json"));
  execFileSync(process.execPath, [join(ROOT, "examples/terrain/make-heights.mjs")], { cwd: lake.cwd });
  expect(await firn(lake.cwd, ["run", "pipeline.json"])).toMatchObject({ code: 0 });
  const [summit] = await lake.lines(
    "select max(tile_value(cells, 15, 37.75)) from maps.terrain.height where zoom = 13",
  );
  expect(Math.abs(summit - 2400)).toBeLessThan(15);
  const { stdout } = await firn(lake.cwd, [
    "raster",
    "export",
    "maps.terrain.height",
    "tiles",
    "--zoom",
    "8",
    "--range=0,2400",
  ]);
  expect(stdout).toBe("wrote 2 PNG tiles of zoom 8, coloured from 0 to 2400, to tiles\n");
  // 15° east and 37.75° north are in this tile of every web map, just above its southern border.
  expect(pixelsOf(lake, "tiles/8/138/98.png")).toContain(255);
});
