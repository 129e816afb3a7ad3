import { someType } from "../../data/some-type.js";
import { type DataType, type Field, TIMESTAMP, VOID } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, hasCode, messageOf } from "../../diagnostics/errors.js";
import { quotePath, slot, slots } from "../../dialect/duckdb-text.js";
import { mapParallel } from "../../storage/parallel.js";
import type { FileInfo } from "../../storage/storage.js";
import { localPaths } from "../files/bytes.js";
import { conform } from "../files/conform.js";
import { fileReader } from "../files/file-reader.js";
import { type FileFormat, groupBy } from "../files/format.js";
import { type Layout, selfDescribed, withMergeDefault } from "../files/self-described.js";
import { footerPath } from "./footers.js";

const REBASE = { only: ["CORRECTED", "EXCEPTION"], hint: "dates before 1582 are read in the Gregorian calendar" };

const readParquet = (paths: readonly string[]): string =>
  `read_parquet([${paths.map(quotePath)}], hive_partitioning = false)`;

/** `type` with each leaf, in the file's order, put right: DuckDB takes INT96 for a local time and null for an integer. */
function corrected(type: DataType, leaves: string[]): DataType {
  switch (type.kind) {
    case "array":
      return { kind: "array", element: corrected(type.element, leaves) };
    case "map":
      return { kind: "map", key: corrected(type.key, leaves), value: corrected(type.value, leaves) };
    case "struct":
      return {
        kind: "struct",
        fields: type.fields.map((field) => ({ ...field, type: corrected(field.type, leaves) })),
      };
    default: {
      const leaf = leaves.shift();
      return leaf === "INT96" ? TIMESTAMP : leaf === "NullType()" ? VOID : type;
    }
  }
}

/** For each file: its path, a fingerprint of its schema, and the stored type of each leaf. */
async function footersOf(
  files: readonly FileInfo[],
  paths: readonly string[],
  { database }: Workspace,
): Promise<Row[]> {
  const query = (some: readonly string[]): Promise<Row[]> =>
    database.rows(
      `SELECT file_name, md5(list((name, type, repetition_type, num_children, converted_type, scale, precision, logical_type) ORDER BY column_id)::VARCHAR),
         list(if(logical_type = 'NullType()', logical_type, type) ORDER BY column_id) FILTER (type IS NOT NULL AND coalesce(num_children, 0) = 0)
       FROM parquet_schema([${some.map(quotePath)}]) GROUP BY file_name`,
    );
  try {
    return await query(paths);
  } catch (error) {
    if (hasCode(error, "cancelled", "out-of-memory")) throw error;
    for (const [index, path] of paths.entries()) {
      await query([path]).catch((cause) => {
        const message = `${files[index]?.location} is damaged, cut short or not Parquet: ${messageOf(cause)}`;
        throw hasCode(cause, "cancelled") ? cause : failure("corrupt-file", message, { cause });
      });
    }
    throw error;
  }
}

/** Spark 2, and later ones on request, count early days in the Julian calendar. */
async function warnOfCalendar(file: FileInfo, path: string, { database, problems }: Workspace): Promise<void> {
  const marks = await database.rows(
    `SELECT 1 FROM parquet_kv_metadata(${quotePath(path)}) WHERE key::VARCHAR LIKE 'org.apache.spark.legacy%'
       OR (key::VARCHAR = 'org.apache.spark.version' AND value::VARCHAR LIKE '2.%')`,
  );
  if (marks.length === 0) return;
  problems.warn("legacy-calendar", `${file.location} uses Spark's old calendar, so early dates and times will be off`, {
    hint: "this affects only dates before 1582 and timestamps before 1900",
  });
}

async function layoutsOf(files: readonly FileInfo[], workspace: Workspace): Promise<Layout[]> {
  const paths = await mapParallel(files, (file) => footerPath(file, workspace));
  const pathOf = new Map(files.map(({ location }, index) => [location, paths[index] ?? location]));
  const footers = new Map((await footersOf(files, paths, workspace)).map((row) => [row[0], row]));
  const layouts: Layout[] = [];
  for (const members of groupBy(files, ({ location }) => footers.get(pathOf.get(location))?.[1])) {
    const first = [pathOf.get(members[0].location) ?? ""];
    const leaves = [...((footers.get(first[0])?.[2] ?? []) as string[])];
    const stored = await workspace.database.describe(`FROM ${readParquet(first)}`);
    const columns: Field[] = stored.map(({ name, type }) => ({ name, type: corrected(type, leaves) }));
    if (columns.some(({ type }) => someType(type, ({ kind }) => kind === "date" || kind === "timestamp"))) {
      await warnOfCalendar(members[0], first[0] ?? "", workspace);
    }
    const values = stored.map(({ type }, index) => conform(slot(index), type, columns[index]?.type ?? type) ?? "NULL");
    const load: Layout["load"] = async () => {
      const whole = new Map((await localPaths(members)).map((path, index) => [members[index]?.location, path]));
      return (some) => {
        const from = readParquet(some.map(({ location }) => whole.get(location) ?? location));
        return `SELECT ${values.join(", ")}, file_index FROM ${from} AS parquet${slots(stored)}`;
      };
    };
    layouts.push({ files: members, columns, load });
  }
  return layouts;
}

export const parquet: FileFormat = {
  options: {
    mergeSchema: "flag",
    datetimeRebaseMode: REBASE,
    int96RebaseMode: REBASE,
    timeZone: "text",
    header: "harmless",
    inferSchema: "harmless",
  },
  open: (files, reading) =>
    selfDescribed(files, withMergeDefault(reading, "parquet"), (some) => layoutsOf(some, reading.workspace)),
};

export const reader = fileReader(parquet);
