import { invalid } from "../../diagnostics/errors.js";
import type { Layout } from "../../plan/raster.js";
import { gridOf, type Key, keysOver, type Point, pixelAt, type Window } from "./grid.js";

/** Their keys are all in memory. At 256 × 256, this many tiles have 275 billion pixels. */
const MOST_TILES = 2 ** 22;

/** Depth first: the four children of a tile come together, in every level. */
function byZOrder(a: Key, b: Key): number {
  return Math.clz32(a.col ^ b.col) < Math.clz32(a.row ^ b.row) ? a.col - b.col : a.row - b.row;
}

/** Gathers the keys of the tiles that shapes touch, as far as they hold pixels of `area`. */
export class TileKeys {
  private readonly colsByRow = new Map<number, Set<number>>();
  private readonly bounds: Window;
  private count = 0;

  constructor(
    private readonly layout: Layout,
    area: Window,
  ) {
    this.bounds = keysOver(layout, area);
  }

  /** `ring` ends with its first point. An east or south edge on a border does not take in the next tile. */
  add(ring: readonly Point[]): void {
    const { layout, bounds } = this;
    const grid = gridOf(layout);
    const corners = ring
      .map((point) => pixelAt(grid, point))
      .map(([x, y]): Point => [x / layout.tileCols, y / layout.tileRows]);
    const ys = corners.map(([, y]) => y);
    const bottom = Math.min(Math.ceil(Math.max(...ys)), bounds.row + bounds.rows);
    for (let row = Math.max(Math.floor(Math.min(...ys)), bounds.row); row < bottom; row++) {
      const xs = corners.slice(1).flatMap((to, at) => spanInRow(corners[at] as Point, to, row));
      const right = Math.min(Math.ceil(Math.max(...xs)), bounds.col + bounds.cols);
      for (let col = Math.max(Math.floor(Math.min(...xs)), bounds.col); col < right; col++) this.note(col, row);
    }
  }

  sorted(): Key[] {
    return [...this.colsByRow].flatMap(([row, cols]) => [...cols].map((col) => ({ col, row }))).sort(byZOrder);
  }

  private note(col: number, row: number): void {
    const cols = this.colsByRow.get(row) ?? new Set();
    if (cols.has(col)) return;
    this.colsByRow.set(row, cols.add(col));
    if (++this.count <= MOST_TILES) return;
    throw invalid("too-many-tiles", `the layer would have more than ${MOST_TILES} tiles`, {
      hint: "choose larger tiles, or a coarser layout or max_zoom",
    });
  }
}

/** Where a line enters and leaves a row of tiles. */
function spanInRow([x0, y0]: Point, [x1, y1]: Point, row: number): number[] {
  const [top, bottom] = [Math.max(Math.min(y0, y1), row), Math.min(Math.max(y0, y1), row + 1)];
  if (top > bottom) return [];
  return y0 === y1 ? [x0, x1] : [top, bottom].map((y) => x0 + ((x1 - x0) * (y - y0)) / (y1 - y0));
}
