import { Kysely, PostgresDialect, sql } from "kysely";
import pg from "pg";
import { FirnError, failure, invalid, messageOf } from "../../diagnostics/errors.js";
import { rememberSecret } from "../../diagnostics/secrets.js";

// The two tables that Java's JDBC catalog and PyIceberg's SQL catalog share.

export interface TableKey {
  catalog_name: string;
  table_namespace: string;
  table_name: string;
}

export interface TableRow extends TableKey {
  metadata_location: string | null;
  previous_metadata_location: string | null;
  /** Only the layout v1 has it. Null means a table. */
  iceberg_type?: string | null;
}

export interface CatalogTables {
  iceberg_tables: TableRow;
  iceberg_namespace_properties: {
    catalog_name: string;
    namespace: string;
    property_key: string;
    property_value: string | null;
  };
}

export type CatalogDatabase = Kysely<CatalogTables>;

const TIMEOUT_MS = 60_000;
/** Any number, so long as every firn takes the same. */
const CREATION_LOCK = 0x6669726e;
const databases = new Map<string, CatalogDatabase>();

/** A PostgreSQL URL, also as Spark (`jdbc:postgresql:`) and PyIceberg (`postgresql+psycopg2:`) spell it. */
function connectionString(uri: string): string {
  const text = uri.trim().replace(/^(jdbc:)?postgres(ql)?(\+\w+)?:/i, "postgresql:");
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === "postgresql:") {
    for (const password of [url.password, url.searchParams.get("password")]) rememberSecret(password ?? "");
    return text;
  }
  // It is not shown: there is no telling where the password is in a malformed URL.
  throw invalid("bad-option", "the uri of a SQL catalog must be a PostgreSQL URL", {
    hint: "write postgresql://USER@HOST:5432/DATABASE, with any password percent-encoded after USER and a colon",
  });
}

/** One pool for each URL, whose idle connections let the process end. */
export function catalogDatabase(uri: string): CatalogDatabase {
  const known = databases.get(uri);
  if (known) return known;
  const pool = new pg.Pool({
    connectionString: connectionString(uri),
    max: 4,
    allowExitOnIdle: true,
    keepAlive: true,
    connectionTimeoutMillis: TIMEOUT_MS,
    query_timeout: TIMEOUT_MS,
    fallback_application_name: "firn",
  });
  // The query that meets a lost connection reports it. Without listeners it would also end the process.
  pool.on("error", () => undefined).on("connect", (client) => client.on("error", () => undefined));
  const database: CatalogDatabase = new Kysely({ dialect: new PostgresDialect({ pool }) });
  databases.set(uri, database);
  return database;
}

export function sqlState(error: unknown): string {
  return (error instanceof pg.DatabaseError && error.code) || "";
}

/** Whether the server itself turned the statement down. After any other error, it may have run. */
export function wasRefused(error: unknown): boolean {
  return !/^($|08|53300|57P|58|XX|40003)/.test(sqlState(error));
}

export function catalogError(label: string, cause: unknown): FirnError {
  if (cause instanceof FirnError) return cause;
  const code = /^(28|42501)/.test(sqlState(cause)) ? "access-denied" : wasRefused(cause) ? "catalog" : "connection";
  const reason = cause instanceof AggregateError ? cause.errors[0] : cause;
  return failure(code, `${label}: ${messageOf(reason)}`, { cause, hint: "check catalog.uri in the depot" });
}

/** Creates the tables where they are missing, and says whether they have the layout v1. It never migrates them. */
export async function ensureTables(database: CatalogDatabase): Promise<{ hasTypes: boolean }> {
  const look = sql<{ found: boolean; hasTypes: boolean }>`
    SELECT to_regclass('iceberg_tables') IS NOT NULL AND to_regclass('iceberg_namespace_properties') IS NOT NULL AS found,
      EXISTS (
        SELECT FROM pg_attribute WHERE attrelid = to_regclass('iceberg_tables') AND attname = 'iceberg_type'
      ) AS "hasTypes"`;
  const [layout] = (await look.execute(database)).rows;
  if (layout?.found) return layout;
  await database.transaction().execute(async (transaction) => {
    // Two of CREATE TABLE IF NOT EXISTS at once can collide.
    await sql`SELECT pg_advisory_xact_lock(${CREATION_LOCK})`.execute(transaction);
    await sql`
      CREATE TABLE IF NOT EXISTS iceberg_tables (
        catalog_name varchar(255) NOT NULL, table_namespace varchar(255) NOT NULL, table_name varchar(255) NOT NULL,
        metadata_location varchar(1000), previous_metadata_location varchar(1000), iceberg_type varchar(5),
        PRIMARY KEY (catalog_name, table_namespace, table_name));
      CREATE TABLE IF NOT EXISTS iceberg_namespace_properties (
        catalog_name varchar(255) NOT NULL, namespace varchar(255) NOT NULL,
        property_key varchar(255) NOT NULL, property_value varchar(1000),
        PRIMARY KEY (catalog_name, namespace, property_key))`.execute(transaction);
  });
  return ensureTables(database);
}
