import type { CommonOptions } from "./project.js";
import type { Version } from "./table/open.js";

export interface RasterExportOptions extends CommonOptions {
  /** By default the finest level for a GeoTIFF, and every level for PNG tiles. */
  readonly zoom?: number;
  /** Needed for a layer that has several. Text is in UTC unless it says otherwise. */
  readonly instant?: Date | string;
  /** Counted from 0. PNG tiles take one, or three for red, green and blue. */
  readonly bands?: readonly number[];
  /** The values at the two ends of the colours of PNG tiles. */
  readonly range?: readonly [least: number, most: number];
  /** By default the head of main. */
  readonly at?: Version;
  readonly overwrite?: boolean;
}

export interface RasterExport {
  readonly target: string;
  readonly format: "geotiff" | "png";
  /** The finest first. */
  readonly zooms: readonly number[];
  readonly files: number;
  /** Of PNG tiles, for a legend. */
  readonly range?: readonly [least: number, most: number];
}

/**
 * Writes a level of a raster layer as a GeoTIFF, if `target` ends in `.tif`, or else its levels as `z/x/y.png` in
 * that folder.
 * @throws FirnError
 */
export async function exportRaster(
  layer: string,
  target: string,
  options: RasterExportOptions = {},
): Promise<RasterExport> {
  return (await import("./raster/export.js")).exportLayer(layer, target, options);
}
