import { invalid } from "../../diagnostics/errors.js";
import type { Layout, RasterStage, ResampleMethod } from "../../plan/raster.js";
import { type CellType, emptyValue, isInteger, settle } from "./cell-type.js";
import { extentOf, gridOf, type Key } from "./grid.js";
import { meanOfData } from "./kernels.js";
import type { Layer, Level, Pyramid } from "./raster.js";

/** A layout with an odd count of tiles first grows east or south, so that each tile has one parent. */
function coarser(layout: Layout): Layout {
  const [layoutCols, layoutRows] = [Math.ceil(layout.layoutCols / 2), Math.ceil(layout.layoutRows / 2)];
  const whole = { col: 0, row: 0, cols: 2 * layoutCols * layout.tileCols, rows: 2 * layoutRows * layout.tileRows };
  const isEven = layout.layoutCols % 2 === 0 && layout.layoutRows % 2 === 0;
  return { ...layout, layoutCols, layoutRows, extent: isEven ? layout.extent : extentOf(gridOf(layout), whole) };
}

export function canShrink(method: ResampleMethod): boolean {
  return method === "nearest-neighbor" || method === "bilinear";
}

export function pyramidOf(layer: Layer, { method, startZoom, endZoom }: RasterStage & { kind: "pyramid" }): Pyramid {
  const { layoutCols, layoutRows, tileCols, tileRows } = layer.layout;
  const natural = Math.ceil(Math.log2(Math.max(layoutCols, layoutRows)));
  let level: Level = { zoom: startZoom ?? natural, layout: layer.layout };
  const levels = [level];
  if (level.zoom <= endZoom) return { layer, levels, method };
  const refuse = (message: string, hint: string): never => {
    throw invalid("bad-pyramid", message, { hint });
  };
  if (level.zoom !== natural) {
    refuse(
      `start_zoom is ${level.zoom}, but a layout of ${layoutCols} × ${layoutRows} tiles is level ${natural}`,
      "leave start_zoom out; max_zoom on the reprojection chooses the finest level",
    );
  }
  if (tileCols % 2 || tileRows % 2)
    refuse(`tiles of ${tileCols} × ${tileRows} pixels cannot be halved`, "use an even size");
  if (!canShrink(method)) refuse(`a pyramid cannot be built with ${method}`, "use nearest-neighbor or bilinear");
  while (level.zoom > endZoom) {
    level = { zoom: level.zoom - 1, layout: coarser(level.layout) };
    levels.push(level);
  }
  return { layer, levels, method };
}

/** A row of the halved tile: the south-east pixel of each block of four. */
function keepCorners(cells: Float64Array, cols: number, row: number, out: Float64Array): void {
  const [first, to] = [(2 * row + 1) * cols + 1, row * (cols >> 1)];
  for (let col = 0; col < cols >> 1; col++) out[to + col] = cells[first + 2 * col] as number;
}

/** A row of the halved tile: the mean of the data in each block of four. */
function keepMeans(cells: Float64Array, cols: number, row: number, out: Float64Array): void {
  const [first, to] = [2 * row * cols, row * (cols >> 1)];
  for (let col = 0; col < cols >> 1; col++) {
    const at = first + 2 * col;
    const upper = (cells[at] as number) + (cells[at + 1] as number);
    const mean = (upper + (cells[at + cols] as number) + (cells[at + cols + 1] as number)) / 4;
    if (Number.isNaN(mean)) out[to + col] = meanOfData(cells, cols, 2 * col + 0.5, 2 * row + 0.5);
    else out[to + col] = mean;
  }
}

export interface Shrinking {
  readonly levels: readonly Level[];
  readonly method: ResampleMethod;
  readonly cellType: CellType;
}

/** Makes the coarser levels from tiles that come in Z order, so that it holds only one tile of each. */
export class PyramidBuilder {
  private readonly open: { key?: Key; readonly cells: Float64Array }[] = [];
  private half?: Float64Array;
  /** How many means so far were equal to nodata. */
  misfits = 0;

  /** A depth is a position in `levels`. `emit` may not keep the cells. */
  constructor(
    private readonly shrinking: Shrinking,
    private readonly emit: (depth: number, key: Key, cells: Float64Array) => void,
  ) {}

  add(depth: number, { col, row }: Key, cells: Float64Array): void {
    const { levels, method, cellType } = this.shrinking;
    const layout = levels[depth + 1]?.layout;
    if (!layout) return;
    const parent = this.open[depth + 1] ?? { cells: new Float64Array(cells.length) };
    this.open[depth + 1] = parent;
    if (parent.key?.col !== col >> 1 || parent.key.row !== row >> 1) {
      this.close(depth + 1);
      parent.key = { col: col >> 1, row: row >> 1 };
      parent.cells.fill(emptyValue(cellType));
    }
    this.half ??= new Float64Array(cells.length / 4);
    const [cols, rows] = [layout.tileCols / 2, layout.tileRows / 2];
    const halve = method === "bilinear" ? keepMeans : keepCorners;
    for (let line = 0; line < rows; line++) halve(cells, layout.tileCols, line, this.half);
    if (method === "bilinear") this.misfits += settle(this.half, cellType, isInteger(cellType));
    for (let line = 0; line < rows; line++) {
      const start = ((row % 2) * rows + line) * layout.tileCols + (col % 2) * cols;
      parent.cells.set(this.half.subarray(line * cols, (line + 1) * cols), start);
    }
  }

  finish(): void {
    for (let depth = 0; depth < this.shrinking.levels.length; depth++) this.close(depth);
  }

  private close(depth: number): void {
    const tile = this.open[depth];
    const key = tile?.key;
    if (!key) return;
    tile.key = undefined;
    this.emit(depth, key, tile.cells);
    this.add(depth, key, tile.cells);
  }
}
