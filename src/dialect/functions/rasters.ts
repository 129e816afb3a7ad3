import { BIGINT, type DataType, DOUBLE, type Field, INT, STRING } from "../../data/types.js";
import { type SqlFunction, scalar, topic } from "./kit.js";

const members = (type: DataType, names: string): Field[] => names.split(" ").map((name) => ({ name, type }));

export const TILE_STATS: DataType = {
  kind: "struct",
  fields: [...members(BIGINT, "count nodata"), ...members(DOUBLE, "min max sum mean stddev")],
};
export const TILE_INFO: DataType = {
  kind: "struct",
  fields: [
    ...members(STRING, "cell_type"),
    ...members(INT, "cols rows"),
    ...members(STRING, "crs"),
    ...members(DOUBLE, "xmin ymin xmax ymax"),
  ],
};
export const TILE_CELLS: DataType = { kind: "array", element: DOUBLE };

function ofTile(name: string, returns: DataType): SqlFunction {
  return scalar({
    name,
    signature: `${name}(cells)`,
    args: ["binary"],
    returns,
    emit: ([cells]) => `firn_${name}(${cells})`,
  });
}

/** firn's own, for the tiles of a raster layer. */
export const rasters = topic("raster", [
  ofTile("tile_cells", TILE_CELLS),
  ofTile("tile_info", TILE_INFO),
  ofTile("tile_stats", TILE_STATS),
  scalar({
    name: "tile_value",
    signature: "tile_value(cells, longitude, latitude)",
    args: ["binary", "double", "double"],
    returns: DOUBLE,
    emit: ([cells, longitude, latitude]) => `firn_tile_value(${cells}, ${longitude}, ${latitude})`,
  }),
]);
