import { randomUUID } from "node:crypto";
import { rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Workspace } from "../../database/workspace.js";
import { plural } from "../../diagnostics/log.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { Storage } from "../../storage/storage.js";
import { type CellType, cellTypeName, traitsOf } from "../../udf/raster/cell-type.js";
import type { Key } from "../../udf/raster/grid.js";
import { PyramidBuilder } from "../../udf/raster/pyramid.js";
import type { Pyramid } from "../../udf/raster/raster.js";
import { cellsOf, decodeTile } from "../../udf/raster/tile-blob.js";
import { Pool } from "./pool.js";
import { type MadeTile, madeTile, type Recipe, type TilesTask } from "./tasks.js";
import { type OpenFile, unpackTasks } from "./unpacking.js";

/** The files of one input. */
export interface Inputs {
  readonly storage: Storage;
  readonly files: readonly OpenFile[];
  readonly workspace: Workspace;
}

export interface TileBatch {
  readonly instant?: number;
  readonly band: number;
  readonly tiles: readonly MadeTile[];
}

/** Of the finest level, in one task. */
const TASK_PIXELS = 1024 ** 2;
const DEEPEST_TASK = 5;
/** The threads compute so much more while a piece of the table is being written. */
const BYTES_AHEAD = 24 * 2 ** 20;
const UNPACKS_AHEAD = 4;

/** The keys below each tile of the level at `depth`. */
function* familiesOf(keys: readonly Key[], depth: number): Generator<Key[]> {
  let start = 0;
  for (const [at, { col, row }] of keys.entries()) {
    const next = keys[at + 1];
    if (next && next.col >> depth === col >> depth && next.row >> depth === row >> depth) continue;
    yield keys.slice(start, at + 1);
    start = at + 1;
  }
}

function* tileTasks({ layer, levels }: Pyramid): Generator<TilesTask> {
  const fitting = Math.floor(Math.log2(TASK_PIXELS / (layer.layout.tileCols * layer.layout.tileRows)) / 2);
  const depth = Math.min(DEEPEST_TASK, Math.max(0, fitting));
  for (const [frame, { keys: all }] of layer.frames.entries()) {
    for (let band = 0; band < layer.bands; band++) {
      for (const keys of familiesOf(all, depth))
        yield { kind: "tiles", frame, band, keys, depth: Math.min(depth, levels.length - 1) };
    }
  }
}

function warnOfMisfits(count: number, cellType: CellType, problems: Problems): void {
  const message = `about ${plural(count, "value")} did not fit a cell type, and wrapped around or became nodata`;
  problems.warn("values-do-not-fit", message, {
    hint: `the layer is ${cellTypeName(cellType)}; give tile-to-layout a wider "cell_type"`,
  });
}

/** The threads make the finer levels, and this one the few tiles above theirs. */
async function* tilesFrom(pool: Pool, pyramid: Pyramid, recipe: Recipe, problems: Problems): AsyncGenerator<TileBatch> {
  const upper: MadeTile[] = [];
  const builder = new PyramidBuilder(recipe, (...tile) => upper.push(madeTile(recipe, ...tile)));
  const { layout, cellType } = pyramid.layer;
  const taskBytes =
    Math.max(TASK_PIXELS, layout.tileCols * layout.tileRows) * traitsOf(cellType).array.BYTES_PER_ELEMENT;
  const tasks = tileTasks(pyramid);
  let following = tasks.next().value as TilesTask | undefined;
  let misfits = 0;
  for await (const { tiles, misfits: own } of pool.run(tileTasks(pyramid), Math.ceil(BYTES_AHEAD / taskBytes))) {
    const { frame, band, depth } = following as TilesTask;
    following = tasks.next().value as TilesTask | undefined;
    misfits += own;
    const root = tiles.at(-1);
    if (root && depth < pyramid.levels.length - 1) builder.add(depth, root, cellsOf(decodeTile(root.blob)));
    if (following?.frame !== frame || following.band !== band) builder.finish();
    yield { instant: pyramid.layer.frames[frame]?.instant, band, tiles: [...tiles, ...upper.splice(0)] };
  }
  misfits += builder.misfits;
  if (misfits > 0) warnOfMisfits(misfits, cellType, problems);
}

/** Computes every tile of every level. */
export async function* produceTiles(
  { storage, files, workspace }: Inputs,
  pyramid: Pyramid,
): AsyncGenerator<TileBatch> {
  const { layer, levels, method } = pyramid;
  const { frames, layout, bands, cellType, crs } = layer;
  const storePath = join(workspace.database.tempFolder, `${randomUUID()}.pixels`);
  await writeFile(storePath, "");
  const recipe = { storePath, levels, method, cellType, crs: crs.name, rasters: frames.map(({ raster }) => raster) };
  const read = files.reduce((sum, { header }) => sum + header.cols * header.rows, 0);
  const made = frames.reduce((sum, { keys }) => sum + keys.length * layout.tileCols * layout.tileRows, 0);
  const pool = new Pool(recipe, Math.max(read, made) * bands, workspace.signal);
  try {
    for await (const _ of pool.run(unpackTasks(storage, files), UNPACKS_AHEAD));
    yield* tilesFrom(pool, pyramid, recipe, workspace.problems);
  } finally {
    await pool.close();
    await rm(storePath, { force: true });
  }
}
