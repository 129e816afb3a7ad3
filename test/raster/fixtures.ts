import { geoKeyTags, PREAMBLE_BYTES, tiffDirectory } from "../../src/api/raster/tiff-directory.js";
import { project, queryLines } from "../support/project.js";

const SAMPLE_FORMATS = { U: 1, I: 2, F: 3 };

/** A GeoTIFF in one plain strip for each band. A band is a list of rows. Files that GDAL wrote are in the interop tier. */
export function tiff(
  bands,
  { array = Int16Array, west = 0, north = 4, cell = 1, epsg = 3857, nodata = "-9", tags = {}, isBig = false } = {},
) {
  const planes = (Array.isArray(bands[0][0]) ? bands : [bands]).map((rows) =>
    Buffer.from(array.from(rows.flat()).buffer),
  );
  const rows = (Array.isArray(bands[0][0]) ? bands[0] : bands).length;
  const size = planes[0].length;
  const each = (value) => new Uint16Array(planes.length).fill(value);
  const all = {
    ImageWidth: Uint32Array.of(size / rows / array.BYTES_PER_ELEMENT),
    ImageLength: Uint32Array.of(rows),
    BitsPerSample: each(8 * array.BYTES_PER_ELEMENT),
    SampleFormat: each(SAMPLE_FORMATS[array.name[0]]),
    SamplesPerPixel: Uint16Array.of(planes.length),
    PhotometricInterpretation: Uint16Array.of(1),
    PlanarConfiguration: Uint16Array.of(2),
    StripOffsets: Uint32Array.from(planes, (_, band) => PREAMBLE_BYTES + band * size),
    StripByteCounts: Uint32Array.from(planes, () => size),
    ModelPixelScale: Float64Array.of(cell, cell, 0),
    ModelTiepoint: Float64Array.of(0, 0, 0, west, north, 0),
    GDAL_NODATA: nodata ?? undefined,
    ...geoKeyTags(
      epsg < 5000 && epsg > 4000 ? { GTModelType: 2, GeographicType: epsg } : { GTModelType: 1, ProjectedCSType: epsg },
    ),
    ...tags,
  };
  const { preamble, directory } = tiffDirectory(all, PREAMBLE_BYTES + size * planes.length, isBig);
  return Buffer.concat([Buffer.concat([preamble], PREAMBLE_BYTES), ...planes, directory]);
}

export const image = (cols, rows, value) =>
  Array.from({ length: rows }, (_, row) => Array.from({ length: cols }, (_, col) => value(col, row)));

/** Stages from pairs of an operation and its keys. */
export function stages(family, ...pairs) {
  const typeOf = (operation) => `${family}.${/^(read|write)/.test(operation) ? "" : "transform."}${operation}`;
  return pairs.map(([operation, keys]) => ({ type: typeOf(operation), ...keys }));
}

/** A whole pipeline from the folder `in` to the layer `lake/maps/tiles/NAME`, in JSON. `between` follows tile-to-layout. */
export function pipeline({
  family = "singleband.spatial",
  reader = "read.hadoop",
  read = {},
  before = [],
  tile = {},
  between = [],
  pyramid = {},
  write = {},
} = {}) {
  const list = stages(
    family,
    [reader, { uri: "in", ...read }],
    ...before,
    ["tile-to-layout", tile],
    ...between,
    ["pyramid", pyramid],
    [
      "write",
      { name: "t", uri: "lake/maps/tiles", key_index_method: { type: "zorder" }, save_mode: "overwrite", ...write },
    ],
  );
  return JSON.stringify(list, null, 1);
}

export const LAYER = "maps.tiles.t";
export const WEB = { crs: "EPSG:3857", scheme: { crs: "epsg:3857", tileSize: 256 } };
export const ONE_LEVEL = { end_zoom: 30 };

export function rasterProject(files = {}) {
  const lake = project(files);
  const asJob = (options) => {
    lake.write({ "pipeline.json": pipeline(options) });
    return { file: "pipeline.json", conf: options?.conf };
  };
  return {
    ...lake,
    build: (options) => lake.run(asJob(options)),
    /** The errors of a run. */
    errors: async (options) =>
      (await lake.attempt(asJob(options))).problems.filter(({ severity }) => severity === "error"),
    /** By `zoom/col/row`: the cells, with `_` for nodata. */
    async tiles(where = "true", table = LAYER) {
      const cells = "array_join(transform(tile_cells(cells), c -> regexp_replace(c, '[.]0$', '')), ' ', '_')";
      const { lines } = await queryLines(
        lake.cwd,
        `select concat_ws('/', zoom, col, row), ${cells} from ${table} where ${where}`,
      );
      return Object.fromEntries(lines.map((line) => line.split(",")));
    },
  };
}
