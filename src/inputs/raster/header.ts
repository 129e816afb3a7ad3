import { GeoTIFF, type GeoTIFFImage } from "geotiff";
import { failure, unsupported } from "../../diagnostics/errors.js";
import type { FileInfo, Storage } from "../../storage/storage.js";
import { type CellType, withNodata } from "../../udf/raster/cell-type.js";
import { damaged } from "../../udf/raster/faults.js";
import type { Grid } from "../../udf/raster/grid.js";
import {
  type BlockFormat,
  COMPRESSIONS,
  CONVERT,
  checkCompression,
  rowBytes,
  SAMPLE_KINDS,
  sampleTraits,
} from "./block-format.js";
import type { GeoKeys } from "./geo-keys.js";

/** All of a GeoTIFF file but its pixels. */
export interface Header {
  readonly file: FileInfo;
  readonly cols: number;
  readonly rows: number;
  readonly bands: number;
  readonly grid: Grid;
  readonly cellType: CellType;
  readonly geoKeys: GeoKeys;
  /** What GDAL lists as the file's metadata. */
  readonly metadata: ReadonlyMap<string, string>;
  /** Images after the first that are neither overviews nor masks. */
  readonly furtherImages: number;
  readonly format: BlockFormat;
  readonly isTiled: boolean;
  /** For each block, row by row and then band by band. A block of no bytes is all nodata. */
  readonly offsets: readonly number[];
  readonly lengths: readonly number[];
}

/** A block is decoded whole. */
const LARGEST_BLOCK_BYTES = 256 * 2 ** 20;
const MOST_IMAGES = 64;
const PIXEL_IS_POINT = 2;
const [OVERVIEW_BIT, MASK_BIT] = [1, 4];
const YCBCR = 6;
const TEXT_TAGS = ["DateTime", "ImageDescription", "DocumentName", "Software", "Artist", "HostComputer", "Copyright"];
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };
const WARP = "warp it with gdalwarp";

function tagOf({ fileDirectory }: GeoTIFFImage, name: string): unknown {
  return fileDirectory.getValue(name as "Compression");
}

function numbersOf(image: GeoTIFFImage, name: string): number[] {
  const value = tagOf(image, name) ?? [];
  return typeof value === "object" ? Array.from(value as ArrayLike<number>, Number) : [Number(value)];
}

function textOf(image: GeoTIFFImage, name: string): string | undefined {
  const value = tagOf(image, name);
  return value === undefined
    ? undefined
    : String(value)
        .replace(/\0[\s\S]*/, "")
        .trim();
}

async function imagesOf(storage: Storage, { location, size }: FileInfo): Promise<GeoTIFFImage[]> {
  const fetchOne = async ({ offset, length }: { offset: number; length: number }): Promise<ArrayBuffer> => {
    if (offset >= size) throw damaged("it is cut short");
    // The parser asks for more than there may be, and finds out for itself if it needed that.
    return new Uint8Array(await storage.read(location, { start: offset, length: Math.min(length, size - offset) }))
      .buffer;
  };
  const start = size >= 8 ? Buffer.from(await fetchOne({ offset: 0, length: 4 })).toString("latin1") : "";
  if (!/^(II[*+]\0|MM\0[*+])$/.test(start)) throw failure("wrong-format", "it is not a TIFF file");
  const source = { fetch: (slices: Parameters<typeof fetchOne>[0][]) => Promise.all(slices.map(fetchOne)) };
  const tiff = await GeoTIFF.fromSource(source as Parameters<typeof GeoTIFF.fromSource>[0]);
  // Lists that the library loads later, it takes for little-endian.
  tiff.parser.eager = true;
  const images = [await tiff.getImage(0)];
  while (images.length < MOST_IMAGES && images.at(-1)?.fileDirectory.nextIFDByteOffset)
    images.push(await tiff.getImage(images.length));
  return images;
}

function gridIn(image: GeoTIFFImage, keys: GeoKeys): Grid {
  const [ties, scale, matrix] = [
    numbersOf(image, "ModelTiepoint"),
    numbersOf(image, "ModelPixelScale"),
    numbersOf(image, "ModelTransformation"),
  ];
  const [col = 0, row = 0, , x = 0, y = 0] = ties;
  const [width = 0, height = 0] = scale;
  const isScaled = scale.length >= 2 && ties.length >= 6;
  if (!isScaled && matrix.length !== 16) {
    if (ties.length > 0) throw unsupported("a GeoTIFF that is placed by ground control points", { hint: WARP });
    throw failure("not-georeferenced", "it does not say where it lies", {
      hint: `world files are not read; ${CONVERT}`,
    });
  }
  const terms = isScaled ? [width, 0, 0, x - col * width, 0, -height, 0, y + row * height] : matrix;
  const [cellWidth = 0, shearX = 0, , west = 0, shearY = 0, down = 0, , north = 0] = terms;
  if (!terms.every(Number.isFinite)) throw damaged("its place is not a number");
  if (shearX !== 0 || shearY !== 0) throw unsupported("a rotated GeoTIFF", { hint: WARP });
  if (cellWidth <= 0 || down >= 0 || (numbersOf(image, "Orientation")[0] ?? 1) !== 1) {
    throw unsupported("a GeoTIFF whose first pixel is not in the north-west", { hint: WARP });
  }
  const shift = keys.GTRasterType === PIXEL_IS_POINT ? 0.5 : 0;
  return { west: west - shift * cellWidth, north: north - shift * down, cellWidth, cellHeight: -down };
}

function formatIn(image: GeoTIFFImage): BlockFormat {
  const [compression = COMPRESSIONS.none] = numbersOf(image, "Compression");
  checkCompression(compression);
  const [kinds, widths] = [numbersOf(image, "SampleFormat"), numbersOf(image, "BitsPerSample")];
  if (new Set(kinds).size > 1 || new Set(widths).size > 1)
    throw unsupported("a GeoTIFF whose bands differ in type", { hint: CONVERT });
  const sample = `${SAMPLE_KINDS[(kinds[0] ?? 1) - 1]}${widths[0] ?? 1}`;
  const bandsPerBlock = image.planarConfiguration === 1 ? image.getSamplesPerPixel() : 1;
  const isYCbCr = numbersOf(image, "PhotometricInterpretation")[0] === YCBCR;
  if (isYCbCr && (compression !== COMPRESSIONS.jpeg || bandsPerBlock !== 3))
    throw unsupported("YCbCr without JPEG", { hint: CONVERT });
  if (numbersOf(image, "FillOrder")[0] === 2) throw unsupported("a TIFF with its bits reversed", { hint: CONVERT });
  const predicts = ![COMPRESSIONS.none, COMPRESSIONS.jpeg, COMPRESSIONS.packBits].includes(compression);
  const [predictor = 1] = predicts ? numbersOf(image, "Predictor") : [];
  if (predictor < 1 || predictor > (sample === "uint1" ? 1 : 3))
    throw unsupported(`the TIFF predictor ${predictor}`, { hint: CONVERT });
  const jpegTables = tagOf(image, "JPEGTables") as Uint8Array | undefined;
  const size = { cols: image.getTileWidth(), rows: image.getTileHeight() };
  return {
    compression,
    predictor,
    isLittleEndian: image.littleEndian,
    sample,
    bandsPerBlock,
    ...size,
    jpegTables,
    isYCbCr,
  };
}

function blocksIn(image: GeoTIFFImage, { size }: FileInfo): Pick<Header, "format" | "offsets" | "lengths"> {
  const format = formatIn(image);
  const kind = image.isTiled ? "Tile" : "Strip";
  const [offsets, lengths] = [numbersOf(image, `${kind}Offsets`), numbersOf(image, `${kind}ByteCounts`)];
  const [rows, planes] = [image.getHeight(), image.getSamplesPerPixel() / format.bandsPerBlock];
  const perPlane = Math.ceil(image.getWidth() / format.cols) * Math.ceil(rows / format.rows);
  if (!(perPlane * planes > 0 && Math.min(offsets.length, lengths.length) >= perPlane * planes)) {
    throw damaged("its list of blocks does not fit its size");
  }
  const end = offsets.reduce((most, offset, at) => Math.max(most, offset + (lengths[at] ?? 0)), 0);
  if (end > size) throw damaged(`it is cut short: its pixels end at byte ${end}, and it has ${size}`);
  const line = rowBytes(format);
  if (format.compression === COMPRESSIONS.none && !image.isTiled && line * format.rows > 2 ** 20) {
    // Each row of a plain strip can be read alone.
    const split = Array.from({ length: planes * rows }, (_, at) => {
      const strip = Math.floor(at / rows) * perPlane + Math.floor((at % rows) / format.rows);
      const [start, length] = [((at % rows) % format.rows) * line, lengths[strip] ?? 0];
      if (length > 0 && start + line > length) throw damaged("a strip is too short for its pixels");
      return { offset: (offsets[strip] ?? 0) + start, length: length && line };
    });
    return {
      format: { ...format, rows: 1 },
      offsets: split.map(({ offset }) => offset),
      lengths: split.map(({ length }) => length),
    };
  }
  if (line * format.rows <= LARGEST_BLOCK_BYTES) return { format, offsets, lengths };
  throw unsupported(`a GeoTIFF with a block of ${format.cols} × ${format.rows} pixels`, {
    hint: `${CONVERT} -co TILED=YES`,
  });
}

function nodataIn(image: GeoTIFFImage): number | undefined {
  const text = textOf(image, "GDAL_NODATA");
  if (!text) return undefined;
  const value = Number(text.replace(/inf(inity)?$/i, "Infinity"));
  if (Number.isNaN(value) && !/nan|#ind/i.test(text)) throw damaged(`its nodata value is "${text}"`);
  // The largest single-precision float is often written with too few digits.
  const largest = 3.4028234663852886e38;
  return image.getBitsPerSample() === 32 && Math.abs(Math.abs(value) / largest - 1) < 1e-6
    ? Math.sign(value) * largest
    : value;
}

async function metadataIn(image: GeoTIFFImage): Promise<Map<string, string>> {
  const plain = (text: unknown): string =>
    String(text).replace(/&(\w+);/g, (whole, name: string) => ENTITIES[name] ?? whole);
  const items = Object.entries((await image.getGDALMetadata()) ?? {}).map(
    ([name, value]) => [name, plain(plain(value))] as const,
  );
  const tags = TEXT_TAGS.flatMap((name) => {
    const text = textOf(image, name);
    return text ? [[`TIFFTAG_${name.toUpperCase()}`, text] as const] : [];
  });
  return new Map([...tags, ...items]);
}

/** GDAL lets the files beside an image overrule it. */
async function checkSidecars(storage: Storage, { location }: FileInfo): Promise<void> {
  const [mask, notes] = await Promise.all([storage.stat(`${location}.msk`), storage.stat(`${location}.aux.xml`)]);
  if (mask) refuseMask();
  const overruled =
    notes &&
    /<(GeoTransform|SRS|NoDataValue|GCPList)\b/.exec(Buffer.from(await storage.read(notes.location)).toString());
  if (overruled) throw unsupported(`a GeoTIFF whose ${overruled[1]} is in an .aux.xml file`, { hint: CONVERT });
}

function refuseMask(): never {
  throw unsupported("a GeoTIFF with a mask", { hint: "turn the mask into nodata with gdalwarp -dstnodata VALUE" });
}

export async function readHeader(storage: Storage, file: FileInfo): Promise<Header> {
  const [image, ...others] = (await imagesOf(storage, file)) as [GeoTIFFImage, ...GeoTIFFImage[]];
  const kinds = others.map((other) => numbersOf(other, "NewSubfileType")[0] ?? 0);
  if (kinds.some((kind) => kind & MASK_BIT)) refuseMask();
  await checkSidecars(storage, file);
  const geoKeys = Object.fromEntries(
    Object.entries(image.getGeoKeys() ?? {}).map(([name, value]) => [name.replace(/GeoKey$/, ""), value]),
  );
  const blocks = blocksIn(image, file);
  return {
    file,
    cols: image.getWidth(),
    rows: image.getHeight(),
    bands: image.getSamplesPerPixel(),
    grid: gridIn(image, geoKeys),
    cellType: withNodata(sampleTraits(blocks.format.sample).base, nodataIn(image)),
    geoKeys,
    metadata: await metadataIn(image),
    furtherImages: kinds.filter((kind) => !(kind & OVERVIEW_BIT)).length,
    isTiled: image.isTiled,
    ...blocks,
  };
}
