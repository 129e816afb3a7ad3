import { lastName } from "../storage/locations.js";
import { storageFor } from "../storage/router.js";
import type { Place } from "./place.js";

const BY_EXTENSION = new Map(
  Object.entries({
    csv: "csv",
    tsv: "csv",
    json: "json",
    jsonl: "json",
    ndjson: "json",
    parquet: "parquet",
    avro: "avro",
    orc: "orc",
    txt: "text",
    xml: "xml",
    xlsx: "xlsx",
    arrow: "arrow",
    feather: "arrow",
  }),
);

const SYNONYMS = new Map([["txt", "text"]]);

/** The format that was given, else the depot's, else that of the file's extension, else Iceberg. */
export function formatOf(place: Place, given?: string): string {
  const named = given ?? place.format;
  if (named) return SYNONYMS.get(named) ?? named;
  if (place.kind === "system") return place.system;
  const name = lastName(place.location).toLowerCase();
  if (/\.metadata\.json(\.gz)?$/.test(name)) return "iceberg";
  return BY_EXTENSION.get(/\.(\w+?)(\.(gz|zst|bz2))?$/.exec(name)?.[1] ?? "") ?? "iceberg";
}

/** As `formatOf`, except that a folder which is no table has the format of its files, if they agree. */
export async function formatFound(place: Place): Promise<string> {
  const named = formatOf(place);
  if (named !== "iceberg" || place.kind === "system" || place.format) return named;
  if (place.table && place.table.catalog.kind !== "filesystem") return named;
  const storage = await storageFor(place.location);
  const children = await storage.children(place.location);
  if (children.length === 0 || children.some(({ name, isFolder }) => isFolder && /^[^._][^=]*$/.test(name)))
    return named;
  const files = (await storage.list(place.location)).filter(
    ({ location }) => !/\/[._]/.test(location.slice(place.location.length)),
  );
  const [only = named, other] = new Set(files.map(({ location }) => formatOf({ ...place, location })));
  return other ? named : only;
}
