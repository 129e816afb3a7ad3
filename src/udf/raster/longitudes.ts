import { failure } from "../../diagnostics/errors.js";
import type { Patch } from "./footprint.js";
import { extentOf, type Grid, overlap, windowOver } from "./grid.js";
import { isSameCrs, projectionName } from "./projection.js";
import type { Raster } from "./raster.js";

/** Whether it has whole pixels beyond ±180°, as when its longitudes run from 0 to 360. */
export function passesAntimeridian({ crs, grid, area }: Raster): boolean {
  if (projectionName(crs) !== "longlat") return false;
  const [west, south, east, north] = extentOf(grid, area);
  const furthest = Math.max(-west, east);
  if (furthest > 540 || Math.max(-south, north) > 90 + grid.cellHeight) {
    throw failure(
      "bad-extent",
      `the data covers ${[west, south, east, north].join(", ")}, which are no degrees of ${crs.name}`,
      {
        hint: 'check the CRS of the files; the reader\'s "crs" overrides it',
      },
    );
  }
  return furthest > 180 + grid.cellWidth * 0.99;
}

const movedGrid = (grid: Grid, east: number): Grid => ({ ...grid, west: grid.west + east });

/** The parts of a patch in degrees, each moved `east` by whole turns to within ±180°. */
export function turnedPatches({ grid, area }: Patch): (Patch & { readonly east: number })[] {
  return [0, -360, 360].flatMap((east) => {
    const { col, cols } = windowOver(movedGrid(grid, east), [-180, 0, 180, 0]);
    const part = overlap(area, { ...area, col, cols });
    return part ? [{ grid: movedGrid(grid, east), area: part, east }] : [];
  });
}

function moved(raster: Raster, east: number): Raster {
  const { grid, pixels, crs } = raster;
  const along = (source: Raster): Raster => (isSameCrs(source.crs, crs) ? moved(source, east) : source);
  return {
    ...raster,
    grid: movedGrid(grid, east),
    pixels: pixels.kind === "stored" ? pixels : { ...pixels, sources: pixels.sources.map(along) },
  };
}

export function turnedRasters(raster: Raster): Raster[] {
  return turnedPatches(raster).map(({ area, east }) => ({ ...moved(raster, east), area }));
}
