import { type DataType, type Field, sameName, TIMESTAMP, VOID } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Workspace } from "../../database/workspace.js";
import { failure, hasCode, messageOf } from "../../diagnostics/errors.js";
import { quotePath, slot, slots } from "../../dialect/duckdb-text.js";
import { mapParallel } from "../../storage/parallel.js";
import type { FileInfo } from "../../storage/storage.js";
import { localPaths } from "../files/bytes.js";
import { conform } from "../files/conform.js";
import { fileReader } from "../files/file-reader.js";
import { type FileFormat, groupBy, type Reading } from "../files/format.js";
import { type Layout, selfDescribed, withMergeDefault } from "../files/self-described.js";
import { type Copy, checkFidelity, leavesOf } from "./fidelity.js";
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
      return leaf === "INT96" ? TIMESTAMP : leaf?.endsWith("NullType()") ? VOID : type;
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
         list(concat_ws(' ', type, logical_type, if(converted_type = 'DECIMAL', 'precision=' || precision, NULL)) ORDER BY column_id) FILTER (type IS NOT NULL AND coalesce(num_children, 0) = 0)
       FROM parquet_schema([${some.map(quotePath)}]) GROUP BY file_name`,
    );
  try {
    return await query(paths);
  } catch (error) {
    if (hasCode(error, "cancelled", "out-of-memory")) throw error;
    for (const [index, path] of paths.entries()) {
      await query([path]).catch((cause) => {
        const location = files[index]?.location ?? path;
        const message = `${location} is damaged, cut short or not Parquet: ${messageOf(cause).replaceAll(path, () => location)}`;
        throw hasCode(cause, "cancelled") ? cause : failure("corrupt-file", message, { cause });
      });
    }
    throw error;
  }
}

async function layoutsOf(files: readonly FileInfo[], reading: Reading): Promise<Layout[]> {
  const { schema, workspace } = reading;
  const paths = await mapParallel(files, (file) => footerPath(file, workspace));
  const pathOf = new Map(files.map(({ location }, index) => [location, paths[index] ?? location]));
  const footers = new Map((await footersOf(files, paths, workspace)).map((row) => [row[0], row]));
  const layouts: Layout[] = [];
  for (const members of groupBy(files, ({ location }) => footers.get(pathOf.get(location))?.[1])) {
    const first = [pathOf.get(members[0].location) ?? ""];
    const kinds = (footers.get(first[0])?.[2] ?? []) as string[];
    const [toCorrect, toCheck] = [[...kinds], [...kinds]];
    const stored = await workspace.database.describe(`FROM ${readParquet(first)}`);
    const columns: Field[] = stored.map(({ name, type }) => ({ name, type: corrected(type, toCorrect) }));
    const leaves = columns
      .flatMap(({ name, type }, index) => leavesOf(name, slot(index), type, toCheck))
      .filter(({ column }) => schema?.some(({ name }) => sameName(name, column)) ?? true);
    const from = (some: readonly string[]): string => `${readParquet(some)} AS parquet${slots(stored)}`;
    const values = stored.map(({ type }, index) => conform(slot(index), type, columns[index]?.type ?? type) ?? "NULL");
    const load: Layout["load"] = async () => {
      const copies = (await localPaths(members)).map((path, index): Copy => [members[index]?.location ?? path, path]);
      await checkFidelity(copies, { leaves, from, workspace }, reading);
      const whole = new Map(copies);
      return (some) =>
        `SELECT ${values.join(", ")}, file_index FROM ${from(some.map(({ location }) => whole.get(location) ?? location))}`;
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
    selfDescribed(files, withMergeDefault(reading, "parquet"), (some) => layoutsOf(some, reading)),
};

export const reader = fileReader(parquet);
