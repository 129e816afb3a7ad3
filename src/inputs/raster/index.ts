import type { Workspace } from "../../database/workspace.js";
import { failure, invalid, toFirnError } from "../../diagnostics/errors.js";
import { plural } from "../../diagnostics/log.js";
import { didYouMean } from "../../diagnostics/suggest.js";
import { timeParser } from "../../dialect/time-patterns/parser.js";
import { booleanOption, findOption, integerOption, type Options, optionsFrom, textOption } from "../../plan/options.js";
import { mapParallel } from "../../storage/parallel.js";
import { storageFor } from "../../storage/router.js";
import type { FileInfo } from "../../storage/storage.js";
import { traitsOf } from "../../udf/raster/cell-type.js";
import { resolveCrs } from "../../udf/raster/crs.js";
import { inFile } from "../../udf/raster/faults.js";
import { partsOf } from "../../udf/raster/grid.js";
import type { Crs } from "../../udf/raster/projection.js";
import type { LooseRaster } from "../../udf/raster/raster.js";
import { discover } from "../files/discover.js";
import type { Dataset, Reader } from "../reader.js";
import { crsIn } from "./geo-keys.js";
import { type Header, readHeader } from "./header.js";
import { rastersSource } from "./sources.js";
import type { OpenFile } from "./unpacking.js";

const TIFF_NAME = /\.tiff?$/i;
const STRIPE_COLS = 256;

interface Settings {
  readonly crs?: Crs;
  readonly isSingleband?: boolean;
  readonly largestSide: number;
  readonly instantOf?: (header: Header) => number;
}

function optionAs<T>(options: Options, key: string, read: (text: string) => T): T | undefined {
  const option = findOption(options, key);
  try {
    return option && read(option.value);
  } catch (error) {
    throw toFirnError(error, option?.at);
  }
}

function instantReader(tag: string, pattern: string): (header: Header) => number {
  const parse = timeParser(pattern, "CORRECTED");
  return ({ metadata }) => {
    const text = metadata.get(tag);
    if (text === undefined) {
      throw failure("missing-time", `it has no metadata item ${tag}`, {
        hint: didYouMean(tag, metadata.keys()) ?? 'name the item in "time_tag", or use a spatial pipeline',
      });
    }
    const micros = parse(text.trim(), "UTC", 0n);
    if (micros !== undefined) return Number(micros / 1000n);
    throw failure("bad-time", `its ${tag}, "${text}", does not fit the pattern "${pattern}"`, {
      hint: 'set "time_format"',
    });
  };
}

function settingsOf(options: Options): Settings {
  const tag = textOption(options, "time_tag") ?? "TIFFTAG_DATETIME";
  const largestSide = Number(integerOption(options, "max_tile_size") ?? Infinity);
  if (largestSide < 1) throw invalid("bad-option", "max_tile_size must be 1 or more");
  return {
    crs: optionAs(options, "crs", resolveCrs),
    isSingleband: booleanOption(options, "singleband"),
    largestSide,
    instantOf: optionAs(options, "time_format", (pattern) => instantReader(tag, pattern)),
  };
}

/** With the option `prefix`, the address is the start of the objects' names, and need not be a whole folder's. */
async function findFiles(location: string, options: Options, workspace: Workspace): Promise<FileInfo[]> {
  const isPrefix =
    booleanOption(options, "prefix") && !TIFF_NAME.test(location) && /^\w+:\/\/[^/]+\/.*[^/*]$/.test(location);
  const delimiter = textOption(options, "delimiter");
  const found = await discover(
    isPrefix ? `${location}*` : location,
    optionsFrom({ recursiveFileLookup: "true" }),
    workspace,
  );
  const isBeyond = (name: string): boolean =>
    !!delimiter && name.includes(delimiter, location.length + (isPrefix ? 0 : 1));
  const files = found.filter(
    (file) => file.location === location || (TIFF_NAME.test(file.location) && !isBeyond(file.location)),
  );
  if (files.length > 0) return files;
  throw failure("missing-file", `there are no GeoTIFF files at ${location}`, {
    hint: "their names must end in .tif or .tiff",
  });
}

function locationOf({ place }: Dataset): string {
  if (place.kind === "storage") return place.location;
  throw invalid("bad-address", `${place.label} holds no files`);
}

function rastersIn({ header, stored, bands }: OpenFile, settings: Settings): LooseRaster[] {
  const { grid, cellType, cols, rows, file } = header;
  try {
    const [crs, instant] = [settings.crs ?? crsIn(header.geoKeys), settings.instantOf?.(header)];
    const areas = [...partsOf({ col: 0, row: 0, cols, rows }, settings.largestSide, settings.largestSide)];
    return areas.map((area) => ({
      raster: { grid, area, crs, cellType, pixels: stored },
      file: file.location,
      bands,
      instant,
    }));
  } catch (error) {
    throw inFile(file.location, error);
  }
}

/** Reads only the files' headers. */
export const reader: Reader = {
  check(dataset, problems) {
    problems.attempt(dataset.at, () => locationOf(dataset));
    problems.attempt(dataset.at, () => settingsOf(dataset.options));
  },

  async open(dataset, workspace) {
    const [location, settings] = [locationOf(dataset), settingsOf(dataset.options)];
    const storage = await storageFor(location);
    const headers = await mapParallel(await findFiles(location, dataset.options, workspace), (file) =>
      readHeader(storage, file).catch((error: unknown) => Promise.reject(inFile(file.location, error))),
    );
    let offset = 0;
    const files = headers.map((header): OpenFile => {
      const { cols, rows, cellType, isTiled, format, furtherImages, file } = header;
      const bands = settings.isSingleband ? 1 : header.bands;
      const stored = { kind: "stored", offset, cols, rows, stripeCols: isTiled ? format.cols : STRIPE_COLS } as const;
      offset += cols * rows * bands * traitsOf(cellType).array.BYTES_PER_ELEMENT;
      if (furtherImages > 0) {
        const message = `${file.location} has ${plural(furtherImages + 1, "image")}, and only the first is read`;
        workspace.problems.warn("images-skipped", message, { at: dataset.at });
      }
      return { header, stored, bands };
    });
    const source = rastersSource(
      { storage, files, workspace },
      files.flatMap((file) => rastersIn(file, settings)),
    );
    return { ...source, statistics: () => ({ filesRead: files.length, filesSkipped: 0 }) };
  },
};
