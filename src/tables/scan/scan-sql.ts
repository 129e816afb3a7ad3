import { BIGINT, type Field, STRING } from "../../data/types.js";
import type { Row } from "../../data/values.js";
import type { Database } from "../../database/database.js";
import { emptyQuery } from "../../database/source.js";
import { failure } from "../../diagnostics/errors.js";
import { slot } from "../../dialect/duckdb-text.js";
import { DELETE_PATH_ID, DELETE_POSITION_ID, groupBy, type ManifestEntry } from "../spec/manifests.js";
import { fieldEver } from "../spec/metadata.js";
import { partitionKey } from "../spec/partitions.js";
import { columnsOf, type NestedField, type Schema } from "../spec/schema.js";
import { assertUnencrypted, type Table } from "../table.js";
import { appliesEverywhere, isDeletionVector } from "./delete-index.js";
import { readDeletionVector } from "./deletion-vectors.js";
import { readFiles } from "./read-files.js";
import type { ScanTask } from "./scan-plan.js";

export interface Scan {
  readonly table: Table;
  readonly schema: Schema;
  readonly database: Database;
  /** Adds two `bigint` columns: the index of the row's task, and the row's position in that file. */
  readonly withPositions?: boolean;
  /** Reads just the tasks with these indexes. */
  readonly only?: ReadonlySet<number>;
}

interface Numbered {
  readonly task: ScanTask;
  readonly index: number;
}

const POSITION_DELETE_FIELDS: NestedField[] = [
  { id: DELETE_PATH_ID, name: "file_path", required: true, type: "string" },
  { id: DELETE_POSITION_ID, name: "pos", required: true, type: "long" },
];
const ANY_PARTITION = -1;

/** The anti-join for position delete files. They spell a data file's path exactly as its manifest does. */
async function positionJoin(
  { table, database }: Scan,
  tasks: readonly Numbered[],
  deletes: readonly ManifestEntry[],
): Promise<string> {
  const files = deletes.map(({ file, sequenceNumber = 0n }) => ({ file, tags: [sequenceNumber] }));
  const rows = await readFiles({ table, database, fields: POSITION_DELETE_FIELDS, tags: ["seq"] }, files);
  const targets = await database.load(
    [STRING, BIGINT, BIGINT],
    [tasks.map(({ task, index }) => [task.file.path, BigInt(index), task.sequenceNumber ?? 0n])],
  );
  const gone = `SELECT t.c1 AS task, d.c1 AS pos FROM (${rows}) d JOIN ${targets} t ON d.c0 = t.c0 AND d.seq >= t.c2`;
  return `ANTI JOIN (${gone}) listed ON listed.task = r.task AND listed.pos = r.pos`;
}

async function vectorJoin({ table, database }: Scan, tasks: readonly Numbered[]): Promise<string> {
  async function* runs(): AsyncGenerator<Row[]> {
    for (const { task, index } of tasks) {
      for (const { file } of task.deletes.filter((entry) => isDeletionVector(entry.file))) {
        yield (await readDeletionVector(table, file)).map((run) => [index, ...run].map(BigInt));
      }
    }
  }
  const gone = `SELECT c0 AS task, unnest(range(c1, c1 + c2)) AS pos FROM ${await database.load([BIGINT, BIGINT, BIGINT], runs())}`;
  return `ANTI JOIN (${gone}) marked ON marked.task = r.task AND marked.pos = r.pos`;
}

/** A column cut down to the one field that an equality delete compares, even if that has since been dropped. */
function keyColumn({ table }: Scan, id: number): NestedField {
  const found = fieldEver(table.metadata, id);
  if (!found || found.repeated)
    throw failure("bad-table", `an equality delete in ${table.label} names no column: id ${id}`);
  return found.path.reduceRight((inner, outer) => ({ ...outer, type: { type: "struct", fields: [inner] } }));
}

/** The one field inside a `keyColumn`. */
function keyValue(value: string, column: NestedField): string {
  const inner = typeof column.type !== "string" && column.type.type === "struct" ? column.type.fields : [];
  return inner.length === 1 && inner[0] ? keyValue(`struct_extract_at(${value}, 1)`, inner[0]) : value;
}

async function readThroughDeletes(scan: Scan, tasks: readonly Numbered[], output: readonly string[]): Promise<string> {
  const { table, database } = scan;
  const deletes = [...new Set(tasks.flatMap(({ task }) => task.deletes))];
  const byKind = groupBy(deletes, ({ file }) => (isDeletionVector(file) ? "vectors" : file.content));
  const partitions = [...new Set(tasks.map(({ task }) => partitionKey(task.file)))];
  const partitionNumbers = new Map(partitions.map((key, index) => [key, index]));
  const fields = [...scan.schema.fields];
  const joins: string[] = [];

  const listed = byKind.get("position-deletes");
  if (listed)
    joins.push(
      await positionJoin(
        scan,
        tasks.filter(({ task }) => !task.deletes.some(({ file }) => isDeletionVector(file))),
        listed,
      ),
    );
  if (byKind.has("vectors")) joins.push(await vectorJoin(scan, tasks));
  const alike = ({ file }: ManifestEntry): string => `${appliesEverywhere(table.metadata, file)} ${file.equalityIds}`;
  for (const group of groupBy(byKind.get("equality-deletes") ?? [], alike).values()) {
    const [{ file: first }] = group as [ManifestEntry];
    if (!first.equalityIds?.length)
      throw failure("bad-table", `the equality delete file ${first.path} names no columns`);
    const keys = first.equalityIds.map((id) => keyColumn(scan, id));
    const files = group.map(({ file, sequenceNumber = 0n }) => ({
      file,
      tags: [sequenceNumber, partitionNumbers.get(partitionKey(file)) ?? ANY_PARTITION],
    }));
    const rows = await readFiles({ table, database, fields: keys, tags: ["seq", "part"] }, files);
    const name = `equal${joins.length}`;
    const conditions = keys.map(
      (key, at) =>
        `${keyValue(`${name}.${slot(at)}`, key)} IS NOT DISTINCT FROM ${keyValue(`r.${slot(fields.length + at)}`, key)}`,
    );
    if (!appliesEverywhere(table.metadata, first)) conditions.push(`${name}.part = r.part`);
    joins.push(`ANTI JOIN (${rows}) ${name} ON ${conditions.join(" AND ")} AND ${name}.seq > r.seq`);
    fields.push(...keys);
  }

  const files = tasks.map(({ task: { file, sequenceNumber = 0n }, index }) => ({
    file,
    tags: [index, sequenceNumber, partitionNumbers.get(partitionKey(file)) ?? ANY_PARTITION],
  }));
  const rows = await readFiles({ table, database, fields, tags: ["task", "seq", "part"] }, files);
  return `SELECT ${output.map((name) => `r.${name}`).join(", ")} FROM (${rows}) r ${joins.join(" ")}`;
}

/** The columns that `scanSql` gives. `names` are those of the two position columns, if they are wanted. */
export function scanColumns({ table, schema }: Pick<Scan, "table" | "schema">, names: readonly string[] = []): Field[] {
  return [...columnsOf(schema, table.label), ...names.map((name) => ({ name, type: BIGINT }))];
}

/** A DuckDB query for the live rows of `tasks`. Its columns are those of the schema, by position. */
export async function scanSql(scan: Scan, tasks: readonly ScanTask[]): Promise<string> {
  const { table, schema, database, withPositions } = scan;
  assertUnencrypted(table);
  const positions = withPositions ? ["task", "pos"] : [];
  const wanted = tasks.map((task, index) => ({ task, index })).filter(({ index }) => scan.only?.has(index) ?? true);
  if (wanted.length === 0) return emptyQuery(scanColumns(scan, positions));
  const byDeletes = groupBy(wanted, ({ task }) => task.deletes.length > 0);
  const [whole, reduced] = [byDeletes.get(false), byDeletes.get(true)];
  const queries: string[] = [];
  if (whole) {
    const files = whole.map(({ task, index }) => ({ file: task.file, tags: [index] }));
    queries.push(await readFiles({ table, database, fields: schema.fields, tags: positions.slice(0, 1) }, files));
  }
  if (reduced)
    queries.push(await readThroughDeletes(scan, reduced, [...schema.fields.map((_, at) => slot(at)), ...positions]));
  return queries.join(" UNION ALL ");
}
