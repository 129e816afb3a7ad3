import { isDatabase } from "../../connections/server.js";
import { unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import type { Problems } from "../../diagnostics/problems.js";
import type { Dataset } from "../../inputs/reader.js";
import { readers } from "../../inputs/registry.js";
import { writers } from "../../outputs/registry.js";
import type { StagedWrite, Target } from "../../outputs/writer.js";
import { readerFor as embeddedReader, writerFor as embeddedWriter } from "../duckdb/connectors.js";
import type { Cluster } from "./cluster.js";
import { LOCALLY } from "./queries.js";
import type { RemoteView } from "./views.js";

export interface RemoteReader {
  /** Throws for what Spark cannot do, beyond what the embedded engine's reader refuses. */
  check?(dataset: Dataset): void;
  open(dataset: Dataset, cluster: Cluster): Promise<RemoteView>;
}

export interface RemoteWriter {
  check?(target: Target, problems: Problems): void | Promise<void>;
  /** Its result must have `rows` if `audited`. */
  stage(target: Target, view: RemoteView, cluster: Cluster, audited: boolean): Promise<StagedWrite<RemoteView>>;
}

type Kind = "table" | "files" | "connector";

const FILE_FORMATS = ["csv", "json", "text", "parquet", "avro", "orc", "xml"];

const READERS: Record<Kind, () => Promise<RemoteReader>> = {
  table: async () => (await import("./inputs/table.js")).tableReader,
  files: async () => (await import("./inputs/files.js")).fileReader,
  connector: async () => (await import("./connectors.js")).connectorReader,
};

const WRITERS: Record<Kind, () => Promise<RemoteWriter>> = {
  table: async () => (await import("./outputs/table.js")).tableWriter,
  files: async () => (await import("./outputs/files.js")).fileWriter,
  connector: async () => (await import("./connectors.js")).connectorWriter,
};

/** A format that firn does not know is one for which the cluster may have a connector. */
function kindOf(format: string, verb: string, at: Position | undefined): Kind {
  if (format === "iceberg") return "table";
  if (FILE_FORMATS.includes(format)) return "files";
  const isFirns = readers.has(format) || writers.has(format);
  if (!isFirns || isDatabase(format) || format === "db" || format === "hudi") return "connector";
  throw unsupported(`on Spark, ${verb} the format "${format}"`, { at, hint: LOCALLY });
}

const readingKind = ({ format, at }: Dataset): Kind => kindOf(format, "reading", at);
const writingKind = ({ format, output }: Target): Kind => kindOf(format, "writing", output.at);

export const readerFor = (dataset: Dataset): Promise<RemoteReader> => READERS[readingKind(dataset)]();
export const writerFor = (target: Target): Promise<RemoteWriter> => WRITERS[writingKind(target)]();

/** The cluster may reach files that firn cannot. It is their options that the embedded engine checks. */
function nearby<T extends Dataset | Target>(named: T, kind: Kind): T {
  const { place } = named;
  if (kind !== "files" || place.kind !== "storage") return named;
  return { ...named, place: { ...place, location: place.location.replace(/^\w+:\//, "") } };
}

export async function checkDataset(dataset: Dataset, problems: Problems): Promise<void> {
  const kind = readingKind(dataset);
  if (kind !== "connector") (await embeddedReader(nearby(dataset, kind))).check?.(dataset, problems);
  (await readerFor(dataset)).check?.(dataset);
}

export async function checkTarget(target: Target, problems: Problems): Promise<void> {
  const kind = writingKind(target);
  if (kind !== "connector" && writers.has(target.format))
    (await embeddedWriter(nearby(target, kind))).check?.(target, problems);
  await (await writerFor(target)).check?.(target, problems);
}
