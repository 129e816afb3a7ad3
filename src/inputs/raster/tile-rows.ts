import { BIGINT, BINARY, type Field, INT, TIMESTAMP } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Source } from "../../database/source.js";
import { plural } from "../../diagnostics/log.js";
import type { KeyIndex } from "../../plan/raster.js";
import { cellTypeName } from "../../udf/raster/cell-type.js";
import { type Indexer, indexerFor } from "../../udf/raster/key-index.js";
import type { Pyramid } from "../../udf/raster/raster.js";
import { describe, keyBounds } from "./description.js";
import { type Inputs, produceTiles } from "./production.js";

const TILE_COLUMNS: readonly Field[] = [
  { name: "zoom", type: INT },
  { name: "col", type: INT },
  { name: "row", type: INT },
  { name: "instant", type: TIMESTAMP },
  { name: "index", type: BIGINT },
  { name: "band", type: INT },
  { name: "cells", type: BINARY },
];

/** A piece is in memory several times over while it is sorted and written, and once whenever it is read. */
const PIECE_BYTES = 32 * 2 ** 20;

export function micros(instant: number | undefined): bigint | null {
  return instant === undefined ? null : BigInt(instant) * 1000n;
}

function summaryOf({ layer, levels }: Pyramid): string {
  const tiles = layer.frames.reduce((sum, { keys }) => sum + keys.length, 0);
  const [finest, coarsest] = [levels[0]?.zoom, levels.at(-1)?.zoom];
  const rest = finest === coarsest ? "" : `, then down to zoom ${coarsest}`;
  return `computing ${plural(tiles, "tile")} of ${cellTypeName(layer.cellType)} in ${layer.crs.name} at zoom ${finest}${rest}`;
}

/** The rows in batches. Each but the last is of one level, so that it makes one file. */
async function* rowsOf(inputs: Inputs, pyramid: Pyramid, indexers: readonly Indexer[]): AsyncGenerator<Row[]> {
  const levels = pyramid.levels.map(({ zoom }, depth) => ({
    zoom,
    indexOf: indexers[depth] as Indexer,
    rows: [] as Row[],
  }));
  inputs.workspace.log.info(summaryOf(pyramid));
  for await (const { instant, band, tiles } of produceTiles(inputs, pyramid)) {
    for (const { depth, col, row, blob } of tiles) {
      const { zoom, indexOf, rows } = levels[depth] as (typeof levels)[number];
      rows.push([zoom, col, row, micros(instant), indexOf({ col, row }, instant), band, blob]);
      // The coarser levels fill slowly, and all wait at once.
      const room = PIECE_BYTES / Math.min(4, 2 ** depth);
      if (rows.length * blob.length >= room) yield rows.splice(0);
    }
  }
  yield levels.flatMap(({ rows }) => rows);
}

/** A row for each tile and band of a pyramid. Nothing is computed before they are asked for. */
export function tileRows(inputs: Inputs, pyramid: Pyramid, index: KeyIndex): Source {
  const { database } = inputs.workspace;
  const { frames } = pyramid.layer;
  const period = [frames[0]?.instant ?? 0, frames.at(-1)?.instant ?? 0] as const;
  const indexers = pyramid.levels.map((_, depth) => indexerFor(index, keyBounds(pyramid.layer, depth), period));
  const types = TILE_COLUMNS.map(({ type }) => type);
  return {
    columns: TILE_COLUMNS,
    costly: true,
    description: describe(pyramid, index),
    scan: async () => `FROM ${await database.load(types, rowsOf(inputs, pyramid, indexers))}`,
    async *pieces() {
      for await (const rows of rowsOf(inputs, pyramid, indexers)) {
        const table = await database.load(types, [rows.splice(0)]);
        yield `FROM ${table}`;
        await database.run(`DROP TABLE ${table}`);
      }
    },
  };
}
