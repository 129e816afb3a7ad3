import type { CellType } from "../../udf/raster/cell-type.js";
import { inFile } from "../../udf/raster/faults.js";
import { extentOf, gridOf, type Key, tileWindow, type Window } from "../../udf/raster/grid.js";
import { PyramidBuilder, type Shrinking } from "../../udf/raster/pyramid.js";
import type { Level, Raster, Stored } from "../../udf/raster/raster.js";
import { Renderer } from "../../udf/raster/renderer.js";
import { encodeTile } from "../../udf/raster/tile-blob.js";
import { type BlockFormat, sampleTraits } from "./block-format.js";
import { blockDecoder } from "./blocks.js";
import { PixelStore } from "./pixel-store.js";

/** What every task of a pyramid shares. */
export interface Recipe extends Shrinking {
  readonly storePath: string;
  readonly crs: string;
  /** One for each instant. */
  readonly rasters: readonly Raster[];
}

/** Blocks that lie one below the other in `window`. */
export interface BlockRun {
  readonly window: Window;
  readonly firstBand: number;
  readonly blocks: readonly Uint8Array[];
}

/** Decodes some of a file's blocks into the working file. */
export interface UnpackTask {
  readonly kind: "unpack";
  readonly file: string;
  readonly format: BlockFormat;
  readonly stored: Stored;
  readonly cellType: CellType;
  /** How many of the bands are wanted. */
  readonly bands: number;
  readonly runs: readonly BlockRun[];
}

/** Computes the tiles below one tile of the level at `depth`, and that tile last. */
export interface TilesTask {
  readonly kind: "tiles";
  readonly frame: number;
  readonly band: number;
  readonly keys: readonly Key[];
  readonly depth: number;
}

export type Task = UnpackTask | TilesTask;

export interface MadeTile extends Key {
  readonly depth: number;
  readonly blob: Uint8Array<ArrayBuffer>;
}

export interface Outcome {
  readonly tiles: readonly MadeTile[];
  /** How many values did not fit their cell type. */
  readonly misfits: number;
}

export function madeTile({ levels, cellType, crs }: Recipe, depth: number, key: Key, cells: Float64Array): MadeTile {
  const { layout } = levels[depth] as Level;
  const extent = extentOf(gridOf(layout), tileWindow(layout, key));
  return {
    ...key,
    depth,
    blob: encodeTile({ cellType, cols: layout.tileCols, rows: layout.tileRows, crs, extent }, cells),
  };
}

/** Carries out tasks on the thread that makes it. */
export class TaskRunner {
  private readonly store: PixelStore;
  private readonly renderer: Renderer;
  private cells?: Float64Array;

  constructor(private readonly recipe: Recipe) {
    this.store = new PixelStore(recipe.storePath);
    this.renderer = new Renderer(({ cellType }, stored, ...rest) => this.store.read(stored, cellType, ...rest));
  }

  async run(task: Task): Promise<Outcome> {
    if (task.kind === "tiles") return this.tiles(task);
    try {
      await this.unpack(task);
      return { tiles: [], misfits: 0 };
    } catch (error) {
      throw inFile(task.file, error);
    }
  }

  close(): void {
    this.store.close();
  }

  private async unpack({ format, stored, cellType, bands, runs }: UnpackTask): Promise<void> {
    const decode = await blockDecoder(format);
    const perPixel = format.bandsPerBlock;
    const perRow = format.cols * perPixel;
    const samples = new (sampleTraits(format.sample).array)(
      perRow * Math.max(...runs.map(({ window }) => window.rows)),
    );
    for (const { window, firstBand, blocks } of runs) {
      for (const [index, block] of blocks.entries()) {
        const [top, bottom] = [index * format.rows, Math.min((index + 1) * format.rows, window.rows)];
        if (block.length > 0) samples.set(await decode(block, bottom - top), top * perRow);
        else samples.fill(cellType.nodata ?? 0, top * perRow, bottom * perRow);
      }
      for (let first = 0; first < Math.min(perPixel, bands); first++) {
        this.store.write(stored, cellType, firstBand + first, window, { samples, first, perPixel, perRow });
      }
    }
  }

  private tiles({ frame, band, keys, depth }: TilesTask): Outcome {
    const { recipe } = this;
    const { layout } = recipe.levels[0] as Level;
    const made: MadeTile[] = [];
    const emit = (...tile: [number, Key, Float64Array]): number => made.push(madeTile(recipe, ...tile));
    const builder = new PyramidBuilder({ ...recipe, levels: recipe.levels.slice(0, depth + 1) }, emit);
    this.cells ??= new Float64Array(layout.tileCols * layout.tileRows);
    this.renderer.misfits = 0;
    for (const key of keys) {
      this.renderer.render(recipe.rasters[frame] as Raster, band, tileWindow(layout, key), this.cells);
      emit(0, key, this.cells);
      builder.add(0, key, this.cells);
    }
    builder.finish();
    return { tiles: made, misfits: this.renderer.misfits + builder.misfits };
  }
}
