// Writes heights.tif in the working directory: an invented island with a volcano, at 30 m in UTM zone 33.
import { writeFileSync } from "node:fs";
import { writeArrayBuffer } from "geotiff";

const [SIDE, CELL, SEA] = [700, 30, 0];
/** 15° east, 37.75° north. */
const SUMMIT = [500_000, 4_178_077];

const heights = new Uint16Array(SIDE * SIDE).map((_, at) => {
  const [x, y] = [(at % SIDE) + 0.5, Math.floor(at / SIDE) + 0.5].map((pixels) => pixels / SIDE - 0.5);
  const [distance, bearing] = [Math.hypot(x, y), Math.atan2(x, -y)];
  const ridges = 1 + 0.2 * Math.sin(5 * bearing + 9 * distance) + 0.25 * Math.sin(bearing + 0.7) ** 4;
  return Math.max(SEA, 2700 / (1 + 90 * (distance * ridges) ** 2) - 300);
});

const tiff = writeArrayBuffer(heights, {
  width: SIDE,
  height: SIDE,
  ModelPixelScale: [CELL, CELL, 0],
  ModelTiepoint: [SIDE / 2, SIDE / 2, 0, ...SUMMIT, 0],
  GTModelTypeGeoKey: 1,
  ProjectedCSTypeGeoKey: 32633,
  GDAL_NODATA: `${SEA}`,
});
writeFileSync("heights.tif", new Uint8Array(tiff));
