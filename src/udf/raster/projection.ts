import { createRequire } from "node:module";
import type Proj4 from "proj4";
import { invalid, messageOf, unsupported } from "../../diagnostics/errors.js";
import type { Point } from "./grid.js";

// To import it, every thread would first scan its whole source for the names that it exports.
const proj4 = createRequire(import.meta.url)("proj4") as typeof Proj4;

export interface Crs {
  /** `EPSG:3857`, or a proj4 string. */
  readonly name: string;
  readonly definition: string;
  /** Its datum was given as an EPSG code, so that any shift in `definition` is from firn's table. */
  readonly hasCodedDatum?: boolean;
}

export const LON_LAT: Crs = { name: "EPSG:4326", definition: "+proj=longlat +datum=WGS84" };

export type ProjParameters = Readonly<Record<string, string | undefined>>;

export function parametersOf(definition: string): ProjParameters {
  const pairs = [...definition.matchAll(/\+(\w+)(?:=(\S*))?/g)].map(([, key, value = ""]) => [key, value]);
  return Object.fromEntries(pairs);
}

export function projText(parameters: Readonly<Record<string, string | number | undefined>>): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return given.map(([key, value]) => (value === "" ? `+${key}` : `+${key}=${value}`)).join(" ");
}

/** Those for which proj4js gives what PROJ gives. */
const PROJECTIONS = new Set(
  "longlat merc tmerc etmerc utm lcc aea laea stere sterea somerc omerc cea eqdc sinu moll eqearth aeqd cass poly krovak nzmg".split(
    " ",
  ),
);
const NEEDED_KEYS: Readonly<Record<string, readonly string[]>> = {
  utm: ["zone"],
  lcc: ["lat_1"],
  aea: ["lat_1", "lat_2"],
  eqdc: ["lat_1", "lat_2"],
  omerc: ["lonc", "alpha"],
  krovak: ["lat_0", "lon_0"],
};
const DATUM_KEYS = ["datum", "ellps", "a", "b", "rf", "R", "towgs84", "nadgrids", "pm"];
const SHAPE_KEYS =
  "proj zone south lat_0 lat_1 lat_2 lat_ts lon_0 lonc alpha gamma no_uoff no_off k k_0 x_0 y_0 units to_meter axis R_A".split(
    " ",
  );
const IDLE_KEYS = ["no_defs", "wktext", "type", "title", "vunits", "geoidgrids"];
const WORD_KEYS = "proj datum ellps towgs84 nadgrids pm units axis south no_uoff no_off R_A".split(" ");
const UNITS = ["m", "km", "ft", "us-ft", "link", "ind-yd", "ch", "yd", "degrees"];
const DATUMS = /^(WGS84|NAD83|NAD27|GGRS87|potsdam|carthage|hermannskogel|ire65|nzgd49|OSGB36)$/;

export function datumOf({ definition }: Crs): ProjParameters {
  return Object.fromEntries(Object.entries(parametersOf(definition)).filter(([key]) => DATUM_KEYS.includes(key)));
}

/** proj4js passes over what it does not understand, and then gives other places. */
export function checkDefinition(crs: Crs): Crs {
  const parameters = parametersOf(crs.definition);
  const { proj = "", units = "m", datum = "WGS84", ellps } = parameters;
  const refuse = (what: string): never => {
    throw unsupported(`${what} in the CRS ${crs.name}`, { hint: "see docs/raster.md for what a CRS may use" });
  };
  if (!PROJECTIONS.has(proj)) refuse(`the projection "${proj}"`);
  if (!UNITS.includes(units)) refuse(`the unit "${units}"`);
  if (!DATUMS.test(datum)) refuse(`the datum "${datum}"`);
  if (ellps && ellps !== "WGS84" && !parameters.a && shapeOf(`+ellps=${ellps}`) === shapeOf("+ellps=WGS84"))
    refuse(`the ellipsoid "${ellps}"`);
  for (const [key, value] of Object.entries(parameters).filter(([key]) => !IDLE_KEYS.includes(key))) {
    if (!DATUM_KEYS.includes(key) && !SHAPE_KEYS.includes(key)) refuse(`+${key}`);
    if (!WORD_KEYS.includes(key) && (value === "" || !Number.isFinite(Number(value)))) refuse(`+${key}=${value}`);
  }
  // PROJ itself reads these two in more than one way.
  const unclear = [
    ...(proj === "lcc" && !parameters.lat_2 ? ["lat_0"] : []),
    ...(parameters.a && !parameters.rf && (ellps || parameters.datum) ? ["b"] : []),
  ];
  const lacking = [...(NEEDED_KEYS[proj] ?? []), ...unclear].find((key) => parameters[key] === undefined);
  if (lacking) throw invalid("unknown-crs", `the CRS ${crs.name} is not complete`, { hint: `add +${lacking}` });
  try {
    systemOf(crs);
  } catch (cause) {
    throw invalid("unknown-crs", `the CRS ${crs.name} is not sound: ${messageOf(cause)}`, { cause });
  }
  return crs;
}

type System = InstanceType<typeof proj4.Proj>;

function shapeOf(ellipsoid: string): string {
  const { a, b } = new proj4.Proj(`+proj=longlat ${ellipsoid}`) as System & { a: number; b: number };
  return `${a} ${b}`;
}

function systemOf({ definition }: Crs): System {
  const { R, a = R, ...parameters } = parametersOf(definition);
  // PROJ's defaults, which proj4js lacks.
  const defaults = { lat_0: 0, lon_0: 0, x_0: 0, y_0: 0, b: parameters.rf ? undefined : a };
  return new proj4.Proj(projText({ ...defaults, a, ...parameters }));
}

/** Whether the way from its datum to WGS 84 is known. A sphere, as in Web Mercator and MODIS, needs none. */
function isTied(crs: Crs): boolean {
  const { datum, nadgrids, towgs84, ellps, a, b, rf, R } = datumOf(crs);
  if (nadgrids) return nadgrids === "@null";
  if (towgs84 || datum) return datum !== "NAD27";
  if (R || (a && Number(a) === Number(b ?? (rf ? 0 : a)))) return true;
  return a ? Number(a) === 6378137 : /^(WGS84|GRS80|sphere)$/.test(ellps ?? "GRS80");
}

/** EPSG knows several shifts for most older datums, by region, and firn's table holds one of them. */
export function hasChosenShift(crs: Crs, other: Crs): boolean {
  const { towgs84 = "0" } = datumOf(crs);
  return crs.hasCodedDatum === true && /[1-9]/.test(towgs84) && towgs84 !== datumOf(other).towgs84;
}

function canonical(crs: Crs): string {
  const { k, k_0 = k ?? "1", ellps, units = "m", ...others } = parametersOf(crs.definition);
  const entries = Object.entries({ ...others, k_0, units, ellps: others.datum ? undefined : ellps })
    .filter(([key, value]) => !IDLE_KEYS.includes(key) && !(/^([xy]|lat|lon)_0$/.test(key) && Number(value) === 0))
    .map(([key, value]) => [key, value && Number.isFinite(Number(value)) ? Number(value) : value]);
  return projText(Object.fromEntries(entries.sort()));
}

export function isSameCrs(a: Crs, b: Crs): boolean {
  return a.name === b.name || (canonical(a) === canonical(b) && isTied(a));
}

export function projectionName({ definition }: Crs): string | undefined {
  return /\+proj=(\S+)/.exec(definition)?.[1];
}

/** How far a point may be from itself after going to another CRS and back: a few metres. */
export function roundTripSlack(crs: Crs): number {
  return projectionName(crs) === "longlat" ? 1e-4 : 10;
}

export type Move = (point: Point) => Point | undefined;

/** From one CRS to another, and back. A point that has no place there gives undefined. */
export interface Projection {
  readonly from: Crs;
  readonly to: Crs;
  readonly forward: Move;
  readonly inverse: Move;
}

function assertTied(crs: Crs): void {
  if (isTied(crs)) return;
  const { datum, nadgrids } = datumOf(crs);
  const reason = datum || nadgrids ? "needs grid files" : "is not known";
  throw unsupported(`reprojecting ${crs.name}, whose datum shift ${reason},`, {
    hint: 'warp the files with GDAL first, or give "crs" as a proj4 string with +towgs84',
  });
}

export function projectionBetween(from: Crs, to: Crs): Projection {
  assertTied(from);
  assertTied(to);
  const converter = proj4(systemOf(from), systemOf(to));
  const move =
    (direction: "forward" | "inverse"): Move =>
    ([x, y]) => {
      try {
        const moved = converter[direction]({ x, y }, true);
        return Number.isFinite(moved.x + moved.y) ? [moved.x, moved.y] : undefined;
      } catch {
        return undefined;
      }
    };
  return { from, to, forward: move("forward"), inverse: move("inverse") };
}
