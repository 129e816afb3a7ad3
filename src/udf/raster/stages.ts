import { type FirnError, failure } from "../../diagnostics/errors.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { Extent, Layout, RasterStage } from "../../plan/raster.js";
import { type CellType, cellTypeName, holds, parseCellType, widestType } from "./cell-type.js";
import { resolveCrs } from "./crs.js";
import { inFile } from "./faults.js";
import { footprintOf, type Patch, ringOf } from "./footprint.js";
import {
  areaIn,
  extentOf,
  floatingLayout,
  type Grid,
  gridOf,
  intersection,
  overlap,
  type Point,
  tileWindow,
  union,
  windowOver,
} from "./grid.js";
import { passesAntimeridian, turnedPatches, turnedRasters } from "./longitudes.js";
import { type Crs, datumOf, hasChosenShift, isSameCrs, type Projection, projectionBetween } from "./projection.js";
import type { Frame, Layer, LooseRaster, Raster } from "./raster.js";
import { checkBounded, targetLayout } from "./target-layout.js";
import { TileKeys } from "./tile-keys.js";
import { zoomedLayout } from "./zoomed.js";

type Stage<K> = Extract<RasterStage, { kind: K }>;
type Resampling = Pick<Stage<"tile-to-layout">, "method" | "cellType">;

const boundsOf = ({ grid, area }: Patch): Extent => extentOf(grid, area);
const outlineOf = (patch: Patch): Point[] => ringOf(boundsOf(patch), 1);
const wholeOf = ({ frames }: Layer): Raster => (frames[0] as Frame).raster;
const typeFor = ({ cellType }: Resampling, own: CellType): CellType => parseCellType(cellType ?? "") ?? own;

function emptyLayer(where: string): FirnError {
  return failure("empty-layer", `all of the data lies outside ${where}`, {
    hint: "check the CRS of the files, and the extent",
  });
}

function projectionFor(from: Crs, to: Crs, problems: Problems): Projection | undefined {
  if (isSameCrs(from, to)) return undefined;
  const projection = projectionBetween(from, to);
  for (const crs of [hasChosenShift(from, to) && from, hasChosenShift(to, from) && to]) {
    if (!crs) continue;
    const message = `${crs.name} is moved to WGS 84 by +towgs84=${datumOf(crs).towgs84}; other tools may place it metres or hundreds of metres away`;
    problems.warn("datum-shift", message, { hint: 'to choose the shift, give "crs" as a proj4 string' });
  }
  return projection;
}

export function perTileReproject(
  rasters: readonly LooseRaster[],
  stage: Stage<"per-tile-reproject">,
  problems: Problems,
): LooseRaster[] {
  const { scheme, method } = stage;
  const crs = resolveCrs(stage.crs);
  const level =
    scheme.kind === "zoomed" && scheme.zoom !== undefined
      ? gridOf(zoomedLayout(crs, scheme.zoom, scheme.tileSize))
      : undefined;
  const warp = (source: Raster): Raster | undefined => {
    const projection = projectionFor(source.crs, crs, problems);
    const footprint = projection ? footprintOf(source, projection) : { bounds: boundsOf(source), natural: source };
    if (!footprint) return undefined;
    checkBounded(footprint.bounds, crs);
    const { grid, area } = level ? { grid: level, area: windowOver(level, footprint.bounds) } : footprint.natural;
    return {
      grid,
      area,
      crs,
      cellType: typeFor(stage, source.cellType),
      pixels: { kind: "resampled", sources: [source], method },
    };
  };
  const warped = rasters.flatMap((loose) => {
    try {
      const isTurned = (level || !isSameCrs(loose.raster.crs, crs)) && passesAntimeridian(loose.raster);
      const parts = isTurned ? turnedRasters(loose.raster) : [loose.raster];
      return parts.flatMap((part) => warp(part) ?? []).map((raster) => ({ ...loose, raster }));
    } catch (error) {
      throw inFile(loose.file, error);
    }
  });
  if (warped.length === 0) throw emptyLayer(`the map of ${crs.name}`);
  return warped;
}

/** What a frame is cut from, and the outlines that say which of its tiles exist. */
interface Cutting {
  readonly instant?: number;
  readonly sources: readonly Raster[];
  readonly outlines: Iterable<readonly Point[]>;
}

function cut(target: Omit<Layer, "frames">, cuttings: readonly Cutting[], { method }: Resampling): Layer {
  const { layout, crs, cellType } = target;
  const extent = intersection(target.extent, layout.extent);
  const area = extent && areaIn(layout, extent);
  const frames = cuttings.flatMap(({ instant, sources, outlines }): Frame[] => {
    if (!area) return [];
    const found = new TileKeys(layout, area);
    for (const outline of outlines) found.add(outline);
    const keys = found.sorted();
    const raster: Raster = {
      grid: gridOf(layout),
      area,
      crs,
      cellType,
      pixels: { kind: "resampled", sources, method },
    };
    return keys.length > 0 ? [{ instant, raster, keys }] : [];
  });
  if (!extent || frames.length === 0) throw emptyLayer(`the layout's extent, ${layout.extent.join(", ")}`);
  return { ...target, extent, frames };
}

function cuttingOf(instant: number | undefined, sources: readonly Raster[]): Cutting {
  return { instant, sources, outlines: sources.map(outlineOf) };
}

export function tileToLayout(
  rasters: readonly LooseRaster[],
  stage: Stage<"tile-to-layout">,
  problems: Problems,
): Layer {
  const first = rasters[0] as LooseRaster;
  const { crs } = first.raster;
  const widest = rasters.map(({ raster }) => raster.cellType).reduce(widestType);
  const byInstant = new Map<number | undefined, Raster[]>();
  for (const { raster, file, bands, instant } of rasters) {
    if (!isSameCrs(raster.crs, crs)) {
      throw failure("mixed-crs", `${first.file} is in ${crs.name}, but ${file} is in ${raster.crs.name}`, {
        hint: "put a per-tile-reproject stage before this one",
      });
    }
    if (bands !== first.bands) {
      throw failure("mixed-bands", `${first.file} has ${first.bands} bands, but ${file} has ${bands}`, {
        hint: "a singleband pipeline reads only the first of each",
      });
    }
    if (!stage.cellType && !holds(widest, raster.cellType)) {
      const message = `the layer's cell type, ${cellTypeName(widest)}, cannot hold all values of the files that are ${cellTypeName(raster.cellType)}`;
      problems.warn("mixed-cell-types", message, { hint: 'give tile-to-layout a "cell_type", such as float64' });
    }
    byInstant.get(instant)?.push(raster) ?? byInstant.set(instant, [raster]);
  }
  const cellArea = ({ cellWidth, cellHeight }: Grid): number => cellWidth * cellHeight;
  const finest = rasters.map(({ raster }) => raster.grid).reduce((a, b) => (cellArea(b) < cellArea(a) ? b : a));
  const extent = rasters.map(({ raster }) => boundsOf(raster)).reduce(union);
  const layout = floatingLayout(extent, finest, stage.tileSize, stage.tileSize);
  const cuttings = [...byInstant]
    .sort(([a = 0], [b = 0]) => a - b)
    .map(([instant, sources]) => cuttingOf(instant, sources));
  return cut({ layout, extent, crs, cellType: typeFor(stage, widest), bands: first.bands }, cuttings, stage);
}

/** Each of a frame's tiles as a raster of its own, without the padding beyond the data. */
function tilesOf({ raster, keys }: Frame, layout: Layout): Raster[] {
  return keys.map((key) => ({ ...raster, area: overlap(tileWindow(layout, key), raster.area) ?? raster.area }));
}

export function retileToLayout(layer: Layer, stage: Stage<"retile-to-layout">): Layer {
  const cuttings = layer.frames.map((frame) => cuttingOf(frame.instant, tilesOf(frame, layer.layout)));
  return cut({ ...layer, layout: stage.layout, cellType: typeFor(stage, layer.cellType) }, cuttings, stage);
}

/** The same pixels, with those beyond ±180° on the other side of the world. */
function turnedLayer(layer: Layer): Layer {
  const whole = wholeOf(layer);
  const extent = turnedPatches(whole).map(boundsOf).reduce(union);
  const layout = floatingLayout(extent, whole.grid, layer.layout.tileCols, layer.layout.tileRows);
  const cuttings = layer.frames.map((frame): Cutting => {
    const outlines = tilesOf(frame, layer.layout).flatMap(turnedPatches).map(outlineOf);
    return { instant: frame.instant, sources: turnedRasters(frame.raster), outlines };
  });
  return cut({ ...layer, extent, layout }, cuttings, { method: "nearest-neighbor" });
}

function* outlinesOf(
  tiles: readonly Raster[],
  taken: Extent,
  projection: Projection,
  steps: number,
): Generator<Point[]> {
  for (const tile of tiles) {
    const extent = intersection(boundsOf(tile), taken);
    const ring = extent ? ringOf(extent, steps).map(projection.forward) : [];
    if (ring.length > 0) yield ring.filter((point) => point !== undefined);
  }
}

/** Warps each frame as one image, which is what a margin round every tile stands in for. */
export function bufferedReproject(given: Layer, stage: Stage<"buffered-reproject">, problems: Problems): Layer {
  const { scheme } = stage;
  const crs = resolveCrs(stage.crs);
  const projection = projectionFor(given.crs, crs, problems);
  const isTurned = (projection || scheme.kind === "zoomed") && passesAntimeridian(wholeOf(given));
  const layer = isTurned ? turnedLayer(given) : given;
  const whole = wholeOf(layer);
  const footprint = projection
    ? footprintOf(whole, projection)
    : { taken: layer.extent, bounds: layer.extent, natural: whole };
  if (!footprint) throw emptyLayer(`the map of ${crs.name}`);
  const { taken, bounds } = footprint;
  const layout = targetLayout({ layer, crs, projection, footprint }, scheme, problems);
  const grid = gridOf(layout);
  const isFixed = scheme.kind === "explicit" || (scheme.kind === "zoomed" && scheme.zoom !== undefined);
  const extent = isFixed ? extentOf(grid, windowOver(grid, bounds)) : bounds;
  const cuttings = layer.frames.map((frame): Cutting => {
    const tiles = tilesOf(frame, layer.layout);
    // Few tiles are large ones, whose edges bend more.
    const steps = Math.max(4, Math.ceil(64 / Math.sqrt(tiles.length)));
    const outlines = projection ? outlinesOf(tiles, taken, projection, steps) : tiles.map(outlineOf);
    return { instant: frame.instant, sources: [frame.raster], outlines };
  });
  return cut({ layout, extent, crs, cellType: typeFor(stage, layer.cellType), bands: layer.bands }, cuttings, stage);
}
