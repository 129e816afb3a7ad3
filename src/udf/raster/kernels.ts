import type { ResampleMethod } from "../../plan/raster.js";
import type { Window } from "./grid.js";

/** Points among a source's pixels, whose corners are at whole numbers. NaN is nowhere. */
export interface Places {
  readonly xs: Float64Array;
  readonly ys: Float64Array;
}

/** Fills a run of `out` with the source's value at each place, or with `outside`. `cells` holds the pixels of `window`. */
type Resample = (
  cells: Float64Array,
  window: Window,
  places: Places,
  outside: number,
  out: Float64Array,
  from: number,
  to: number,
) => void;

/** A place this close to a pixel's border or centre is on it. */
const NEAR = 1e-7;

const nearest: Resample = (cells, window, { xs, ys }, outside, out, from, to) => {
  // Arithmetic gives the compiler plain numbers, where a member would be checked on every turn.
  const cols = window.cols | 0;
  const rows = window.rows | 0;
  const west = window.col - NEAR;
  const north = window.row - NEAR;
  const width = cols + 2 * NEAR;
  const height = rows + 2 * NEAR;
  for (let at = from; at < to; at++) {
    const x = (xs[at] as number) - west;
    const y = (ys[at] as number) - north;
    if (x >= 0 && x <= width && y >= 0 && y <= height) {
      out[at] = cells[Math.imul(Math.min(y | 0, rows - 1), cols) + Math.min(x | 0, cols - 1)] as number;
    } else out[at] = outside;
  }
};

/** Leaves out the neighbours that are nodata or off the raster, and rescales the weights of the others. */
export function meanOfData(cells: Float64Array, cols: number, x: number, y: number): number {
  const left = (x + NEAR) | 0;
  const top = (y + NEAR) | 0;
  let sum = 0;
  let total = 0;
  for (let corner = 0; corner < 4; corner++) {
    const across = corner & 1 ? x - left : 1 - x + left;
    const down = corner & 2 ? y - top : 1 - y + top;
    if (across < NEAR || down < NEAR) continue;
    const value = cells[(top + (corner >> 1)) * cols + left + (corner & 1)] as number;
    if (Number.isNaN(value)) continue;
    sum += across * down * value;
    total += across * down;
  }
  return sum / total;
}

const bilinear: Resample = (cells, window, { xs, ys }, outside, out, from, to) => {
  const cols = window.cols | 0;
  const rows = window.rows | 0;
  const west = window.col + 0.5;
  const north = window.row + 0.5;
  for (let at = from; at < to; at++) {
    const x = (xs[at] as number) - west;
    const y = (ys[at] as number) - north;
    if (x >= 0 && x < cols - 1 && y >= 0 && y < rows - 1) {
      const left = x | 0;
      const top = y | 0;
      const first = (Math.imul(top, cols) + left) | 0;
      const nw = cells[first] as number;
      const sw = cells[(first + cols) | 0] as number;
      const upper = nw + ((cells[(first + 1) | 0] as number) - nw) * (x - left);
      const lower = sw + ((cells[(first + cols + 1) | 0] as number) - sw) * (x - left);
      const value = upper + (lower - upper) * (y - top);
      out[at] = value;
      if (!Number.isNaN(value)) continue;
    }
    if (isWithin(x, cols) && isWithin(y, rows))
      out[at] = meanOfData(cells, cols, clamped(x, cols - 1), clamped(y, rows - 1));
    else out[at] = outside;
  }
};

/** For a place that is measured from the first pixel's centre. */
function isWithin(place: number, count: number): boolean {
  return place >= -0.5 - NEAR && place <= count - 0.5 + NEAR;
}

function clamped(value: number, most: number): number {
  return Math.max(0, Math.min(value, most));
}

/** Interpolates along one axis, between the two middle values of `size`. */
interface Curve {
  readonly size: number;
  /** Works out, once for all the rows, what depends only on the share of the way. */
  prepare(share: number, terms: Float64Array): void;
  value(values: Float64Array, terms: Float64Array): number;
}

function weighted(values: Float64Array, weights: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < values.length; at++) sum += (values[at] as number) * (weights[at] as number);
  return sum;
}

const catmullRom: Curve = {
  size: 4,
  prepare(t, weights) {
    weights[0] = (t * (-1 + t * (2 - t))) / 2;
    weights[1] = (2 + t * t * (-5 + 3 * t)) / 2;
    weights[2] = (t * (1 + t * (4 - 3 * t))) / 2;
    weights[3] = (t * t * (t - 1)) / 2;
  },
  value: weighted,
};

const lanczos: Curve = {
  size: 6,
  prepare(t, weights) {
    const sine = Math.sin(Math.PI * t);
    for (let at = 0; at < 6; at++) {
      const angle = Math.PI * (t - at + 2);
      weights[at] = angle === 0 ? 1 : ((at % 2 ? -3 : 3) * sine * Math.sin(angle / 3)) / (angle * angle);
    }
  },
  value: weighted,
};

function slope(values: Float64Array, at: number): number {
  return (values[at + 1] as number) - (values[at] as number);
}

function akimaDerivative(values: Float64Array, at: number): number {
  const before = slope(values, at - 1);
  const after = slope(values, at);
  const ahead = Math.abs(slope(values, at + 1) - after);
  const behind = Math.abs(before - slope(values, at - 2));
  return ahead + behind === 0 ? (before + after) / 2 : (ahead * before + behind * after) / (ahead + behind);
}

const akima: Curve = {
  size: 6,
  prepare(t, terms) {
    terms[0] = t;
  },
  value(values, terms) {
    const t = terms[0] as number;
    const rise = slope(values, 2);
    const start = akimaDerivative(values, 2);
    const end = akimaDerivative(values, 3);
    return (values[2] as number) + t * (start + t * (3 * rise - 2 * start - end + t * (start + end - 2 * rise)));
  },
};

/** Along each row, then down the results. Edge pixels repeat, and any nodata among the pixels gives nodata. */
function separable({ size, prepare, value }: Curve): Resample {
  const fresh = (): Float64Array => new Float64Array(size);
  const [line, results, across, down] = [fresh(), fresh(), fresh(), fresh()];
  const before = size / 2 - 1;
  return (cells, { col, row, cols, rows }, { xs, ys }, outside, out, from, to) => {
    for (let at = from; at < to; at++) {
      const x = (xs[at] as number) - col - 0.5;
      const y = (ys[at] as number) - row - 0.5;
      if (!isWithin(x, cols) || !isWithin(y, rows)) {
        out[at] = outside;
        continue;
      }
      const left = (clamped(x, cols - 1) + NEAR) | 0;
      const top = (clamped(y, rows - 1) + NEAR) | 0;
      prepare(Math.max(0, clamped(x, cols - 1) - left), across);
      prepare(Math.max(0, clamped(y, rows - 1) - top), down);
      for (let dy = 0; dy < size; dy++) {
        const start = clamped(top - before + dy, rows - 1) * cols;
        for (let dx = 0; dx < size; dx++) line[dx] = cells[start + clamped(left - before + dx, cols - 1)] as number;
        results[dy] = value(line, across);
      }
      out[at] = value(results, down);
    }
  };
}

/** `reach` is how many pixels a kernel may read on each side of the one that holds the place. */
export const KERNELS: Readonly<Record<ResampleMethod, { readonly reach: number; readonly resample: Resample }>> = {
  "nearest-neighbor": { reach: 1, resample: nearest },
  bilinear: { reach: 1, resample: bilinear },
  "cubic-convolution": { reach: 2, resample: separable(catmullRom) },
  "cubic-spline": { reach: 3, resample: separable(akima) },
  lanczos: { reach: 3, resample: separable(lanczos) },
};
