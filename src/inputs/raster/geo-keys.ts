import { failure, unsupported } from "../../diagnostics/errors.js";
import { epsgCrs, resolveCrs } from "../../udf/raster/crs.js";
import { type Crs, datumOf, type ProjParameters, parametersOf, projText } from "../../udf/raster/projection.js";

/** By the names of the GeoTIFF standard, without their ending `GeoKey`. */
export type GeoKeys = Readonly<Record<string, number | string | ArrayLike<number> | undefined>>;

const USER_DEFINED = 32767;
const [PROJECTED, GEOGRAPHIC] = [1, 2];
const DEGREES = [9102, 9122];
const METRES_BY_UNIT = new Map([
  [9001, 1],
  [9002, 0.3048],
  [9003, 1200 / 3937],
]);
const UNIT_CODES: Readonly<Record<string, number>> = { m: 9001, ft: 9002, "us-ft": 9003 };
const OVERRIDE = 'give the reader a "crs"';

const ORIGIN = { lat_0: "ProjNatOriginLat", lon_0: "ProjNatOriginLong" };
const CENTRE = { lat_0: "ProjCenterLat", lon_0: "ProjCenterLong" };
const FALSE_ORIGIN = {
  lat_0: "ProjFalseOriginLat",
  lon_0: "ProjFalseOriginLong",
  x_0: "ProjFalseOriginEasting",
  y_0: "ProjFalseOriginNorthing",
};
const OFFSET = { x_0: "ProjFalseEasting", y_0: "ProjFalseNorthing" };
const PARALLELS = { lat_1: "ProjStdParallel1", lat_2: "ProjStdParallel2" };
const SCALE = { k_0: "ProjScaleAtNatOrigin" };
const TRUE_SCALE = { lat_ts: "ProjStdParallel1" };

/** The projections that a file may spell out: each one's code, and the key for each of its proj4 parameters. */
const METHODS: readonly (readonly [code: number, proj: string, keys: Readonly<Record<string, string>>])[] = [
  [1, "tmerc", { ...ORIGIN, ...SCALE, ...OFFSET }],
  [7, "merc", { ...ORIGIN, ...SCALE, ...TRUE_SCALE, ...OFFSET }],
  [8, "lcc", { ...FALSE_ORIGIN, ...PARALLELS }],
  [9, "lcc", { ...ORIGIN, lat_1: ORIGIN.lat_0, ...SCALE, ...OFFSET }],
  [10, "laea", { ...CENTRE, ...OFFSET }],
  [11, "aea", { ...ORIGIN, ...PARALLELS, ...OFFSET }],
  [16, "sterea", { ...ORIGIN, ...SCALE, ...OFFSET }],
  [24, "sinu", { lon_0: CENTRE.lon_0, ...OFFSET }],
];

function numberAt(keys: GeoKeys, name: string | undefined): number | undefined {
  const value = keys[name ?? ""];
  return typeof value === "number" ? value : undefined;
}

function codeAt(keys: GeoKeys, name: string): number | undefined {
  const code = numberAt(keys, name);
  return code && code < USER_DEFINED ? code : undefined;
}

function refuse(what: string): never {
  throw unsupported(`a GeoTIFF whose CRS has ${what}`, { hint: OVERRIDE });
}

function metresOf({ units = "m", to_meter }: ProjParameters): number | undefined {
  return to_meter ? Number(to_meter) : METRES_BY_UNIT.get(UNIT_CODES[units] ?? 0);
}

function datumIn(keys: GeoKeys): ProjParameters {
  const datum = codeAt(keys, "GeogGeodeticDatum");
  // The older datums have a geographic CRS whose code is 2,000 less.
  const code = codeAt(keys, "GeographicType") ?? (datum && datum > 6000 && datum < 7000 ? datum - 2000 : undefined);
  const shift = keys.GeogTOWGS84;
  const towgs84 = typeof shift === "object" ? { towgs84: Array.from(shift).join(",") } : undefined;
  if (code && !towgs84) return datumOf(epsgCrs(code));
  const [a, b, rf] = ["GeogSemiMajorAxis", "GeogSemiMinorAxis", "GeogInvFlattening"].map((name) =>
    numberAt(keys, name),
  );
  if (!a) refuse("no ellipsoid");
  if (numberAt(keys, "GeogPrimeMeridianLong") || (codeAt(keys, "GeogPrimeMeridian") ?? 8901) !== 8901)
    refuse("its own prime meridian");
  return { a: String(a), ...(rf ? { rf: String(rf) } : { b: String(b ?? a) }), ...towgs84 };
}

function projectionIn(keys: GeoKeys, metres: number): Record<string, string | number | undefined> {
  const zone = /^16([01])(0[1-9]|[1-5]\d|60)$/.exec(String(keys.Projection));
  if (zone) return { proj: "utm", zone: Number(zone[2]), south: zone[1] === "1" ? "" : undefined };
  const [code, proj, names] =
    METHODS.find(([known]) => known === keys.ProjCoordTrans) ??
    refuse(`the projection method ${keys.ProjCoordTrans ?? keys.Projection}`);
  // Its keys are those of the true Mercator, which lies up to 40 km away.
  if (code === 7 && /pseudo|auxiliary|web|popular/i.test(`${keys.GTCitation} ${keys.PCSCitation}`))
    refuse("Web Mercator without its code");
  const values = Object.entries(names).map(([parameter, name]) => {
    // Writers disagree on which of these keys a method takes.
    const others = [ORIGIN, CENTRE, OFFSET, FALSE_ORIGIN].map((group: ProjParameters) => group[parameter]);
    const value = [name, ...others].map((one) => numberAt(keys, one)).find((found) => found !== undefined);
    return [parameter, value && /^[xy]_0$/.test(parameter) ? value * metres : value];
  });
  return { proj, ...Object.fromEntries(values) };
}

export function crsIn(keys: GeoKeys): Crs {
  const projected = codeAt(keys, "ProjectedCSType");
  const unit = numberAt(keys, "ProjLinearUnits");
  if (projected) {
    const crs = epsgCrs(projected);
    const ratio = (METRES_BY_UNIT.get(unit ?? 0) ?? Number.NaN) / (metresOf(parametersOf(crs.definition)) ?? 0);
    return Math.abs(ratio - 1) > 1e-8 ? refuse(`other units than ${crs.name}`) : crs;
  }
  const model = keys.GTModelType ?? (keys.GeographicType && !keys.ProjectedCSType ? GEOGRAPHIC : undefined);
  if (model === undefined) throw failure("unknown-crs", "it has no CRS", { hint: OVERRIDE });
  if (model !== PROJECTED && model !== GEOGRAPHIC) refuse("no form that the GeoTIFF standard defines");
  if (!DEGREES.includes(numberAt(keys, "GeogAngularUnits") ?? 9102)) refuse("angles that are not degrees");
  const geographic = codeAt(keys, "GeographicType");
  const spelt = (shape: Parameters<typeof projText>[0]): Crs => ({
    ...resolveCrs(projText({ ...shape, ...datumIn(keys) })),
    hasCodedDatum: !keys.GeogTOWGS84,
  });
  if (model === GEOGRAPHIC) return geographic ? epsgCrs(geographic) : spelt({ proj: "longlat" });
  const metres = METRES_BY_UNIT.get(unit ?? 9001) ?? refuse(`the unit ${unit}`);
  const units = Object.keys(UNIT_CODES).find((name) => UNIT_CODES[name] === unit);
  return spelt({ ...projectionIn(keys, metres), units });
}

function datumKeys(crs: Crs): GeoKeys | undefined {
  const { datum, ellps, R, a = R, b = R, rf, towgs84, pm } = datumOf(crs);
  const known = ({ WGS84: 4326, NAD83: 4269, NAD27: 4267 } as Record<string, number>)[datum ?? ""];
  if (pm || (datum && !known)) return undefined;
  if (known) return { GeographicType: known };
  const ellipsoid = ({ WGS84: 7030, GRS80: 7019 } as Record<string, number>)[ellps ?? ""];
  if (!a && !ellipsoid) return undefined;
  const axes = a && {
    GeogSemiMajorAxis: [Number(a)],
    ...(rf ? { GeogInvFlattening: [Number(rf)] } : { GeogSemiMinorAxis: [Number(b ?? a)] }),
  };
  return {
    GeographicType: USER_DEFINED,
    GeogGeodeticDatum: USER_DEFINED,
    GeogAngularUnits: 9102,
    GeogEllipsoid: a ? USER_DEFINED : ellipsoid,
    GeogTOWGS84: towgs84?.split(",").map(Number),
    ...axes,
  };
}

function projectionKeys(parameters: ProjParameters): GeoKeys | undefined {
  const { proj, zone, south, units = "m", k, k_0 = k, lat_2, axis, to_meter } = parameters;
  const metres = metresOf(parameters);
  if (!metres || axis || to_meter) return undefined;
  const common = { ProjectedCSType: USER_DEFINED, ProjLinearUnits: UNIT_CODES[units] };
  if (proj === "utm")
    return units === "m" ? { ...common, Projection: (south === undefined ? 16000 : 16100) + Number(zone) } : undefined;
  const [code, , names] = METHODS.find(([own, name]) => name === proj && (own !== 8 || lat_2)) ?? [];
  if (!names || (k_0 && Number(k_0) !== 1 && !names.k_0)) return undefined;
  if (code === 9 && Number(parameters.lat_0) !== Number(parameters.lat_1)) return undefined;
  const given: ProjParameters = {
    lat_0: "0",
    lon_0: "0",
    x_0: "0",
    y_0: "0",
    ...parameters,
    k_0: parameters.lat_ts ? undefined : (k_0 ?? "1"),
  };
  const values = Object.entries(names).map(([parameter, name]) => {
    const value = given[parameter];
    return [name, value && [Number(value) / (/^[xy]_0$/.test(parameter) ? metres : 1)]];
  });
  return { ...common, Projection: USER_DEFINED, ProjCoordTrans: code, ...Object.fromEntries(values) };
}

/** The keys that say `crs`. A number is a short, and a list holds doubles. */
export function geoKeysFor(crs: Crs): GeoKeys {
  const parameters = parametersOf(crs.definition);
  const isGeographic = parameters.proj === "longlat";
  const common = { GTModelType: isGeographic ? GEOGRAPHIC : PROJECTED, GTRasterType: 1 };
  const code = Number(/^EPSG:(\d+)$/.exec(crs.name)?.[1]);
  if (code < USER_DEFINED) return { ...common, [isGeographic ? "GeographicType" : "ProjectedCSType"]: code };
  const [datum, projection] = [datumKeys(crs), isGeographic ? {} : projectionKeys(parameters)];
  if (datum && projection) return { ...common, ...datum, ...projection };
  throw unsupported(`writing the CRS ${crs.name} in a GeoTIFF`, { hint: "give the pipeline its EPSG code" });
}
