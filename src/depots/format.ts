import { lastName } from "../storage/locations.js";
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
  return BY_EXTENSION.get(/\.(\w+?)(\.(gz|zst))?$/.exec(name)?.[1] ?? "") ?? "iceberg";
}
