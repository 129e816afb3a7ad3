import { randomUUID } from "node:crypto";
import { type SelectQueryBuilder, sql } from "kysely";
import { failure, hasCode, unsupported } from "../../diagnostics/errors.js";
import { joinLocation, lastName } from "../../storage/locations.js";
import { storageFor } from "../../storage/router.js";
import type { CatalogSettings, TableName } from "../catalog-settings.js";
import type { Commit } from "../commit/updates.js";
import type { TableMetadata } from "../spec/metadata.js";
import { encodeMetadata, metadataSuffix, readMetadata } from "../spec/metadata-json.js";
import { metadataFolder } from "../spec/properties.js";
import type { Catalog, CommitOutcome, TableDefinition, TableState } from "./catalog.js";
import { deleteUnloggedMetadata, newTableMetadata, nextMetadata } from "./next-metadata.js";
import {
  type CatalogDatabase,
  type CatalogTables,
  catalogDatabase,
  catalogError,
  ensureTables,
  sqlState,
  type TableKey,
  type TableRow,
  wasRefused,
} from "./sql-tables.js";

type Settings = Extract<CatalogSettings, { kind: "sql" }>;
type Swap = (connection: CatalogDatabase) => Promise<boolean>;

const NO_SUCH_TABLE = "42P01";
/** A duplicate key, a serialization failure and a deadlock. */
const LOST_RACE = ["23505", "40001", "40P01"];

function nextLocation(base: TableState | undefined, metadata: TableMetadata): string {
  const version = Number(/^(\d+)-/.exec(lastName(base?.metadataLocation ?? ""))?.[1] ?? -1) + 1;
  const name = `${String(version).padStart(5, "0")}-${randomUUID()}${metadataSuffix(metadata)}`;
  return joinLocation(metadataFolder(metadata), name);
}

/** Java's JDBC catalog: a row for each table holds the location of its current metadata. */
export class SqlCatalog implements Catalog {
  private readonly database: CatalogDatabase;
  private readonly label: string;

  constructor(private readonly settings: Settings) {
    this.database = catalogDatabase(settings.uri);
    this.label = `the SQL catalog "${settings.name}"`;
  }

  async load(name: TableName, missed?: string): Promise<TableState | undefined> {
    const key = this.keyOf(name);
    const [row] = await this.rows(this.everyRow().where((where) => where.and(key)));
    if (row?.iceberg_type === "VIEW") throw unsupported(`the Iceberg view ${row.table_namespace}.${row.table_name}`);
    if (!row) return undefined;
    const metadataLocation = row.metadata_location;
    if (!metadataLocation) throw failure("bad-table", `${this.label} names no metadata file for ${name.name}`);
    try {
      return { metadata: await readMetadata(metadataLocation), metadataLocation };
    } catch (error) {
      // Writers that delete old metadata may have moved on meanwhile.
      if (!hasCode(error, "missing-file") || metadataLocation === missed) throw error;
      return this.load(name, metadataLocation);
    }
  }

  /** Two tables in one folder would take each other's files for orphans. */
  async stageCreate(name: TableName, definition: TableDefinition): Promise<TableMetadata> {
    const folder = joinLocation(this.settings.warehouse, ...name.namespace, name.name);
    if (await (await storageFor(folder)).stat(joinLocation(folder, "metadata", "version-hint.text"))) {
      throw failure("foreign-table", `${folder} holds a file-system table, which ${this.label} does not know`, {
        hint: "register it in the catalog, as Spark's register_table does, or give the depot another path",
      });
    }
    // A renamed table keeps its folder.
    const tenants = this.everyRow()
      .where(sql<boolean>`strpos(metadata_location, ${joinLocation(folder, "metadata/")}) > 0`)
      .where((where) => where.not(where.and(this.keyOf(name))));
    const isTaken = (await this.rows(tenants)).length > 0;
    return newTableMetadata(isTaken ? `${folder}-${randomUUID()}` : folder, definition);
  }

  async commit(name: TableName, base: TableState | undefined, change: Commit): Promise<CommitOutcome> {
    const metadata = nextMetadata(base, change);
    if (!metadata) return { kind: "conflict" };
    const metadataLocation = nextLocation(base, metadata);
    const storage = await storageFor(metadataLocation);
    await storage.write(metadataLocation, encodeMetadata(metadata, metadataLocation));
    const withdraw = (): Promise<void> => storage.delete([metadataLocation]).catch(() => undefined);
    const key = this.keyOf(name);
    let isSent = false;
    try {
      const swap = base ? this.update(key, base, metadataLocation) : await this.insert(key, metadataLocation);
      const won = await this.database.connection().execute((connection) => {
        isSent = true;
        return swap(connection);
      });
      if (won) {
        await deleteUnloggedMetadata(base, metadata);
        return { kind: "committed", metadata, metadataLocation };
      }
    } catch (error) {
      if (isSent && !wasRefused(error)) return { kind: "unknown", cause: catalogError(this.label, error) };
      if (!LOST_RACE.includes(sqlState(error))) {
        await withdraw();
        throw catalogError(this.label, error);
      }
    }
    await withdraw();
    return { kind: "conflict" };
  }

  async list(namespace: readonly string[]): Promise<TableName[]> {
    const query = this.everyRow()
      .where("catalog_name", "=", this.settings.name)
      .where(sql<boolean>`starts_with(table_namespace || '.', ${namespace.map((level) => `${level}.`).join("")})`)
      .orderBy("table_namespace")
      .orderBy("table_name");
    return (await this.rows(query))
      .filter((row) => row.iceberg_type !== "VIEW")
      .map((row) => ({ namespace: row.table_namespace.split(".").filter(Boolean), name: row.table_name }));
  }

  private keyOf({ namespace, name }: TableName): TableKey {
    return { catalog_name: this.settings.name, table_namespace: namespace.join("."), table_name: name };
  }

  private everyRow(): SelectQueryBuilder<CatalogTables, "iceberg_tables", TableRow> {
    return this.database.selectFrom("iceberg_tables").selectAll();
  }

  /** Reading creates nothing, so it needs no right to. */
  private async rows(query: { execute(): Promise<TableRow[]> }): Promise<TableRow[]> {
    try {
      return await query.execute();
    } catch (error) {
      if (sqlState(error) === NO_SUCH_TABLE) return [];
      throw catalogError(this.label, error);
    }
  }

  private update(key: TableKey, { metadataLocation: previous }: TableState, location: string): Swap {
    return async (connection) => {
      const { numUpdatedRows } = await connection
        .updateTable("iceberg_tables")
        .set({ metadata_location: location, previous_metadata_location: previous })
        .where((where) => where.and({ ...key, metadata_location: previous }))
        .executeTakeFirstOrThrow();
      return numUpdatedRows > 0n;
    };
  }

  private async insert(key: TableKey, location: string): Promise<Swap> {
    const { hasTypes } = await ensureTables(this.database);
    const { catalog_name, table_namespace: namespace } = key;
    return async (connection) => {
      await connection
        .with("namespace", (query) =>
          query
            .insertInto("iceberg_namespace_properties")
            .values({ catalog_name, namespace, property_key: "exists", property_value: "true" })
            .onConflict((conflict) => conflict.doNothing()),
        )
        .insertInto("iceberg_tables")
        .values({ ...key, metadata_location: location, iceberg_type: hasTypes ? "TABLE" : undefined })
        .execute();
      return true;
    };
  }
}
