import { PNG } from "pngjs";
import type { Samples } from "../../udf/raster/cell-type.js";
import { areaIn, type Key, overlap, tileWindow } from "../../udf/raster/grid.js";
import type { Level } from "../../udf/raster/raster.js";
import type { Spool } from "./spool.js";

export type Range = readonly [least: number, most: number];

/** Dark purple through blue and green to yellow, ever lighter, after the public-domain scale viridis. */
const RAMP_STOPS = [
  [68, 1, 84],
  [59, 82, 139],
  [33, 145, 140],
  [94, 201, 98],
  [253, 231, 37],
];
const OPAQUE = 255;

/** For each of red, green and blue, its value at each of 256 steps. */
const RAMP = [0, 1, 2].map((channel) =>
  Uint8ClampedArray.from({ length: 256 }, (_, step) => {
    const place = (step / 255) * (RAMP_STOPS.length - 1);
    const [from = 0, to = from] = [0, 1].map((next) => RAMP_STOPS[Math.floor(place) + next]?.[channel]);
    return from + (to - from) * (place % 1);
  }),
);

/** Calls `visit` with the position of each of a tile's pixels that lies within the data's extent. */
function forEachPixel({ selection }: Spool, { layout }: Level, key: Key, visit: (at: number) => void): void {
  const [tile, area] = [tileWindow(layout, key), areaIn(layout, selection.description.extent)];
  const part = area && overlap(tile, area);
  for (let row = 0; part && row < part.rows; row++) {
    const first = (part.row - tile.row + row) * tile.cols + part.col - tile.col;
    for (let at = first; at < first + part.cols; at++) visit(at);
  }
}

/** Bytes are colours as they are. Other values are stretched between the least and greatest of the finest level. */
export function usualRange(spool: Spool): Range {
  const { bands, levels } = spool.selection;
  if (bands.length > 1 && spool.cellType.base === "uint8") return [0, 255];
  const level = levels[0] as Level;
  const { nodata } = spool.cellType;
  const range: [number, number] = [Infinity, -Infinity];
  for (const key of spool.keys(level)) {
    for (const samples of bands.slice(0, 3).flatMap((band) => spool.read(level, key, band) ?? [])) {
      forEachPixel(spool, level, key, (at) => {
        const value = samples[at] as number;
        if (value === nodata || !Number.isFinite(value)) return;
        range[0] = Math.min(range[0], value);
        range[1] = Math.max(range[1], value);
      });
    }
  }
  return range[0] <= range[1] ? range : [0, 1];
}

/** One band goes through the ramp. Three are red, green and blue, and a fourth is opacity. Nodata is clear. */
export function pngOf(spool: Spool, level: Level, key: Key, [least, most]: Range): Uint8Array {
  const { tileCols: width, tileRows: height } = level.layout;
  const { nodata = Number.NaN } = spool.cellType;
  const [first, ...others] = spool.selection.bands.map(
    (band) => spool.read(level, key, band) ?? new Float32Array(width * height).fill(Number.NaN),
  );
  const [green = first, blue = first, alpha] = others;
  const channels = [first, green, blue] as Samples[];
  const image = new PNG({ width, height });
  const scale = 255 / (most - least || 1);
  forEachPixel(spool, level, key, (at) => {
    for (let channel = 0; channel < 3; channel++) {
      const value = (channels[channel] as Samples)[at] as number;
      if (value === nodata || Number.isNaN(value)) continue;
      const step = Math.round(Math.max(0, Math.min(255, (value - least) * scale)));
      image.data[4 * at + channel] = others.length > 0 ? step : ((RAMP[channel] as Uint8ClampedArray)[step] as number);
      image.data[4 * at + 3] = alpha ? (alpha[at] as number) : OPAQUE;
    }
  });
  return PNG.sync.write(image, { filterType: 4, deflateLevel: 6 });
}
