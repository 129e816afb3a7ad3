import { ALL_ROWS } from "../../data/predicate.js";
import type { Database } from "../../database/database.js";
import { byteOffsetOf } from "../../database/errors.js";
import { emptyQuery } from "../../database/source.js";
import { FirnError, invalid, toFirnError, unsupported } from "../../diagnostics/errors.js";
import type { Position } from "../../diagnostics/position.js";
import { positionAt, type SourceText } from "../../diagnostics/source-text.js";
import { duckdbType, quoteName, quoteText, slot, slots } from "../../dialect/duckdb-text.js";
import type { LocalView, Query } from "./views.js";

interface TableReference {
  readonly name: string;
  readonly at?: Position;
  /** It may mean one of the query's own CTEs, or a file. */
  readonly optional: boolean;
}

interface SyntaxNode {
  readonly type?: string;
  readonly table_name?: string;
  readonly schema_name?: string;
  readonly function?: { readonly function_name?: string };
  readonly query_location?: number;
  readonly cte_map?: { readonly map: readonly { readonly key: string }[] };
}

const READS_NO_FILE = /^(range|generate_series|unnest|repeat|json_each|json_tree)$/i;

function refuseFiles(source: SourceText, nodes: readonly SyntaxNode[]): void {
  const node = nodes.find(({ type, table_name = "", schema_name, function: call }) =>
    type === "TABLE_FUNCTION"
      ? !READS_NO_FILE.test(call?.function_name ?? "")
      : type === "BASE_TABLE" && (schema_name || /[./]/.test(table_name)),
  );
  if (!node) return;
  throw unsupported(`in a test, DuckDB SQL that reads ${node.function?.function_name ?? node.table_name} itself`, {
    at: positionOfByte(source, node.query_location ?? 0),
    hint: "make it an input of the job, so that the test can give its rows",
  });
}

function positionOfByte(source: SourceText, bytes: number): Position | undefined {
  return bytes < 0 ? undefined : positionAt(source, Buffer.from(source.text).subarray(0, bytes).toString().length);
}

/** The tables that a `dialect: duckdb` query names. Throws unless it is exactly one query. */
export async function tablesIn(source: SourceText, database: Database, sealed = false): Promise<TableReference[]> {
  const [[json] = []] = await database.rows(`SELECT json_serialize_sql(${quoteText(source.text)})`);
  const nodes: SyntaxNode[] = [];
  const tree = JSON.parse(String(json), (_, value: unknown) => {
    if (typeof value === "object" && value) nodes.push(value);
    return value;
  }) as { error_type?: string; error_message?: string; position?: string; statements?: unknown[] };
  if (tree.error_type === "parser") {
    throw invalid("syntax", tree.error_message ?? "", { at: positionOfByte(source, Number(tree.position ?? 0)) });
  }
  if (tree.statements?.length !== 1) {
    throw invalid("syntax", "DuckDB SQL in a job must be exactly one query", {
      at: positionAt(source, 0),
      hint: "write one SELECT; a PIVOT needs its values listed with IN (…)",
    });
  }
  if (sealed) refuseFiles(source, nodes);
  const own = new Set(nodes.flatMap((node) => node.cte_map?.map.map(({ key }) => key.toLowerCase()) ?? []));
  return nodes
    .filter((node) => node.type === "BASE_TABLE" && !node.schema_name)
    .map(({ table_name: name = "", query_location = 0 }) => ({
      name,
      at: positionOfByte(source, query_location),
      optional: own.has(name.toLowerCase()) || /[./]/.test(name),
    }));
}

/** A `dialect: duckdb` query, with the job's views under their own names and its columns in firn's types. */
export async function nativeQuery(
  source: SourceText,
  scope: ReadonlyMap<string, LocalView>,
  database: Database,
  sealed = false,
): Promise<Query> {
  const tables = (await tablesIn(source, database, sealed)).map(({ name }) => name.toLowerCase());
  const views = [...scope].filter(([name]) => tables.includes(name));
  // As text, the query may end in `;` or a comment.
  const body = source.text.replace(/(\s*;)+(\s|--[^\n']*)*$/, "");
  const opening = (rowsOf: (view: LocalView) => string): string => {
    const named = views.map(([name, view]) => {
      const columns = view.columns.map((column) => quoteName(column.name));
      return `${quoteName(name)}(${columns}) AS NOT MATERIALIZED (${rowsOf(view)})`;
    });
    return `${named.length > 0 ? `WITH ${named.join(", ")} ` : ""}SELECT * FROM (`;
  };
  const probe = opening((view) => emptyQuery(view.columns));
  const columns = await database.describe(`${probe}${body}\n)`).catch((error: unknown) => {
    const offset = error instanceof FirnError ? byteOffsetOf(error) : undefined;
    throw toFirnError(error, positionOfByte(source, offset === undefined ? 0 : offset - Buffer.byteLength(probe)));
  });
  const typed = columns.map((column, index) => `${slot(index)}::${duckdbType(column.type)}`);
  return {
    sql: `SELECT ${typed.join(", ")} FROM (${opening((view) => `FROM ${view.sql}`)}${body}\n)) AS t${slots(columns)}`,
    columns,
    reads: views.map(([, relation]) => ({ relation, filter: ALL_ROWS, copies: new Map() })),
    // firn does not look inside, so it assumes the worst.
    deterministic: false,
    costly: true,
  };
}
