import type { CatalogSettings } from "../catalog-settings.js";
import type { Catalog } from "./catalog.js";

type Opener<K> = (settings: Extract<CatalogSettings, { kind: K }>) => Promise<Catalog>;

/** Each loads when a job first needs it. */
const catalogs: { readonly [K in CatalogSettings["kind"]]: Opener<K> } = {
  filesystem: async ({ warehouse }) => (await import("./filesystem.js")).filesystemCatalog(warehouse),
  sql: async (settings) => new (await import("./sql.js")).SqlCatalog(settings),
  rest: async (settings) => (await import("./rest.js")).restCatalog(settings),
};

export function openCatalog(settings: CatalogSettings): Promise<Catalog> {
  return (catalogs[settings.kind] as Opener<CatalogSettings["kind"]>)(settings);
}
