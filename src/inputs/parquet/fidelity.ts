import { innerTypes } from "../../data/some-type.js";
import type { DataType } from "../../data/types.js";
import type { Workspace } from "../../database/workspace.js";
import { unsupported } from "../../diagnostics/errors.js";
import { quotePath } from "../../dialect/duckdb-text.js";
import { textOption } from "../../plan/options.js";
import { groupBy, type Reading } from "../files/format.js";
import { warnOfNanoseconds } from "../files/nanoseconds.js";

/** A column of simple values, perhaps inside a nested one. */
export interface Leaf {
  readonly column: string;
  readonly type: DataType;
  /** Its physical and logical type, as DuckDB prints them. */
  readonly stored: string;
  /** A DuckDB expression: whether any of a row's values passes `test`. */
  some(test: (value: string) => string): string;
}

/** A file's location, and the path at which DuckDB reads it. */
export type Copy = readonly [location: string, path: string];

/** `from` gives a relation on some paths, with the leaves' columns and `file_index`. */
interface Scan {
  readonly leaves: readonly Leaf[];
  from(paths: readonly string[]): string;
  readonly workspace: Workspace;
}

const MAX_PRECISION = 38;
const SPARK = "org.apache.spark.";

/** The leaves of the value `sql`. Each takes its stored type from the front of `stored`. */
export function leavesOf(column: string, sql: string, type: DataType, stored: string[], depth = 0): Leaf[] {
  const inner = innerTypes(type);
  if (inner.length === 0) return [{ column, type, stored: stored.shift() ?? "", some: (test) => test(sql) }];
  return inner.flatMap((part, index) => {
    if (type.kind === "struct") return leavesOf(column, `struct_extract_at(${sql}, ${index + 1})`, part, stored, depth);
    const items = type.kind === "array" ? sql : `${index === 0 ? "map_keys" : "map_values"}(${sql})`;
    return leavesOf(column, `item${depth}`, part, stored, depth + 1).map(
      (leaf): Leaf => ({
        ...leaf,
        some: (test) => `list_bool_or(list_transform(${items}, lambda item${depth}: ${leaf.some(test)}))`,
      }),
    );
  });
}

/** Names the first value that passes its leaf's test. A leaf without a test is not read. */
async function firstFound(
  copies: readonly Copy[],
  { leaves, from, workspace }: Scan,
  testOf: (leaf: Leaf) => ((value: string) => string) | undefined,
): Promise<string | undefined> {
  for (const leaf of copies.length > 0 ? leaves : []) {
    const test = testOf(leaf);
    if (!test) continue;
    const [found] = await workspace.database.rows(
      `SELECT file_index FROM ${from(copies.map(([, path]) => path))} WHERE ${leaf.some(test)} LIMIT 1`,
    );
    if (found) return `"${leaf.column}" in ${copies[Number(found[0])]?.[0]}`;
  }
  return undefined;
}

/** What Spark notes in a footer, by path, with its keys' prefix left off. */
async function sparkMarks(
  copies: readonly Copy[],
  { database }: Workspace,
): Promise<Map<unknown, Map<string, string>>> {
  const rows = await database.rows(
    `SELECT file_name, key::VARCHAR, left(value::VARCHAR, 40) FROM parquet_kv_metadata([${copies.map(([, path]) => quotePath(path))}])
     WHERE starts_with(key::VARCHAR, '${SPARK}')`,
  );
  return new Map(
    groupBy(rows, ([path]) => path).map((own) => [
      own[0][0],
      new Map(own.map(([, key, value]) => [String(key).slice(SPARK.length), String(value)])),
    ]),
  );
}

/** Spark 2, and later ones on request, count early days in the Julian calendar. INT96 changed only with Spark 3.1. */
function isJulian(marks: ReadonlyMap<string, string> | undefined, int96: boolean, mode: string | undefined): boolean {
  const version = marks?.get("version");
  // Before 2.4.6 Spark left its schema, but not its version.
  if (version === undefined) return mode ? mode.toUpperCase() === "EXCEPTION" : marks !== undefined;
  return (
    Number.parseFloat(version) < (int96 ? 3.1 : 3) || Boolean(marks?.has(int96 ? "legacyINT96" : "legacyDateTime"))
  );
}

/** Timestamps up to 1900 differ as well, by the local mean time of the writer's zone. */
function earlyTest({ type }: Leaf, inUtc: boolean): ((value: string) => string) | undefined {
  if (type.kind === "date") return (value) => `${value} < DATE '1582-10-15'`;
  if (type.kind !== "timestamp") return undefined;
  return (value) => `epoch_us(${value}) < epoch_us(TIMESTAMP '${inUtc ? "1582-10-15" : "1900-01-01"}')`;
}

/** Refuses the values that DuckDB would misread, and warns of those that it cuts. */
export async function checkFidelity(copies: readonly Copy[], scan: Scan, { options }: Reading): Promise<void> {
  const { leaves, workspace } = scan;
  const wide = leaves.find(({ stored }) => Number(/precision=(\d+)/.exec(stored)?.[1]) > MAX_PRECISION);
  if (wide) {
    throw unsupported(`the decimal "${wide.column}" of more than ${MAX_PRECISION} digits in ${copies[0]?.[0]}`, {
      hint: "give a schema that leaves the column out",
    });
  }
  if (!leaves.some(({ type }) => /^(date|time)/.test(type.kind))) return;
  const marks = await sparkMarks(copies, workspace);
  const inUtc = ([, path]: Copy): boolean => /^(Etc\/)?(UTC|GMT|Z)$/.test(marks.get(path)?.get("timeZone") ?? "");
  for (const int96 of [false, true]) {
    const option = int96 ? "int96RebaseMode" : "datetimeRebaseMode";
    const julian = copies.filter(([, path]) => isJulian(marks.get(path), int96, textOption(options, option)));
    for (const some of groupBy(julian, inUtc)) {
      const early = await firstFound(some, scan, (leaf) =>
        leaf.stored.startsWith("INT96") === int96 ? earlyTest(leaf, inUtc(some[0])) : undefined,
      );
      if (!early) continue;
      throw unsupported(`reading the early dates of ${early}, which may be in Spark's old calendar,`, {
        hint: `have Spark 3.1 or later rewrite the file with spark.sql.parquet.${option}InWrite=CORRECTED`,
      });
    }
  }
  const isNanos = ({ stored }: Leaf): boolean => stored.includes("NanoSeconds");
  const cut = await firstFound(copies, scan, (leaf) =>
    isNanos(leaf) && leaf.type.kind !== "timestamp" ? (value) => `nanosecond(${value}) % 1000 <> 0` : undefined,
  );
  if (cut) warnOfNanoseconds(`${cut} has times with nanoseconds`, workspace);
  // DuckDB cuts instants as it decodes them, so their last digits cannot be seen. Spark never writes any.
  const unseen = leaves.find((leaf) => leaf.type.kind === "timestamp" && (isNanos(leaf) || leaf.stored === "INT96"));
  const foreign = copies.find(([, path]) => !marks.has(path));
  if (unseen && foreign)
    warnOfNanoseconds(`"${unseen.column}" in ${foreign[0]} is stored in nanoseconds, so it may have some`, workspace);
}
