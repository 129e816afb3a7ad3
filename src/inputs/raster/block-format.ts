import { unsupported } from "../../diagnostics/errors.js";
import { type Base, type SampleArray, traitsOf } from "../../udf/raster/cell-type.js";

/** How the strips or tiles of a TIFF file are encoded. */
export interface BlockFormat {
  readonly compression: number;
  readonly predictor: number;
  readonly isLittleEndian: boolean;
  readonly sample: string;
  /** The bands that each block interleaves. */
  readonly bandsPerBlock: number;
  readonly cols: number;
  readonly rows: number;
  readonly jpegTables?: Uint8Array;
  readonly isYCbCr: boolean;
}

export const COMPRESSIONS = { none: 1, lzw: 5, jpeg: 7, deflate: 8, packBits: 32773, oldDeflate: 32946, zstd: 50000 };
const REFUSED_COMPRESSIONS: Readonly<Record<number, string>> = {
  2: "CCITT",
  3: "CCITT",
  4: "CCITT",
  6: "old-style JPEG",
  34887: "LERC",
  34925: "LZMA",
  50001: "WebP",
  50002: "JPEG XL",
  52546: "JPEG XL",
};

export const CONVERT = "convert it with gdal_translate";

export function checkCompression(compression: number): void {
  if (Object.values(COMPRESSIONS).includes(compression)) return;
  throw unsupported(`the TIFF compression ${REFUSED_COMPRESSIONS[compression] ?? compression}`, {
    hint: `${CONVERT} -co COMPRESS=DEFLATE`,
  });
}

/** In the order of TIFF's `SampleFormat`, which counts from 1. */
export const SAMPLE_KINDS = ["uint", "int", "float", "void", "complex-int", "complex-float"];

/** The cell type's base, and the array that holds the samples as the file has them. */
export function sampleTraits(sample: string): { readonly base: Base; readonly array: SampleArray } {
  // No cell type has these values but the widest.
  if (sample === "uint32") return { base: "float64", array: Uint32Array };
  if (sample === "uint1") return { base: "bool", array: Uint8Array };
  if (/^(u?int(8|16)|int32|float(32|64))$/.test(sample))
    return { base: sample as Base, array: traitsOf({ base: sample as Base }).array };
  throw unsupported(`a GeoTIFF with samples of the type ${sample}`, { hint: `${CONVERT} -ot Float64, or -ot Int32` });
}

export function rowBytes({ sample, cols, bandsPerBlock }: BlockFormat): number {
  const bytes = sample === "uint1" ? 1 / 8 : sampleTraits(sample).array.BYTES_PER_ELEMENT;
  return Math.ceil(cols * bandsPerBlock * bytes);
}
