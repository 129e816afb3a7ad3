import type { z } from "zod";
import type { Problems } from "../../diagnostics/problems.js";
import type { Named } from "../../plan/job.js";
import type { Extent, Layout, Scheme } from "../../plan/raster.js";
import { resolveCrs } from "../../udf/raster/crs.js";
import { floatingLayout } from "../../udf/raster/grid.js";
import type { Crs } from "../../udf/raster/projection.js";
import { DEEPEST_ZOOM } from "../../udf/raster/zoomed.js";
import { isFaulty, placeOf } from "../schema/origin.js";
import type { SchemaReader } from "../schema/reader.js";
import { child, type Node } from "../yaml/node.js";
import { explicitLayout, floatingScheme, zoomedScheme } from "./schema.js";

export interface WrittenScheme {
  readonly scheme: Scheme;
  readonly cellType?: string;
  /** Of a zoomed scheme. */
  readonly crs?: Named;
}

export function crsOf({ name, at }: Named, problems: Problems): Crs | undefined {
  return problems.attempt(at, () => resolveCrs(name));
}

export function layoutOf(written: z.output<typeof explicitLayout>, problems: Problems): Layout | undefined {
  if (isFaulty(written)) return undefined;
  const { extent: given, tileLayout, cellSize, tileSize } = written;
  const sides = Array.isArray(given) ? given : [given.xmin, given.ymin, given.xmax, given.ymax];
  const [xmin = 0, ymin = 0, xmax = 0, ymax = 0] = sides;
  const fault = (key: keyof typeof written, message: string, hint: string): undefined => {
    problems.error("bad-value", message, { at: placeOf(written, key), hint });
  };
  if (sides.length !== 4 || xmin >= xmax || ymin >= ymax)
    return fault("extent", `the extent cannot be [${sides.join(", ")}]`, "give [xmin, ymin, xmax, ymax]");
  const extent: Extent = [xmin, ymin, xmax, ymax];
  if (tileLayout && !cellSize) return { extent, ...tileLayout };
  if (tileLayout || !cellSize)
    return fault("cellSize", 'a layout needs either "tileLayout" or "cellSize"', "give one of the two");
  const layout = floatingLayout(extent, { cellWidth: cellSize.width, cellHeight: cellSize.height }, tileSize, tileSize);
  if (Math.max(layout.layoutCols, layout.layoutRows) <= 2 ** DEEPEST_ZOOM) return layout;
  return fault("cellSize", "the cells are too small for the extent", "give both in the units of the CRS");
}

/** A scheme is known by its shape. */
export function readScheme(node: Node, reader: SchemaReader): WrittenScheme | undefined {
  const has = (...keys: string[]): boolean => keys.some((key) => child(node, key));
  if (has("extent", "layoutExtent", "tileLayout", "tile_layout", "cellSize")) {
    const written = reader.read(explicitLayout, node, "a layout");
    const layout = written && layoutOf(written, reader.problems);
    return layout && { scheme: { kind: "explicit", layout }, cellType: written.cellType };
  }
  if (has("tileCols", "tileRows")) {
    const written = reader.read(floatingScheme, node, "a floating scheme");
    return written && { scheme: { kind: "floating", tileCols: written.tileCols, tileRows: written.tileRows } };
  }
  const written = reader.read(zoomedScheme, node, '"scheme"');
  return (
    written && {
      scheme: { kind: "zoomed", tileSize: written.tileSize, threshold: written.resolutionThreshold },
      crs: written.crs,
    }
  );
}
