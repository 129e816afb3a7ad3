import { closeSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { allOf, type Predicate } from "../../data/predicate.js";
import { INT } from "../../data/types.js";
import type { Database } from "../../database/database.js";
import { failure, invalid } from "../../diagnostics/errors.js";
import { slot, slots } from "../../dialect/duckdb-text.js";
import type { Description } from "../../inputs/raster/description.js";
import { planScan } from "../../tables/scan/scan-plan.js";
import { scanSql } from "../../tables/scan/scan-sql.js";
import type { TableVersion } from "../../tables/scan/time-travel.js";
import type { Table } from "../../tables/table.js";
import { bytesOf, type CellType, cellTypeName, type Samples, traitsOf } from "../../udf/raster/cell-type.js";
import { extentOf, gridOf, type Key, tileWindow } from "../../udf/raster/grid.js";
import type { Level } from "../../udf/raster/raster.js";
import { decodeTile, type Tile } from "../../udf/raster/tile-blob.js";

/** One version of a layer, and the part of it that is wanted. */
export interface Selection {
  readonly table: Table;
  readonly version: TableVersion;
  readonly description: Description;
  readonly levels: readonly Level[];
  readonly bands: readonly number[];
  /** In milliseconds. It may be left out for a layer that has at most one. */
  readonly instant?: number;
}

const BATCH_BYTES = 32 * 2 ** 20;
const SHOWN_INSTANTS = 5;

const among = (column: string, values: readonly number[]): Predicate => ({
  kind: "in",
  column: [column],
  values: values.map((value) => ({ type: INT, value })),
});

/** The selected tiles in a working file, from which they can be had in any order. Always end with `close`. */
export class Spool {
  private readonly descriptor: number;
  private readonly positions = new Map<string, number>();
  private readonly keysByZoom = new Map<number, Map<string, Key>>();
  private size = 0;
  /** That of the tiles, once they are here. */
  instant?: number;

  constructor(
    readonly selection: Selection,
    private readonly database: Database,
  ) {
    this.descriptor = openSync(join(database.tempFolder, "tiles"), "w+");
  }

  get cellType(): CellType {
    return this.selection.description.cellType;
  }

  async fill(): Promise<void> {
    const { table, version, levels, bands } = this.selection;
    const { database } = this;
    const { schema, snapshot } = version;
    const zooms = levels.map(({ zoom }) => zoom);
    const { tasks } = await planScan(table, snapshot, schema, allOf([among("zoom", zooms), among("band", bands)]));
    const columns = ["zoom", "col", "row", "instant", "index", "band", "cells"].map((name) => {
      const index = schema.fields.findIndex((field) => field.name === name);
      if (index < 0) throw failure("not-a-layer", `${table.label} has no column "${name}"`);
      return `${slot(index)} AS "${name}"`;
    });
    const rowsIn = async (own: typeof tasks): Promise<string> =>
      `(SELECT ${columns} FROM (${await scanSql({ table, schema, database }, own)}\n) AS stored${slots(schema.fields)})
       WHERE zoom IN (${zooms}) AND band IN (${bands})`;
    const instants = await database.rows(`SELECT DISTINCT epoch_ms(instant) FROM ${await rowsIn(tasks)} ORDER BY 1`);
    this.instant = this.chosen(instants.map(([millis]) => (millis === null ? undefined : Number(millis))));
    const { tileCols, tileRows } = (levels[0] as Level).layout;
    const perBatch = Math.ceil(
      BATCH_BYTES / (tileCols * tileRows * bands.length * traitsOf(this.cellType).array.BYTES_PER_ELEMENT),
    );
    for (const task of tasks) {
      const rows = `${await rowsIn([task])} AND epoch_ms(instant) IS NOT DISTINCT FROM ${this.instant ?? "NULL"}`;
      // Compaction can pack more pixels into a file than fit in memory.
      const indexes = (await database.rows(`SELECT DISTINCT "index" FROM ${rows} ORDER BY 1`)).flat();
      for (let start = 0; start < indexes.length; start += perBatch) {
        const range = `"index" BETWEEN ${indexes[start]} AND ${indexes[start + perBatch - 1] ?? indexes.at(-1)}`;
        for (const [zoom, col, row, band, blob] of await database.rows(
          `SELECT zoom, col, "row", band, cells FROM ${rows} AND ${range}`,
        )) {
          if (blob)
            this.add(
              Number(zoom),
              { col: Number(col), row: Number(row) },
              Number(band),
              decodeTile(blob as Uint8Array),
            );
        }
      }
    }
  }

  keys({ zoom }: Level): Key[] {
    return [...(this.keysByZoom.get(zoom)?.values() ?? [])];
  }

  /** Undefined for a tile that the layer does not have. */
  read({ zoom, layout }: Level, { col, row }: Key, band: number): Samples | undefined {
    const position = this.positions.get(`${zoom} ${col} ${row} ${band}`);
    if (position === undefined) return undefined;
    const samples = new (traitsOf(this.cellType).array)(layout.tileCols * layout.tileRows);
    readSync(this.descriptor, samples, 0, samples.byteLength, position);
    return samples;
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private chosen(instants: readonly (number | undefined)[]): number | undefined {
    const { table, instant } = this.selection;
    if (instants.length === 0) throw failure("empty-layer", `${table.label} has no tiles at that zoom and band`);
    if (instant === undefined ? instants.length === 1 : instants.includes(instant)) return instant ?? instants[0];
    const texts = instants.flatMap((millis) => (millis === undefined ? [] : new Date(millis).toISOString()));
    const shown = texts.length > SHOWN_INSTANTS ? [...texts.slice(0, SHOWN_INSTANTS - 1), "…", texts.at(-1)] : texts;
    const what =
      instant === undefined ? `${instants.length} instants` : `no tiles at ${new Date(instant).toISOString()}`;
    throw invalid("bad-option", `${table.label} has ${what}`, {
      hint:
        texts.length > 0
          ? `choose one with --instant: ${shown.join(", ")}`
          : "it is a spatial layer, and has no instants",
    });
  }

  private add(zoom: number, key: Key, band: number, tile: Tile): void {
    const { table, levels, description } = this.selection;
    const { layout } = levels.find((level) => level.zoom === zoom) as Level;
    const name = `${zoom} ${key.col} ${key.row} ${band}`;
    const expected = [
      description.crs,
      cellTypeName(this.cellType),
      layout.tileCols,
      layout.tileRows,
      extentOf(gridOf(layout), tileWindow(layout, key)),
    ];
    const fits = [tile.crs, cellTypeName(tile.cellType), tile.cols, tile.rows, tile.extent].join() === expected.join();
    if (!fits || this.positions.has(name)) {
      const what = fits ? "is there twice" : "does not fit the layer's layout";
      throw failure("not-a-layer", `in ${table.label}, the tile ${zoom}/${key.col}/${key.row} ${what}`, {
        hint: "another job has added rows; export an earlier version with --at",
      });
    }
    writeFileSync(this.descriptor, bytesOf(tile.samples));
    this.positions.set(name, this.size);
    this.size += tile.samples.byteLength;
    this.keysByZoom.set(zoom, (this.keysByZoom.get(zoom) ?? new Map()).set(`${key.col} ${key.row}`, key));
  }
}
