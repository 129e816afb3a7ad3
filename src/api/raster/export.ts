import { mkdir, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { tableAt } from "../../actions/open-table.js";
import { Database } from "../../database/database.js";
import type { StoragePlace } from "../../depots/place.js";
import { failure, invalid, throwIfCancelled } from "../../diagnostics/errors.js";
import { type Description, parseDescription } from "../../inputs/raster/description.js";
import { joinLocation } from "../../storage/locations.js";
import { storageFor } from "../../storage/router.js";
import { withStorage } from "../../storage/session.js";
import type { Move } from "../../storage/storage.js";
import { descriptionOf } from "../../tables/commit/description.js";
import { resolveVersion } from "../../tables/scan/time-travel.js";
import type { Table } from "../../tables/table.js";
import type { Level } from "../../udf/raster/raster.js";
import { WEB_MERCATOR_WORLD } from "../../udf/raster/zoomed.js";
import { storageOf } from "../project.js";
import type { RasterExport, RasterExportOptions } from "../raster.js";
import { inProject, millisOf, type Project, placeOf, versionIn } from "../table/open.js";
import { writeGeoTiff } from "./geotiff.js";
import { pngOf, type Range, usualRange } from "./png.js";
import { type Selection, Spool } from "./spool.js";

type Format = RasterExport["format"];

function bandsFor(
  { bands: count, cellType }: Description,
  format: Format,
  { bands }: RasterExportOptions,
): readonly number[] {
  const all = Array.from({ length: count }, (_, band) => band);
  const isColour = count === 3 || (count === 4 && cellType.base === "uint8");
  if (!bands) return format === "geotiff" || isColour ? all : [0];
  if (bands.length === 0 || bands.some((band) => !all.includes(band))) {
    throw invalid("bad-option", `the layer has no bands "${bands.join(",")}"`, {
      hint: `they count from 0 to ${count - 1}`,
    });
  }
  if (format === "geotiff" || bands.length === 1 || bands.length === 3) return bands;
  throw invalid("bad-option", `a picture cannot show ${bands.length} bands`, {
    hint: "give one, or three for red, green and blue",
  });
}

function select(table: Table, format: Format, options: RasterExportOptions): Selection {
  const { at, zoom, instant } = options;
  const version = resolveVersion(table, at === undefined ? at : versionIn(table, at));
  const description = parseDescription(descriptionOf(table.metadata, version.snapshot), table.label);
  const all = description.levels;
  const levels =
    zoom === undefined ? all.slice(0, format === "png" ? undefined : 1) : all.filter((level) => level.zoom === zoom);
  if (levels.length === 0) {
    throw invalid("bad-option", `${table.label} has no zoom ${zoom}`, {
      hint: `its levels are ${all.at(-1)?.zoom} to ${all[0]?.zoom}`,
    });
  }
  const bands = bandsFor(description, format, options);
  return { table, version, description, levels, bands, instant: instant === undefined ? instant : millisOf(instant) };
}

function targetOf(target: string, format: Format, { range }: RasterExportOptions, { depots }: Project): StoragePlace {
  const place = depots.resolve({ kind: "text", text: target });
  if (place.kind !== "storage" || /\.(png|jpe?g)$/i.test(target)) {
    throw invalid("bad-address", `a layer cannot be exported to ${place.label}`, {
      hint: "give a .tif file, or a folder for PNG tiles",
    });
  }
  if (range && format === "geotiff") throw invalid("bad-option", "a GeoTIFF keeps the values, and takes no range");
  if (range && !(range[0] < range[1]))
    throw invalid("bad-option", `the range cannot be ${range.join(",")}`, { hint: "give the least value first" });
  return place;
}

async function assertFree({ location, label }: StoragePlace, format: Format): Promise<void> {
  const storage = await storageFor(location);
  if (!(await storage.stat(location)) && (format === "geotiff" || (await storage.children(location)).length === 0))
    return;
  throw failure("already-exists", `${label} already exists`, { hint: "add --overwrite" });
}

function isWebMap({ zoom, layout }: Level): boolean {
  const isWorld = layout.extent.every((side, at) => Math.abs(side - (WEB_MERCATOR_WORLD[at] ?? 0)) < 0.01);
  return isWorld && layout.layoutCols === 2 ** zoom && layout.layoutRows === 2 ** zoom;
}

async function stagePictures(
  spool: Spool,
  range: Range,
  folder: string,
  location: string,
  { log, signal }: Project,
): Promise<Move[]> {
  const { levels, table } = spool.selection;
  if (!levels.every(isWebMap))
    log.warn(`${table.label} is not on the Web Mercator pyramid, so a web map will not place its tiles`);
  const moves: Move[] = [];
  for (const level of levels) {
    await mkdir(join(folder, String(level.zoom)));
    for (const key of spool.keys(level)) {
      throwIfCancelled(signal);
      const path = join(folder, String(level.zoom), `${key.col}-${key.row}`);
      await writeFile(path, pngOf(spool, level, key, range));
      moves.push({ path, location: joinLocation(location, `${level.zoom}/${key.col}/${key.row}.png`) });
    }
  }
  return moves;
}

/** Nothing reaches the target before every file is whole. */
async function write(
  spool: Spool,
  { location, label }: StoragePlace,
  format: Format,
  options: RasterExportOptions,
  project: Project,
): Promise<RasterExport> {
  const { levels } = spool.selection;
  const storage = await storageFor(location);
  const folder = await storage.scratchFolder(location.replace(/[^/]+\/*$/, ""));
  try {
    const path = join(folder, "image");
    const range = format === "png" ? (options.range ?? usualRange(spool)) : undefined;
    if (!range) await writeGeoTiff(spool, levels[0] as Level, path, project.signal);
    const moves = range ? await stagePictures(spool, range, folder, location, project) : [{ path, location }];
    await storage.adopt(moves);
    const zooms = levels.filter((level) => spool.keys(level).length > 0).map(({ zoom }) => zoom);
    return { target: label, format, zooms, files: moves.length, range };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

export function exportLayer(address: string, target: string, options: RasterExportOptions): Promise<RasterExport> {
  return inProject(options, async (project) => {
    const format = /\.tiff?$/i.test(target) ? "geotiff" : "png";
    const [from, to] = [placeOf(address, project, options), targetOf(target, format, options, project)];
    const access = storageOf(project);
    if (!options.overwrite) await withStorage(access, to, () => assertFree(to, format));
    return withStorage(access, from, async () => {
      const selection = select(await tableAt(from), format, options);
      const database = await Database.open({ signal: project.signal, log: project.log });
      const spool = new Spool(selection, database);
      try {
        await spool.fill();
        return await withStorage(access, to, () => write(spool, to, format, options, project));
      } finally {
        spool.close();
        database.close();
      }
    });
  });
}
