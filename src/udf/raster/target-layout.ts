import { failure } from "../../diagnostics/errors.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { Extent, Layout, Scheme } from "../../plan/raster.js";
import { type Footprint, naturalCellSize } from "./footprint.js";
import { extentOf, floatingLayout, type Grid, gridOf, tileWindow } from "./grid.js";
import type { Crs, Projection } from "./projection.js";
import type { Layer } from "./raster.js";
import { cellMetres, isBoundless, zoomedLayout, zoomForMetres } from "./zoomed.js";

/** A layer on its way to `crs`. There is no projection if it is there already. */
interface Warp {
  readonly layer: Layer;
  readonly crs: Crs;
  readonly projection?: Projection;
  readonly footprint: Footprint;
}

type Zoomed = Extract<Scheme, { kind: "zoomed" }>;

/** A level is chosen by distance on the ground, so that far from the equator its pixels are needlessly small. */
const USUAL_ENLARGEMENT = 4;

export function checkBounded(bounds: Extent, crs: Crs): void {
  if (!isBoundless(bounds)) return;
  throw failure("bad-extent", `a part of the data lies almost infinitely far away in ${crs.name}`, {
    hint: "cut the files first, or give buffered-reproject an explicit layout of the part that is wanted",
  });
}

/** The finest natural pixels among the layer's tiles. */
function finestCell({ layer, projection, footprint }: Warp): Pick<Grid, "cellWidth" | "cellHeight"> {
  if (!projection) return footprint.natural.grid;
  const { frames, layout } = layer;
  const keys = new Map(frames.flatMap((frame) => frame.keys.map((key) => [`${key.col} ${key.row}`, key] as const)));
  const grid = gridOf(layout);
  const size = [...keys.values()]
    .map((key) => naturalCellSize({ grid, area: tileWindow(layout, key) }, projection))
    .reduce((least: number, own = Infinity) => Math.min(least, own), Infinity);
  return Number.isFinite(size) ? { cellWidth: size, cellHeight: size } : footprint.natural.grid;
}

function chosenZoom(warp: Warp, { tileSize, threshold }: Zoomed, problems: Problems): number {
  const cell = finestCell(warp);
  const zoom = zoomForMetres(cellMetres(warp.crs, warp.footprint.bounds, cell), tileSize, threshold);
  const enlargement = cell.cellWidth / gridOf(zoomedLayout(warp.crs, zoom, tileSize)).cellWidth;
  if (enlargement > USUAL_ENLARGEMENT && zoom > 0) {
    const message = `zoom ${zoom}, which follows from the data's south-west corner, makes ${Math.round(enlargement ** 2)} pixels of each`;
    const enough = Math.max(0, zoom - Math.floor(Math.log2(enlargement)));
    problems.warn("deep-zoom", message, { hint: `a "max_zoom" of ${enough} keeps the detail` });
  }
  return zoom;
}

function warnOfCut({ crs, footprint: { bounds, natural } }: Warp, world: Extent, problems: Problems): void {
  const beyond = Math.max(world[0] - bounds[0], world[1] - bounds[1], bounds[2] - world[2], bounds[3] - world[3]);
  if (beyond <= Math.max(natural.grid.cellWidth, natural.grid.cellHeight)) return;
  const message = `the zoomed scheme of ${crs.name} covers ${world.join(", ")}, and the data beyond that is left out`;
  problems.warn("data-left-out", message, { hint: "a floating scheme keeps all of it" });
}

export function targetLayout(warp: Warp, scheme: Scheme, problems: Problems): Layout {
  if (scheme.kind === "explicit") return scheme.layout;
  const { grid, area } = warp.footprint.natural;
  checkBounded(warp.footprint.bounds, warp.crs);
  if (scheme.kind === "floating") return floatingLayout(extentOf(grid, area), grid, scheme.tileCols, scheme.tileRows);
  const layout = zoomedLayout(warp.crs, scheme.zoom ?? chosenZoom(warp, scheme, problems), scheme.tileSize);
  warnOfCut(warp, layout.extent, problems);
  return layout;
}
