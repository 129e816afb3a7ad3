import type { Extent, Layout } from "../../plan/raster.js";

/** Pixels that run east and south from a corner, without end. */
export interface Grid {
  readonly west: number;
  readonly north: number;
  readonly cellWidth: number;
  readonly cellHeight: number;
}

export interface Key {
  readonly col: number;
  readonly row: number;
}

/** A rectangle of pixels, or of tiles. */
export interface Window extends Key {
  readonly cols: number;
  readonly rows: number;
}

export type Point = readonly [x: number, y: number];

/** An edge within this many pixels of a border is on it. */
export const ON_BORDER = 1e-6;

export function snapped(pixels: number): number {
  const whole = Math.round(pixels);
  // Far from a world grid's corner, a double has no millionths of a pixel.
  return Math.abs(pixels - whole) < Math.max(ON_BORDER, Math.abs(pixels) * 1e-15) ? whole + 0 : pixels;
}

export function pixelAt({ west, north, cellWidth, cellHeight }: Grid, [x, y]: Point): Point {
  return [snapped((x - west) / cellWidth) + 0, snapped((north - y) / cellHeight) + 0];
}

export function extentOf({ west, north, cellWidth, cellHeight }: Grid, { col, row, cols, rows }: Window): Extent {
  return [
    west + col * cellWidth,
    north - (row + rows) * cellHeight,
    west + (col + cols) * cellWidth,
    north - row * cellHeight,
  ];
}

/** The least window that holds the rectangle between two corners. */
function windowBetween([left, top]: Point, [right, bottom]: Point): Window {
  const [col, row] = [Math.floor(left), Math.floor(top)];
  return { col, row, cols: Math.max(1, Math.ceil(right) - col), rows: Math.max(1, Math.ceil(bottom) - row) };
}

/** The pixels that an extent covers. */
export function windowOver(grid: Grid, [xmin, ymin, xmax, ymax]: Extent): Window {
  return windowBetween(pixelAt(grid, [xmin, ymax]), pixelAt(grid, [xmax, ymin]));
}

export function overlap(a: Window, b: Window): Window | undefined {
  const [col, row] = [Math.max(a.col, b.col), Math.max(a.row, b.row)];
  const cols = Math.min(a.col + a.cols, b.col + b.cols) - col;
  const rows = Math.min(a.row + a.rows, b.row + b.rows) - row;
  return cols > 0 && rows > 0 ? { col, row, cols, rows } : undefined;
}

/** `window` cut into parts of at most this size, row by row. */
export function* partsOf(window: Window, cols: number, rows: number): Generator<Window> {
  const [right, bottom] = [window.col + window.cols, window.row + window.rows];
  for (let row = window.row; row < bottom; row += rows) {
    for (let col = window.col; col < right; col += cols) {
      yield { col, row, cols: Math.min(cols, right - col), rows: Math.min(rows, bottom - row) };
    }
  }
}

export function union(a: Extent, b: Extent): Extent {
  return [Math.min(a[0], b[0]), Math.min(a[1], b[1]), Math.max(a[2], b[2]), Math.max(a[3], b[3])];
}

export function intersection(a: Extent, b: Extent): Extent | undefined {
  const both = [Math.max(a[0], b[0]), Math.max(a[1], b[1]), Math.min(a[2], b[2]), Math.min(a[3], b[3])] as const;
  return both[0] < both[2] && both[1] < both[3] ? both : undefined;
}

export function boundsOf(points: readonly Point[]): Extent {
  return points.map(([x, y]): Extent => [x, y, x, y]).reduce(union);
}

export function gridOf({
  extent: [west, south, east, north],
  layoutCols,
  layoutRows,
  tileCols,
  tileRows,
}: Layout): Grid {
  return {
    west,
    north,
    cellWidth: (east - west) / (layoutCols * tileCols),
    cellHeight: (north - south) / (layoutRows * tileRows),
  };
}

export function tileWindow({ tileCols, tileRows }: Layout, { col, row }: Key): Window {
  return { col: col * tileCols, row: row * tileRows, cols: tileCols, rows: tileRows };
}

/** The keys of the tiles that hold these pixels. */
export function keysOver(
  { tileCols, tileRows }: Pick<Layout, "tileCols" | "tileRows">,
  { col, row, cols, rows }: Window,
): Window {
  return windowBetween([col / tileCols, row / tileRows], [(col + cols) / tileCols, (row + rows) / tileRows]);
}

/** The layout's pixels that an extent covers. */
export function areaIn(layout: Layout, extent: Extent): Window | undefined {
  const whole = {
    col: 0,
    row: 0,
    cols: layout.layoutCols * layout.tileCols,
    rows: layout.layoutRows * layout.tileRows,
  };
  return overlap(whole, windowOver(gridOf(layout), extent));
}

/** Anchored at the extent's north-west corner, and grown east and south to whole tiles. */
export function floatingLayout(
  extent: Extent,
  cell: Pick<Grid, "cellWidth" | "cellHeight">,
  tileCols: number,
  tileRows: number,
): Layout {
  const grid = { ...cell, west: extent[0], north: extent[3] };
  const { cols, rows } = windowOver(grid, extent);
  const [layoutCols, layoutRows] = [Math.ceil(cols / tileCols), Math.ceil(rows / tileRows)];
  const whole = { col: 0, row: 0, cols: layoutCols * tileCols, rows: layoutRows * tileRows };
  return { extent: extentOf(grid, whole), layoutCols, layoutRows, tileCols, tileRows };
}
