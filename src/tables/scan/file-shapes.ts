import type { Database } from "../../database/database.js";
import { failure, messageOf } from "../../diagnostics/errors.js";
import { quotePath } from "../../dialect/duckdb-text.js";
import type { Table } from "../table.js";

/** A column of a Parquet file, or a part of one, as DuckDB presents it. */
export interface FileColumn {
  readonly name: string;
  readonly id?: number;
  /** `struct`, `list`, `map`, or DuckDB's name for a primitive type. */
  readonly type: string;
  readonly children: readonly FileColumn[];
}

/** Files whose columns have the same names, ids and types. */
export interface FileShape {
  readonly columns: readonly FileColumn[];
  readonly paths: readonly string[];
}

interface MappedField {
  readonly "field-id"?: number;
  readonly names: readonly string[];
  readonly fields?: readonly MappedField[];
}

/** Name, number of children, field id, repetition, annotation and DuckDB type. */
type Element = [string, number | null, number | null, string | null, string | null, string | null];

interface Node {
  readonly element: Element;
  readonly children: readonly Node[];
}

export const NAME_MAPPING = "schema.name-mapping.default";

function treeOf(elements: Iterator<Element>): Node {
  const element = elements.next().value as Element;
  return { element, children: Array.from({ length: element[1] ?? 0 }, () => treeOf(elements)) };
}

/** Parquet has had several layouts for lists; its rules for old files say which node is the element. */
function columnOf({ element, children }: Node, isElement = false): FileColumn {
  const [name, , id, repetition, annotation, type] = element;
  const own = { name, id: id ?? undefined };
  const [inner] = children;
  if (repetition === "REPEATED" && !isElement) {
    return { ...own, type: "list", children: [{ ...columnOf({ element, children }, true), id: undefined }] };
  }
  if (!inner) return { ...own, type: type ?? "", children: [] };
  if (annotation?.startsWith("MAP")) return { ...own, type: "map", children: inner.children.map((it) => columnOf(it)) };
  if (annotation !== "LIST") return { ...own, type: "struct", children: children.map((it) => columnOf(it)) };
  const [only, second] = inner.children;
  const isWrapper = only && !second && inner.element[0] !== "array" && inner.element[0] !== `${name}_tuple`;
  return { ...own, type: "list", children: [isWrapper ? columnOf(only) : columnOf(inner, true)] };
}

export function hasIds(columns: readonly FileColumn[]): boolean {
  return columns.some((column) => column.id !== undefined);
}

function mapped(columns: readonly FileColumn[], mapping: readonly MappedField[], parent?: FileColumn): FileColumn[] {
  return columns.map((column, index) => {
    const name = parent?.type === "list" ? "element" : parent?.type === "map" ? (index ? "value" : "key") : column.name;
    const field = mapping.find(({ names }) => names.includes(name));
    return { ...column, id: field?.["field-id"], children: mapped(column.children, field?.fields ?? [], column) };
  });
}

function withIds({ label, metadata }: Table, columns: readonly FileColumn[], path: string): readonly FileColumn[] {
  if (hasIds(columns)) return columns;
  const mapping = metadata.properties[NAME_MAPPING];
  if (!mapping) {
    throw failure("bad-table", `${path} has no field ids, and ${label} has no name mapping to supply them`, {
      hint: `set the table property ${NAME_MAPPING}`,
    });
  }
  try {
    return mapped(columns, JSON.parse(mapping) as MappedField[]);
  } catch (cause) {
    throw failure("bad-table", `${NAME_MAPPING} of ${label} is not a name mapping: ${messageOf(cause)}`, { cause });
  }
}

export function pathList(paths: readonly string[]): string {
  return `[${paths.map(quotePath).join(", ")}]`;
}

/**
 * Groups local Parquet files by shape. DuckDB reads the footers, and only each distinct shape comes back.
 * `nameOf` gives the name by which the table knows a file.
 */
export async function shapesOf(
  table: Table,
  paths: readonly string[],
  database: Database,
  nameOf: (path: string) => string,
): Promise<FileShape[]> {
  if (paths.length === 0) return [];
  const rows = await database.rows(`
    SELECT shape, to_json(list(file_name))::VARCHAR FROM (
      SELECT file_name, to_json(list(
        json_array(name, num_children, field_id, repetition_type, converted_type, duckdb_type) ORDER BY column_id
      ))::VARCHAR AS shape
      FROM parquet_schema(${pathList([...new Set(paths)])}) GROUP BY file_name
    ) GROUP BY shape ORDER BY shape`);
  return rows.map(([shape, names]) => {
    const found = JSON.parse(String(names)) as string[];
    const root = treeOf((JSON.parse(String(shape)) as Element[]).values());
    return {
      paths: found,
      columns: withIds(
        table,
        root.children.map((it) => columnOf(it)),
        nameOf(found[0] ?? ""),
      ),
    };
  });
}
