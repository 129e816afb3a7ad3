import { invalid, unsupported } from "../diagnostics/errors.js";
import { findOption, integerOption, type Option, type Options } from "../plan/options.js";
import { metadataSource } from "../tables/inspect/metadata-tables.js";
import { tableSource } from "../tables/scan/table-source.js";
import { resolveVersion, type Version } from "../tables/scan/time-travel.js";
import { refOf, type TableMetadata } from "../tables/spec/metadata.js";
import { loadTable, type TableAddress } from "../tables/table.js";
import type { Dataset, Reader } from "./reader.js";

const VERSION_KEYS = ["branch", "tag", "snapshot-id", "as-of-timestamp", "versionAsOf"];
/** Spark's options that choose other rows. Passing over one would give the wrong rows without a word. */
const REFUSED_KEYS = ["start-snapshot-id", "end-snapshot-id", "start-timestamp", "end-timestamp", "timestampAsOf"];

function versionOption(options: Options): Option | undefined {
  const refused = findOption(options, ...REFUSED_KEYS);
  if (refused)
    throw unsupported(`the Iceberg option ${refused.key}`, {
      at: refused.at,
      hint: `use one of: ${VERSION_KEYS.join(", ")}`,
    });
  const [first, second] = VERSION_KEYS.flatMap((key) => findOption(options, key) ?? []);
  if (!first || !second) return first;
  throw invalid("bad-option", `${first.key} and ${second.key} both choose a version of the table`, {
    at: second.at,
    hint: "keep one of them",
  });
}

/** The version that the options choose. Without `metadata`, a ref whose name is a number is taken for an id. */
export function versionOf(options: Options, metadata?: TableMetadata): Version | undefined {
  const option = versionOption(options);
  if (!option) return undefined;
  const { key, value } = option;
  const whole = (): bigint => integerOption([option], key) ?? 0n;
  if (findOption([option], "as-of-timestamp")) return { kind: "time", millis: Number(whole()) };
  const isId = findOption([option], "versionAsOf")
    ? /^-?\d+$/.test(value) && !(metadata && refOf(metadata, value))
    : findOption([option], "snapshot-id");
  return isId ? { kind: "snapshot", id: whole() } : { kind: "ref", name: value };
}

function addressOf({ place }: Dataset): TableAddress {
  if (place.kind === "storage") return place;
  throw invalid("bad-address", `${place.label} is a ${place.system} depot, which holds no Iceberg tables`);
}

export const icebergReader: Reader = {
  check(dataset, problems) {
    problems.attempt(dataset.at, () => addressOf(dataset));
    problems.attempt(dataset.at, () => versionOf(dataset.options));
  },

  async open(dataset, { database }) {
    const table = await loadTable(addressOf(dataset));
    const version = resolveVersion(table, versionOf(dataset.options, table.metadata));
    if (dataset.metadataTable) return metadataSource(dataset.metadataTable, table, version.snapshot, database);
    return tableSource(table, version, database);
  },
};
