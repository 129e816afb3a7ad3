import { open } from "node:fs/promises";
import { promisify } from "node:util";
import { deflate } from "node:zlib";
import { throwIfCancelled, unsupported } from "../../diagnostics/errors.js";
import { COMPRESSIONS, SAMPLE_KINDS } from "../../inputs/raster/block-format.js";
import { geoKeysFor } from "../../inputs/raster/geo-keys.js";
import { mapParallel } from "../../storage/parallel.js";
import { bytesOf, type Samples, traitsOf } from "../../udf/raster/cell-type.js";
import { resolveCrs } from "../../udf/raster/crs.js";
import {
  areaIn,
  extentOf,
  gridOf,
  keysOver,
  overlap,
  partsOf,
  tileWindow,
  type Window,
} from "../../udf/raster/grid.js";
import type { Level } from "../../udf/raster/raster.js";
import type { Spool } from "./spool.js";
import { geoKeyTags, PREAMBLE_BYTES, type Tags, tiffDirectory } from "./tiff-directory.js";

const BLOCK_SIDE = 256;
const MOST_BLOCKS = 2 ** 24;
/** As many as Node compresses at once. */
const BLOCKS_AT_ONCE = 4;
const [GREY, RGB] = [1, 2];
const SEPARATE_PLANES = 2;

/** Undefined where the layer has no tile at all. */
function blockOf(spool: Spool, level: Level, band: number, window: Window): Samples | undefined {
  const { cellType } = spool;
  let block: Samples | undefined;
  for (const key of partsOf(keysOver(level.layout, window), 1, 1)) {
    const tile = tileWindow(level.layout, key);
    const [samples, part] = [spool.read(level, key, band), overlap(tile, window)];
    if (!samples || !part) continue;
    block ??= new (traitsOf(cellType).array)(BLOCK_SIDE ** 2).fill(cellType.nodata ?? 0);
    for (let row = part.row; row < part.row + part.rows; row++) {
      const from = (row - tile.row) * tile.cols + part.col - tile.col;
      block.set(samples.subarray(from, from + part.cols), (row - window.row) * BLOCK_SIDE + part.col - window.col);
    }
  }
  return block;
}

function imageTags({ cellType, selection, instant }: Spool, { layout }: Level, area: Window): Tags {
  const { base, nodata } = cellType;
  const bands = selection.bands.length;
  const grid = gridOf(layout);
  const [west, , , north] = extentOf(grid, area);
  const colours = base === "uint8" && (bands === 3 || bands === 4) ? 3 : 1;
  const forEachBand = (value: number): Uint16Array => new Uint16Array(bands).fill(value);
  return {
    ImageWidth: Uint32Array.of(area.cols),
    ImageLength: Uint32Array.of(area.rows),
    BitsPerSample: forEachBand(8 * traitsOf(cellType).array.BYTES_PER_ELEMENT),
    SampleFormat: forEachBand(SAMPLE_KINDS.indexOf(base === "bool" ? "uint" : base.replace(/\d+/, "")) + 1),
    SamplesPerPixel: Uint16Array.of(bands),
    ExtraSamples: bands > colours ? new Uint16Array(bands - colours) : undefined,
    PhotometricInterpretation: Uint16Array.of(colours === 3 ? RGB : GREY),
    PlanarConfiguration: Uint16Array.of(SEPARATE_PLANES),
    Compression: Uint16Array.of(COMPRESSIONS.deflate),
    TileWidth: Uint16Array.of(BLOCK_SIDE),
    TileLength: Uint16Array.of(BLOCK_SIDE),
    ModelPixelScale: Float64Array.of(grid.cellWidth, grid.cellHeight, 0),
    ModelTiepoint: Float64Array.of(0, 0, 0, west, north, 0),
    DateTime:
      instant === undefined
        ? undefined
        : new Date(instant).toISOString().slice(0, 19).replaceAll("-", ":").replace("T", " "),
    GDAL_NODATA: nodata === undefined ? undefined : String(nodata).replace("Infinity", "inf").toLowerCase(),
    ...geoKeyTags(geoKeysFor(resolveCrs(selection.description.crs))),
  };
}

/** Writes the level's pixels within the data's extent, block by block. A file of 4 GiB or more is a BigTIFF. */
export async function writeGeoTiff(spool: Spool, level: Level, path: string, signal?: AbortSignal): Promise<void> {
  const { bands, description } = spool.selection;
  const area = areaIn(level.layout, description.extent) as Window;
  const across = Math.ceil(area.cols / BLOCK_SIDE);
  const perBand = across * Math.ceil(area.rows / BLOCK_SIDE);
  if (perBand * bands.length > MOST_BLOCKS || Math.max(area.cols, area.rows) >= 2 ** 31) {
    throw unsupported(`a GeoTIFF of ${area.cols} × ${area.rows} pixels`, {
      hint: "choose a coarser level with --zoom",
    });
  }
  const tags = imageTags(spool, level, area);
  const [offsets, lengths] = [new BigUint64Array(perBand * bands.length), new Uint32Array(perBand * bands.length)];
  const file = await open(path, "w");
  try {
    let size = PREAMBLE_BYTES;
    await file.writeFile(new Uint8Array(size));
    let next = 0;
    for (const band of bands) {
      for (const strip of partsOf(area, 16 * BLOCK_SIDE, BLOCK_SIDE)) {
        throwIfCancelled(signal);
        const compress = async (window: Window): Promise<Uint8Array> => {
          const block = blockOf(spool, level, band, window);
          return block ? promisify(deflate)(bytesOf(block)) : new Uint8Array();
        };
        const blocks = await mapParallel([...partsOf(strip, BLOCK_SIDE, BLOCK_SIDE)], compress, BLOCKS_AT_ONCE);
        for (const { length } of blocks) {
          offsets[next] = BigInt(length && size);
          lengths[next++] = length;
          size += length;
        }
        await file.writeFile(Buffer.concat(blocks));
      }
    }
    const position = size + (size % 2);
    const ending = (isBig: boolean): ReturnType<typeof tiffDirectory> =>
      tiffDirectory(
        { ...tags, TileOffsets: isBig ? offsets : Uint32Array.from(offsets, Number), TileByteCounts: lengths },
        position,
        isBig,
      );
    const classic = ending(false);
    const { preamble, directory } = position + classic.directory.length >= 2 ** 32 ? ending(true) : classic;
    await file.writeFile(Buffer.concat([new Uint8Array(position - size), directory]));
    await file.write(preamble, 0, preamble.length, 0);
  } finally {
    await file.close();
  }
}
