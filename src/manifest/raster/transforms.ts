import type { RasterStage } from "../../plan/raster.js";
import { isSameCrs } from "../../udf/raster/projection.js";
import { canShrink } from "../../udf/raster/pyramid.js";
import { worldOf } from "../../udf/raster/zoomed.js";
import { placeOf } from "../schema/origin.js";
import type { SchemaReader } from "../schema/reader.js";
import type { Node } from "../yaml/node.js";
import { pyramidStage, reprojectStage, retileStage, tileStage } from "./schema.js";
import { crsOf, layoutOf, readScheme } from "./schemes.js";

type Compile = (node: Node, reader: SchemaReader) => RasterStage | undefined;

export function reprojection(kind: "per-tile-reproject" | "buffered-reproject"): Compile {
  return (node, reader) => {
    const { problems } = reader;
    const stage = reader.read(reprojectStage, node, kind);
    if (!stage) return undefined;
    const [crs, written] = [crsOf(stage.crs, problems), readScheme(stage.scheme, reader)];
    if (!crs || !written) return undefined;
    const { scheme, cellType } = written;
    const { max_zoom: zoom, resample_method: method } = stage;
    const usesScheme = kind === "buffered-reproject" || zoom !== undefined;
    const own = written.crs && crsOf(written.crs, problems);
    if (own && usesScheme && !isSameCrs(own, crs)) {
      problems.error("bad-scheme", `the stage reprojects to ${crs.name}, but its scheme is for ${own.name}`, {
        at: written.crs?.at,
        hint: "give both the same CRS",
      });
    } else if (own && usesScheme) problems.attempt(written.crs?.at, () => worldOf(own));
    if (scheme.kind === "zoomed") return { kind, crs: crs.name, scheme: { ...scheme, zoom }, method };
    if (zoom !== undefined)
      problems.warn("misplaced-key", '"max_zoom" has no effect without a zoomed scheme', {
        at: placeOf(stage, "max_zoom"),
      });
    return { kind, crs: crs.name, scheme, method, cellType };
  };
}

export const tiling: Compile = (node, reader) => {
  const stage = reader.read(tileStage, node, "tile-to-layout");
  return (
    stage && {
      kind: "tile-to-layout",
      method: stage.resample_method,
      tileSize: stage.tile_size,
      cellType: stage.cell_type,
    }
  );
};

export const retiling: Compile = (node, reader) => {
  const stage = reader.read(retileStage, node, "retile-to-layout");
  const layout = stage && layoutOf(stage.layout_definition, reader.problems);
  return (
    layout && {
      kind: "retile-to-layout",
      method: stage.resample_method,
      layout,
      cellType: stage.layout_definition.cellType,
    }
  );
};

export const shrinking: Compile = (node, reader) => {
  const stage = reader.read(pyramidStage, node, "pyramid");
  if (!stage) return undefined;
  const { resample_method: method, start_zoom: startZoom, end_zoom: endZoom } = stage;
  if (!canShrink(method)) {
    // Without start_zoom, only the data can tell whether there is a level to build.
    reader.problems[(startZoom ?? endZoom) > endZoom ? "error" : "warn"](
      "bad-pyramid",
      `coarser levels cannot be built with ${method}`,
      {
        at: placeOf(stage, "resample_method"),
        hint: "use nearest-neighbor or bilinear",
      },
    );
  }
  return { kind: "pyramid", method, startZoom, endZoom };
};
