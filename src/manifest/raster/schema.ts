import { z } from "zod";
import { RESAMPLE_METHODS } from "../../plan/raster.js";
import { BASE_NAMES, parseCellType } from "../../udf/raster/cell-type.js";
import { DEEPEST_ZOOM } from "../../udf/raster/zoomed.js";
import { address, choice, ignored, named, node, optional, parsed, positive, required, word } from "../schema/fields.js";

const zoom = z.int().min(0).max(DEEPEST_ZOOM);
/** A tile is computed whole. */
const tileSide = positive.max(4096);
const tileCount = positive.max(2 ** DEEPEST_ZOOM);
const method = z.enum(RESAMPLE_METHODS).default("nearest-neighbor");
const cellType = parsed(
  (text) => (parseCellType(text) ? text : undefined),
  `use one of ${BASE_NAMES.join(", ")}, alone or with "raw" or a nodata value that it can hold, as in int16ud-9999`,
).optional();

const extent = z.union([
  z.array(z.number()),
  z.object({ xmin: z.number(), ymin: z.number(), xmax: z.number(), ymax: z.number() }),
]);

export const explicitLayout = z.object({
  extent: required(extent, "give [xmin, ymin, xmax, ymax]", { aliases: ["layoutExtent"] }),
  tileLayout: optional(
    z.object({ layoutCols: tileCount, layoutRows: tileCount, tileCols: tileSide, tileRows: tileSide }),
    "",
    {
      aliases: ["tile_layout"],
    },
  ),
  cellSize: z.object({ width: z.number().gt(0), height: z.number().gt(0) }).optional(),
  tileSize: tileSide.default(256),
  cellType,
  layoutScheme: ignored,
  crs: ignored,
});

export const floatingScheme = z.object({ tileCols: tileSide, tileRows: tileSide, layoutScheme: ignored });

export const zoomedScheme = z.object({
  crs: required(named, "give the CRS of the stage"),
  tileSize: tileSide.default(256),
  resolutionThreshold: z.number().min(0).default(0.1),
  layoutScheme: ignored,
});

const common = { type: node, tag: ignored };
const scheme = required(node, 'give {"crs", "tileSize"}, {"tileCols", "tileRows"} or {"extent", "tileLayout"}');

export const readStage = z.object({
  ...common,
  uri: required(address, "give a GeoTIFF file, a glob or a folder"),
  crs: named.optional(),
  time_tag: named.optional(),
  time_format: named.optional(),
  max_tile_size: positive.optional(),
  delimiter: word.optional(),
  partitions: ignored,
  partition_bytes: ignored,
  chunk_size: ignored,
});

export const reprojectStage = z.object({
  ...common,
  crs: required(named, 'give the target, such as "EPSG:3857"'),
  scheme,
  resample_method: method,
  max_zoom: zoom.optional(),
});

export const tileStage = z.object({
  ...common,
  resample_method: method,
  tile_size: tileSide.default(256),
  cell_type: cellType,
});

export const retileStage = z.object({
  ...common,
  layout_definition: required(explicitLayout, 'give {"extent", "tileLayout"}'),
  resample_method: method,
});

export const pyramidStage = z.object({
  ...common,
  start_zoom: zoom.optional(),
  end_zoom: zoom.default(0),
  resample_method: method,
});

export const keyIndexMethod = z.object({
  type: required(z.enum(["zorder", "rowmajor", "hilbert"]), "give zorder, rowmajor or hilbert"),
  temporal_resolution: optional(positive, "", { aliases: ["tmporal_resolution"] }),
  time_tag: ignored,
  time_format: ignored,
});

export const writeStage = z.object({
  ...common,
  name: required(named, "give the layer a name"),
  uri: required(address, "give the folder that holds the layers"),
  key_index_method: required(keyIndexMethod, 'give {"type": "zorder"}'),
  scheme: node.optional(),
  profile: ignored,
  save_mode: optional(choice({ "error-if-exists": "error-if-exists", overwrite: "overwrite", ignore: "ignore" }), "", {
    aliases: ["saveMode"],
  }),
});
