import { unsupported } from "../../diagnostics/errors.js";
import type { CatalogSettings } from "../catalog-settings.js";
import type { Catalog } from "./catalog.js";

type Opener<K> = (settings: Extract<CatalogSettings, { kind: K }>) => Promise<Catalog>;

/** Each loads when a job first needs it. */
const catalogs: { readonly [K in CatalogSettings["kind"]]?: Opener<K> } = {
  filesystem: async ({ warehouse }) => (await import("./filesystem.js")).filesystemCatalog(warehouse),
};

export async function openCatalog(settings: CatalogSettings): Promise<Catalog> {
  const open = catalogs[settings.kind] as Opener<CatalogSettings["kind"]> | undefined;
  if (!open) throw unsupported(`the ${settings.kind} catalog`);
  return open(settings);
}
