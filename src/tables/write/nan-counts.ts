import type { Database } from "../../database/database.js";
import { slots } from "../../dialect/duckdb-text.js";
import { pathList } from "../scan/file-shapes.js";
import type { Metrics } from "../spec/manifests.js";
import { fieldsById, type Schema } from "../spec/schema.js";
import { sourceSql } from "./partition-keys.js";

/**
 * Each file's NaN counts. DuckDB's `has_nan` speaks only for a file's last row group. But a row group with a NaN gets
 * no bounds in the footer, so only files with such a gap need counting.
 */
export async function nanCounts(
  database: Database,
  schema: Schema,
  paths: readonly string[],
): Promise<Metrics<number>[]> {
  const floats = [...fieldsById(schema).values()].filter(
    ({ field: { type }, repeated }) => (type === "float" || type === "double") && !repeated,
  );
  if (floats.length === 0 || paths.length === 0) return [];
  const suspects = await database.rows(`
    SELECT DISTINCT file_name FROM parquet_metadata(${pathList(paths)})
    WHERE type IN ('FLOAT', 'DOUBLE') AND (stats_min_value IS NULL OR stats_max_value IS NULL)
      AND stats_null_count IS DISTINCT FROM num_values`);
  const names = suspects.map(([name]) => String(name));
  const counts = floats.map((float) => `count(*) FILTER (isnan(${sourceSql(schema, float)}))`);
  const files = `read_parquet(${pathList(names)}, hive_partitioning = false) AS stored${slots(schema.fields)}`;
  const rows = names.length > 0 ? await database.rows(`SELECT file_index, ${counts} FROM ${files} GROUP BY ALL`) : [];
  const counted = new Map(rows.map(([index, ...own]) => [names[Number(index)], own]));
  return paths.map((path) =>
    floats.map(({ field }, at) => ({ key: field.id, value: Number(counted.get(path)?.[at] ?? 0) })),
  );
}
