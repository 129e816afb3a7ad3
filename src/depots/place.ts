import type { Options } from "../plan/options.js";
import type { S3Settings } from "../storage/s3/settings.js";
import type { CatalogSettings, TableName } from "../tables/catalog-settings.js";

/** An address, resolved. */
export type Place = StoragePlace | SystemPlace;

interface PlaceBase {
  /** For messages and results; holds no secret. */
  readonly label: string;
  /** The format that the depot declares, in lower case. */
  readonly format?: string;
}

export interface StoragePlace extends PlaceBase {
  readonly kind: "storage";
  /** An absolute path or a URL: a file, a folder, a glob, or a table's folder or metadata file. */
  readonly location: string;
  /** The endpoint and keys of its depot. */
  readonly s3?: S3Settings;
  /** Where to look if this is a table. When absent, `location` itself is the table. */
  readonly table?: { readonly catalog: CatalogSettings; readonly name: TableName };
}

/** A table or topic of a database, warehouse or broker. */
export interface SystemPlace extends PlaceBase {
  readonly kind: "system";
  readonly system: string;
  readonly settings: Options;
  readonly collection?: string;
  readonly dataset?: string;
}
