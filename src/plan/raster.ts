export const RESAMPLE_METHODS = [
  "nearest-neighbor",
  "bilinear",
  "cubic-convolution",
  "cubic-spline",
  "lanczos",
] as const;
export type ResampleMethod = (typeof RESAMPLE_METHODS)[number];

export type Extent = readonly [xmin: number, ymin: number, xmax: number, ymax: number];

/** A grid of equal tiles over an extent. Column 0 is in the west, and row 0 in the north. */
export interface Layout {
  readonly extent: Extent;
  readonly layoutCols: number;
  readonly layoutRows: number;
  readonly tileCols: number;
  readonly tileRows: number;
}

export type Scheme =
  | { readonly kind: "explicit"; readonly layout: Layout }
  /** Keeps the resolution of the data. */
  | { readonly kind: "floating"; readonly tileCols: number; readonly tileRows: number }
  /** A level of the web-map pyramid: `zoom`, or else the one that suits the data. */
  | { readonly kind: "zoomed"; readonly tileSize: number; readonly threshold: number; readonly zoom?: number };

export interface KeyIndex {
  readonly type: "zorder" | "rowmajor" | "hilbert";
  /** For a layer with time: the milliseconds in a bin of `zorder`, or the bits of `hilbert`'s third axis. */
  readonly temporalResolution?: number;
}

interface Resampling {
  readonly method: ResampleMethod;
  /** By its GeoTrellis name. When absent, that of the input. */
  readonly cellType?: string;
}

/** Loose rasters become a layer of tiles, a layer becomes levels, and levels become rows once they have an index. */
export type RasterStage =
  | ({ readonly kind: "per-tile-reproject"; readonly crs: string; readonly scheme: Scheme } & Resampling)
  | ({ readonly kind: "tile-to-layout"; readonly tileSize: number } & Resampling)
  | ({ readonly kind: "retile-to-layout"; readonly layout: Layout } & Resampling)
  | ({ readonly kind: "buffered-reproject"; readonly crs: string; readonly scheme: Scheme } & Resampling)
  | { readonly kind: "pyramid"; readonly method: ResampleMethod; readonly startZoom?: number; readonly endZoom: number }
  | { readonly kind: "key-index"; readonly index: KeyIndex };
