import { failure, unsupported } from "../../diagnostics/errors.js";
import type { Extent, KeyIndex } from "../../plan/raster.js";
import { DESCRIPTION_PREFIX } from "../../tables/commit/description.js";
import type { Properties } from "../../tables/spec/metadata.js";
import { type CellType, cellTypeName, parseCellType } from "../../udf/raster/cell-type.js";
import { areaIn, keysOver, type Window } from "../../udf/raster/grid.js";
import type { Layer, Level, Pyramid } from "../../udf/raster/raster.js";

const VERSION = "1";

/** What a layer's properties say. */
export interface Description {
  readonly crs: string;
  readonly cellType: CellType;
  readonly bands: number;
  readonly extent: Extent;
  /** The finest first. */
  readonly levels: readonly Level[];
}

/** The keys of the tiles over the data, in the level at `depth`. */
export function keyBounds({ layout, extent }: Layer, depth: number): Window {
  return keysOver(
    { tileCols: layout.tileCols * 2 ** depth, tileRows: layout.tileRows * 2 ** depth },
    areaIn(layout, extent) as Window,
  );
}

export function describe({ layer, levels }: Pyramid, { type, temporalResolution }: KeyIndex): Properties {
  const { crs, cellType, bands, extent, frames } = layer;
  const period = [frames[0]?.instant, frames.at(-1)?.instant];
  const ofLevels = levels.map((level, depth): [string, string] => {
    const { col, row, cols, rows } = keyBounds(layer, depth);
    return [
      `layout.${level.zoom}`,
      JSON.stringify({ ...level.layout, keyBounds: [col, row, col + cols - 1, row + rows - 1] }),
    ];
  });
  const own = {
    version: VERSION,
    crs: crs.name,
    "cell-type": cellTypeName(cellType),
    bands: String(bands),
    extent: JSON.stringify(extent),
    "key-index": JSON.stringify({ type, temporalResolution, period: period[0] === undefined ? undefined : period }),
  };
  return Object.fromEntries(
    [...Object.entries(own), ...ofLevels].map(([key, value]) => [DESCRIPTION_PREFIX + key, value]),
  );
}

export function parseDescription(properties: Properties, label: string): Description {
  const text = (key: string): string => {
    const value = properties[DESCRIPTION_PREFIX + key];
    if (value !== undefined) return value;
    throw failure("not-a-layer", `${label} is not a raster layer`, {
      hint: "give the table <uri>/<name> that a raster pipeline wrote",
    });
  };
  if (text("version") !== VERSION)
    throw unsupported(`a layer of version ${text("version")}`, { hint: "use a newer firn" });
  const levels = Object.keys(properties).flatMap((key) => {
    const zoom = /\.layout\.(\d+)$/.exec(key)?.[1];
    return zoom ? [{ zoom: Number(zoom), layout: JSON.parse(text(`layout.${zoom}`)) }] : [];
  });
  const extent = JSON.parse(text("extent"));
  return {
    crs: text("crs"),
    cellType: parseCellType(text("cell-type")) as CellType,
    bands: Number(text("bands")),
    extent,
    levels: levels.sort((a, b) => b.zoom - a.zoom),
  };
}
