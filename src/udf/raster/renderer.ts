import type { Extent, ResampleMethod } from "../../plan/raster.js";
import { cellTypeName, emptyValue, isInteger, settle } from "./cell-type.js";
import { extentOf, type Key, keysOver, ON_BORDER, overlap, partsOf, pixelAt, type Window, windowOver } from "./grid.js";
import { KERNELS } from "./kernels.js";
import { scaledPlaces, warpedPlaces } from "./places.js";
import { isSameCrs, type Projection, projectionBetween } from "./projection.js";
import type { Raster, Resampled, Stored } from "./raster.js";
import { inRuns } from "./runs.js";

export type ReadStored = (raster: Raster, stored: Stored, band: number, window: Window, out: Float64Array) => void;

/** No window of a source has more pixels than this, however much it is shrunk. */
const MOST_PIXELS = 768 ** 2;
const LARGEST_SIDE = 512;
const BUCKETS_PER_SIDE = 64;

/** The cells of `window`, on their way to being filled. */
interface Canvas {
  readonly raster: Raster;
  readonly method: ResampleMethod;
  readonly band: number;
  readonly window: Window;
  readonly cells: Float64Array;
}

/** A source, with the pixels of the target that it may reach. */
interface Reach {
  readonly source: Raster;
  readonly order: number;
  readonly window: Window;
}

const sizeOf = ({ cols, rows }: Window): number => cols * rows;

/** Finds the sources near a window without going through them all. */
function sourceFinder(raster: Raster, { sources }: Resampled): (window: Window) => Reach[] {
  const { area, grid, crs } = raster;
  const [tileCols, tileRows] = [area.cols / BUCKETS_PER_SIDE, area.rows / BUCKETS_PER_SIDE];
  const bucketsOf = (window: Window): string[] =>
    [...partsOf(keysOver({ tileCols, tileRows }, window), 1, 1)].map(({ col, row }) => `${col} ${row}`);
  const reaches = sources.flatMap((source, order) => {
    const own = isSameCrs(source.crs, crs) ? windowOver(grid, extentOf(source.grid, source.area)) : area;
    const window = overlap(own, area);
    return window ? [{ source, order, window }] : [];
  });
  if (reaches.length <= BUCKETS_PER_SIDE) return () => reaches;
  const buckets = new Map<string, Reach[]>();
  for (const reach of reaches) {
    for (const bucket of bucketsOf(reach.window)) buckets.get(bucket)?.push(reach) ?? buckets.set(bucket, [reach]);
  }
  return (window) => {
    const near = bucketsOf(overlap(window, area) ?? area).flatMap((bucket) => buckets.get(bucket) ?? []);
    return [...new Set(near)].sort((a, b) => a.order - b.order);
  };
}

/** How far apart two grids are, if their pixels coincide in `window`. */
function shiftBetween(target: Raster, window: Window, source: Raster): Key | undefined {
  const [xmin, ymin, xmax, ymax] = extentOf(target.grid, window);
  const [[left, top], [right, bottom]] = [pixelAt(source.grid, [xmin, ymax]), pixelAt(source.grid, [xmax, ymin])];
  const error = Math.abs(right - left - window.cols) + Math.abs(bottom - top - window.rows);
  return Number.isInteger(left) && Number.isInteger(top) && error < ON_BORDER ? { col: left, row: top } : undefined;
}

/** Fills the cells of `part` that are still empty. */
function merge({ raster, window, cells }: Canvas, part: Window, values: Float64Array): void {
  const empty = emptyValue(raster.cellType);
  for (let row = 0, from = 0; row < part.rows; row++) {
    const first = (part.row - window.row + row) * window.cols + part.col - window.col;
    for (let at = first; at < first + part.cols; at++, from++) {
      const value = values[from] as number;
      if (cells[at] === empty || (Number.isNaN(cells[at]) && value !== empty)) cells[at] = value;
    }
  }
}

/** Computes windows of rasters, pulling from each source only the pixels that the window needs. */
export class Renderer {
  private readonly finders = new WeakMap<Raster, (window: Window) => Reach[]>();
  private readonly projections = new Map<string, Projection | undefined>();
  /** Working arrays are taken from here and given back in reverse, so that a tile allocates nothing. */
  private stack = new Float64Array(0);
  private top = 0;
  /** How many values so far did not fit their cell type. One that several windows need counts in each. */
  misfits = 0;

  constructor(private readonly readStored: ReadStored) {}

  render(raster: Raster, band: number, window: Window, cells: Float64Array): void {
    const { pixels } = raster;
    if (pixels.kind === "stored") {
      this.readStored(raster, pixels, band, window, cells);
      return;
    }
    const find = this.finders.get(raster) ?? sourceFinder(raster, pixels);
    this.finders.set(raster, find);
    const canvas = { raster, method: pixels.method, band, window, cells };
    cells.fill(emptyValue(raster.cellType));
    let isBlank = true;
    for (const { source, window: reach } of find(window)) {
      const shared = overlap(window, reach);
      if (!shared) continue;
      for (const part of partsOf(shared, LARGEST_SIDE, LARGEST_SIDE)) this.paint(canvas, part, source, isBlank);
      isBlank = false;
    }
  }

  private take(length: number): Float64Array {
    if (this.top + length > this.stack.length) this.stack = new Float64Array(2 * (this.top + length));
    this.top += length;
    return this.stack.subarray(this.top - length, this.top);
  }

  private projection({ crs: from }: Raster, { crs: to }: Raster): Projection | undefined {
    const key = `${from.name}\n${to.name}`;
    if (!this.projections.has(key))
      this.projections.set(key, isSameCrs(from, to) ? undefined : projectionBetween(from, to));
    return this.projections.get(key);
  }

  private paint(canvas: Canvas, part: Window, source: Raster, isBlank: boolean): void {
    const mark = this.top;
    const isDirect = isBlank && sizeOf(part) === canvas.cells.length;
    const values = isDirect ? canvas.cells : this.take(sizeOf(part));
    const outcome = this.compute(canvas, part, source, values);
    if (outcome === "done" && !isDirect) merge(canvas, part, values);
    this.top = mark;
    if (outcome !== "too-large") return;
    for (const half of partsOf(part, Math.ceil(part.cols / 2), Math.ceil(part.rows / 2)))
      this.paint(canvas, half, source, false);
  }

  private compute(
    { raster, method, band }: Canvas,
    part: Window,
    source: Raster,
    values: Float64Array,
  ): "done" | "outside" | "too-large" {
    const { cellType, grid } = raster;
    const projection = this.projection(source, raster);
    const shift = !projection && shiftBetween(raster, part, source);
    const isSameType = cellTypeName(cellType) === cellTypeName(source.cellType);
    if (shift && sizeOf(overlap({ ...part, ...shift }, source.area) ?? { ...part, cols: 0 }) === values.length) {
      this.render(source, band, { ...part, ...shift }, values);
      if (!isSameType) this.misfits += settle(values, cellType, false);
      return "done";
    }
    const places = { xs: this.take(values.length), ys: this.take(values.length) };
    const bounds = projection
      ? warpedPlaces(grid, part, source.grid, projection, places)
      : scaledPlaces(grid, part, source.grid, places);
    const { reach, resample } = KERNELS[method];
    const needed = overlap(around(bounds, reach), source.area);
    if (!needed) return "outside";
    if (sizeOf(needed) > MOST_PIXELS && values.length > 1) return "too-large";
    const cells = this.take(sizeOf(needed));
    this.render(source, band, needed, cells);
    const outside = emptyValue(cellType);
    inRuns(values.length, (from, to) => resample(cells, needed, places, outside, values, from, to));
    if (!isSameType || method !== "nearest-neighbor")
      this.misfits += settle(values, cellType, isInteger(source.cellType));
    return "done";
  }
}

function around([left, top, right, bottom]: Extent, reach: number): Window {
  const [col, row] = [Math.floor(left) - reach, Math.floor(top) - reach];
  return { col, row, cols: Math.floor(right) + reach + 1 - col, rows: Math.floor(bottom) + reach + 1 - row };
}
