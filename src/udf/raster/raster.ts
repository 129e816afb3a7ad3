import type { Extent, Layout, ResampleMethod } from "../../plan/raster.js";
import type { CellType } from "./cell-type.js";
import type { Patch } from "./footprint.js";
import type { Key } from "./grid.js";
import type { Crs } from "./projection.js";

// Stages compute nothing. Each only wraps the description of the one before, as plain data that a worker can be sent.

/** An image, of which any window can be computed. It has no pixels outside `area`. */
export interface Raster extends Patch {
  readonly crs: Crs;
  readonly cellType: CellType;
  readonly pixels: Stored | Resampled;
}

/** The unpacked pixels of a file, band after band, each in stripes that run from top to bottom. */
export interface Stored {
  readonly kind: "stored";
  /** Of its first byte in the working file. */
  readonly offset: number;
  readonly cols: number;
  readonly rows: number;
  readonly stripeCols: number;
}

export interface Resampled {
  readonly kind: "resampled";
  /** The first to have a value for a pixel wins. If there are several, they are in the raster's own CRS. */
  readonly sources: readonly Raster[];
  readonly method: ResampleMethod;
}

export interface LooseRaster {
  readonly raster: Raster;
  readonly file: string;
  readonly bands: number;
  /** In milliseconds. */
  readonly instant?: number;
}

/** A layer's tiles at one instant. */
export interface Frame {
  readonly instant?: number;
  readonly raster: Raster;
  /** In Z order. */
  readonly keys: readonly Key[];
}

export interface Layer {
  readonly layout: Layout;
  /** Of the data. */
  readonly extent: Extent;
  readonly crs: Crs;
  readonly cellType: CellType;
  readonly bands: number;
  /** In order of time. */
  readonly frames: readonly Frame[];
}

export interface Level {
  readonly zoom: number;
  readonly layout: Layout;
}

export interface Pyramid {
  readonly layer: Layer;
  /** The layer's own first. */
  readonly levels: readonly Level[];
  readonly method: ResampleMethod;
}
