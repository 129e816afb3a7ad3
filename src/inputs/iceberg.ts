import type { Origin, Source } from "../database/source.js";
import { invalid, unsupported } from "../diagnostics/errors.js";
import { findOption, integerOption, type Option, type Options } from "../plan/options.js";
import { metadataSource } from "../tables/inspect/metadata-tables.js";
import { appendedSince } from "../tables/scan/appends.js";
import type { ScanTask } from "../tables/scan/scan-plan.js";
import { tableSource } from "../tables/scan/table-source.js";
import { resolveVersion, type TableVersion, type Version } from "../tables/scan/time-travel.js";
import { ancestorsOf, MAIN, refOf, type Snapshot, type TableMetadata } from "../tables/spec/metadata.js";
import { addressOf, findTable, loadTable, type Table } from "../tables/table.js";
import type { Dataset, Range, Reader } from "./reader.js";

/** What a dataset means of its table, as far as metadata tells. */
export interface ChosenRows extends Pick<Source, "position" | "progress"> {
  readonly table: Table;
  readonly version: TableVersion;
  readonly origin: Origin;
  /** The name of the metadata table that is meant. */
  readonly listing?: string;
  /** For a range: the files that were appended since it began. */
  readonly tasks?: readonly ScanTask[];
}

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

const positionOf = (snapshot: Snapshot | undefined): string | null => snapshot?.["snapshot-id"].toString() ?? null;

/** The last snapshot, up to `end`, with which no more files than the limit are new. One snapshot is never split. */
function withinLimit(table: Table, end: Snapshot | undefined, { after, limit }: Range): Snapshot | undefined {
  if (limit === undefined) return end;
  const line = ancestorsOf(table.metadata, end);
  const fresh = line.slice(0, line.findIndex((snapshot) => String(snapshot["parent-snapshot-id"]) === after) + 1);
  let files = 0;
  const taken = fresh.reverse().filter((snapshot, index) => {
    files += Number(snapshot.summary?.["added-data-files"] ?? 1);
    return index === 0 || files <= limit;
  });
  return taken.at(-1) ?? end;
}

/** A position is a snapshot's id as text, or null for a table that has none yet. */
async function newSnapshots(
  table: Table,
  latest: TableVersion,
  range: Range,
): Promise<Omit<ChosenRows, "table" | "origin">> {
  const { after, upTo, onChange } = range;
  const snapshotAt = (position: unknown): Snapshot | undefined => {
    if (position === undefined) return latest.snapshot;
    return typeof position === "string"
      ? resolveVersion(table, { kind: "snapshot", id: BigInt(position) }).snapshot
      : undefined;
  };
  const end = snapshotAt(range.horizon);
  const snapshot = upTo === undefined ? withinLimit(table, end, range) : snapshotAt(upTo);
  const behind = Math.max(
    0,
    ancestorsOf(table.metadata, latest.snapshot).findIndex((other) => positionOf(other) === positionOf(snapshot)),
  );
  const tasks =
    typeof after === "string" ? await appendedSince(table, BigInt(after), snapshot, onChange === "ignore") : undefined;
  return {
    version: { ...latest, snapshot },
    tasks,
    position: positionOf(snapshot),
    progress: { behind, end: positionOf(end), isCapped: snapshot !== end },
  };
}

export async function chooseRows(dataset: Dataset): Promise<ChosenRows> {
  const { metadataTable } = dataset;
  const described = metadataTable && (await findTable(addressOf({ place: metadataTable.of })));
  const table = described ?? (await loadTable(addressOf(dataset)));
  const asked = versionOf(dataset.options, table.metadata) ?? { kind: "ref", name: MAIN };
  const version = resolveVersion(table, asked);
  const origin = { location: table.metadata.location };
  if (described) return { table, version, origin, listing: metadataTable.name };
  if (dataset.range) return { table, origin, ...(await newSnapshots(table, version, dataset.range)) };
  const isHead = asked.kind === "ref" && !table.readOnly;
  const head = isHead ? { branch: asked.name, snapshotId: version.snapshot?.["snapshot-id"] } : undefined;
  return { table, version, origin: { ...origin, head } };
}

export const icebergReader: Reader = {
  ranges: "snapshots",

  check(dataset, problems) {
    problems.attempt(dataset.at, () => addressOf(dataset));
    problems.attempt(dataset.at, () => versionOf(dataset.options));
  },

  async open(dataset, { database }) {
    const { table, version, origin, listing, tasks, ...reach } = await chooseRows(dataset);
    const source = listing
      ? metadataSource(listing, table, version.snapshot, database)
      : tableSource(table, version, database, tasks);
    return { ...source, ...reach, origins: [origin] };
  },
};
