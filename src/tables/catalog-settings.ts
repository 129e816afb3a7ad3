/** Who keeps the pointer to each table's current metadata. `warehouse` is the root under which new tables go. */
export type CatalogSettings =
  | { readonly kind: "filesystem"; readonly warehouse: string }
  /** `uri` is a PostgreSQL URL. `name` is the `catalog_name` that other engines use for the same tables. */
  | { readonly kind: "sql"; readonly warehouse: string; readonly uri: string; readonly name: string }
  | {
      readonly kind: "rest";
      readonly uri: string;
      readonly warehouse?: string;
      readonly token?: string;
      /** `client_id:client_secret`, for OAuth2 client credentials. */
      readonly credential?: string;
      readonly oauth2ServerUri?: string;
      readonly scope?: string;
    };

export interface TableName {
  readonly namespace: readonly string[];
  readonly name: string;
}
