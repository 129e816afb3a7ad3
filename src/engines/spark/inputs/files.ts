import { sameName } from "../../../data/types.js";
import { failure, unsupported } from "../../../diagnostics/errors.js";
import { DISCOVERY_OPTIONS, type FoundFile } from "../../../inputs/files/discover.js";
import { newFiles } from "../../../inputs/files/new-files.js";
import { partitionsOf } from "../../../inputs/files/partitions.js";
import type { Dataset } from "../../../inputs/reader.js";
import { booleanOption, findOption, type Options } from "../../../plan/options.js";
import type { Cluster } from "../cluster.js";
import { localRelation } from "../connect/results.js";
import type { RemoteReader } from "../formats.js";
import { LOCALLY } from "../queries.js";
import type { RemoteView } from "../views.js";
import { csvView } from "./csv.js";
import { type FileSet, scan } from "./file-set.js";
import { exactly, filesAt } from "./listing.js";
import { recordsView } from "./records.js";

/** Avro's short name needs a jar that only registers it. */
export const sparkFormat = (format: string): string =>
  format === "avro" ? "org.apache.spark.sql.avro.AvroFileFormat" : format;

async function selfDescribed(set: FileSet): Promise<RemoteView> {
  const { format, files, schema, options, cluster } = set;
  const shown = booleanOption(options, "mergeSchema") ? files : files.slice(0, 1);
  return scan(set, schema ?? (await cluster.views.add(exactly(format, shown, options))).columns, options);
}

const VIEWS: Readonly<Record<string, (set: FileSet) => Promise<RemoteView>>> = {
  csv: csvView,
  json: recordsView,
  xml: recordsView,
};

/** firn's own options, which Spark would pass over. */
const FIRNS_OWN: Readonly<Record<string, readonly string[]>> = {
  csv: ["skipRows"],
  avro: ["mergeSchema"],
  orc: ["positionalFieldMatching"],
};

function readersOptions(options: Options): Options {
  return options.filter(({ key }) => !Object.keys(DISCOVERY_OPTIONS).some((other) => sameName(other, key)));
}

async function openFiles(files: readonly FoundFile[], dataset: Dataset, cluster: Cluster): Promise<RemoteView> {
  const { place, format, options, schema } = dataset;
  const { workspace, views } = cluster;
  const filled = files.filter(({ size }) => size > 0);
  if (filled.length === 0) {
    if (schema) return views.add(localRelation(schema, []));
    const hint = "give the input a schema, so that it can be read as no rows";
    throw files.length > 0
      ? failure("empty-file", `${place.label} holds nothing that shows its columns`, { hint })
      : failure("missing-file", `${place.label} holds no data files`, { hint });
  }
  const { columns: partitions } = await partitionsOf(filled, schema, options, workspace);
  const inFiles = schema?.filter(({ name }) => !partitions.some((other) => sameName(other.name, name)));
  const set = { format: sparkFormat(format), files: filled, partitions, cluster, workspace };
  return (VIEWS[format] ?? selfDescribed)({ ...set, schema: inFiles, options: readersOptions(options) });
}

export const fileReader: RemoteReader = {
  check({ format, options, at }) {
    const own = findOption(options, ...(FIRNS_OWN[format] ?? []));
    if (own && !/^(0|false)$/i.test(own.value))
      throw unsupported(`on Spark, the ${format} option ${own.key}`, { at: own.at, hint: LOCALLY });
    if (format === "xml" && !findOption(options, "rowTag")) throw unsupported("on Spark, XML without a rowTag", { at });
  },

  async open(dataset, cluster) {
    const { place, options, range, schema } = dataset;
    const location = place.kind === "storage" ? place.location : "";
    const found = await filesAt(location, options, cluster);
    const { files, ...reach } = range ? newFiles(found, location, range, cluster.workspace.problems) : { files: found };
    const statistics = { filesRead: files.length, filesSkipped: 0 };
    if (files.length > 0 || !range)
      return Object.assign(await openFiles(files, dataset, cluster), { ...reach, statistics });
    // An old file still shows the columns.
    const { columns } = await openFiles(schema ? [] : found.slice(-1), dataset, cluster);
    return cluster.views.add(localRelation(columns, []), { ...reach, statistics });
  },
};
