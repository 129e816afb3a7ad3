import type { Database } from "../../database/database.js";
import { unsupported } from "../../diagnostics/errors.js";
import { slot } from "../../dialect/duckdb-text.js";
import { schemeOf } from "../../storage/locations.js";
import { storageFor } from "../../storage/router.js";
import { type DataFile, groupBy, metricOf, sumOf } from "../spec/manifests.js";
import { type PartitionSlot, slotsOf } from "../spec/partitions.js";
import { fieldsById, type NestedField } from "../spec/schema.js";
import { valueSql } from "../spec/value-text.js";
import type { Table } from "../table.js";
import { type FileColumn, NAME_MAPPING, pathList, shapesOf } from "./file-shapes.js";
import { fieldSql, schemaParameter, sqlType } from "./projection.js";

/** A file to read, with numbers that each of its rows will carry. */
export interface TaggedFile {
  readonly file: DataFile;
  readonly tags: readonly (number | bigint)[];
}

export interface FileRead {
  readonly table: Table;
  readonly database: Database;
  readonly fields: readonly NestedField[];
  /** The names of the columns that hold the tags. With any, there is also `pos`, the row's place in its file. */
  readonly tags: readonly string[];
}

interface LocalFile extends TaggedFile {
  readonly path: string;
}

/** How many footers are read to see that files which claim to have field ids do have them. */
const SAMPLED_FILES = 8;
/** From about here on, a file has several row groups for threads to share. */
const SHARED_FROM_ROWS = 200_000;

/** By a table's cache, so that they last as long as it does, and by the file's path. */
const loneShapes = new WeakMap<Table["cache"], Map<string, readonly FileColumn[]>>();

async function localFiles({ table, database }: FileRead, files: readonly TaggedFile[]): Promise<LocalFile[]> {
  const located = files.map((tagged) => {
    const { format, keyMetadata, path } = tagged.file;
    if (format !== "parquet" && format !== "avro")
      throw unsupported(`the ${format.toUpperCase()} file ${path} in ${table.label}`);
    if (keyMetadata) throw unsupported(`the encrypted file ${path} in ${table.label}`);
    return { ...tagged, path: table.locate(path) };
  });
  for (const group of groupBy(located, ({ path }) => schemeOf(path) && path.split("/", 3).join("/")).values()) {
    const paths = await (await storageFor(group[0]?.path ?? "")).localPaths(group.map(({ path }) => path));
    for (const [index, file] of group.entries()) file.path = paths[index] ?? file.path;
  }
  for (const one of located.filter(({ file }) => file.format === "avro")) {
    one.path = await (await import("./avro-files.js")).avroAsParquet(one.file, one.path, database);
  }
  return located;
}

function perFile(values: readonly string[]): string {
  return new Set(values).size === 1 ? String(values[0]) : `[${values.join(", ")}][file_index::BIGINT + 1]`;
}

/** Where a file's partition tuple holds the very value of a field; -1 if nowhere. */
type IdentityIndex = (file: DataFile, fieldId: number) => number;

function identityIndex({ metadata }: Table): IdentityIndex {
  const bySpec = new Map<number, PartitionSlot[]>();
  return ({ specId }, fieldId) => {
    const slots = bySpec.get(specId) ?? slotsOf(metadata, specId);
    bySpec.set(specId, slots);
    return slots.findIndex(({ field }) => field.transform === "identity" && field["source-id"] === fieldId);
  };
}

/** Arrow's writer leaves NaNs out of a row group's bounds, and DuckDB would then skip it for `x > 5`. */
function mayHoldNan({ fields }: FileRead, files: readonly LocalFile[]): boolean {
  return [...fieldsById({ type: "struct", fields }).values()].some(
    ({ field: { id, type }, repeated }) =>
      (type === "float" || type === "double") &&
      !repeated &&
      files.some(({ file }) => metricOf(file.nanCounts, id) !== 0),
  );
}

function select(
  read: FileRead,
  files: readonly LocalFile[],
  values: readonly string[],
  options: string,
  alias = "",
): string {
  const tags = read.tags.map(
    (name, index) => `(${perFile(files.map(({ tags }) => String(tags[index])))})::BIGINT AS ${name}`,
  );
  const columns = [...values.map((value, index) => `${value} AS ${slot(index)}`), ...tags];
  if (tags.length > 0) columns.push("file_row_number AS pos");
  const rows = Math.max(
    1,
    sumOf(files, ({ file }) => file.recordCount),
  );
  const paths = pathList(files.map(({ path }) => path));
  const nans = mayHoldNan(read, files) ? ", can_have_nan = true" : "";
  return `SELECT ${columns.join(", ")} FROM read_parquet(${paths}, hive_partitioning = false, explicit_cardinality = ${rows}${nans}${options})${alias}`;
}

function selectById(read: FileRead, files: readonly LocalFile[]): string {
  const values = read.fields.map(({ id, type }) => (type === "uuid" ? `f${id}::VARCHAR` : `f${id}`));
  return select(read, files, values, `, ${schemaParameter(read.fields)}`);
}

function selectByShape(
  read: FileRead,
  files: readonly LocalFile[],
  columns: readonly FileColumn[],
  index: IdentityIndex,
): string {
  const constants = ({ id, type }: NestedField): string | undefined => {
    if (typeof type !== "string" || files.some(({ file }) => index(file, id) < 0)) return undefined;
    return perFile(files.map(({ file }) => valueSql(type, file.partition[index(file, id)] ?? null)));
  };
  const values = read.fields.map(
    (field) => `(${fieldSql(columns, (at) => `f${at}`, field, constants)})::${sqlType(field.type)}`,
  );
  return select(read, files, values, "", ` AS stored(${columns.map((_, at) => `f${at}`).join(", ")})`);
}

/** DuckDB gives a lone file a single thread if it is to match the columns by id itself. */
async function selectLone(read: FileRead, lone: LocalFile, index: IdentityIndex): Promise<string> {
  const { table, database } = read;
  const { path } = lone.file;
  const known = loneShapes.get(table.cache) ?? new Map<string, readonly FileColumn[]>();
  const columns = known.get(path) ?? (await shapesOf(table, [lone.path], database, () => path))[0]?.columns;
  if (!columns) throw new Error(`DuckDB did not describe ${lone.path}`);
  loneShapes.set(table.cache, known.set(path, columns));
  return selectByShape(read, [lone], columns, index);
}

/**
 * A query for `fields`, as `c0`, `c1`, …, in all rows of at least one file.
 * DuckDB matches top-level columns by id on its own, but struct members by name, and it takes a file without ids for
 * one full of nulls. Where that could matter, the files are first grouped by their footers.
 */
export async function readFiles(read: FileRead, tagged: readonly TaggedFile[]): Promise<string> {
  const { table, fields, database } = read;
  const files = await localFiles(read, tagged);
  const index = identityIndex(table);
  if (files.length === 1 && files[0] && files[0].file.recordCount >= SHARED_FROM_ROWS)
    return selectLone(read, files[0], index);
  const isPlainSchema =
    !table.metadata.properties[NAME_MAPPING] &&
    fields.every(
      (field) => typeof field.type === "string" && field.type !== "unknown" && !("initial-default" in field),
    );
  const isPlain = ({ file }: LocalFile): boolean =>
    isPlainSchema &&
    file.format === "parquet" &&
    Boolean(file.columnSizes?.length) &&
    fields.every(({ id }) => index(file, id) < 0 || metricOf(file.columnSizes, id) !== undefined);
  const byKind = groupBy(files, isPlain);
  const [plain = [], others = []] = [byKind.get(true), byKind.get(false)];
  const { withIds } = table.cache;
  const step = Math.ceil(plain.length / SAMPLED_FILES);
  const sample = plain.filter(({ file }, at) => at % step === 0 && !withIds.has(file.path));
  const shapes = await shapesOf(
    table,
    [...sample, ...others].map(({ path }) => path),
    database,
    (local) => files.find(({ path }) => path === local)?.file.path ?? local,
  );
  for (const { file } of sample) withIds.add(file.path);
  const shapeAt = new Map(shapes.flatMap((shape) => shape.paths.map((path) => [path, shape])));
  const queries = plain.length > 0 ? [selectById(read, plain)] : [];
  for (const [shape, alike] of groupBy(others, ({ path }) => shapeAt.get(path))) {
    if (!shape) throw new Error(`DuckDB did not describe ${alike[0]?.path}`);
    for (const ofSpec of groupBy(alike, ({ file }) => file.specId).values()) {
      queries.push(selectByShape(read, ofSpec, shape.columns, index));
    }
  }
  return queries.join(" UNION ALL ");
}
