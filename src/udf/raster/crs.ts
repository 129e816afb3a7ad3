import { createRequire } from "node:module";
import { invalid, unsupported } from "../../diagnostics/errors.js";
import { type Crs, checkDefinition, type ProjParameters, parametersOf, projText } from "./projection.js";

// Both tables are large, and a job may need neither.
const load = createRequire(import.meta.url);
let classic: ReadonlyMap<string, string> | undefined;

interface RecentTable {
  toProj4(keys: Record<string, number>): { proj4: string; errors: object; conversionParameters: { x: number } };
}

const WEB_MERCATOR_ALIASES = new Set([900913, 102100, 102113, 3785]);

/** The tables have the wrong axes for the first two, and no sound datum shift for the others. */
const MISPLACED = /^(2065|5513|3303|4688|589[6-9]|920[5-9]|921[0-8])$/;

/** The newer table has few shifts between datums, so it serves only for the codes that the older one lacks. */
function recentDefinition(code: number): string | undefined {
  const { toProj4 } = load("geotiff-geokeys-to-proj4") as RecentTable;
  const { proj4, errors, conversionParameters } = toProj4({ GTModelTypeGeoKey: 1, ProjectedCSTypeGeoKey: code });
  if (Object.keys(errors).length > 0 || conversionParameters.x !== 1) return undefined;
  const { axis = "en", pm, ...parameters }: ProjParameters = parametersOf(proj4);
  // Its shifts and its oblique Mercator follow other conventions than PROJ's.
  if (parameters.towgs84 || parameters.proj === "omerc") return undefined;
  // A GeoTIFF has east first, whatever the order of the code's own axes.
  return /^(en|ne)u?$/.test(axis) && Number(pm ?? 0) === 0 ? projText(parameters) : undefined;
}

export function epsgCrs(written: number): Crs {
  const code = WEB_MERCATOR_ALIASES.has(written) ? 3857 : written;
  const name = `EPSG:${code}`;
  classic ??= new Map(load("proj4js-definitions") as [string, string][]);
  const definition = MISPLACED.test(String(code)) ? undefined : classic.get(name) || recentDefinition(code);
  const hint = 'give it as a proj4 string, such as "+proj=utm +zone=33 +datum=WGS84"';
  if (!definition) throw invalid("unknown-crs", `${name} is not a CRS that firn knows`, { hint });
  const { proj, pm } = parametersOf(definition);
  // Most of these count in grads, which their definitions do not say.
  if (proj === "longlat" && pm) throw unsupported(`${name}, whose longitudes do not start at Greenwich,`, { hint });
  return checkDefinition({ name, definition, hasCodedDatum: true });
}

/** An EPSG code or a proj4 string. */
export function resolveCrs(text: string): Crs {
  const written = text.trim().replace(/\s+/g, " ");
  const code = /^(?:\+init=)?epsg:(\d{1,9})$/i.exec(written)?.[1];
  if (code) return epsgCrs(Number(code));
  if (/(^| )\+proj=/.test(written)) return checkDefinition({ name: written, definition: written });
  throw invalid("unknown-crs", `"${text}" is not a CRS that firn knows`, {
    hint: 'give an EPSG code, such as "EPSG:3857", or a proj4 string',
  });
}
